"""A shop's whole schedule, as the schedule route tells it."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from pydantic_core import to_json

from ...policies.stages import RETAINERS
from ...schemas.checkpoint import FOREVER, JobState, OperationState, Slot
from ...schemas.values import SECOND, spell
from ..planning.planner import Planner
from ..shop.calendars import DAY, breaks_between
from ..shop.history import is_late_while_waiting
from ..shop.shop import Shop, is_active
from .figures import gap
from .lateness import Lateness

_ENTRIES_PER_PIECE = 1_000
_BREAKS_AROUND = 7 * DAY
_BREAKS_AHEAD = 90 * DAY
"""Breaks are told for a week before the present and after the last work, and no further ahead than this."""


def _leave(shop: Shop, operation: OperationState, slots: dict[OperationState, Slot]) -> int:
    """When a blocking shop's job moves on, by the draft too. For one that is parked it is the present."""
    if (following := shop.neighbour(operation, 1)) is None:
        return slots[operation].end
    times = [slots[following].start] if following in slots else []
    return min(times if operation.left is None else [*times, operation.left], default=shop.clock)


def _entry(shop: Shop, operation: OperationState, slots: dict[OperationState, Slot]) -> dict[str, Any]:
    slot = slots[operation]
    entry: dict[str, Any] = {"job": operation.job, "operation": operation.id, "machine": slot.machine}
    if operation.family is not None:
        entry["family"] = operation.family
    if operation.pin is not None:
        entry["pinned"] = True
    if slot.setup_start < slot.start:
        entry["setup_start"] = spell(slot.setup_start)
    if shop.layout.is_blocking and (leave := _leave(shop, operation, slots)) > slot.end:
        entry["leave"] = spell(leave)
    return entry | {"start": spell(slot.start), "end": spell(slot.end)}


def _commitment(shop: Shop, operation: OperationState, slots: dict[OperationState, Slot]) -> dict[str, Any]:
    state = "finished" if shop.is_finished(operation) else "running" if shop.has_begun(operation) else "ahead"
    return _entry(shop, operation, slots) | {"state": state}


def _job(job: JobState) -> dict[str, Any]:
    return {
        "id": job.id,
        "due": None if job.due is None else spell(job.due),
        "weight": job.weight,
        "cancelled": job.cancelled,
        "on_hold": job.on_hold,
        "quantity": job.quantity,
    } | ({"labels": job.labels} if job.labels else {})


def _late_jobs(shop: Shop, slots: dict[OperationState, Slot]) -> list[dict[str, Any]]:
    """The jobs that end after their due date, and those with no end that count as late."""
    late: list[tuple[JobState, int, int | None]] = []
    for job in shop.jobs.values():
        if job.due is not None and is_active(job):
            ends = [slots[operation].end for operation in job.operations if operation in slots]
            is_whole = len(ends) == len(job.operations)
            if max(ends, default=0) > job.due or (
                not is_whole and is_late_while_waiting(shop, job, shop.clock)
            ):
                late.append((job, job.due, max(ends) if is_whole else None))
    lateness = Lateness(shop, slots) if late else None
    return [
        {
            "job": job.id,
            "due": spell(due),
            "end": None if end is None else spell(end),
            "tardiness": None if end is None else (end - due) / SECOND,
            "reason": lateness and lateness.reason(job),
        }
        for job, due, end in late
    ]


def _downtime(shop: Shop, machine: str, start: int, end: int) -> dict[str, Any]:
    """Stops that overlap are told as one, with the first name among them."""
    stops = [stop for stop in shop.machines[machine].downtime if start <= stop.start < min(end, stop.end)]
    entry: dict[str, Any] = {"from": spell(start), "until": None if end == FOREVER else spell(end)}
    if name := next((stop.name for stop in stops if stop.name), None):
        entry["name"] = name
    return entry | ({"planned": True} if stops and all(stop.planned for stop in stops) else {})


def _machine(shop: Shop, name: str) -> dict[str, Any]:
    return {
        "id": name,
        "calendar": shop.layout.calendar(name),
        "downtime": [_downtime(shop, name, *span) for span in shop.stops(name).all.tolist()],
    }


def _breaks(shop: Shop, last_end: int) -> dict[str, list[dict[str, str]]]:
    """The breaks of each calendar in use. The range is in whole days, so that they are worked out once."""
    layout, today = shop.layout, shop.clock // DAY * DAY
    first = today - _BREAKS_AROUND
    last = min(max(today, last_end // DAY * DAY) + DAY + _BREAKS_AROUND, today + _BREAKS_AHEAD)
    used = {layout.calendar(name) for name in shop.machines}
    return {
        name: [
            {"from": spell(max(start, first)), "until": spell(min(end, last))}
            for start, end in breaks_between(
                calendar, layout.config.timezone, layout.tick, first, last
            ).tolist()
            if start < last and end > first
        ]
        for name, calendar in layout.config.calendars.items()
        if name in used and shop.header.clock is not None
    }


def _freeze(shop: Shop) -> float:
    """How many seconds before it begins work is committed, under whichever retention rule."""
    tick = shop.layout.tick
    return RETAINERS.make(shop.policy.retain.method, shop.policy).notice(tick / SECOND) * tick / SECOND


def schedule(planner: Planner) -> Iterator[bytes]:
    """The committed and draft operations, those that wait for a machine, and all that a chart needs.

    It is one JSON object in pieces, so that a large shop's is never built or encoded at one go.
    """
    text = bytearray()
    for number, (name, value) in enumerate(_parts(planner).items()):
        text += b'%s"%s":' % (b"," if number else b"{", name.encode())
        if not isinstance(value, Iterator):
            text += to_json(value)
            continue
        text, comma = text + b"[", b""
        while entries := list(islice(value, _ENTRIES_PER_PIECE)):
            text, comma = text + comma + to_json(entries)[1:-1], b","
            if len(entries) == _ENTRIES_PER_PIECE:
                yield bytes(text)
                text.clear()
        text += b"]"
    yield bytes(text + b"}")


def _parts(planner: Planner) -> dict[str, Any]:
    shop, planned = planner.shop, planner.drafted()
    operations = [operation for job in shop.jobs.values() for operation in job.operations]
    committed = {operation: operation.slot for operation in operations if operation.slot is not None}
    slots = dict(committed)
    slots.update(planned.slots(planned.reachable()) if planned else ())
    return {
        "shop": shop.name,
        "seq": shop.header.seq,
        "time": None if shop.header.clock is None else spell(shop.clock),
        "clock": planner.clock,
        "timezone": shop.layout.config.timezone,
        "buffers": shop.layout.config.buffers,
        "tracking": shop.layout.config.tracking,
        "policy": shop.policy_state.version,
        "freeze": _freeze(shop),
        "committed": (
            _commitment(shop, one, slots) for one in sorted(committed, key=lambda one: slots[one].start)
        ),
        "draft": (_entry(shop, one, slots) for one in slots if one not in committed),
        "waiting": (
            {"job": operation.job, "operation": operation.id}
            for operation in operations
            if operation not in slots and is_active(shop.jobs[operation.job])
        ),
        "jobs": map(_job, shop.jobs.values()),
        "late": iter(_late_jobs(shop, slots)),
        "machines": [_machine(shop, name) for name in shop.machines if shop.layout.has(name)],
        "breaks": _breaks(shop, max((slot.end for slot in slots.values()), default=shop.clock)),
        "gap": gap(planned, shop.policy)._asdict(),
    }
