"""The look-ahead oracle, which labels windows for training."""

from typing import NamedTuple

import numpy as np

from ..engines.engine import Budget
from ..engines.search.cooling import tick_price
from ..engines.search.engine import Search
from ..problem import NEVER, Mask, Plan, Problem
from .inputs import Inputs, inputs_of

_CHANGE_PRICE = 0.05


class Example(NamedTuple):
    """A window, its candidates, and those of them that the oracle left on their machine."""

    inputs: Inputs
    candidates: Mask
    stays: Mask


class Oracle:
    """Solves the window unrestricted a few times, and fixes what the solve nearest to the last plan kept.

    Annealing changes many machines for no gain, so here a change has a small price: the labels then
    mark the changes that matter.
    """

    def __init__(self, solves: int, seconds: float) -> None:
        self._solves, self._seconds = solves, seconds
        self.examples: list[Example] = []

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        priced, seeds = _pricing_change(problem), random.integers(2**31, size=self._solves).tolist()
        plans = (Search().solve(priced, plan, Budget.of(self._seconds, seed)).plan for seed in seeds)
        stays: Mask = max((candidates & (one.machine == plan.machine) for one in plans), key=np.count_nonzero)
        self.examples.append(Example(inputs_of(problem, plan), candidates, stays))
        return stays


def _pricing_change(problem: Problem) -> Problem:
    weights = problem.weights
    if weights.stability or not any(weights[1:]):
        return problem
    return problem._replace(
        weights=weights._replace(stability=_CHANGE_PRICE * tick_price(problem)),
        operations=problem.operations._replace(last_start=np.full(problem.size, NEVER)),
    )
