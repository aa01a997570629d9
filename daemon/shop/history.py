"""Finished work leaves the state, after a while in which late events can still correct it."""

from dataclasses import replace

from ...schemas.checkpoint import JobState, Totals
from ...schemas.values import SECOND
from .shop import Shop, slot_of

KEPT_TIME = 3_600 * SECOND
KEPT_OPERATIONS = 32
"""A machine's history is no older and no longer than these."""


def archive(shop: Shop, name: str, count: int) -> None:
    """Take the first `count` operations, which are finished, out of a machine's line for good."""
    line, machine = shop.lines[name], shop.machines[name]
    for operation in line[:count]:
        slot, job = slot_of(operation), shop.jobs[operation.job]
        machine.free = max(machine.free, slot.end)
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


def forget(shop: Shop) -> None:
    """Archive old history, and retire the jobs that have nothing else left. Nothing may be unpublished."""
    for name, line in shop.lines.items():
        finished = next(
            (count for count, operation in enumerate(line) if not shop.is_finished(operation)), len(line)
        )
        old = sum(slot_of(operation).end <= shop.clock - KEPT_TIME for operation in line[:finished])
        if count := max(old, finished - KEPT_OPERATIONS):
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
