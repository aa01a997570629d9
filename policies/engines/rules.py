"""The `dispatch` engine under one rule that the policy names."""

from collections.abc import Callable

import numpy as np

from ..bounds import lower_bound, tails
from ..problem import Ints, Plan, Problem, shortest_durations
from .dispatch import Dispatch, Rule, apparent_tardiness_cost, dispatch
from .engine import Budget, Solution


def _highest(priority: Ints) -> Rule:
    return Rule(priority.astype(np.float64), np.zeros(len(priority)), 0.0, 0.0)


def _remaining(problem: Problem, amount: Ints) -> Rule:
    """By the longest path of `amount` from the operation to the end of its job."""
    return _highest(amount + tails(problem, amount))


def _most_operations_remaining(problem: Problem) -> Rule:
    nothing = np.zeros(problem.size, np.int64)
    counted = problem._replace(operations=problem.operations._replace(lag=nothing, tail=nothing))
    return _remaining(counted, nothing + 1)


RULES: dict[str, Callable[[Problem], Rule]] = {
    "atc": lambda problem: apparent_tardiness_cost(problem, 3.0),
    "mor": _most_operations_remaining,
    "mwr": lambda problem: _remaining(problem, shortest_durations(problem)),
    "spt": lambda problem: _highest(-shortest_durations(problem)),
}


class ByRule(Dispatch):
    """Whenever work can start, that with the highest priority by one of `RULES` does."""

    def __init__(self, rule: str) -> None:
        self._rule = RULES[rule]

    def lacks(self, problem: Problem) -> str | None:
        return "blocking" if problem.blocking.blocks else None

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        return Solution(dispatch(problem, self._rule(problem)), "dispatch", lower_bound(problem))
