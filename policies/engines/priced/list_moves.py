"""Simulated annealing of a list window. Moves change its order and machines, and also which work it has."""

import numpy as np

from ... import side_placement
from ...placement import earliest_alone
from ...problem import NEVER, NONE
from ...runtime.compiled import loop, step, unsigned
from ...runtime.rng import below, uniform
from . import list_window as lists
from .list_window import ANY, ListWindow, charge_job, seek, writable_job
from .moves import DEPTH, THRESHOLDS, Draw, any_option, candidate_for, option_on
from .prices import Prices, interpolated
from .window import Boundary

_ADD, _DROP, _REPLACE, _REASSIGN = 0.2, 0.25, 0.5, 0.65
"""The cumulative odds of the moves. All others relocate one operation."""
_LATE = 1.5
"""Above 1, moves favour the end of the list, where they are quicker to time."""
_RIVALS = 20
"""At most so many candidates compete for one entry."""


@step
def _open_from(draw: Draw, window: ListWindow, position: int) -> None:
    """Let the trial differ from a position on. It must be called before any slot there is written."""
    counts = window.counts[0]
    if position < counts.first:
        seek(draw.problem, window, window.order, position)
        counts.first = position
    counts.last = max(counts.last, position)


@step
def _position_of(window: ListWindow, operation: int) -> int:
    """In the trial; just before the window for an operation that is not in it."""
    position = window.counts[0].trial - 1
    while position >= window.counts[0].settled and window.trial_order[position] != operation:
        position -= 1
    return int(position)


@step
def _remove(window: ListWindow, position: int) -> None:
    window.counts[0].trial -= 1
    for later in range(position, window.counts[0].trial):
        window.trial_order[later] = window.trial_order[later + 1]


@step
def _room_for(draw: Draw, window: ListWindow, operation: int, position: int) -> int:
    """The nearest position that lies between the operation's predecessors and its successors."""
    before, after, counts = draw.problem.predecessors, draw.problem.successors, window.counts[0]
    position = min(position, counts.trial)
    for other in after.other[after.first[operation] : after.first[operation + 1]]:
        position = (
            position if window.trial[other].end == NEVER else min(position, _position_of(window, other))
        )
    for other in before.other[before.first[operation] : before.first[operation + 1]]:
        position = max(position, _position_of(window, other) + 1)
    return int(max(position, counts.settled))


@step
def _drop(draw: Draw, window: ListWindow, operation: int) -> bool:
    """Put an operation outside, with all that follows it in its job. The trial is open from its place."""
    problem, job = draw.problem, draw.problem.operations.job[operation]
    stop, after = window.jobs[job].following, problem.successors
    for other in after.other[after.first[operation] : after.first[stop]]:
        if other >= stop and window.trial[other].end != NEVER:
            return False
    for other in range(stop - 1, operation - 1, -1):
        position = _position_of(window, other)
        if position < window.counts[0].first or stop - operation > DEPTH:
            return False
        _remove(window, position)
        window.counts[0].change -= window.trial[other].charge
        window.trial[other].end, window.trial[other].charge = NEVER, 0.0
    writable_job(window, job).following = operation
    return True


@step
def _entering(
    draw: Draw, prices: Prices, boundary: Boundary, window: ListWindow, machine: int, dropped: int
) -> tuple[int, int]:
    """The next operation of a candidate's job, with its option: of a few, that which gains most."""
    problem, best, least = draw.problem, (NONE, NONE), np.inf
    point = (boundary.end - prices.origin) / prices.spacing
    for _ in range(1 + below(draw.rng, _RIVALS)):
        candidate = candidate_for(draw, machine)
        if candidate == NONE:
            break
        job = problem.operations.job[candidate]
        operation = window.jobs[job].following
        if operation == prices.job_first[job + 1] or job == dropped:
            continue
        option = option_on(draw, operation, machine)
        there, duration = problem.options.machine[option], problem.options.duration[option]
        setup = earliest_alone(problem, window.state, operation, there, duration, 0)[0]
        after = (
            prices.job_cost[job]
            if operation + 1 == prices.job_first[job + 1]
            else prices.to_go[operation + 1]
        )
        loss = interpolated(after, point) - interpolated(prices.to_go[operation], point)
        loss += lists.full_price(prices, boundary, operation, there, setup, duration)
        if loss < least:
            best, least = (operation, option), loss
    return best


@step
def _insert(draw: Draw, window: ListWindow, operation: int, position: int, option: int) -> None:
    """List the operation near a position, with any resources."""
    counts, position = window.counts[0], _room_for(draw, window, operation, position)
    _open_from(draw, window, position)
    for later in range(counts.trial, position, -1):
        window.trial_order[later] = window.trial_order[later - 1]
    window.trial_order[position], counts.trial = operation, counts.trial + 1
    window.trial[operation].option = option
    side_placement.forget(window.state.side, operation)


@step
def _propose(draw: Draw, prices: Prices, boundary: Boundary, window: ListWindow) -> bool:
    """Change the trial at random; return whether that came to a move."""
    problem, rng, counts = draw.problem, draw.rng, window.counts[0]
    size, machine, dropped = counts.listed - counts.settled, below(rng, len(problem.machines.free)), NONE
    kind, position = uniform(rng) * (size > 0), counts.listed - int((size + 1) * uniform(rng) ** _LATE)
    position = position if kind < _ADD else min(position, counts.listed - 1)
    operation = window.order[position]
    _open_from(draw, window, position)
    if kind >= _REPLACE:
        _remove(window, position)
        position += int((2 * uniform(rng) - 1) * (3 if kind < _REASSIGN else 4 + size * uniform(rng) ** 2))
        is_kept = kind >= _REASSIGN and below(rng, 3) > 0
        option = window.slots[operation].option if is_kept else any_option(draw, operation)
    else:
        if kind >= _ADD:
            machine, dropped = (
                window.slots[operation].machine if below(rng, 2) else machine,
                problem.operations.job[operation],
            )
            if not _drop(draw, window, operation):
                return False
            charge_job(problem, prices, boundary, window, dropped)
            if kind < _DROP:
                return True
        operation, option = _entering(draw, prices, boundary, window, machine, dropped)
        if operation == NONE:
            return False
        writable_job(window, problem.operations.job[operation]).following = operation + 1
    _insert(draw, window, operation, position, option if below(rng, 6) else ANY)
    return True


@loop
def walk(
    draw: Draw, prices: Prices, boundary: Boundary, window: ListWindow, moves: int, hot: float, cold: float
) -> None:
    """Try some moves, while the temperature falls geometrically."""
    temperature, cooling, counts = hot, (cold / hot) ** (1 / moves), window.counts[0]
    for _ in range(moves):
        counts.first, counts.last, counts.trial = counts.listed + 1, 0, counts.listed
        counts.jobs, counts.change, temperature = 0, 0.0, temperature * cooling
        allowed = temperature * THRESHOLDS[unsigned(below(draw.rng, len(THRESHOLDS)))]
        if _propose(draw, prices, boundary, window) and lists.retime(
            draw.problem, prices, boundary, window, allowed
        ):
            lists.accept(draw.problem, window)
        else:
            lists.refuse(draw.problem, window)
