"""The compiled search for blocking shops: a beam builds plans, and re-insertion improves them."""

import itertools
from dataclasses import replace
from functools import partial

from ..bounds import lower_bound
from ..engines.engine import Budget, Solution
from ..engines.search.pacing import on_threads
from ..objectives import cost, meets
from ..problem import NONE, Plan, Problem
from .annealing import anneal
from .beam import beam_search

_SCOUT_WIDTH = 4
_WIDEST = 2**20
_FEW_JOBS = 12
"""Up to this many jobs, annealing alone finds better plans than the beam."""


def _annealed(problem: Problem, start: Plan, steps: int, heat: float, budget: Budget) -> Plan:
    walks = on_threads(budget, partial(anneal, problem, start, steps, heat, budget))
    return min(start, *walks, key=partial(cost, problem))


def _round(problem: Problem, best: Plan, effort: float, budget: Budget) -> Plan:
    """One try at a better plan. A narrow beam goes first, since the wide one learns its pace from a plan."""
    jobs, waiting = len(problem.jobs.due), int((problem.blocking.held == NONE).sum())
    better = partial(min, key=partial(cost, problem))
    steps = int(effort * 4 * jobs * problem.size) + 50
    if waiting <= _FEW_JOBS:
        return _annealed(problem, best, steps, 1.0, budget)
    if waiting < jobs:
        best = _annealed(problem, best, steps // 10, 0.1, budget.share(0.1))
    best = better(best, beam_search(problem, best, _SCOUT_WIDTH, budget.share(0.3)))
    built = beam_search(problem, best, min(_WIDEST, int(effort * 100)), budget.share(0.95))
    return _annealed(problem, better(best, built), steps // 10, 0.1, budget)


def search(problem: Problem, start: Plan, budget: Budget) -> Solution:
    """Improve a plan. A thorough budget goes on to its end, in rounds of growing effort."""
    best, bound = start, lower_bound(problem)
    for repeat in itertools.count():
        if meets(cost(problem, best), bound) or not budget.left() or (repeat and not budget.thorough):
            break
        effort = 1e4 if budget.thorough else max(1.0, budget.left())
        if budget.thorough and len(problem.jobs.due) <= _FEW_JOBS:
            effort = 10.0 * (repeat + 1)
        best = _round(problem, best, effort, replace(budget, seed=budget.seed + repeat))
    return Solution(best, "search", bound)
