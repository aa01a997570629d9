"""The `auto` engine."""

from dataclasses import replace

from ..features import features
from ..objectives import cost, meets
from ..problem import Plan, Problem
from ..runtime.budget import Budget
from .cpsat.engine import CpSat
from .engine import Solution, lacking
from .search import Search
from .single_machine.search import suits

_PROVABLE_OPTIONS = 130
"""Up to this many options CP-SAT often proves the optimum in seconds; with the hard features, a third."""
_PROVABLE_JOBS = 15
"""Likewise for a sum over the jobs of one machine."""


def _is_provable(problem: Problem) -> bool:
    hard = features(problem) & {"calendars", "own setups", "resources", "setups"}
    if len(problem.options.machine) * (3 if hard else 1) > _PROVABLE_OPTIONS:
        return False
    return not (lacking(CpSat(), problem) or (suits(problem) and problem.size > _PROVABLE_JOBS))


class Auto(Search):
    """The compiled search. With a thorough budget, CP-SAT also gets to improve or prove a small plan."""

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        if not (budget.thorough and _is_provable(problem)):
            return super().solve(problem, start, budget)
        best = super().solve(problem, start, replace(budget.share(0.2), thorough=False))
        for engine, share in ((CpSat(), 0.85 if problem.blocking.blocks else 0.5), (Search(), 1.0)):
            if not meets(cost(problem, best.plan), best.bound):
                found = engine.solve(problem, best.plan, budget.share(share))
                best = found._replace(bound=max(found.bound, best.bound))
        return best
