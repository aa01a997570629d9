"""When the batches of a committed lot are done, and what that means for the next step."""

import numpy as np

from ...policies.constraints import transfers
from ...policies.constraints.calendars import finish
from ...policies.problem import Floats, Ints
from ...schemas.checkpoint import FOREVER, OperationState
from .progress import duration_on, pauses
from .shop import Shop, slot_of


def is_split(shop: Shop, operation: OperationState) -> bool:
    """Whether the operation hands its lot on in several batches."""
    return (
        operation.transfer_batch is not None and operation.transfer_batch < shop.jobs[operation.job].quantity
    )


def feeders(shop: Shop, operation: OperationState) -> list[OperationState]:
    """The steps just before the operation whose lots come in batches."""
    operations = shop.jobs[operation.job].operations
    return [
        one for place in operation.after if (one := operations[place]).transfer_batch and is_split(shop, one)
    ]


def overlapped(shop: Shop, operation: OperationState) -> list[OperationState]:
    """The `feeders` that it may be planned to overlap. The rest of work that was stopped overlaps nothing."""
    return [] if operation.held_on else [one for one in feeders(shop, operation) if one.held_on is None]


def shares_of(shop: Shop, operation: OperationState) -> Floats:
    """The share of a split lot that is done with each batch."""
    return transfers.batch_shares(shop.jobs[operation.job].quantity, operation.transfer_batch or 1)


def batch_times(shop: Shop, operation: OperationState) -> Ints:
    """When each batch of a committed, split lot is done, in whole ticks."""
    slot, tick = slot_of(operation), shop.layout.tick
    since = slot.start if operation.progress_at is None else operation.progress_at
    shop.layout.cover(slot.start, max(slot.end, shop.now))
    stops, duration, done = (
        pauses(shop, operation),
        duration_on(shop, operation, slot.machine),
        operation.progress,
    )
    times = [
        finish(stops, since, work - done)
        if work > done
        else slot.start + (since - slot.start) * work // (done or 1)
        for work in (tick * transfers.work_until_done(shares_of(shop, operation), duration // tick)).tolist()
    ]
    return np.array([*(min(shop.layout.up(time), slot.end) for time in times[:-1]), slot.end])


def fed_from(shop: Shop, operation: OperationState, breaks: Ints, duration: int) -> int:
    """From when work that stops over `breaks` can start, and never run out of pieces."""
    tick, ready = shop.layout.tick, 0
    for before in overlapped(shop, operation):
        lot = shares_of(shop, before), -(-batch_times(shop, before) // tick)
        lag = shop.layout.up(operation.lag) // tick
        ready = max(ready, tick * transfers.earliest_start(*lot, breaks // tick, lag, duration // tick))
    return ready


def fed_end(shop: Shop, operation: OperationState) -> int:
    """How soon running work can end, by the batches that it still has to wait for.

    Its `progress` takes in the time for which it has waited, and so says nothing of those that came later.
    A lot that has not begun does not count, since it may itself be waiting for this work's resources.
    """
    tick, end, start = shop.layout.tick, 0, slot_of(operation).start
    known = (operation.progress_at or start) if operation.started else start
    for before in (one for one in feeders(shop, operation) if shop.has_begun(one)):
        stops, duration = pauses(shop, operation), duration_on(shop, operation, slot_of(operation).machine)
        needed = tick * transfers.work_until_needed(shares_of(shop, before), duration // tick)
        for time, work in zip(batch_times(shop, before).tolist(), needed.tolist(), strict=True):
            if work >= operation.progress or time + shop.layout.up(operation.lag) > known:
                end = max(end, finish(stops, time + shop.layout.up(operation.lag), duration - work))
    return min(FOREVER, shop.layout.up(end))
