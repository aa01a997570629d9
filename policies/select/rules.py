"""Selectors that learn nothing."""

import numpy as np

from ..constraints.precedence import job_firsts
from ..engines.dispatch import rules
from ..problem import Mask, Plan, Problem
from ..subproblems import leading
from .job_sets import JobSets, best_window, greedy
from .selector import whole_jobs


class Earliest:
    """The operations that the plan starts first."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        if problem.blocking.blocks:
            return whole_jobs(problem, plan, plan.start[job_firsts(problem)[:-1]], size)
        return leading(plan, size)


class Random:
    """Jobs drawn at random."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        return whole_jobs(problem, plan, random.permutation(len(problem.jobs.due)), size)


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


class Auto:
    """What the plan starts first, with a fifth of the window open to the most urgent jobs of the backlog."""

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        if problem.blocking.blocks:
            return Greedy().select(problem, plan, size, random)
        urgent = Greedy().select(problem, plan, size // 5, random)
        others = plan.order[~urgent[plan.order]]
        urgent[others[: size - size // 5]] = True
        return urgent
