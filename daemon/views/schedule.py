"""A shop's whole schedule, as the schedule route tells it."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from pydantic_core import to_json

from ...policies.stages import RETAINERS
from ...schemas.checkpoint import FOREVER, JobState, OperationState, Slot
from ...schemas.values import SECOND, spell, spell_or_none
from ..planning.planner import Planner
from ..shop.calendars import DAY, breaks_between
from ..shop.shop import Shop, is_active, slot_of
from .causes import causes_of_waiting
from .figures import gap
from .lateness import Lateness
from .timetable import Slots, Timetable, resources_of

_ENTRIES_PER_PIECE, _JOBS_AT_ONCE = 1_000, 2_000
_BREAKS_AROUND = 7 * DAY
_BREAKS_AHEAD = 90 * DAY
"""Breaks are told for a week before the present and after the last work, and no further ahead than this."""


class Selection(NamedTuple):
    """The work that overlaps a span of time, on some machines or on all."""

    since: int = -FOREVER
    until: int = FOREVER
    machines: Collection[str] = ()

    def has_any(self, machines: Iterable[str]) -> bool:
        return not self.machines or any(machine in self.machines for machine in machines)

    def has(self, slot: Slot) -> bool:
        is_within = slot.setup_start < self.until and (slot.end > self.since or slot.start >= self.since)
        return is_within and (not self.machines or slot.machine in self.machines)


EVERYTHING = Selection()


def _leave(shop: Shop, operation: OperationState, slots: Slots) -> int:
    """When a blocking shop's job moves on, by the draft too. For one that is parked it is the present."""
    if (following := shop.neighbour(operation, 1)) is None:
        return slots[operation].end
    times = [slots[following].start] if following in slots else []
    return min(times if operation.left is None else [*times, operation.left], default=shop.clock)


def _entry(shop: Shop, operation: OperationState, slot: Slot, slots: Slots) -> dict[str, Any]:
    """Only a blocking shop needs the other `slots`."""
    entry: dict[str, Any] = {"job": operation.job, "operation": operation.id, "machine": slot.machine}
    if operation.family is not None:
        entry["family"] = operation.family
    if operation.pin is not None:
        entry["pinned"] = True
    if slot.setup_start < slot.start:
        entry["setup_start"] = spell(slot.setup_start)
    if shop.layout.is_blocking and (leave := _leave(shop, operation, slots)) > slot.end:
        entry["leave"] = spell(leave)
    return entry | {"start": spell(slot.start), "end": spell(slot.end)} | resources_of(slot)


def _commitment(shop: Shop, operation: OperationState, slots: Slots) -> dict[str, Any]:
    state = "finished" if shop.is_finished(operation) else "running" if shop.has_begun(operation) else "ahead"
    return _entry(shop, operation, slot_of(operation), slots) | {"state": state}


def _job(job: JobState) -> dict[str, Any]:
    return {
        "id": job.id,
        "due": spell_or_none(job.due),
        "weight": job.weight,
        "cancelled": job.cancelled,
        "on_hold": job.on_hold,
        "quantity": job.quantity,
    } | ({"labels": job.labels} if job.labels else {})


def _late_jobs(
    timetable: Timetable, jobs: list[JobState], ends: dict[str, int | None]
) -> Iterator[dict[str, Any]]:
    """The jobs that end after their due date, and those with no end that count as late."""
    lateness = Lateness(timetable)
    suspects = (job for job in jobs if job.due is not None and (ends[job.id] or FOREVER) > job.due)
    while some := list(islice(suspects, _JOBS_AT_ONCE)):
        lateness.turn_to(some)
        for job in some:
            if job.due is not None and (cause := lateness.cause(job)):
                end = ends[job.id]
                yield {
                    "job": job.id,
                    "due": spell(job.due),
                    "end": spell_or_none(end),
                    "tardiness": None if end is None else (end - job.due) / SECOND,
                    **cause.fields(),
                }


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
    } | ({"capacity": shop.layout.listed[name].capacity} if name in shop.layout.capacities else {})


def _breaks(shop: Shop, last_end: int) -> dict[str, list[dict[str, str]]]:
    """The breaks of each calendar in use. The range is in whole days, so that they are worked out once."""
    layout, today = shop.layout, shop.clock // DAY * DAY
    first = today - _BREAKS_AROUND
    last = min(max(today, last_end // DAY * DAY) + DAY + _BREAKS_AROUND, today + _BREAKS_AHEAD)
    used = {layout.calendar(name) for name in shop.machines}
    used |= {resource.calendar for resource in layout.resources.values()}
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


def fingerprint(planner: Planner, revision: object) -> str:
    """Changes with the schedule, given a `revision` of the shop. Its clock counts by the minute."""
    shop, planned = planner.shop, planner.drafted()
    progress = [shop.has_begun(one) + shop.is_finished(one) for line in shop.lines.values() for one in line]
    digest = hashlib.blake2b(repr((revision, shop.clock // (60 * SECOND), progress)).encode(), digest_size=12)
    for column in planned.hint(planned.plan) if planned else ():
        digest.update(column.tobytes())
    return digest.hexdigest()


def schedule(planner: Planner, selection: Selection = EVERYTHING) -> Iterator[bytes]:
    """The committed and draft operations, those that wait, and all that a chart needs.

    It is one JSON object in pieces, so that a large shop's is never built or encoded at one go.
    """
    text = bytearray()
    for number, (name, value) in enumerate(_parts(planner, selection).items()):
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


def _parts(planner: Planner, selection: Selection) -> dict[str, Any]:
    shop, timetable = planner.shop, Timetable(planner)
    jobs, ends = list(shop.jobs.values()), timetable.job_ends()
    endless = [job for job in jobs if ends[job.id] is None]
    slots = timetable.of_jobs(jobs if shop.layout.is_blocking else endless)
    last_end = max([*filter(None, ends.values()), *(slot.end for slot in slots.values())], default=shop.clock)
    committed = [one for job in jobs for one in job.operations if one.slot and selection.has(one.slot)]
    committed.sort(key=lambda one: slot_of(one).start)
    waiting = {
        operation: cause
        for job in filter(is_active, endless)
        for operation, cause in causes_of_waiting(timetable, job, slots).items()
        if selection.has_any(shop.layout.stated(operation))
    }
    draft: Iterable[tuple[OperationState, Slot]] = timetable.draft()
    if selection != EVERYTHING:
        draft = [(operation, slot) for operation, slot in draft if selection.has(slot)]
        names = {operation.job for operation in (*committed, *waiting, *dict(draft))}
        jobs = [job for job in jobs if job.id in names]
    machines = [name for name in shop.machines if shop.layout.has(name) and selection.has_any([name])]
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
        "committed": (_commitment(shop, one, slots) for one in committed),
        "draft": (_entry(shop, one, slot, slots) for one, slot in draft),
        "waiting": (
            {"job": one.job, "operation": one.id, **cause.fields()} for one, cause in waiting.items()
        ),
        "jobs": map(_job, jobs),
        "late": _late_jobs(timetable, jobs, ends),
        "machines": [_machine(shop, name) for name in machines],
        "breaks": _breaks(shop, last_end),
        "gap": gap(planner.drafted(), shop.policy)._asdict(),
    }
