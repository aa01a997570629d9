"""Selection by planned start."""

import numpy as np

from ..blocking.chains import job_firsts
from ..problem import Mask, Plan, Problem
from ..windows import leading
from .selector import whole_jobs


class Earliest:
    """The operations that the plan starts first."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        if problem.blocking.blocks:
            return whole_jobs(problem, plan, plan.start[job_firsts(problem)[:-1]], size)
        return leading(plan, size)
