"""The time-indexed bound, by Lagrangian relaxation.

The rule that each job runs once is dropped, and a job earns a reward each time that it runs. The cheapest
use of the machine is then a shortest path through time. With the rewards added back it is a bound, whatever
they are; the best rewards give the bound of the linear programme.
"""

from typing import NamedTuple

import numpy as np

from ...problem import NONE, Floats, Ints
from ...runtime.budget import Budget
from ...runtime.compiled import loop, step, unsigned
from .fluid_prices import Prices
from .jobs import JobTable, charge, starting_costs

_CELLS_PER_SECOND = 250_000_000
_MOST_CELLS, _MOST_SLOTS = 400_000_000, 2_000_000
_LEAST_SLOTS_PER_JOB = 4
_LEAST_PACE = 1e-4
_PACE, _UP, _DOWN = 0.1, 1.3, 0.9
"""A step's share of the way to the target, at first, and its factors after a gain and after a loss."""
_MIX = 0.1
"""The newest subgradient's share of the heading."""


class Grid(NamedTuple):
    """Time in slots of `unit` ticks from `origin`. Starts and lengths round down, so every plan fits.

    The jobs are sorted by `soonest`, the first slot at which they can end.
    """

    origin: float
    unit: float
    length: Ints
    soonest: Ints
    least: Floats
    """By slot, the cost of the cheapest path to it."""
    last: Ints
    """By slot, the job that ends that path, or NONE."""
    known: Floats
    """By job, its net charge when last worked out. Charges never fall, so few need working out again."""


@step
def _reach(table: JobTable, grid: Grid, rewards: Floats, slot: int, count: int) -> None:
    best, last = grid.least[slot - 1], NONE
    for index in range(count):
        at = unsigned(index)
        before = grid.least[unsigned(slot - grid.length[at])]
        if before + grid.known[at] < best:
            job = table[at]
            start = max(job.ready, grid.origin + grid.unit * (slot - grid.length[at]))
            grid.known[at] = charge(job, start + job.duration) - rewards[at]
            if before + grid.known[at] < best:
                best, last = before + grid.known[at], index
    grid.least[slot], grid.last[slot] = best, last


@loop
def _cheapest_path(table: JobTable, grid: Grid, rewards: Floats, missing: Floats) -> float:
    """The bound for these rewards. `missing` becomes 1 less the times that each job runs."""
    count, value = 0, 0.0
    for index in range(len(table)):
        grid.known[index], missing[index] = -np.inf, 1.0
        value += rewards[index]
    for slot in range(1, len(grid.least)):
        while count < len(table) and grid.soonest[count] <= slot:
            count += 1
        _reach(table, grid, rewards, slot, count)
    slot = len(grid.least) - 1
    value += grid.least[slot]
    while slot > 0:
        if grid.last[slot] == NONE:
            slot -= 1
        else:
            missing[grid.last[slot]] -= 1
            slot -= grid.length[grid.last[slot]]
    return float(value)


def _grid(table: JobTable, seconds: float) -> tuple[Grid, Ints] | None:
    """The finest grid that the time affords, and the jobs that fill a slot; None if it is too coarse."""
    duration, ready = table["duration"].astype(np.int64), table["ready"].astype(np.int64)
    origin, horizon = int(ready.min()), int(np.ptp(ready) + duration.sum())
    slots = min(_MOST_SLOTS, int(min(_MOST_CELLS, _CELLS_PER_SECOND * seconds)) // len(table))
    if not slots or not duration.any():
        return None
    exact = int(np.gcd.reduce(np.concatenate((duration, ready - origin))))
    unit = exact * -(-horizon // (exact * slots))
    if unit > exact and duration.mean() < _LEAST_SLOTS_PER_JOB * unit:
        return None
    length, soonest = duration // unit, (ready - origin) // unit + duration // unit
    rows = np.flatnonzero(length)[np.argsort(soonest[length > 0], kind="stable")]
    least, last = np.zeros(horizon // unit + 1), np.zeros(horizon // unit + 1, np.int64)
    return Grid(
        float(origin), float(unit), length[rows], soonest[rows], least, last, np.zeros(len(rows))
    ), rows


def _first_rewards(table: JobTable, ticks: Floats, prices: Prices) -> Floats:
    """About the least that each job pays, in charges and for its `ticks` of the machine."""
    kinks = np.minimum(table["due"] - table["duration"], prices.edges[-1])
    starts = np.column_stack((np.broadcast_to(prices.edges, (len(table), len(prices.edges))), kinks))
    starts = np.maximum(starts, table["ready"][:, None])
    rent = np.interp(starts + ticks[:, None], *prices[:2]) - np.interp(starts, *prices[:2])
    rewards: Floats = (starting_costs(table, starts) + rent).min(axis=1)
    return rewards


def _ascend(table: JobTable, grid: Grid, rewards: Floats, target: float, budget: Budget) -> float:
    """The best bound on a climb from the best rewards so far, along an average of the subgradients."""
    missing, pace = np.zeros(len(table)), _PACE
    best = _cheapest_path(table, grid, rewards, missing)
    heading = missing.copy()
    while budget.left() and pace > _LEAST_PACE and best < target and heading.any():
        stride = grid.length * heading
        trial = rewards + pace * (target - best) / (stride @ heading) * stride
        value = _cheapest_path(table, grid, trial, missing)
        heading += _MIX * (missing - heading)
        if value > best:
            best, rewards, pace = value, trial, min(2.0, pace * _UP)
        else:
            pace *= _DOWN
    return best - 1e-11 * float(np.abs(rewards).sum())


def time_indexed_bound(table: JobTable, prices: Prices, reached: float, budget: Budget) -> float:
    """A total that no order goes below, given one that is `reached`. It is weak on a vast horizon."""
    alone = starting_costs(table, table["ready"][:, None])[:, 0]
    bound = float(alone.sum())
    if laid := _grid(table, budget.left()):
        grid, rows = laid
        rest, rewards = (
            float(np.delete(alone, rows).sum()),
            _first_rewards(table[rows], grid.length.astype(np.float64) * grid.unit, prices),
        )
        bound = max(bound, rest + _ascend(table[rows], grid, rewards, reached - rest, budget))
    whole = not (table["curved"].any() or (table["slope"] % 1).any() or (table["late_price"] % 1).any())
    return min(reached, float(np.ceil(bound)) if whole else bound)
