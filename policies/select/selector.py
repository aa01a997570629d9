"""What the rolling horizon asks of a selector."""

from typing import Protocol

import numpy as np

from ..constraints.occupancy import in_window
from ..problem import Floats, Ints, Mask, Plan, Problem


class Selector(Protocol):
    """Picks the operations to optimise. Their jobs' earlier operations are added to them."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        """About `size` operations, which is fewer than the problem has."""


def whole_jobs(problem: Problem, plan: Plan, rank: Ints | Floats, size: int) -> Mask:
    """The first `size` operations, job by job by `rank`; in a blocking shop, the window's first."""
    if problem.blocking.blocks:
        rank = np.where(in_window(problem), -np.inf, rank)
    chosen = np.zeros(problem.size, np.bool_)
    chosen[plan.order[np.argsort(rank[problem.operations.job[plan.order]], kind="stable")[:size]]] = True
    return chosen
