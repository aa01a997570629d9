"""Selection by urgency."""

import numpy as np

from ..engines.dispatch import rules
from ..problem import Mask, Plan, Problem
from .selector import whole_jobs


class Greedy:
    """The jobs that the objective's first dispatching rule finds most urgent, the released ones first."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        rule, operations = next(rules(problem)), problem.operations
        firsts = np.flatnonzero(np.diff(operations.job, prepend=-1))
        urgency = (rule.base - rule.slack_price * np.maximum(0, rule.latest))[firsts]
        unreleased = operations.ready[firsts] > plan.start[plan.order[size]]
        return whole_jobs(problem, plan, np.argsort(np.lexsort((-urgency, unreleased))), size)
