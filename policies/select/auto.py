"""The default selection."""

import numpy as np

from ..problem import Mask, Plan, Problem
from .greedy import Greedy


class Auto:
    """What the plan starts first, with a fifth of the window open to the most urgent jobs of the backlog."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        if problem.blocking.blocks:
            return Greedy().select(problem, plan, size, random)
        urgent = Greedy().select(problem, plan, size // 5, random)
        others = plan.order[~urgent[plan.order]]
        urgent[others[: size - size // 5]] = True
        return urgent
