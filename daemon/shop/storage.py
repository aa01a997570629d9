"""A shop as keys and values for the log, and back."""

from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from ...schemas.checkpoint import FORMAT, Header, HeldEvent, JobState, MachineState, PolicyState
from ...schemas.events import ShopConfigured
from ...schemas.limits import Limits
from ...schemas.patches import completed
from ...streams.log import LogError
from . import revisions
from .layout import Layout
from .recent import RecentIds
from .shop import Defaults, Shop, line_order

_FORMS: dict[str, TypeAdapter[Any]] = {
    "header": TypeAdapter(Header),
    "policy": TypeAdapter(PolicyState),
    "held": TypeAdapter(list[HeldEvent]),
    "job": TypeAdapter(JobState),
    "machine": TypeAdapter(MachineState),
}
_ANY_SIZE = Limits(**dict.fromkeys(Limits.model_fields, 2**62))
"""What was once accepted is read back, even under lower limits."""


def _value(shop: Shop, kind: str, name: str) -> bytes | None:
    if kind == "config":
        return shop.layout.config.encode()
    part = _part(shop, kind, name)
    return None if part is None else _FORMS[kind].dump_json(part, exclude_defaults=kind in ("job", "policy"))


def _part(shop: Shop, kind: str, name: str) -> object:
    if kind == "policy" and name:
        return shop.shadow if name == revisions.SHADOW else shop.past_policies.get(int(name))
    whole = {"header": shop.header, "policy": shop.policy_state, "held": shop.held}
    return whole[kind] if kind in whole else (shop.jobs if kind == "job" else shop.machines).get(name)


def take_unsaved(shop: Shop) -> dict[str, bytes | None]:
    """The keys that changed since the last call; None for one that is gone."""
    values = {f"{kind}/{name}": _value(shop, kind, name) for kind, name in {("header", ""), *shop.unsaved}}
    shop.unsaved.clear()
    for kind, ids in (("event-ids", shop.event_ids), ("past-jobs", shop.past_jobs)):
        values |= {
            f"{kind}/{page}": to_json(ids.pages[page]) if page in ids.pages else None for page in ids.changed
        }
        ids.changed.clear()
    return values


def restore(name: str, defaults: Defaults, values: dict[str, bytes]) -> Shop:
    """The shop that was stored. Where the daemon's own policy has changed since, its version moves on."""
    if (version := from_json(values["header/"])["v"]) > FORMAT:
        raise LogError(f"shop {name!r} is stored in format {version}; this release reads up to {FORMAT}")
    parts: dict[str, dict[str, Any]] = {kind: {} for kind in (*_FORMS, "config", "event-ids", "past-jobs")}
    for key, value in values.items():
        kind, _, part = key.partition("/")
        parts[kind][part] = _FORMS[kind].validate_json(value) if kind in _FORMS else from_json(value)

    shop = Shop(name, defaults)
    if parts["config"]:
        shop.layout = Layout(ShopConfigured.model_validate(parts["config"][""], context=_ANY_SIZE))
    shop.header, shop.held, shop.machines = parts["header"][""], parts["held"].get("", []), parts["machine"]
    shop.event_ids, shop.past_jobs = (
        RecentIds(defaults.limits.recent_ids, {int(page): ids for page, ids in parts[kind].items()})
        for kind in ("event-ids", "past-jobs")
    )
    _restore_jobs(shop, list(parts["job"].values()))
    _restore_policy(shop, parts["policy"])
    return shop


def _restore_jobs(shop: Shop, jobs: list[JobState]) -> None:
    for job in sorted(jobs, key=lambda job: job.operations[0].serial):
        shop.jobs[job.id] = job
        for operation in job.operations:
            shop.open_operations += not operation.archived and not (job.cancelled and operation.slot is None)
            if operation.slot is not None and not operation.archived:
                shop.lines[operation.slot.machine].append(operation)
    for line in shop.lines.values():
        line.sort(key=line_order)
    shop.undrafted.update(shop.jobs)


def _restore_policy(shop: Shop, states: dict[str, PolicyState]) -> None:
    stored = shop.policy_state = states[""]
    shop.policy, shop.shadow = shop.defaults.policy.patched(stored.overrides), states.get(revisions.SHADOW)
    shop.past_policies = {state.version: state for name, state in states.items() if name.isdigit()}
    shop.unsaved.clear()
    if shop.policy.model_dump() != completed(stored.document):
        revisions.succeed(
            shop, PolicyState(0, {}, stored.overrides, reason="the daemon's own policy changed")
        )
