"""Selection by chance, as a baseline."""

import numpy as np

from ..problem import Mask, Plan, Problem
from .selector import whole_jobs


class Random:
    """Jobs drawn at random."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        return whole_jobs(problem, plan, random.permutation(len(problem.jobs.due)), size)
