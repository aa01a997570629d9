"""The routes that try a policy without applying it: what-if and the shadow."""

from typing import Any

from aiohttp import web

from ...schemas.errors import InputError, quote
from ...schemas.values import spell
from ..offline.what_if import WhatIfRequest, WhatIfResult
from ..service.shop_runner import ShopRunner
from ..service.what_ifs import BusyError
from ..service.workers import SolverError
from ..views.figures import Figures
from .access import Refusal, as_json
from .ingest import json_body
from .policy import change, signature
from .shops import DAEMON, runner_of


def _summary(result: WhatIfResult, before: str, after: str) -> dict[str, Any]:
    difference: Figures = {key: round(value - result.before[key], 6) for key, value in result.after.items()}
    return {
        "time": spell(result.time),
        "seq": result.seq,
        "policy": result.policy,
        "seconds": result.seconds,
        "changes": result.changes,
        before: result.before,
        after: result.after,
        "difference": difference,
        "warnings": result.warnings,
    }


async def _read_what_if(request: web.Request) -> WhatIfRequest:
    body = await json_body(request, "policy", "events")
    patch, events = body.get("policy"), body.get("events")
    if not isinstance(patch, dict | None):
        raise Refusal(422, "invalid", f"policy: must be a merge patch, an object, not {quote(patch)}")
    if not isinstance(events, list | None):
        raise Refusal(422, "invalid", f"events: must be an array, not {quote(events)}")
    request.app[DAEMON].defaults.limits.require("what_if_events", len(events or ()), "events: their number")
    return WhatIfRequest(patch or None, events or [])


async def what_if(request: web.Request) -> web.Response:
    """Plan a copy of the shop as requested, and tell the differences."""
    what_ifs = request.app[DAEMON].what_ifs
    async with runner_of(request) as runner:
        what_ifs.require_size(runner)
    wanted = await _read_what_if(request)
    try:
        result = await what_ifs.what_if(runner, wanted)
    except BusyError as error:
        raise Refusal(429, "busy", str(error)) from None
    except InputError as error:
        raise Refusal(422, error.code, str(error)) from None
    except SolverError as error:
        message = f"the what-if ended in {error.reason!r}; the daemon's log has the cause"
        raise Refusal(503, "what_if_failed", message) from None
    jobs = {"revoked": result.revoked, "changed_jobs": result.changed_jobs, "jobs": result.jobs}
    return as_json({"shop": runner.name, **_summary(result, "before", "after"), **jobs})


def _shadow(runner: ShopRunner) -> web.Response:
    shadow, run = runner.planner.shop.shadow, runner.shadow_run()
    return as_json(
        {
            "shadow": shadow and {"patch": shadow.overrides, **signature(shadow)},
            "results": run and run.result and _summary(run.result, "live", "shadow"),
            "error": run and run.error,
        }
    )


async def shadow_of(request: web.Request) -> web.Response:
    """The shop's shadow policy and its latest results."""
    async with runner_of(request) as runner:
        return _shadow(runner)


async def set_shadow(request: web.Request) -> web.Response:
    """Log a shadow for PUT and its end for DELETE, and answer once that is applied."""
    async with runner_of(request):
        pass
    patch = await json_body(request) if request.method == "PUT" else None
    return await change(
        request, {"type": "policy.shadowed", "policy": patch}, lambda runner, _: _shadow(runner)
    )
