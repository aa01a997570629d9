"""Simulated annealing over a chain.

Temperatures are in units of what it costs to complete one job a mean duration later.
"""

import itertools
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
from .cooling import Cooling, cooling_for, tick_price
from .moves import propose
from .pacing import on_threads
from .stalling import Progress, patient_share

_MAKESPAN, _BEST = 0, 1


class Walk(NamedTuple):
    """One thread's annealing."""

    chain: Chain
    totals: Floats
    """The cost of the chain's makespan, and the best true cost so far."""
    best_order: Ints
    best_option: Ints
    odds: Floats
    dice: Dice


@step
def _keep(walk: Walk, first: int, makespan: float) -> None:
    """Accept the trial, and remember it if it is the best yet. There the polish only breaks ties."""
    chain, totals = walk.chain, walk.totals
    accept(chain, first)
    total = totals[_MAKESPAN] = makespan
    for operation in range(len(chain.order)):
        total += chain.slots.charge[operation] - 0.999 * chain.polish * chain.slots.end[operation]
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
def _walk(problem: Problem, walk: Walk, moves: int, temperature: float) -> None:
    """Try some moves. The very first trial is the plan itself, which times the chain."""
    chain = walk.chain
    for _ in range(moves):
        first, last, allowed = 0, 0, np.inf
        if walk.totals[_BEST] < np.inf:
            first, last = propose(problem, chain, walk.dice, walk.odds)
            allowed = -temperature * np.log(uniform(walk.dice))
        if first < 0:
            continue
        change, stop = retime(problem, chain, first, last, allowed)
        makespan = _makespan_cost(problem, chain) if change < np.inf else 0.0
        if change + makespan - walk.totals[_MAKESPAN] <= allowed:
            _keep(walk, first, makespan)
        else:
            refuse(chain, first, stop)


def _odds(problem: Problem) -> Floats:
    """The cumulative odds of the moves, in the order in which `propose` lists them."""
    used = features(problem)
    shares = np.array([0.25, 0.2 * ("setups" in used), 0.3 * ("open routes" in used), 0.3, 0.2, 0.1, 0.25])
    odds: Floats = np.cumsum(shares) / shares.sum()
    return odds


def anneal(
    problem: Problem, start: Plan, cooling: Cooling, budget: Budget, random: np.random.Generator
) -> Plan:
    """The best plan on one walk from `start`. It cools over its moves or the budget, whichever ends first."""
    price = tick_price(problem)
    unit = price * problem.size / len(problem.jobs.due) * (1 + float((start.end - start.start).mean()))
    chain, totals = chain_of(problem, start, cooling.polish * price), np.zeros(16)
    totals[_BEST] = np.inf
    walk = Walk(
        chain, totals, start.order.copy(), chain.slots.option.copy(), _odds(problem), new_dice(random)
    )
    for count, temperature in cooling.stages(budget):
        _walk(problem, walk, count, unit * temperature)
    return timed(problem, walk.best_order, problem.options.machine[walk.best_option])


def minimise_cost(problem: Problem, start: Plan, bound: float, budget: Budget) -> Plan:
    """The best plan of the threads' walks.

    They are repeated from the best while the budget is thorough or patience cuts them short, until it stalls.
    """
    best, cooling = start, cooling_for(problem, start, budget)
    progress = Progress(budget, cost(problem, start))
    for repeat in itertools.count():
        share = replace(patient_share(budget), seed=budget.seed + repeat)
        best = min(
            best,
            *on_threads(share, partial(anneal, problem, best, cooling, share)),
            key=partial(cost, problem),
        )
        progress.note(least := cost(problem, best))
        finished = share.left() and not budget.thorough
        if finished or not budget.left() or progress.has_stalled() or meets(least, bound):
            break
    return best
