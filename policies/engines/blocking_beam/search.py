"""The compiled search for blocking shops: a beam builds plans, and re-insertion improves them."""

import itertools
from dataclasses import replace
from functools import partial

from ...blocking.reinsertion_search import anneal
from ...bounds import lower_bound
from ...objectives import cost, meets
from ...problem import NONE, Plan, Problem
from ...runtime.budget import Budget, Stall, on_threads, patient_share
from ..engine import Solution
from .beam import beam_search

_SCOUT_WIDTH, _WIDTH = 4, 100
"""Of the beam that learns the shop's pace, and of the one that follows it, per unit of effort."""
_HEAT = 0.4
_FEW_JOBS = 12
"""Up to this many jobs, many short rounds find more than one long one."""
_ENDINGS = (8, 2, 4, 12)


def _annealed(problem: Problem, start: Plan, effort: float, budget: Budget) -> Plan:
    steps = int(effort * len(problem.jobs.due) * problem.size) + 50
    walks = on_threads(budget, partial(anneal, problem, start, steps, _HEAT, budget))
    return min(start, *walks, key=partial(cost, problem))


def _round(problem: Problem, best: Plan, effort: float, repeat: int, budget: Budget) -> Plan:
    """One try at a better plan. The beam leaves held jobs as they are, so annealing sees to those first."""
    price = partial(cost, problem)
    if (problem.blocking.held != NONE).any():
        best = _annealed(problem, best, effort / 2, budget.share(0.15))
    if not repeat:
        best = min(best, beam_search(problem, best, _SCOUT_WIDTH, budget.share(0.3)), key=price)
    ending = _ENDINGS[repeat % len(_ENDINGS)]
    built = beam_search(problem, best, int(effort * _WIDTH), budget.share(0.93), ending)
    start = built if repeat else min(best, built, key=price)
    return min(best, _annealed(problem, start, effort, budget), key=price)


def search(problem: Problem, start: Plan, budget: Budget) -> Solution:
    """A thorough budget goes on round after round, each within its patience, until it stalls."""
    best, bound, effort = start, lower_bound(problem), max(1.0, patient_share(budget).left())
    if budget.thorough:
        effort = 20.0 if len(problem.jobs.due) <= _FEW_JOBS else 300.0
    stall = Stall(budget, cost(problem, best))
    for repeat in itertools.count():
        if meets(cost(problem, best), bound) or not budget.left() or (repeat and not budget.thorough):
            break
        best = _round(
            problem, best, effort, repeat, replace(patient_share(budget), seed=budget.seed + repeat)
        )
        stall.note(cost(problem, best))
        if stall.has_stalled():
            break
    return Solution(best, "search", bound)
