"""Simulated annealing on an operation list, which project scheduling calls an activity list.

Unlike the textbook method it draws the threshold for a move before timing it, and so can give a bad one up
early. Temperatures are in units of what it costs to complete one job a mean duration later.
"""

import itertools
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import side_placement
from ...constraints.precedence import is_chain, job_firsts
from ...features import FIRST_FEATURES, SIDE_FEATURES, features
from ...objectives import cost, meets
from ...problem import Floats, Ints, Plan, Problem, for_kernels
from ...runtime.budget import Budget, Stall, on_threads, patient_share
from ...runtime.compiled import PADDED, loop, step
from ...runtime.cooling import Cooling
from ...runtime.rng import RngState, new_rng_state, uniform
from ...timing import timed
from .moves import propose
from .operation_list import OperationList, accept, operation_list_of, refuse, retime

SUPPORTED = FIRST_FEATURES | SIDE_FEATURES | {"job links", "own setups"}

_MAKESPAN, _BEST = 0, 1
POLISH = 0.01
"""The price of any operation's end, as a share of the `tick_price`."""
_MAKESPAN_JOBS = 25
"""The makespan is priced like the completion of this many jobs."""
_SETUP_SHARE = 0.1
"""A move delays many operations, but changes few setups."""


class Walk(NamedTuple):
    """One thread's annealing."""

    sequence: OperationList
    totals: Floats
    """The cost of the list's makespan, and the best true cost so far."""
    best_order: Ints
    best_option: Ints
    odds: Floats
    rng: RngState


@step
def _keep(walk: Walk, first: int, makespan: float) -> None:
    """Accept the trial, and remember it if it is the best yet. There the polish only breaks ties."""
    sequence, totals = walk.sequence, walk.totals
    accept(sequence, first)
    total = totals[_MAKESPAN] = makespan
    for operation in range(len(sequence.order)):
        total += sequence.slots.charge[operation] - 0.999 * sequence.polish * sequence.slots.end[operation]
    if total < totals[_BEST]:
        totals[_BEST] = total
        for index in range(len(sequence.order)):
            walk.best_order[index], walk.best_option[index] = (
                sequence.order[index],
                sequence.slots.option[index],
            )
        side_placement.note_best(sequence.state.side)


@step
def _makespan_cost(problem: Problem, sequence: OperationList) -> float:
    makespan = 0
    if problem.weights.makespan > 0:
        for completion in sequence.completion:
            makespan = max(makespan, completion)
    return problem.weights.makespan * makespan


@loop
def _walk(problem: Problem, walk: Walk, moves: int, temperature: float) -> None:
    """Try some moves. The very first trial is the plan itself, which times the list."""
    sequence = walk.sequence
    for _ in range(moves):
        first, last, allowed = 0, 0, np.inf
        if walk.totals[_BEST] < np.inf:
            first, last = propose(problem, sequence, walk.rng, walk.odds)
            allowed = -temperature * np.log(uniform(walk.rng))
        if first < 0:
            continue
        change, stop = retime(problem, sequence, first, last, allowed)
        makespan = _makespan_cost(problem, sequence) if change < np.inf else 0.0
        if change + makespan - walk.totals[_MAKESPAN] <= allowed:
            _keep(walk, first, makespan)
        else:
            refuse(sequence, first, stop)


def _strands(problem: Problem) -> int:
    """How many things go on side by side: the jobs, or in a project each activity."""
    if problem.side is None:
        return len(problem.jobs.due)
    is_project = ~is_chain(problem) & (problem.jobs.exclusive == 0)
    return int(np.where(is_project, np.diff(job_firsts(problem)), 1).sum())


def _odds(problem: Problem) -> Floats:
    """The cumulative odds of the moves, in the order in which `propose` lists them."""
    used = features(problem)
    shares = np.array(
        [0.25, 0.2 * ("setups" in used), 0.3 * ("open routes" in used), 0.3, 0.2, 0.1, 0.25, 0.0]
    )
    if problem.side is not None:  # Operations compete across machines.
        shares[0] *= len(problem.jobs.due) / _strands(problem)
        shares[-1] = 1.5
    odds: Floats = np.cumsum(shares) / shares.sum()
    return odds


def anneal(
    problem: Problem,
    start: Plan,
    cooling: Cooling,
    budget: Budget,
    random: np.random.Generator,
    polish: float = POLISH,
) -> Plan:
    """The best plan on one walk from `start`. It cools over its moves or the budget, whichever ends first."""
    price = tick_price(problem)
    unit = price * problem.size / _strands(problem) * (1 + float((start.end - start.start).mean()))
    sequence, totals = operation_list_of(problem, start, polish * price), np.zeros(PADDED)
    totals[_BEST] = np.inf
    walk = Walk(
        sequence,
        totals,
        start.order.copy(),
        sequence.slots.option.copy(),
        _odds(problem),
        new_rng_state(random),
    )
    for count, progress in cooling.steps(budget):
        _walk(for_kernels(problem), walk, count, unit * cooling.temperature(progress))
    return timed(
        problem,
        walk.best_order,
        problem.options.machine[walk.best_option],
        side_placement.best_resources(sequence.state.side),
    )


def minimise_cost(
    problem: Problem, start: Plan, bound: float, budget: Budget, hot: float = Cooling.hot
) -> Plan:
    """The best plan of the threads' walks.

    They are repeated from the best while the budget is thorough or patience cuts them short, until it stalls.
    """
    best, cooling = start, replace(cooling_for(problem, start, budget), hot=hot)
    progress = Stall(budget, cost(problem, start))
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


def tick_price(problem: Problem) -> float:
    """Roughly what it costs to end every operation a tick later, per operation."""
    weights, jobs = problem.weights, problem.jobs
    by_job = weights.weighted_tardiness * jobs.weight.sum()
    by_job += weights.weighted_completion * jobs.completion_weight.sum()
    by_job += weights.flow_time * len(jobs.weight) + weights.makespan * _MAKESPAN_JOBS
    own = weights.start_delay + weights.end_delay + weights.stability + _SETUP_SHARE * weights.setup_time
    return float(by_job / problem.size + own) or 1.0


def cooling_for(problem: Problem, start: Plan, budget: Budget) -> Cooling:
    """Moves grow with the square of the size, with the share of work that is new or displaced, and with time.

    A live window is solved again at the next event, so a longer walk would hardly improve the schedule.
    """
    news = float((problem.operations.last_machine != start.machine).mean())
    effort = 1_000 if budget.thorough else (2 + 60 * news) * max(1.0, budget.left())
    return Cooling(int(effort * (200 + problem.size**2)))
