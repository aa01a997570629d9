"""A shop's whole schedule, as the schedule route tells it."""

from typing import Any

from ...schemas.checkpoint import FOREVER, JobState, OperationState, Slot
from ...schemas.values import SECOND, spell
from ..shop.shop import Shop
from .lateness import Lateness
from .planner import Planner


def _entry(operation: OperationState, slot: Slot) -> dict[str, str]:
    entry = {"job": operation.job, "operation": operation.id, "machine": slot.machine}
    if slot.setup_start < slot.start:
        entry["setup_start"] = spell(slot.setup_start)
    return entry | {"start": spell(slot.start), "end": spell(slot.end)}


def _late_jobs(shop: Shop, slots: dict[OperationState, Slot]) -> list[dict[str, Any]]:
    """The jobs that end after their due date, and those that are past it and cannot be planned."""
    late: list[tuple[JobState, int, int | None]] = []
    for job in shop.jobs.values():
        if job.due is not None and not job.cancelled:
            ends = [slots[operation].end for operation in job.operations if operation in slots]
            if max(ends if len(ends) == len(job.operations) else [shop.clock, *ends]) > job.due:
                late.append((job, job.due, max(ends) if len(ends) == len(job.operations) else None))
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


def _machine(shop: Shop, name: str) -> dict[str, Any]:
    spans = shop.downtime(name).tolist()
    return {
        "id": name,
        "downtime": [
            {"from": spell(start), "until": None if end == FOREVER else spell(end)} for start, end in spans
        ],
    }


def schedule(planner: Planner) -> dict[str, Any]:
    """The committed and draft operations, those that wait for a machine, the late jobs and the machines."""
    shop, board = planner.shop, planner.draft.board()
    operations = [operation for job in shop.jobs.values() for operation in job.operations]
    committed = {operation: operation.slot for operation in operations if operation.slot is not None}
    draft = dict(board.slots(board.reachable())) if board else {}
    slots = committed | draft
    return {
        "shop": shop.name,
        "seq": shop.header.seq,
        "time": None if shop.header.clock is None else spell(shop.clock),
        "policy": shop.policy_state.version,
        "committed": [_entry(*pair) for pair in sorted(committed.items(), key=lambda pair: pair[1].start)],
        "draft": [_entry(*pair) for pair in draft.items()],
        "waiting": [
            {"job": operation.job, "operation": operation.id}
            for operation in operations
            if operation not in slots and not shop.jobs[operation.job].cancelled
        ],
        "late": _late_jobs(shop, slots),
        "machines": [_machine(shop, name) for name in shop.machines if shop.layout.has(name)],
    }
