"""The fast path of `search` for one machine, what it supports, and the bound that `neural` shares with it."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...bounds import lower_bound
from ...features import features
from ...objectives import cost, meets
from ...problem import Plan, Problem
from ...runtime.budget import UNHURRIED, Budget
from ..engine import Solution
from .annealing import anneal, best_order
from .benchmark_cases import CASES, drawn
from .fluid_prices import fluid_prices
from .jobs import job_table_of, order_in, plan_of, queued, total
from .time_indexed_bound import time_indexed_bound

_SUPPORTED = frozenset({"alternatives", "exponents", "open routes", "sum objectives"})
"""Of these, `unsupported_features` refuses alternatives and jobs of several steps in words of its own."""
_SIZES = range(10, 20_001)
"""Fewer jobs are not worth loading kernels for, and more take too long to price."""


def unsupported_features(problem: Problem) -> set[str]:
    """What the problem has that a `JobTable` cannot express."""
    options, operations, jobs = problem.options, problem.operations, problem.jobs
    found = features(problem) - _SUPPORTED
    if len(options.machine) > problem.size or len(np.unique(options.machine[queued(problem)])) > 1:
        found.add("several machines")
    earliest = operations.ready + options.duration[options.first[:-1]]
    runs_on = (jobs.exclusive[operations.job] == 0) & (jobs.free[operations.job] > earliest)
    if len(jobs.due) != problem.size or operations.tail.any() or runs_on.any():
        found.add("jobs of several operations")
    if problem.weights.makespan:
        found.add("makespan")
    return found


def may_suit(problem: Problem) -> bool:
    """Whether the fast path may come to be taken for the problem, or for a window of it."""
    return len(queued(problem)) >= _SIZES[0] and "several machines" not in unsupported_features(problem)


def suits(problem: Problem) -> bool:
    """Whether the fast path is the one to take."""
    return len(queued(problem)) in _SIZES and not unsupported_features(problem)


def capacity(seconds: float) -> int:
    """How many jobs make a good window for that much time."""
    return min(_SIZES[-1], max(500, int(2_000 * seconds**0.5)))


@cache
def warm_single_machine() -> None:
    """Load, or on first use compile, the kernels of the search and the bound."""
    random, budget = np.random.default_rng(0), Budget.of(UNHURRIED)
    table = drawn(CASES[0], 3, random, longest=3)
    order = anneal(table, np.arange(3), 10, budget, random)
    time_indexed_bound(table, fluid_prices(table, budget), total(table, order), budget)


def bound_of(problem: Problem, plan: Plan, budget: Budget) -> float:
    """A cost that no plan goes below. The better the `plan`, the sooner it is tight."""
    bound, value = lower_bound(problem), cost(problem, plan)
    is_beyond = unsupported_features(problem) or not 1 < len(queued(problem)) <= _SIZES[-1]
    if is_beyond or meets(value, bound) or not budget.left():
        return bound
    table = job_table_of(problem)
    reached = total(table, order_in(problem, plan))
    least = time_indexed_bound(table, fluid_prices(table, budget.share(0.5)), reached, budget)
    return max(bound, value - (reached - least))


def search(problem: Problem, start: Plan, budget: Budget) -> Solution:
    """One walk of annealing. A thorough budget goes on to the time-indexed bound, and then to more walks."""
    table, order, plan = job_table_of(problem), order_in(problem, start), start
    bound, constant = lower_bound(problem), cost(problem, start) - total(table, order)
    if budget.left() and not meets(cost(problem, start), bound):
        poured = fluid_prices(table, budget.share(0.2)).order
        order = min(order, poured, key=lambda one: total(table, one))
        order = best_order(
            table, order, bound - constant, budget.share(0.25) if budget.thorough else budget, 1
        )
        if budget.thorough:
            bound = bound_of(problem, plan_of(problem, order), budget.share(0.15, most=10))
            order = best_order(table, order, bound - constant, replace(budget, seed=budget.seed + 1))
        plan = min(start, plan_of(problem, order), key=lambda one: cost(problem, one))
    return Solution(plan, "search", bound)
