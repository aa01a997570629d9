"""The retention rules."""

import math

from ...schemas.policy import Retain
from ..objectives import completions
from ..problem import Mask, Plan, Problem
from ..subproblems import leading


class _Batch:
    """Commits a batch at the last moment before the first of it begins."""

    def __init__(self, settings: Retain) -> None:
        self._settings = settings

    def notice(self, tick: float) -> int:
        return 0


class ByTime(_Batch):
    """Whatever begins within the freeze."""

    def notice(self, tick: float) -> int:
        return math.floor(self._settings.freeze / tick + 1e-9)

    def retain(self, problem: Problem, plan: Plan, until: int) -> Mask:
        return plan.setup_start <= until


class ByCount(_Batch):
    """The next `count` operations."""

    def retain(self, problem: Problem, plan: Plan, until: int) -> Mask:
        return leading(plan, self._settings.count)


class ByFraction(_Batch):
    """The first `fraction` of the operations; in a blocking shop, of the time until a job is complete."""

    def retain(self, problem: Problem, plan: Plan, until: int) -> Mask:
        if problem.blocking.blocks:
            first = plan.start.min()
            chosen: Mask = plan.start - first <= self._settings.fraction * (
                completions(problem, plan).min() - first
            )
            return chosen
        return leading(plan, math.ceil(self._settings.fraction * problem.size))


class ToEarliestCompletion(_Batch):
    """Whatever starts before the first job is complete."""

    def retain(self, problem: Problem, plan: Plan, until: int) -> Mask:
        chosen: Mask = plan.start < completions(problem, plan).min()
        return chosen
