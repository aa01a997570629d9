"""Simulated annealing on a line. A move exchanges two short runs of jobs, one of which may be empty.

Most moves are refused in constant time: the jobs between the runs, and those behind them, only shift, and
a convex charge changes by no less than its slope times the shift. Others are refused a little too readily.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import loop, step, unsigned
from ..engines.search.chance import Dice, below, new_dice, uniform
from ..problem import Floats, Ints
from .line import Line, charge

_RUNS = np.array([(1, 0), (0, 1), (1, 1), (1, 1), (2, 1), (1, 2), (2, 0), (0, 2)])
"""The lengths of the earlier and the later run."""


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
    dice: Dice


def new_walk(order: Ints, random: np.random.Generator) -> Walk:
    """A walk from that order, not yet timed."""
    positions = np.concatenate(([0], order))
    end, charges, slopes, idle = np.zeros((4, len(positions)))
    return Walk(positions, end, charges, slopes, idle, positions.copy(), new_dice(random))


@step
def _placed(line: Line, walk: Walk, first: int, stop: int, time: float) -> tuple[float, float]:
    """The change in the charges of a run that follows `time`, and when it ends."""
    change = 0.0
    for position in range(first, stop):
        job = line[unsigned(walk.order[unsigned(position)])]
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
def _follow(line: Line, walk: Walk, first: int, stop: int, time: float) -> tuple[int, float, float]:
    """As `_placed`, but only until a job waits for its release. Also returns how far it came."""
    change = 0.0
    for position in range(first, stop):
        if time == walk.end[unsigned(position - 1)]:
            return stop, change, walk.end[stop - 1]
        job = line[unsigned(walk.order[unsigned(position)])]
        waits, time = job.ready > time, max(time, job.ready) + job.duration
        change += charge(job, time) - walk.charge[unsigned(position)]
        if waits:
            return position + 1, change, time
    return stop, change, time


@step
def _pays(line: Line, walk: Walk, move: tuple[int, int, int, int], allowed: float) -> bool:
    """Whether exchanging the runs `first:middle` and `later:stop` costs `allowed` at most."""
    first, middle, later, stop = move
    size, position = len(walk.order), middle
    change, time = _placed(line, walk, later, stop, walk.end[first - 1])
    while True:
        between, after = _floor(walk, position, later, time)
        own, after = _placed(line, walk, first, middle, after)
        if change + between + own + _floor(walk, stop, size, after)[0] > allowed:
            return False
        if position == later:
            break
        position, between, time = _follow(line, walk, position, later, time)
        change += between
    position, change, time = stop, change + own, after
    while position < size and change + _floor(walk, position, size, time)[0] <= allowed:
        position, behind, time = _follow(line, walk, position, size, time)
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
def _retime(line: Line, walk: Walk, first: int, stop: int) -> None:
    """Restore the invariant, after the order has changed between two positions."""
    time, slopes, idle, steeper = walk.end[first - 1], walk.slopes[first - 1], walk.idle[first - 1], 0.0
    position, size = first, len(walk.order)
    while position < size:
        at = unsigned(position)
        job = line[unsigned(walk.order[at])]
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
def wander(line: Line, walk: Walk, moves: int, temperature: float) -> None:
    """Try some moves, over distances that are spread evenly on a logarithmic scale."""
    size, dice = len(line), walk.dice
    scales = int(np.log2(size)) + 2
    _retime(line, walk, 1, size + 1)
    for _ in range(moves):
        runs = _RUNS[below(dice, len(_RUNS))]
        gap = below(dice, min(size, 1 << below(dice, scales))) + (runs[0] * runs[1] == 0)
        length = runs[0] + gap + runs[1]
        if length <= size:
            first = 1 + below(dice, size - length + 1)
            move = first, first + runs[0], first + runs[0] + gap, first + length
            if _pays(line, walk, move, -temperature * np.log(uniform(dice))):
                _exchange(walk, move)
                _retime(line, walk, first, first + length)
