"""Simulated annealing for one machine. A move exchanges two short runs of jobs, one of which may be empty.

These are the usual swap and insertion moves, but most are refused in constant time: the jobs between the
runs, and those behind them, only shift, and a convex charge changes by no less than its slope times the
shift. Others are refused a little too readily.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...objectives import meets
from ...problem import NEVER, Floats, Ints
from ...runtime.budget import Budget, Stall, on_threads, patient_share
from ...runtime.compiled import loop, step, unsigned
from ...runtime.cooling import Cooling
from ...runtime.rng import RngState, below, new_rng_state, uniform
from .jobs import JobTable, busy_span, charge, starting_costs, total

_RUNS = np.array([(1, 0), (0, 1), (1, 1), (1, 1), (2, 1), (1, 2), (2, 0), (0, 2)])
"""The lengths of the earlier and the later run."""
_HOT, _COLD = (0.15, 3.0), 0.003
"""In `_unit`s. Each walk draws its first temperature from this range, since none suits every problem."""
_QUENCH = 0.95
"""From this progress on, no move may cost anything."""
_EFFORT = 50
"""A walk's moves, per pair of jobs."""
_FRESH_WALKS, _FRESH_HEAT = 5, 0.1
"""So many short, cool walks from random orders share the moves of one long walk, and run between two.

Where few jobs are late, heat leads every long walk into the same wide valley, and they find the narrow ones.
"""


class Walk(NamedTuple):
    """By position, from 1. Invariant between moves: all are those of `order`."""

    order: Ints
    end: Floats
    charge: Floats
    slopes: Floats
    """The sum so far of what a tick's delay costs each job."""
    idle: Floats
    """The machine's idle time so far."""
    spare: Ints
    rng: RngState


def _new_walk(order: Ints, random: np.random.Generator) -> Walk:
    """A walk from that order, not yet timed."""
    positions = np.concatenate(([0], order))
    end, charges, slopes, idle = np.zeros((4, len(positions)))
    return Walk(positions, end, charges, slopes, idle, positions.copy(), new_rng_state(random))


@step
def _placed(table: JobTable, walk: Walk, first: int, stop: int, time: float) -> tuple[float, float]:
    """The change in the charges of a run that follows `time`, and when it ends."""
    change = 0.0
    for position in range(first, stop):
        job = table[unsigned(walk.order[unsigned(position)])]
        time = max(time, job.ready) + job.duration
        change += charge(job, time) - walk.charge[unsigned(position)]
    return change, time


@step
def _floor(walk: Walk, first: int, stop: int, time: float) -> tuple[float, float]:
    """The least that `_placed` can give."""
    before, last = unsigned(first - 1), unsigned(stop - 1)
    shift = time - walk.end[before]
    shift = min(shift, max(0.0, shift - walk.idle[last] + walk.idle[before]))
    return shift * (walk.slopes[last] - walk.slopes[before]), walk.end[last] + shift


@step
def _follow(table: JobTable, walk: Walk, first: int, stop: int, time: float) -> tuple[int, float, float]:
    """As `_placed`, but only until a job waits for its release. Also returns how far it came."""
    change = 0.0
    for position in range(first, stop):
        if time == walk.end[unsigned(position - 1)]:
            return stop, change, walk.end[stop - 1]
        job = table[unsigned(walk.order[unsigned(position)])]
        waits, time = job.ready > time, max(time, job.ready) + job.duration
        change += charge(job, time) - walk.charge[unsigned(position)]
        if waits:
            return position + 1, change, time
    return stop, change, time


@step
def _pays(table: JobTable, walk: Walk, move: tuple[int, int, int, int], allowed: float) -> bool:
    """Whether exchanging the runs `first:middle` and `later:stop` costs `allowed` at most."""
    first, middle, later, stop = move
    size, position = len(walk.order), middle
    change, time = _placed(table, walk, later, stop, walk.end[first - 1])
    while True:
        between, after = _floor(walk, position, later, time)
        own, after = _placed(table, walk, first, middle, after)
        if change + between + own + _floor(walk, stop, size, after)[0] > allowed:
            return False
        if position == later:
            break
        position, between, time = _follow(table, walk, position, later, time)
        change += between
    position, change, time = stop, change + own, after
    while position < size and change + _floor(walk, position, size, time)[0] <= allowed:
        position, behind, time = _follow(table, walk, position, size, time)
        change += behind
    return position == size and change <= allowed


