"""The fast path of `search` for an order book, and what it supports."""

import itertools
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...constraints.precedence import arcs
from ...features import FIRST_FEATURES, SIDE_FEATURES, is_order_book, unsupported
from ...objectives import cost, meets
from ...problem import Plan, Problem
from ...problem_builder import sample_problem, with_sample_side
from ...repair import repair
from ...runtime.budget import Budget, Stall, on_threads, patient_share
from ...runtime.cooling import Cooling
from ..annealing.search import anneal
from .sweep import PriceCurves, advance, first_prices, needs_list, plan_of, sweep_from

SUPPORTED = (FIRST_FEATURES | SIDE_FEATURES | {"job links", "own setups"}) - {"blocking"}

_CHAINED = 0.8
"""A sweep takes each job as a chain, so at least this share of the operations must be in one."""
_QUICKEST, _SLOWEST = 2e-4, 3e-2
"""The seconds of a sweep for each operation: fewer do not cover its overhead, and more gain little."""
_QUICKEST_LIST = 1e-3
_LARGEST = 50_000
"""Beyond so many operations, the overhead of each window and each slice outweighs its search."""
_TRIAL = 0.08
"""The share of a thorough budget for a first sweep, from which the next learns how long setups take."""
_PUNCTUAL = 0.92
"""A sweep that the deadline cuts short is of little use, so it aims at this share of its time."""
_MOST_POLISHED, _POLISH_SHARE, _POLISH = 800, 0.2, (0.05, 0.005)
"""A sweep blurs due dates, so a small book is then annealed whole: for this share, at these temperatures."""


def suits(problem: Problem) -> bool:
    """Whether the fast path is the one to take."""
    if not is_order_book(problem) or unsupported(problem, SUPPORTED):
        return False
    before, after = arcs(problem)
    return bool((before + 1 == after).sum() + len(problem.jobs.due) >= _CHAINED * problem.size)


def machine_prices(problem: Problem, known: Plan) -> PriceCurves | None:
    """Those of a problem that suits the fast path."""
    return first_prices(problem, known) if suits(problem) else None


def quickest_sweep(problem: Problem) -> float:
    """The seconds that a sweep needs at least; infinite for a problem that is too large."""
    pace = _QUICKEST_LIST if needs_list(problem) else _QUICKEST
    return pace * problem.size if problem.size <= _LARGEST else np.inf


def longest_sweep(problem: Problem) -> float:
    """The seconds beyond which a sweep gains little."""
    return _SLOWEST * problem.size


def _sweeps(problem: Problem, start: Plan, bound: float, budget: Budget) -> Plan:
    """The best of `start` and one sweep, or of several where the budget is thorough."""
    best, quickest = start, quickest_sweep(problem)
    progress, seconds = Stall(budget, cost(problem, start)), budget.left()
    seconds = min(seconds, max(_TRIAL * seconds, 2 * quickest)) if budget.thorough else seconds
    for number in itertools.count():
        seconds = _PUNCTUAL * min(seconds, longest_sweep(problem), max(quickest, budget.patience or np.inf))
        sweep = sweep_from(best, seconds)
        sweep = advance(problem, best, sweep, replace(budget, seed=budget.seed + number * problem.size))
        best = min(best, plan_of(problem, best, sweep), key=partial(cost, problem))
        progress.note(least := cost(problem, best))
        is_short = budget.left() < max(quickest, seconds / 2)
        if not budget.thorough or is_short or progress.has_stalled() or meets(least, bound):
            break
        seconds = budget.left()
    return best


def search(problem: Problem, start: Plan, bound: float, budget: Budget) -> Plan:
    """A plan that is no worse than `start`."""
    if problem.size > _MOST_POLISHED:
        return _sweeps(problem, start, bound, budget)
    best = _sweeps(problem, start, bound, budget.share(1 - _POLISH_SHARE))
    if meets(cost(problem, best), bound):
        return best
    share = patient_share(budget)
    polished = on_threads(
        share, partial(anneal, problem, best, Cooling(problem.size**2 * 20, *_POLISH), share)
    )
    return min(best, *polished, key=partial(cost, problem))


@cache
def warm_priced(*, lists: bool = False) -> None:
    """Load, or on first use compile, the kernels of one form of windows."""
    problem = with_sample_side(sample_problem(flexible=True)) if lists else sample_problem(flexible=True)
    advance(problem, plan := repair(problem), sweep_from(plan, 0.0), Budget.of(3_600))


def warm_for(problem: Problem) -> None:
    """Load those that a sweep of the problem needs."""
    warm_priced(lists=True) if needs_list(problem) else warm_priced()
