"""The look-ahead oracle, which labels windows for training."""

from typing import NamedTuple

import numpy as np

from ..engines.engine import Budget
from ..engines.search.engine import Search
from ..problem import Mask, Plan, Problem
from .inputs import Inputs, inputs_of


class Example(NamedTuple):
    """A window, its candidates, and those of them that the oracle left on their machine."""

    inputs: Inputs
    candidates: Mask
    stays: Mask


class Oracle:
    """Solves the window unrestricted several times, and fixes what the solve nearest to the last plan kept."""

    def __init__(self, solves: int, seconds: float) -> None:
        self._solves, self._seconds = solves, seconds
        self.examples: list[Example] = []

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        seeds = random.integers(2**31, size=self._solves).tolist()
        plans = (Search().solve(problem, plan, Budget.of(self._seconds, seed)).plan for seed in seeds)
        stays: Mask = max(
            (candidates & (found.machine == plan.machine) for found in plans), key=np.count_nonzero
        )
        self.examples.append(Example(inputs_of(problem, plan), candidates, stays))
        return stays
