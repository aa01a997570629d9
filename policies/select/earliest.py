"""Selection by planned start."""

import numpy as np

from ..problem import Mask, Plan, Problem
from ..windows import leading


class Earliest:
    """The operations that the plan starts first."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        return leading(plan, size)
