"""The `dd` engine."""

from dataclasses import dataclass
from functools import cache
from itertools import chain

from ...bounds import lower_bound
from ...features import unsupported
from ...objectives import completions, cost, meets
from ...problem import Plan, Problem
from ..engine import Budget, Solution
from ..refinement import SUPPORTED, refine
from ..sample import sample
from .relaxed import relaxed_bound
from .restricted import restricted_plans


@cache
def _warm() -> None:
    Diagram().solve(*sample(), Budget.of(3600))


@dataclass(frozen=True)
class Diagram:
    """A restricted diagram for the plan and, with a thorough budget, a relaxed one for the bound."""

    width: int = 400
    megabytes: int = 256
    refines: bool = False
    """Whether every plan of the last layer is refined, while time lasts."""

    def lacks(self, problem: Problem) -> str | None:
        return unsupported(problem, SUPPORTED)

    def warm(self, problem: Problem) -> None:
        _warm()

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(100, int(300 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        bound = lower_bound(problem)
        plans = restricted_plans(
            problem, self.width, self.megabytes, budget.share(0.6 if self.refines else 0.9)
        )
        best = next(plans, start)
        for plan in chain([best], plans) if self.refines else ():
            if not budget.left():
                break
            best = min(best, refine(problem, plan, budget), key=lambda one: cost(problem, one))
        if budget.thorough and budget.left() and not meets(cost(problem, best), bound):
            known = int(completions(problem, best).max())
            relaxed = relaxed_bound(problem, known, self.width, self.megabytes, budget.share(0.5))
            bound = max(bound, problem.weights.makespan * relaxed)
        return Solution(best, "dd", bound)
