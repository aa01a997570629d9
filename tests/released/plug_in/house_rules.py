import numpy as np

from taktd.policies.engines.engine import Solution
from taktd.policies.timing import timed


class Heaviest:
    """A selector: the window holds the jobs of the most weight."""

    def __init__(self, policy): ...

    def select(self, problem, plan, size, random):
        weight = problem.jobs.weight[problem.operations.job]
        chosen = np.zeros(problem.size, bool)
        chosen[np.argsort(-weight, kind="stable")[:size]] = True
        return chosen


class Soonest:
    """A fixer: the work that starts first keeps its machine."""

    def __init__(self, policy):
        self.share = policy.fix.fraction

    def fix(self, problem, plan, candidates, random):
        return candidates & (plan.start <= np.quantile(plan.start, self.share))


class DueDate:
    """An engine: every machine takes the jobs in the order of their due dates."""

    def __init__(self, policy): ...

    def capacity(self, problem, seconds):
        return 10_000

    def solve(self, problem, start, budget):
        order = np.argsort(problem.jobs.due[problem.operations.job], kind="stable")
        return Solution(timed(problem, order, start.machine), engine="due-date", bound=0.0)
