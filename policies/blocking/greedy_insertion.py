"""Putting jobs into an order of moves one by one, each where it keeps the machines busy for least longer."""

import numpy as np

from ..problem import NONE, Ints
from ..runtime.compiled import loop, signed, step
from .insertion import Prices, cheapest, list_gaps, splice
from .moves import MoveModel, Order, copy_order, operation_of, outside
from .timing import BLENDS, blended, find_latest, recent_start, settle, sort_by_keys, time_moves

_MOST_OPEN_JOBS = 24


@step
def machine_share(model: MoveModel) -> float:
    """The weight of a mean machine among those that have work."""
    count = 0
    for machine in model.machines:
        count += machine.weight > 0
    return 1 / count


@loop
def list_open_gaps(model: MoveModel, order: Order, blend: int) -> Prices:
    """List the gaps of a timed order; returns the prices that estimate the mean finish of the machines."""
    share = machine_share(model)
    find_latest(model, order, signed(0), signed(0))
    for position, entry in enumerate(order):
        model.keys[position] = blended(model, operation_of(entry), blend)
    sort_by_keys(model.keys, order)
    list_gaps(model, order, 0.3 * share, signed(0))
    return Prices(share, 2 * share, share, 0.0)


@loop
def insert_job(model: MoveModel, order: Order, length: int, job: int, since: int, spare: Order) -> int:
    """Put the job into `order[:length]`, to enter from the time `since` on; returns the new length.

    That is NONE, and the plan is unchanged, only where the job holds a machine and no way on is found.
    """
    own = order[:length]
    time_moves(model, own)
    prices, first = list_open_gaps(model, own, BLENDS // 2), 0
    while first < length and model.moves[operation_of(own[first])].start < since:
        first += 1
    for position in (first, length):
        label = cheapest(model, prices, job, (signed(position), length))
        if label != NONE:
            grown = spare[: splice(model, own, job, label, spare)]
            if time_moves(model, grown):
                copy_order(grown, order)
                return len(grown)
    return NONE


@loop
def _append(model: MoveModel, order: Order, length: int, jobs: Ints, longest: int, spare: Order) -> None:
    admissions, base = min(outside(model), _MOST_OPEN_JOBS), 0
    for job in jobs:
        cut = base + recent_start(model, order[base:length], admissions, 2 * admissions * longest)
        settle(model, order[base:cut])
        base, length = cut, cut + insert_job(model, order[cut:], length - cut, job, signed(0), spare)


def appended(model: MoveModel, order: Order, jobs: Ints) -> Order:
    """The timed order with `jobs`, which hold no machine, put in among the last jobs to enter."""
    sizes, machines = np.diff(model.job_first), model.machines.copy()
    whole = np.concatenate((order, np.zeros(sizes[jobs].sum(), np.uint32)))
    _append(model, whole, len(order), jobs.astype(np.int64), int(sizes.max()), whole.copy())
    model.machines[:] = machines
    time_moves(model, whole)
    return whole
