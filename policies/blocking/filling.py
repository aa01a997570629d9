"""Putting jobs into an order of moves one by one, each where it keeps the machines busy for least longer."""

import numpy as np

from ..compiled import loop, signed, step
from ..problem import NONE, Ints
from .gaps import list_gaps
from .insertion import Prices, cheapest, splice
from .passes import BLENDS, blended, find_latest, recent_start, settle, sort_by_keys, time_moves
from .track import Order, Track, copy_order, outside

_MOST_OPEN_JOBS = 24


@step
def machine_share(track: Track) -> float:
    """The weight of a mean machine among those that have work."""
    count = 0
    for machine in track.machines:
        count += machine.weight > 0
    return 1 / count


@loop
def open_up(track: Track, order: Order, blend: int) -> Prices:
    """List the gaps of a timed order; returns the prices that estimate the mean finish of the machines."""
    share = machine_share(track)
    find_latest(track, order, signed(0), signed(0))
    for position, entry in enumerate(order):
        track.keys[position] = blended(track, entry >> 1, blend)
    sort_by_keys(track.keys, order)
    list_gaps(track, order, 0.3 * share, signed(0))
    return Prices(share, 2 * share, share, 0.0)


@loop
def put(track: Track, order: Order, length: int, job: int, since: int, spare: Order) -> int:
    """Put the job into `order[:length]`, to enter from the time `since` on; returns the new length.

    That is NONE, and the plan is unchanged, only where the job holds a machine and no way on is found.
    """
    own = order[:length]
    time_moves(track, own)
    prices, first = open_up(track, own, BLENDS // 2), 0
    while first < length and track.moves[own[first] >> 1].start < since:
        first += 1
    for position in (first, length):
        label = cheapest(track, prices, job, (signed(position), length))
        if label != NONE:
            grown = spare[: splice(track, own, job, label, spare)]
            if time_moves(track, grown):
                copy_order(grown, order)
                return len(grown)
    return NONE


@loop
def _append(track: Track, order: Order, length: int, jobs: Ints, longest: int, spare: Order) -> None:
    admissions, base = min(outside(track), _MOST_OPEN_JOBS), 0
    for job in jobs:
        cut = base + recent_start(track, order[base:length], admissions, 2 * admissions * longest)
        settle(track, order[base:cut])
        base, length = cut, cut + put(track, order[cut:], length - cut, job, signed(0), spare)


def appended(track: Track, order: Order, jobs: Ints) -> Order:
    """The timed order with `jobs`, which hold no machine, put in among the last jobs to enter."""
    sizes, machines = np.diff(track.job_first), track.machines.copy()
    whole = np.concatenate((order, np.zeros(sizes[jobs].sum(), np.uint32)))
    _append(track, whole, len(order), jobs.astype(np.int64), int(sizes.max()), whole.copy())
    track.machines[:] = machines
    time_moves(track, whole)
    return whole
