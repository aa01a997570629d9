"""The search for one machine."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from ..engines.engine import Budget
from ..engines.search.pacing import on_threads, slices
from ..engines.search.stalling import Progress, patient_share
from ..objectives import meets
from ..problem import NEVER, Ints
from .annealing import new_walk, wander
from .line import Line, busy_span, starting_costs, total

_HOT, _COLD = (0.15, 3.0), 0.003
"""In `_unit`s. Each walk draws its first temperature from this range, since none suits every line."""
_EFFORT = 50
"""A walk's moves, per pair of jobs."""
_FRESH_WALKS, _FRESH_HEAT = 5, 0.1
"""So many short, cool walks from random orders share the moves of one long walk, and run between two.

Where few jobs are late, heat leads every long walk into the same wide valley, and they find the narrow ones.
"""


def _unit(line: Line) -> float:
    """What it costs to delay a mean job by a mean duration, once it is late."""
    end, delay = busy_span(line)[1], float(line["duration"].mean()) + 1
    return float(np.diff(starting_costs(line, np.array([end, end + delay]))).mean())


def anneal(
    line: Line,
    order: Ints,
    moves: int,
    budget: Budget,
    random: np.random.Generator,
    heat: float | None = None,
) -> Ints:
    """The end of one walk, which cools over its moves or the budget, whichever ends first."""
    walk, unit, hot = new_walk(order, random), _unit(line), heat or np.exp(random.uniform(*np.log(_HOT)))
    began, seconds, made = time.monotonic(), budget.left() + 1e-9, 0
    for count in slices(budget, max(200, moves // 40)):
        progress = max(made / moves, (time.monotonic() - began) / seconds)
        if progress >= 1:
            break
        wander(line, walk, count, unit * hot * (_COLD / hot) ** progress if progress < 0.95 else 0.0)
        made += count
    return walk.order[1:]


def _afresh(line: Line, moves: int, budget: Budget, random: np.random.Generator) -> Ints:
    return anneal(line, random.permutation(len(line)), moves // _FRESH_WALKS, budget, random, _FRESH_HEAT)


def best_order(line: Line, order: Ints, bound: float, budget: Budget, walks: int = NEVER) -> Ints:
    """The best of `order` and of so many long walks a thread, each from the best so far, while time lasts."""
    price, moves = partial(total, line), _EFFORT * (200 + len(line) ** 2)
    progress = Progress(budget, price(order))
    for turn in range((walks - 1) * (1 + _FRESH_WALKS) + 1):
        if meets(price(order), bound) or progress.has_stalled() or not budget.left():
            break
        budget = replace(budget, seed=budget.seed + 1)
        begun = partial(_afresh, line) if turn % (1 + _FRESH_WALKS) else partial(anneal, line, order)
        walk = partial(begun, moves, patient_share(budget))
        order = min(order, *on_threads(budget, walk), key=price)
        progress.note(price(order))
    return order
