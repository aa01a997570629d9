"""Finished work leaves the state, after a while in which late events can still correct it."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from ...schemas.checkpoint import JobState, OperationState, Totals
from ...schemas.values import SECOND
from . import job_links
from .blocking.occupancy import gone_since
from .bounded_memory import past_key
from .names import folded
from .progress import choices
from .shop import Shop, is_active, line_order, slot_of

KEPT_TIME = 3_600 * SECOND
KEPT_OPERATIONS = 32
"""A machine's history is no older and no longer than these."""


def archive(shop: Shop, name: str, count: int) -> None:
    """Take the first `count` operations, which are finished, out of a machine's line."""
    line, machine = shop.lines[name], shop.machines[name]
    for operation in line[:count]:
        slot, job = slot_of(operation), shop.jobs[operation.job]
        if shop.layout.is_blocking:
            operation.left = gone_since(shop, operation)
        if name not in shop.layout.capacities:
            machine.free = max(machine.free, operation.left or slot.end)
        shop.supply(operation)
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


def last_news(operation: OperationState) -> int:
    """Until when a completion of the committed operation would be on time."""
    return max(slot_of(operation).end, operation.uncut_end if operation.implied else 0)


def _past_ends(shop: Shop, line: list[OperationState]) -> Iterator[int]:
    """When each operation of the line's finished part gave up its machine, or would have if not cut short."""
    for operation in takewhile(shop.is_finished, line):
        end = gone_since(shop, operation) if shop.layout.is_blocking else last_news(operation)
        if end is None:
            return
        yield end


def forget(shop: Shop) -> None:
    """Archive old history, and retire the jobs that have nothing else left. Nothing may be unpublished."""
    for name, line in shop.lines.items():
        ends, horizon = list(_past_ends(shop, line)), shop.clock - KEPT_TIME
        old = next((place for place, end in enumerate(ends) if end > horizon), len(ends))
        if count := max(old, len(ends) - KEPT_OPERATIONS):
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
    if ran:
        shop.finished.add(job)
    job_links.unlink(shop, job)
    del shop.jobs[job.id]
    shop.job_like.pop(folded(job.id), None)
    shop.touch(job)


def recall(shop: Shop, job: JobState) -> None:
    """Bring a retired job back into the state. It leaves again unless some of its work is opened."""
    if job.id not in shop.jobs:
        if not job.cancelled:
            _count(shop.header.totals, job, -1)
        shop.finished.discard(job.id)
        job.after = job.cleared = None  # It has run, and other jobs may since have come to wait for it.
        shop.add_job(job)
        shop.ending.add(job.id)


def unarchive(shop: Shop, job: JobState, operation: OperationState) -> None:
    """Put archived work back into its machine's line, for a report to correct."""
    recall(shop, job)
    operation.archived = False
    shop.open_operations += 1
    insort(shop.lines[slot_of(operation).machine], operation, key=line_order)
    shop.touch(job)


def open_count(job: JobState) -> int:
    """How many of the job's operations count as open in the shop."""
    return sum(not one.archived and not (job.cancelled and one.slot is None) for one in job.operations)


def _count(totals: Totals, job: JobState, times: int = 1) -> None:
    end = max(slot_of(operation).end for operation in job.operations)
    late = 0 if job.due is None else max(0, end - job.due)
    totals.jobs += times
    totals.late_jobs += times * (late > 0)
    totals.weighted_tardiness += times * job.tardiness_cost(late)
    totals.flow_time += times * (end - (job.arrival if job.release is None else job.release))
    totals.last_end = max(totals.last_end, end)


def unplannable(shop: Shop, job: JobState) -> list[OperationState]:
    """The job's open work that no machine of the shop can do."""
    open_work = (one for one in job.operations if one.slot is None and not one.paused and is_active(job))
    return [operation for operation in open_work if not choices(shop, operation)]


def is_late_while_waiting(shop: Shop, job: JobState, time: int) -> bool:
    """Whether a job that has no planned end counts as late: it is past due, or can never be finished."""
    return job.due is not None and is_active(job) and (job.due < time or bool(unplannable(shop, job)))


def results(shop: Shop) -> Totals:
    """The totals of the retired jobs and of those that are wholly committed. Others count only if late."""
    totals = replace(shop.header.totals)
    for job in shop.jobs.values():
        if not job.cancelled and all(operation.slot for operation in job.operations):
            _count(totals, job)
        else:
            totals.late_jobs += is_late_while_waiting(shop, job, shop.clock)
    return totals
