"""The routes that try a policy without applying it: what-if and the shadow."""

from typing import Any

from aiohttp import web

from ...schemas.errors import InputError, quote
from ...schemas.values import spell
from ..planning.figures import Figures
from ..planning.trials import Findings, Supposition
from ..service.desk import Desk
from ..service.trials import BusyError
from ..service.workers import SolverError
from .guard import Refusal, as_json
from .ingest import json_body
from .policy import change, signature
from .shops import DAEMON, desk_of


def _summary(findings: Findings, before: str, after: str) -> dict[str, Any]:
    difference: Figures = {
        key: round(value - findings.before[key], 6) for key, value in findings.after.items()
    }
    return {
        "time": spell(findings.time),
        "seq": findings.seq,
        "policy": findings.policy,
        "seconds": findings.seconds,
        "changes": findings.changes,
        before: findings.before,
        after: findings.after,
        "difference": difference,
        "warnings": findings.warnings,
    }


async def _supposition(request: web.Request) -> Supposition:
    body = await json_body(request, "policy", "events")
    patch, events = body.get("policy"), body.get("events")
    if not isinstance(patch, dict | None):
        raise Refusal(422, "invalid", f"policy: must be a merge patch, an object, not {quote(patch)}")
    if not isinstance(events, list | None):
        raise Refusal(422, "invalid", f"events: must be an array, not {quote(events)}")
    request.app[DAEMON].defaults.limits.require("what_if_events", len(events or ()), "events: their number")
    return Supposition(patch or None, events or [])


async def what_if(request: web.Request) -> web.Response:
    """Plan a copy of the shop as supposed, and tell the differences."""
    trials = request.app[DAEMON].trials
    async with desk_of(request) as desk:
        trials.require_size(desk)
    supposition = await _supposition(request)
    try:
        found = await trials.what_if(desk, supposition)
    except BusyError as error:
        raise Refusal(429, "busy", str(error)) from None
    except InputError as error:
        raise Refusal(422, error.code, str(error)) from None
    except SolverError as error:
        message = f"the what-if ended in {error.reason!r}; the daemon's log has the cause"
        raise Refusal(503, "what_if_failed", message) from None
    jobs = {"revoked": found.revoked, "changed_jobs": found.changed_jobs, "jobs": found.jobs}
    return as_json({"shop": desk.name, **_summary(found, "before", "after"), **jobs})


def _shadow(desk: Desk) -> web.Response:
    shadow, run = desk.planner.shop.shadow, desk.shadow_run()
    return as_json(
        {
            "shadow": shadow and {"patch": shadow.overrides, **signature(shadow)},
            "results": run and run.findings and _summary(run.findings, "live", "shadow"),
            "error": run and run.error,
        }
    )


async def shadow_of(request: web.Request) -> web.Response:
    """The shop's shadow policy and its latest results."""
    async with desk_of(request) as desk:
        return _shadow(desk)


async def set_shadow(request: web.Request) -> web.Response:
    """Log a shadow for PUT and its end for DELETE, and answer once that is applied."""
    async with desk_of(request):
        pass
    patch = await json_body(request) if request.method == "PUT" else None
    return await change(request, {"type": "policy.shadowed", "policy": patch}, lambda desk, _: _shadow(desk))
