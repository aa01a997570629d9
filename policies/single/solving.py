"""The fast path of `search` for one machine, and the bound that `neural` shares with it."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..bounds import lower_bound
from ..engines.engine import Budget, Solution
from ..objectives import cost, meets
from ..problem import Plan, Problem
from .bound import time_indexed_bound
from .cases import CASES, drawn
from .fitness import obstacles
from .line import line_of, order_in, plan_of, queued, total
from .prices import fluid_prices
from .search import anneal, best_order

_SIZES = range(10, 20_001)
"""Fewer jobs are not worth loading kernels for, and more take too long to price."""


def may_suit(problem: Problem) -> bool:
    """Whether the fast path may come to be taken for the problem, or for a window of it."""
    return len(queued(problem)) >= _SIZES[0] and "several machines" not in obstacles(problem)


def suits(problem: Problem) -> bool:
    """Whether the fast path is the one to take."""
    return len(queued(problem)) in _SIZES and not obstacles(problem)


def capacity(seconds: float) -> int:
    """How many jobs make a good window for that much time."""
    return min(_SIZES[-1], max(500, int(2_000 * seconds**0.5)))


@cache
def warm_line() -> None:
    """Load, or on first use compile, the kernels of the search and the bound."""
    random, budget = np.random.default_rng(0), Budget.of(3600)
    line = drawn(CASES[0], 3, random, longest=3)
    order = anneal(line, np.arange(3), 10, budget, random)
    time_indexed_bound(line, fluid_prices(line, budget), total(line, order), budget)


def bound_of(problem: Problem, plan: Plan, budget: Budget) -> float:
    """A cost that no plan goes below. The better the `plan`, the sooner it is tight."""
    bound, value = lower_bound(problem), cost(problem, plan)
    if meets(value, bound) or not budget.left() or not 1 < len(queued(problem)) <= _SIZES[-1]:
        return bound
    line = line_of(problem)
    reached = total(line, order_in(problem, plan))
    least = time_indexed_bound(line, fluid_prices(line, budget.share(0.5)), reached, budget)
    return max(bound, value - (reached - least))


def search(problem: Problem, start: Plan, budget: Budget) -> Solution:
    """One walk of annealing. A thorough budget goes on to the time-indexed bound, and then to more walks."""
    line, order, plan = line_of(problem), order_in(problem, start), start
    bound, constant = lower_bound(problem), cost(problem, start) - total(line, order)
    if budget.left() and not meets(cost(problem, start), bound):
        poured = fluid_prices(line, budget.share(0.2)).order
        order = min(order, poured, key=lambda one: total(line, one))
        order = best_order(
            line, order, bound - constant, budget.share(0.25) if budget.thorough else budget, 1
        )
        if budget.thorough:
            bound = bound_of(problem, plan_of(problem, order), budget.share(0.15, most=10))
            order = best_order(line, order, bound - constant, replace(budget, seed=budget.seed + 1))
        plan = min(start, plan_of(problem, order), key=lambda one: cost(problem, one))
    return Solution(plan, "search", bound)
