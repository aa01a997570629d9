"""Simulated annealing over a chain.

The temperature has no unit to guess: it is steered so that a falling share of the worse moves is accepted.
"""

import itertools
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...compiled import loop, step
from ...features import features
from ...objectives import cost, meets
from ...problem import Floats, Ints, Plan, Problem
from ...timing import timed
from ..engine import Budget
from .chain import Chain, accept, chain_of, refuse, retime
from .chance import Dice, new_dice, uniform
from .moves import propose
from .pacing import on_threads, slices
from .tabu import _E

_HOT, _COLD = _E("HOT", 1.0), _E("COLD", 0.01)
"""The share of moves that are accepted although worse, at the start and at the end."""
_POLISH = _E("POL", 0.01)
_EFFORT = _E("EF", 20)
"""A walk's moves, per square of the number of operations."""
_THOROUGH = 50

_MAKESPAN, _BEST = 0, 1


class Walk(NamedTuple):
    """One thread's annealing."""

    chain: Chain
    totals: Floats
    best_order: Ints
    best_option: Ints
    odds: Floats
    """The cumulative odds of the moves."""
    dice: Dice


@step
def _keep(problem: Problem, walk: Walk, first: int, makespan: float) -> None:
    """Accept the trial, and remember it if its true cost is the lowest yet."""
    chain, totals = walk.chain, walk.totals
    accept(chain, first)
    total = makespan
    for operation in range(len(chain.order)):
        total += chain.slots.charge[operation] - 0.999 * chain.polish * chain.slots.end[operation]
    totals[_MAKESPAN] = makespan
    if total < totals[_BEST]:
        totals[_BEST] = total
        for index in range(len(chain.order)):
            walk.best_order[index], walk.best_option[index] = chain.order[index], chain.slots.option[index]


@step
def _makespan_cost(problem: Problem, chain: Chain) -> float:
    makespan = 0
    if problem.weights.makespan > 0:
        for completion in chain.completion:
            makespan = max(makespan, completion)
    return problem.weights.makespan * makespan


@loop
def _walk(problem: Problem, walk: Walk, moves: int, temperature: float) -> int:
    """Try some moves; return how many worse ones were accepted."""
    chain, worse = walk.chain, 0
    for _ in range(moves):
        first, last, allowed = 0, 0, np.inf
        if walk.totals[_BEST] < np.inf:  # Else the first trial is the plan itself, which times it.
            first, last = propose(problem, chain, walk.dice, walk.odds)
            allowed = -temperature * np.log(uniform(walk.dice))
        if first < 0:
            continue
        change, stop = retime(problem, chain, first, last, allowed)
        makespan = _makespan_cost(problem, chain) if change < np.inf else 0.0
        change += makespan - walk.totals[_MAKESPAN]
        if change <= allowed:
            worse += change > 1e-6
            _keep(problem, walk, first, makespan)
        else:
            refuse(chain, first, stop)
    return worse


def _odds(problem: Problem) -> Floats:
    used = features(problem)
    shares = [
        _E("MJ", 0.25),
        _E("MF", 0.2) * ("setups" in used),
        0.3 * ("open routes" in used),
        _E("MR", 0.3),
        _E("MX", 0.2),
        _E("MY", 0.1),
        _E("MS", 0.25),
    ]
    return np.cumsum(shares) / sum(shares)


def _tick_price(problem: Problem) -> float:
    """Roughly what it costs to end every operation a tick later, per operation."""
    weights, jobs = problem.weights, problem.jobs
    by_job = (weights.weighted_tardiness + weights.weighted_completion) * jobs.weight.sum()
    by_job += weights.flow_time * len(jobs.weight) + weights.makespan * _E("MP", 25.0)
    return float(by_job / problem.size + sum(weights[4:])) or 1.0


def anneal(problem: Problem, start: Plan, moves: int, budget: Budget, random: np.random.Generator) -> Plan:
    """The best plan on one walk from `start`, which cools over `moves` or the budget, whichever ends first."""
    price = _tick_price(problem)
    chain = chain_of(problem, start, _POLISH * price)
    totals = np.full(16, np.inf)
    walk = Walk(
        chain, totals, start.order.copy(), chain.slots.option.copy(), _odds(problem), new_dice(random)
    )
    totals[_MAKESPAN] = 0
    unit = price * problem.size / len(problem.jobs.due) * (1 + float((start.end - start.start).mean()))
    began, seconds, made = time.monotonic(), budget.left() + 1e-9, 0
    for count in slices(budget, max(200, moves // 60)):
        progress = max(made / moves, (time.monotonic() - began) / seconds)
        if progress >= 1:
            break
        _walk(problem, walk, count, unit * _HOT * (_COLD / _HOT) ** progress)
        made += count
    COUNT[0] += made
    return timed(problem, walk.best_order, problem.options.machine[walk.best_option])


def minimise_cost(problem: Problem, start: Plan, bound: float, budget: Budget) -> Plan:
    """The best plan of the threads' walks. A thorough budget repeats longer walks until the deadline."""
    best, moves = start, (2_000 + _EFFORT * problem.size**2) * (_THOROUGH if budget.thorough else 1)
    for repeat in itertools.count():
        walk = partial(anneal, problem, best, moves, budget)
        best = min(
            best, *on_threads(replace(budget, seed=budget.seed + repeat), walk), key=partial(cost, problem)
        )
        if not (budget.thorough and budget.left()) or meets(cost(problem, best), bound):
            break
    return best


COUNT = [0]
