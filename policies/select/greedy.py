"""Selection by urgency."""

import numpy as np

from ..blocking.valuation import JobSets
from ..engines.dispatch import rules
from ..problem import Mask, Plan, Problem
from .selector import whole_jobs
from .subsets import best_window, greedy


class Greedy:
    """The jobs that the objective's first dispatching rule finds most urgent, the released ones first.

    In a blocking shop, one by one the job whose insertion leaves the machines best used.
    """

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        if problem.blocking.blocks:
            sets = JobSets(problem, plan)
            return best_window(problem, sets, sets.quick_utilisations, greedy, size, random)
        rule, operations = next(rules(problem)), problem.operations
        firsts = np.flatnonzero(np.diff(operations.job, prepend=-1))
        urgency = (rule.base - rule.slack_price * np.maximum(0, rule.latest))[firsts]
        unreleased = operations.ready[firsts] > plan.start[plan.order[size]]
        return whole_jobs(problem, plan, np.argsort(np.lexsort((-urgency, unreleased))), size)
