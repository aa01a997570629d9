"""How much of a running operation is done, and when the rest will be.

Progress is never added up cycle by cycle. It follows from the start and the machine's pauses, so that
asking twice gives one answer.
"""

from ...policies.availability import finish
from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER, OperationState
from ...schemas.values import span_micros
from .shop import Shop, slot_of
from .spans import overlap, union


def duration_on(shop: Shop, operation: OperationState, machine: str) -> int:
    """The operation's whole duration there; its shortest, on a machine that only the floor chose."""
    stated = operation.durations
    usual = operation.group_duration if operation.group is not None else min(stated.values())
    return shop.layout.up(stated.get(machine, usual))


def choices(shop: Shop, operation: OperationState) -> dict[str, int]:
    """Where the operation may be planned, and the work that is left to do there."""
    if operation.held_on is not None:
        left = duration_on(shop, operation, operation.held_on) - operation.progress
        return {operation.held_on: shop.layout.up(max(0, left))}
    durations, pin = shop.layout.durations(operation), operation.pin
    return (
        durations if pin is None else {name: span for name, span in durations.items() if name == pin.machine}
    )


def _since(operation: OperationState) -> int:
    return slot_of(operation).start if operation.progress_at is None else operation.progress_at


def _pauses(shop: Shop, operation: OperationState) -> Ints:
    """When the operation stands still. Work that the floor starts during a break runs on as overtime."""
    slot = slot_of(operation)
    breaks = shop.layout.breaks(slot.machine)
    if operation.started and operation.progress_at is None:
        breaks = breaks[(breaks[:, 0] > slot.start) | (breaks[:, 1] <= slot.start)]
    return union(breaks, shop.downtime(slot.machine))


def work_done(shop: Shop, operation: OperationState, time: int) -> int:
    """The work done on a committed operation by `time`."""
    since = _since(operation)
    shop.layout.cover(min(since, time), max(since, time))
    return operation.progress + max(0, time - since) - overlap(_pauses(shop, operation), since, time)


def expected_end(shop: Shop, operation: OperationState) -> int:
    """When an operation that has begun will end; `FOREVER` or later on a machine that stays down."""
    since = _since(operation)
    work = max(0, duration_on(shop, operation, slot_of(operation).machine) - operation.progress)
    shop.layout.cover(since, since)
    while True:
        end = finish(_pauses(shop, operation), since, work)
        if end >= FOREVER or not shop.layout.cover(since, end):
            return shop.layout.up(end)


def overrun_end(shop: Shop, operation: OperationState, expected: int) -> int:
    """A new end for work that should have ended: the longer the silence, the further off.

    It is only a guess, so it does not reach into downtime that is still ahead.
    """
    patience = max(span_micros(shop.policy.retain.tolerance), (shop.now - expected) // 4, 1)
    downtime = shop.downtime(slot_of(operation).machine)
    ahead = downtime[downtime[:, 0] > shop.now, 0].tolist()
    return min([shop.layout.up(finish(downtime, shop.now, patience)), *ahead])


def bank(shop: Shop, operation: OperationState) -> None:
    """Write down the work done so far, before the calendar by which it was counted is replaced."""
    operation.progress, operation.progress_at = work_done(shop, operation, shop.now), shop.now
    shop.touch(shop.jobs[operation.job])
