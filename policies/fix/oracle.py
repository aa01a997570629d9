"""The look-ahead oracle: the ceiling for any fixer, and the teacher of the learned one."""

import numpy as np

from ..engines.annealing.search import anneal, tick_price
from ..problem import NEVER, Mask, Plan, Problem
from ..runtime.budget import UNHURRIED, Budget
from ..runtime.cooling import Cooling

_SOLVES = 2
_EFFORT, _QUICK_EFFORT = 12, 2
"""A walk's moves per pair of operations: the oracle's, and those of a look-ahead for the network."""
_LARGEST_LOOK_AHEAD = 150
_HOT = 0.08
"""Cool enough to stay near the last plan: a hot walk ends in another plan that is just as good."""
_CHANGE_PRICE, _MAKESPAN_CHANGE_PRICE = 0.1, 0.06
"""For each tick of work that changes its machine, as a share of the `tick_price`."""


class Oracle:
    """Solves the window unrestricted a few times, and fixes what the solve nearest to the last plan kept.

    Annealing changes many machines for no gain, so here a change has a small price: the labels then
    mark the changes that matter. It searches for `seconds` at most.
    """

    def __init__(self, seconds: float = UNHURRIED) -> None:
        self._seconds = seconds

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        plans = _walks(problem, plan, _EFFORT, self._seconds, random)
        stays: Mask = max((candidates & (one.machine == plan.machine) for one in plans), key=np.count_nonzero)
        return stays


def look_ahead(problem: Problem, plan: Plan, random: np.random.Generator) -> list[Plan]:
    """The plans of walks that take some milliseconds; none for a window that is too large for that."""
    is_small = problem.size <= _LARGEST_LOOK_AHEAD
    return _walks(problem, plan, _QUICK_EFFORT, UNHURRIED, random) if is_small else []


def _walks(
    problem: Problem, plan: Plan, effort: int, seconds: float, random: np.random.Generator
) -> list[Plan]:
    priced, cooling = _pricing_change(problem), Cooling(effort * (200 + problem.size**2), hot=_HOT)
    return [anneal(priced, plan, cooling, Budget.of(seconds / _SOLVES), random) for _ in range(_SOLVES)]


def _pricing_change(problem: Problem) -> Problem:
    weights = problem.weights
    if weights.stability:
        return problem
    share = _CHANGE_PRICE if weights.has_sums else _MAKESPAN_CHANGE_PRICE
    return problem._replace(
        weights=weights._replace(stability=share * tick_price(problem)),
        operations=problem.operations._replace(last_start=np.full(problem.size, NEVER)),
    )