@step
def _exchange(walk: Walk, move: tuple[int, int, int, int]) -> None:
    first, middle, later, stop = move
    place = first
    for begin, end in ((later, stop), (middle, later), (first, middle)):
        for position in range(begin, end):
            walk.spare[unsigned(place)] = walk.order[unsigned(position)]
            place += 1
    for position in range(first, stop):
        walk.order[unsigned(position)] = walk.spare[unsigned(position)]


@step
def _retime(table: JobTable, walk: Walk, first: int, stop: int) -> None:
    """Restore the invariant, after the order has changed between two positions."""
    time, slopes, idle, steeper = walk.end[first - 1], walk.slopes[first - 1], walk.idle[first - 1], 0.0
    position, size = first, len(walk.order)
    while position < size:
        at = unsigned(position)
        job = table[unsigned(walk.order[at])]
        idle += max(0.0, job.ready - time)
        time = max(time, job.ready) + job.duration
        walk.charge[at] = charge(job, time)
        slopes += charge(job, time + 1) - walk.charge[at]
        unmoved, steeper = time == walk.end[at], slopes - walk.slopes[at]
        walk.end[at], walk.slopes[at], walk.idle[at] = time, slopes, idle
        position += 1
        if unmoved and position >= stop:
            break
    if steeper != 0:
        for behind in range(position, size):
            walk.slopes[unsigned(behind)] += steeper


@loop
def _try_moves(table: JobTable, walk: Walk, moves: int, temperature: float) -> None:
    """Try some moves, over distances that are spread evenly on a logarithmic scale."""
    size, rng = len(table), walk.rng
    scales = int(np.log2(size)) + 2
    _retime(table, walk, 1, size + 1)
    for _ in range(moves):
        runs = _RUNS[below(rng, len(_RUNS))]
        gap = below(rng, min(size, 1 << below(rng, scales))) + (runs[0] * runs[1] == 0)
        length = runs[0] + gap + runs[1]
        if length <= size:
            first = 1 + below(rng, size - length + 1)
            move = first, first + runs[0], first + runs[0] + gap, first + length
            if _pays(table, walk, move, -temperature * np.log(uniform(rng))):
                _exchange(walk, move)
                _retime(table, walk, first, first + length)


def _unit(table: JobTable) -> float:
    """What it costs to delay a mean job by a mean duration, once it is late."""
    end, delay = busy_span(table)[1], float(table["duration"].mean()) + 1
    return float(np.diff(starting_costs(table, np.array([end, end + delay]))).mean())


def anneal(
    table: JobTable,
    order: Ints,
    moves: int,
    budget: Budget,
    random: np.random.Generator,
    heat: float | None = None,
) -> Ints:
    """The end of one walk, which cools over its moves or the budget, whichever ends first."""
    walk, unit, hot = _new_walk(order, random), _unit(table), heat or np.exp(random.uniform(*np.log(_HOT)))
    cooling = Cooling(moves, hot, _COLD)
    for count, progress in cooling.steps(budget):
        _try_moves(table, walk, count, unit * cooling.temperature(progress) if progress < _QUENCH else 0.0)
    return walk.order[1:]


def _afresh(table: JobTable, moves: int, budget: Budget, random: np.random.Generator) -> Ints:
    return anneal(table, random.permutation(len(table)), moves // _FRESH_WALKS, budget, random, _FRESH_HEAT)


def best_order(table: JobTable, order: Ints, bound: float, budget: Budget, walks: int = NEVER) -> Ints:
    """The best of `order` and of so many long walks a thread, each from the best so far, while time lasts."""
    price, moves = partial(total, table), _EFFORT * (200 + len(table) ** 2)
    progress = Stall(budget, price(order))
    for turn in range((walks - 1) * (1 + _FRESH_WALKS) + 1):
        if meets(price(order), bound) or progress.has_stalled() or not budget.left():
            break
        budget = replace(budget, seed=budget.seed + 1)
        begun = partial(_afresh, table) if turn % (1 + _FRESH_WALKS) else partial(anneal, table, order)
        walk = partial(begun, moves, patient_share(budget))
        order = min(order, *on_threads(budget, walk), key=price)
        progress.note(price(order))
    return order
