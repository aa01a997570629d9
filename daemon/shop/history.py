"""Finished work leaves the state, after a while in which late events can still correct it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from ...schemas.checkpoint import JobState, OperationState, Totals
from ...schemas.values import SECOND
from .occupancy import gone_since
from .shop import Shop, slot_of

KEPT_TIME = 3_600 * SECOND
KEPT_OPERATIONS = 32
"""A machine's history is no older and no longer than these."""


def archive(shop: Shop, name: str, count: int) -> None:
    """Take the first `count` operations, which are finished, out of a machine's line for good."""
    line, machine = shop.lines[name], shop.machines[name]
    for operation in line[:count]:
        slot, job = slot_of(operation), shop.jobs[operation.job]
        if shop.layout.blocks:
            operation.left = gone_since(shop, operation)
        machine.free = max(machine.free, operation.left or slot.end)
        shop.leave_family(operation)
        if not all(job.operations[place].completed for place in operation.after):
            for ancestor in filter(shop.is_finished, shop.ancestors(operation)):
                ancestor.started = ancestor.completed = True
        operation.started = operation.completed = operation.archived = True
        shop.open_operations -= 1
        shop.ending.add(job.id)
        shop.touch(job)
        shop.touch(machine)
    del line[:count]


def _past_ends(shop: Shop, line: list[OperationState]) -> Iterator[int]:
    """When each operation of the line's finished part gave up its machine."""
    for operation in takewhile(shop.is_finished, line):
        end = gone_since(shop, operation) if shop.layout.blocks else slot_of(operation).end
        if end is None:
            return
        yield end


def forget(shop: Shop) -> None:
    """Archive old history, and retire the jobs that have nothing else left. Nothing may be unpublished."""
    for name, line in shop.lines.items():
        ends, horizon = list(_past_ends(shop, line)), shop.clock - KEPT_TIME
        if count := max(sum(end <= horizon for end in ends), len(ends) - KEPT_OPERATIONS):
            archive(shop, name, count)
    for job in [shop.jobs[name] for name in sorted(shop.ending)]:
        if all(
            operation.archived or (job.cancelled and operation.slot is None) for operation in job.operations
        ):
            retire(shop, job)
    shop.ending.clear()


def retire(shop: Shop, job: JobState) -> None:
    """Let a job that is in no line leave the state."""
    if not job.cancelled:
        _count(shop.header.totals, job)
    ran = any(operation.slot for operation in job.operations)
    shop.past_jobs.add(past_key(job.id, ran=ran))
    del shop.jobs[job.id]
    shop.touch(job)


def past_key(job: str, *, ran: bool) -> str:
    """How a retired job is remembered: its id is free again only if none of it ran."""
    return ("+" if ran else "-") + job


def _count(totals: Totals, job: JobState) -> None:
    end = max(slot_of(operation).end for operation in job.operations)
    late = 0 if job.due is None else max(0, end - job.due)
    totals.jobs += 1
    totals.late_jobs += late > 0
    totals.weighted_tardiness += job.tardiness_cost(late)
    totals.flow_time += end - (job.arrival if job.release is None else job.release)
    totals.last_end = max(totals.last_end, end)


def results(shop: Shop) -> Totals:
    """The totals of the retired jobs, and of those that are wholly committed."""
    totals = replace(shop.header.totals)
    for job in shop.jobs.values():
        if not job.cancelled and all(operation.slot for operation in job.operations):
            _count(totals, job)
    return totals
