"""When the batches of a committed lot are done, and what that means for the next step."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...policies.constraints import transfers
from ...policies.constraints.calendars import finish
from ...policies.problem import Floats, Ints
from ...schemas.checkpoint import FOREVER, OperationState
from .progress import duration_on, expected_end, pauses, progress_time
from .shop import Shop, slot_of
from .spans import overlap, union


class _Arrival(NamedTuple):
    """A batch reaches a step at `time`. Without it, the step can do only so much `work`."""

    work: int
    time: int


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


def _work_until_done(shop: Shop, operation: OperationState, machine: str) -> list[int]:
    tick = shop.layout.tick
    ticks = transfers.work_until_done(
        shares_of(shop, operation), duration_on(shop, operation, machine) // tick
    )
    return [tick * one for one in ticks.tolist()]


def batch_times(shop: Shop, operation: OperationState) -> Ints:
    """When each batch of a committed, split lot is done, in whole ticks."""
    waits_for, unseen = dict[OperationState, list[OperationState]](), {operation}
    while unseen:
        one = unseen.pop()
        waits_for[one] = _holding_up(shop, one)
        unseen |= {before for before in waits_for[one] if before not in waits_for}
    known: dict[OperationState, Ints] = {}
    for one in sorted(waits_for, key=shop.jobs[operation.job].operations.index):
        lots = {before: known[before] for before in waits_for[one]}
        known[one] = _own_batch_times(shop, one, _arrivals(shop, one, lots))
    return known[operation]


def _holding_up(shop: Shop, operation: OperationState) -> list[OperationState]:
    """The lots that work may have to wait for, where it ends later than its own progress has it."""
    lots = [one for one in feeders(shop, operation) if shop.has_begun(one)]
    is_late = lots and shop.has_begun(operation) and slot_of(operation).end > expected_end(shop, operation)
    return lots if is_late else []


def _own_batch_times(shop: Shop, operation: OperationState, arrivals: list[_Arrival]) -> Ints:
    slot, done, since = slot_of(operation), operation.progress, progress_time(operation)
    shop.layout.cover(slot.start, max(slot.end, shop.now))
    stops, works = pauses(shop, operation), _work_until_done(shop, operation, slot.machine)
    unhindered = (
        finish(stops, since, work - done)
        if work > done
        else slot.start + (since - slot.start) * work // (done or 1)
        for work in works
    )
    times = list(map(max, unhindered, _fed_times(stops, arrivals, works)))
    return np.array([*(min(shop.layout.up(time), slot.end) for time in times[:-1]), slot.end])


def _arrivals(shop: Shop, operation: OperationState, lots: dict[OperationState, Ints]) -> list[_Arrival]:
    """Those that running work may still have to wait for, given when the batches of these lots are done.

    Its `progress` takes in the time for which it has waited, and so says nothing of those that came later.
    """
    slot, tick, lag = slot_of(operation), shop.layout.tick, shop.layout.up(operation.lag)
    known = (operation.progress_at or slot.start) if operation.started else slot.start
    ticks, arrivals = duration_on(shop, operation, slot.machine) // tick, list[_Arrival]()
    for before, times in lots.items():
        needed = tick * transfers.work_until_needed(shares_of(shop, before), ticks)
        arrivals += map(_Arrival, needed.tolist(), (times + lag).tolist())
    return sorted(one for one in arrivals if one.work >= operation.progress or one.time > known)


def _fed_times(stops: Ints, arrivals: list[_Arrival], works: list[int]) -> Iterator[int]:
    """How soon the arrivals let each of these rising amounts of work be done; 0 where they have no say."""
    latest, waiting = None, arrivals[::-1]
    for work in works:
        while waiting and (waiting[-1].work < work or work == works[-1]):
            one = waiting.pop()
            if latest is None or one.time > finish(stops, latest.time, one.work - latest.work):
                latest = one
        yield 0 if latest is None else finish(stops, latest.time, work - latest.work)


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

    A stopped lot is taken to go on at once, since its planned time may depend on this work's end.
    """
    lots = {}
    for before in feeders(shop, operation):
        if shop.has_begun(before):
            lots[before] = batch_times(shop, before)
        elif before.held_on is not None and not _keeps_waiting(shop, operation, before):
            lots[before] = _soonest_rest(shop, before, before.held_on)
    if not lots:
        return 0
    duration = duration_on(shop, operation, slot_of(operation).machine)
    [end] = _fed_times(pauses(shop, operation), _arrivals(shop, operation, lots), [duration])
    return min(FOREVER, shop.layout.up(end))


def _keeps_waiting(shop: Shop, operation: OperationState, stopped: OperationState) -> bool:
    """Whether running work holds the machine or a resource without which the stopped work cannot go on."""
    slot = slot_of(operation)
    pools = (shop.layout.pools.get(name, ()) for name in stopped.needs or ())
    return stopped.held_on == slot.machine or any(slot.resources().keys() >= set(pool) for pool in pools)


def _soonest_rest(shop: Shop, operation: OperationState, machine: str) -> Ints:
    """When each batch of a stopped lot is done if it goes on at once; 0 for those that are done already."""
    stops, works = shop.stops(machine).all, _work_until_done(shop, operation, machine)
    shop.layout.cover(shop.now, shop.now + works[-1])
    stops, done = union(shop.layout.breaks(machine), stops), operation.progress
    stops = stops[stops[:, 1] < FOREVER]
    return np.array([finish(stops, shop.now, work - done) if work > done else 0 for work in works])


def limits_of_progress(shop: Shop, operation: OperationState, time: int) -> Iterator[int]:
    """Amounts of work that a running step cannot have passed by `time`. Waiting for pieces is no progress."""
    lots, duration = feeders(shop, operation), duration_on(shop, operation, slot_of(operation).machine)
    running = {one: batch_times(shop, one) for one in lots if one.slot is not None}
    for work, since in _arrivals(shop, operation, running):
        yield work + max(0, time - since - overlap(pauses(shop, operation), min(since, time), time))
    for before in lots:
        if before.slot is None and before.held_on is not None:
            handed_on = bisect_right(_work_until_done(shop, before, before.held_on), before.progress)
            yield round(duration * [0.0, *shares_of(shop, before).tolist()][handed_on])
