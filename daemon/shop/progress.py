"""How much of a running operation is done, and when the rest will be.

Progress is never added up cycle by cycle. It follows from the start and the machine's pauses, so that
asking twice gives one answer.
"""

import numpy as np

from ...policies.constraints.calendars import finish
from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER, OperationState
from ...schemas.values import span_micros
from .resources import absences, resource_breaks
from .shop import Shop, slot_of
from .spans import overlap, union


def exact_duration(operation: OperationState, machine: str) -> int:
    """The operation's whole duration there; its shortest, on a machine that only the floor chose."""
    stated = operation.durations
    if machine in stated:
        return stated[machine]
    return operation.group_duration if operation.group is not None else min(stated.values())


def duration_on(shop: Shop, operation: OperationState, machine: str) -> int:
    """The `exact_duration` in whole ticks."""
    return shop.layout.up(exact_duration(operation, machine))


def needs_machine(shop: Shop, operation: OperationState) -> bool:
    """Whether committed work contends for its machine.

    None does on one that holds several. Nor does work of zero duration, unless it had run for a while
    when it lost its duration, and runs still.
    """
    slot = slot_of(operation)
    if slot.machine in shop.layout.capacities:
        return False
    is_on_it = operation.started and slot.start < slot.end and not shop.is_finished(operation)
    return is_on_it or duration_on(shop, operation, slot.machine) > 0


def work_left(shop: Shop, operation: OperationState, machine: str) -> int:
    """What a new run on the machine would have to do. Work that was stopped has at least a tick left."""
    whole = duration_on(shop, operation, machine)
    if operation.held_on != machine or not whole:
        return whole
    return shop.layout.up(max(1, whole - operation.progress))


def choices(shop: Shop, operation: OperationState) -> dict[str, int]:
    """Where the operation may be planned, and the work that is left to do there."""
    if operation.paused and not shop.layout.reported:
        return {}
    if operation.held_on is not None:
        return {operation.held_on: work_left(shop, operation, operation.held_on)}
    durations, pin = shop.layout.durations(operation), operation.pin
    return (
        durations if pin is None else {name: span for name, span in durations.items() if name == pin.machine}
    )


def ready_after(shop: Shop, operation: OperationState, waited: int | None) -> int:
    """The earliest start in whole ticks, by its releases and lag, if its predecessors end at `waited`."""
    job, up = shop.jobs[operation.job], shop.layout.up
    release = up(max(job.arrival if job.release is None else job.release, operation.release or 0))
    return release if waited is None else max(release, up(waited) + up(operation.lag))


def own_setup(shop: Shop, operation: OperationState) -> int:
    """The operation's own setup in whole ticks. Work that goes on with its progress has had it."""
    return 0 if operation.held_on else shop.layout.up(operation.setup)


def progress_time(operation: OperationState) -> int:
    """When a committed operation had done its `progress`."""
    return slot_of(operation).start if operation.progress_at is None else operation.progress_at


def _closed_time(shop: Shop, operation: OperationState) -> Ints:
    """The breaks of a committed operation's machine and resources."""
    slot = slot_of(operation)
    breaks = shop.layout.breaks(slot.machine)
    return union(breaks, resource_breaks(shop, slot.uses)) if slot.uses else breaks


def pauses(shop: Shop, operation: OperationState) -> Ints:
    """When a committed operation stands still."""
    slot, breaks = slot_of(operation), _closed_time(shop, operation)
    if operation.overtime:
        breaks = np.maximum(breaks[breaks[:, 1] > operation.overtime], operation.overtime)
    stops = shop.stops(slot.machine).all
    return union(breaks, union(stops, absences(shop, operation)) if slot.uses else stops)


def note_start(shop: Shop, operation: OperationState, time: int) -> None:
    """The floor set the operation going at `time`. If that is in a break, it runs through it as overtime."""
    shop.layout.cover(time, time)
    breaks = _closed_time(shop, operation)
    operation.run_start, operation.paused = time, False
    operation.overtime = int(breaks[(breaks[:, 0] <= time) & (time < breaks[:, 1]), 1].max(initial=0))


def work_done(shop: Shop, operation: OperationState, time: int) -> int:
    """The work done on a committed operation by `time`, which may lie before `progress_at`."""
    since, time = progress_time(operation), max(time, slot_of(operation).start)
    first, last = min(since, time), max(since, time)
    shop.layout.cover(first, last)
    between = last - first - overlap(pauses(shop, operation), first, last)
    return max(0, operation.progress + (between if time >= since else -between))


def expected_end(shop: Shop, operation: OperationState) -> int:
    """When an operation that has begun will end; `FOREVER` or later on a machine that stays down."""
    since = progress_time(operation)
    work = max(0, duration_on(shop, operation, slot_of(operation).machine) - operation.progress)
    shop.layout.cover(since, since)
    while True:
        end = finish(pauses(shop, operation), since, work)
        if end >= FOREVER or not shop.layout.cover(since, end):
            return shop.layout.up(end)


def overrun_end(shop: Shop, operation: OperationState, expected: int) -> int:
    """A new end for work that should have ended: the longer the silence, the further off.

    It is only a guess, so it does not reach into downtime that is still ahead.
    """
    patience = max(span_micros(shop.policy.retain.tolerance), (shop.now - expected) // 4, 1)
    downtime = shop.stops(slot_of(operation).machine).all
    ahead = downtime[downtime[:, 0] > shop.now, 0].tolist()
    return min([shop.layout.up(finish(downtime, shop.now, patience)), *ahead])


def bank(shop: Shop, operation: OperationState, time: int) -> None:
    """Write down the work done by `time`, before the pauses by which it was counted change."""
    operation.progress, operation.progress_at = work_done(shop, operation, time), time
    shop.touch(shop.jobs[operation.job])
