"""A shop as keys and values for the log, and back."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from ...schemas.checkpoint import (
    FORMAT,
    Configuration,
    Header,
    HeldEvent,
    JobState,
    MachineState,
    MaterialState,
    PolicyState,
    ResourceState,
)
from ...schemas.limits import Limits
from ...schemas.policy import completed
from ...schemas.values import ids_spelled
from ...streams.log import LogError
from . import migration, policy_versions
from .bounded_memory import FinishedJobs, RecentIds
from .history import open_count
from .layout import Layout
from .names import Spellings, folded
from .shop import Defaults, Shop, line_order

_FORMS: dict[str, TypeAdapter[Any]] = {
    "header": TypeAdapter(Header),
    "policy": TypeAdapter(PolicyState),
    "held": TypeAdapter(list[HeldEvent]),
    "spellings": TypeAdapter(dict[str, str]),
    "job": TypeAdapter(JobState),
    "machine": TypeAdapter(MachineState),
    "resource": TypeAdapter(ResourceState),
    "material": TypeAdapter(MaterialState),
}
_ANY_SIZE = Limits(**dict.fromkeys(Limits.model_fields, 2**62))
"""What was once accepted is read back, even under lower limits."""


def _value(shop: Shop, kind: str, name: str) -> bytes | None:
    if kind == "config":
        return shop.layout.config.encode() if shop.layout.config.model_fields_set else None
    if kind == "draft":
        return shop.draft_pages.get(name)
    part = _part(shop, kind, name)
    return None if part is None else _FORMS[kind].dump_json(part, exclude_defaults=kind in ("job", "policy"))


def _part(shop: Shop, kind: str, name: str) -> object:
    if kind == "policy" and name:
        return shop.shadow if name == policy_versions.SHADOW else shop.past_policies.get(int(name))
    whole = {"header": shop.header, "policy": shop.policy_state, "held": shop.held}
    whole["spellings"] = shop.spellings or None
    return whole[kind] if kind in whole else _named_parts(shop)[kind].get(name)


def _named_parts(shop: Shop) -> dict[str, Mapping[str, object]]:
    return {
        "job": shop.jobs,
        "machine": shop.machines,
        "resource": shop.resources,
        "material": shop.materials,
    }


def take_unsaved(shop: Shop) -> dict[str, bytes | None]:
    """The keys that changed since the last call; None for one that is gone."""
    values = {f"{kind}/{name}": _value(shop, kind, name) for kind, name in {("header", ""), *shop.unsaved}}
    shop.unsaved.clear()
    for kind, ids in (("event-ids", shop.event_ids), ("past-jobs", shop.past_jobs)):
        values |= {
            f"{kind}/{page}": to_json(ids.pages[page]) if page in ids.pages else None for page in ids.changed
        }
        ids.changed.clear()
    values |= {f"finished/{key}": shop.finished.stored.get(key) for key in shop.finished.changed}
    shop.finished.changed.clear()
    return values


def emptied(shop: Shop) -> Shop:
    """What is left of a shop that is removed: its `seq`. Saving that deletes all the rest."""
    empty = Shop(shop.name, shop.defaults)
    empty.header = Header(seq=shop.header.seq, removed=True)
    empty.unsaved |= shop.unsaved | {("config", ""), ("held", ""), ("spellings", "")}
    policies = [*map(str, shop.past_policies), policy_versions.SHADOW]
    for kind, names in (*_named_parts(shop).items(), ("policy", policies)):
        empty.unsaved.update((kind, name) for name in names)
    empty.unsaved.update(("draft", page) for page in shop.draft_pages)
    empty.event_ids.changed = {*shop.event_ids.changed, *shop.event_ids.pages}
    empty.past_jobs.changed = {*shop.past_jobs.changed, *shop.past_jobs.pages}
    empty.finished.changed = {*shop.finished.changed, *shop.finished.stored}
    return empty


def restore(name: str, defaults: Defaults, values: dict[str, bytes]) -> Shop:
    """The shop that was stored. Where the daemon's own policy has changed since, its version moves on."""
    if (version := from_json(values["header/"])["v"]) > FORMAT:
        raise LogError(f"shop {name!r} is stored in format {version}; this release reads up to {FORMAT}")
    migrated = migration.readable(values, version) if version < FORMAT else {}
    parts: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, value in (values | migrated).items():
        kind, _, part = key.partition("/")
        parts[kind][part] = _FORMS[kind].validate_json(value) if kind in _FORMS else value

    shop = Shop(name, defaults)
    if parts["config"]:
        with ids_spelled(str):
            shop.layout = Layout(
                Configuration.model_validate(from_json(parts["config"][""]), context=_ANY_SIZE)
            )
    shop.header, shop.held = parts["header"][""], parts["held"].get("", [])
    shop.machines = dict(sorted(parts["machine"].items(), key=lambda item: (item[1].place, item[0])))
    shop.resources, shop.materials = parts["resource"], parts["material"]
    shop.event_ids, shop.past_jobs = (
        RecentIds(defaults.limits.recent_ids, {int(page): _ids(ids) for page, ids in parts[kind].items()})
        for kind in ("event-ids", "past-jobs")
    )
    shop.finished = FinishedJobs(defaults.limits.finished_jobs, parts["finished"])
    shop.spellings = Spellings(parts["spellings"].get("", {}))
    shop.draft_pages = parts["draft"]
    _restore_jobs(shop, list(parts["job"].values()))
    _restore_policy(shop, parts["policy"])
    if version < FORMAT:
        migration.complete(shop, migrated, version)
    return shop


def _ids(value: bytes) -> dict[str, int]:
    """A page of ids. Those that format 1 wrote have no digests."""
    page = from_json(value)
    return dict.fromkeys(page, 0) if isinstance(page, list) else dict(page)


def _restore_jobs(shop: Shop, jobs: list[JobState]) -> None:
    for job in sorted(jobs, key=lambda job: job.operations[0].serial):
        shop.jobs[job.id], shop.job_like[folded(job.id)] = job, job.id
        shop.open_operations += open_count(job)
        for name in job.after or ():
            shop.followers[name].add(job.id)
        for operation in job.operations:
            if operation.slot is not None and not operation.archived:
                shop.lines[operation.slot.machine].append(operation)
    for line in shop.lines.values():
        line.sort(key=line_order)
    shop.undrafted.update(shop.jobs)


def _restore_policy(shop: Shop, states: dict[str, PolicyState]) -> None:
    stored = shop.policy_state = states[""]
    shop.policy, shop.shadow = (
        shop.defaults.policy.patched(stored.overrides),
        states.get(policy_versions.SHADOW),
    )
    shop.past_policies = {state.version: state for name, state in states.items() if name.isdigit()}
    shop.unsaved.clear()
    if shop.policy.model_dump() != completed(stored.document):
        policy_versions.succeed(
            shop, PolicyState(0, {}, stored.overrides, reason="the daemon's own policy changed")
        )
