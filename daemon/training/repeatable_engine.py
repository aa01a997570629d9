"""Planning that a seed repeats exactly, for collecting examples."""

from dataclasses import dataclass, replace

import numpy as np

from ...policies.bounds import lower_bound
from ...policies.engines.annealing.search import POLISH, anneal
from ...policies.engines.dispatch import best_dispatch
from ...policies.engines.engine import Solution
from ...policies.fix.fixer import Fixer
from ...policies.fix.rules import Nothing
from ...policies.horizon import Outcome, optimise
from ...policies.objectives import cost
from ...policies.problem import Plan, Problem
from ...policies.runtime.budget import UNHURRIED, Budget
from ...policies.runtime.cooling import Cooling
from ...policies.stages import Stages
from ...schemas.policy import Policy

WINDOW = 100
"""The most operations to label at once. The oracle's work grows with the square of it."""


@dataclass(frozen=True)
class RepeatableEngine:
    """An engine of one walk, ended by its count of moves. Without `polish` it is as careless as CP-SAT."""

    effort: float = 4
    polish: bool = True

    def capacity(self, problem: Problem, seconds: float) -> int:
        return WINDOW

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        start = min(start, best_dispatch(problem, budget), key=lambda plan: cost(problem, plan))
        cooling = Cooling(int(self.effort * (200 + problem.size**2)))
        plan = anneal(
            problem, start, cooling, budget, np.random.default_rng(budget.seed), POLISH * self.polish
        )
        return Solution(plan, "search", lower_bound(problem))

    def stages(self, policy: Policy, fixer: Fixer | None = None) -> Stages:
        """The policy's stages, with this engine and that fixer."""
        plain = policy.patched({"fix": {"method": "hint"}, "solve": {"engine": "search", "patience": None}})
        return replace(Stages.of(plain), fixer=fixer or Nothing(), engine=self)


def optimised(problem: Problem, plan: Plan, stages: Stages, seed: int) -> Outcome:
    """One window's work under `RepeatableEngine` stages."""
    size = min(WINDOW, stages.policy.select.size or WINDOW)
    return optimise(problem, plan, stages, Budget.of(UNHURRIED, seed), size)
