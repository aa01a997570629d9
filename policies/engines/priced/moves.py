"""Simulated annealing of a window. Moves change its order and machines, and also which work it has."""

from typing import NamedTuple

import numpy as np

from ...constraints.setups import setup_between
from ...problem import NEVER, NONE, Floats, Ints, Problem
from ...runtime.compiled import loop, step, unsigned
from ...runtime.rng import RngState, below, uniform
from . import window as lists
from .prices import Prices, cheapest_option, cost_of_holds, interpolated
from .window import Boundary, Window, head_of, link, ready_of, unlink, writable

_ADD, _DROP, _REPLACE, _SWAP = np.cumsum([0.2, 0.05, 0.2, 0.2]).tolist()
"""The cumulative odds of the moves. All others relocate one operation."""
_CANDIDATES = 50
DEPTH = 7
"""So many of a job's next operations can be candidates, and so many can be dropped at once."""
_NOISE = 1.2
"""In mean durations: how far chance overrides the guess at an operation's best place."""
_WAITING, _PINNED = 0.5, 1_000
"""In that guess, what waiting counts beside setups, and how many times as much if it misses a pin."""
THRESHOLDS = -np.log((np.arange(1024) + 0.5) / 1024)


class Candidates(NamedTuple):
    """By machine, the operations that gain most by entering the window, the best first."""

    operation: Ints
    loss: Floats
    filled: Ints


@loop
def _rank(
    problem: Problem, prices: Prices, stops: Ints, unsettled: Ints, point: float, best: Candidates
) -> None:
    options = problem.options
    for job, first in enumerate(unsettled):
        loss = -interpolated(prices.to_go[first], point) if first < stops[job] else 0.0
        for operation in range(first, stops[job]):
            loss += cheapest_option(problem, prices, operation, point)[1] + cost_of_holds(
                prices, operation, point
            )
            loss += interpolated(prices.own_cost[operation], point)
            is_last = operation + 1 == prices.job_first[job + 1]
            after = prices.job_cost[job] if is_last else prices.to_go[operation + 1]
            for machine in options.machine[options.first[operation] : options.first[operation + 1]]:
                _offer(best, machine, operation, loss + interpolated(after, point))


@step
def _offer(best: Candidates, machine: int, operation: int, loss: float) -> None:
    place = best.filled[machine]
    best.filled[machine] = min(place + 1, _CANDIDATES)
    while place > 0 and best.loss[machine, place - 1] > loss:
        best.loss[machine, place] = best.loss[machine, place - 1]
        best.operation[machine, place] = best.operation[machine, place - 1]
        place -= 1
    best.loss[machine, place], best.operation[machine, place] = loss, operation


def candidates_for(
    problem: Problem, prices: Prices, ready: Ints, unsettled: Ints, boundary: Boundary, end: int
) -> Candidates:
    """Those of a window that ends at the tick `end`. `unsettled` has each job's first such operation."""
    shape = len(problem.machines.free), _CANDIDATES + 1
    best = Candidates(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape[0], np.int64))
    unreleased = np.append(np.flatnonzero(ready > end), problem.size)
    stops = np.minimum(unreleased[np.searchsorted(unreleased, unsettled)], prices.job_first[1:])
    point = (boundary.end - prices.origin) / prices.spacing
    _rank(problem, prices, np.minimum(stops, unsettled + DEPTH), unsettled, point, best)
    return best


class Draw(NamedTuple):
    """What moves are drawn from."""

    problem: Problem
    candidates: Candidates
    duration: float
    rng: RngState


@step
def candidate_for(draw: Draw, machine: int) -> int:
    """One of the machine's, the better the likelier; NONE if it has none."""
    count, chance = draw.candidates.filled[machine], uniform(draw.rng)
    return int(draw.candidates.operation[machine, unsigned(count * chance * chance)]) if count else NONE


@step
def any_option(draw: Draw, operation: int) -> int:
    first = draw.problem.options.first
    return int(first[operation] + below(draw.rng, first[operation + 1] - first[operation]))


@step
def option_on(draw: Draw, operation: int, machine: int) -> int:
    """That on the machine, or any where it has none."""
    options = draw.problem.options
    for option in range(options.first[operation], options.first[operation + 1]):
        if options.machine[unsigned(option)] == machine:
            return option
    return any_option(draw, operation)


@loop
def _insert(draw: Draw, window: Window, operation: int, option: int, avoided: int) -> bool:
    """List the operation where it seems to add little setup and waiting, but not behind `avoided`.

    It keeps clear of what its job's neighbours lead to or from, by their times, so cycles are rare.
    """
    nodes, size, problem = window.nodes, len(window.steps), draw.problem
    machine, duration = problem.options.machine[unsigned(option)], problem.options.duration[unsigned(option)]
    setups, table = problem.machines.setups, problem.machines.setup_table[unsigned(machine)]
    job, family = nodes[window.steps[unsigned(operation)].job], nodes[unsigned(operation)].family
    since = nodes[unsigned(operation - 1)].start if operation > job.previous else NONE
    has_next, ready = operation + 1 < job.following, ready_of(window, operation)
    needed = nodes[unsigned(operation + 1)].start if has_next else NEVER
    until = nodes[unsigned(operation + 1)].end if has_next else NEVER
    pin = problem.operations.pin[unsigned(operation)]
    best, least, before = NONE, np.inf, nodes[unsigned(head_of(window, machine))]
    while True:
        after = nodes[before.following]
        is_last = before.following >= size
        if before.number != avoided and (is_last or after.end > since):
            setup = added = setup_between(setups, table, before.family, family)
            if not is_last:
                added += setup_between(setups, table, family, after.family)
                added -= setup_between(setups, table, before.family, after.family)
            start = max(ready, before.end + setup)
            waiting = start - before.end - setup + max(0, start + duration - needed)
            waiting += _PINNED * (start - ready) * (pin != NONE)
            score = added + _WAITING * waiting + _NOISE * draw.duration * uniform(draw.rng)
            if score < least:
                best, least = before.number, score
        if is_last or after.start >= until:
            break
        before = after
    if best != NONE:
        link(problem, window, operation, option, best)
    return best != NONE


@step
def _enter(draw: Draw, window: Window, operation: int, option: int) -> bool:
    """Bring in the first operation of a job that is outside."""
    writable(window, window.steps[unsigned(operation)].job).following = operation + 1
    return _insert(draw, window, operation, option, NONE)


@step
def _add(draw: Draw, prices: Prices, window: Window) -> bool:
    """Bring in the next operation of a candidate's job."""
    candidate = candidate_for(draw, below(draw.rng, len(prices.price)))
    if candidate == NONE:
        return False
    job = window.steps[candidate].job
    operation = window.nodes[job].following
    if operation == len(window.steps) or window.steps[operation].job != job:
        return False
    return _enter(draw, window, operation, any_option(draw, operation))


@step
def _drop(window: Window, operation: int) -> bool:
    """Put an operation outside, with all that follows it in its job."""
    stop = window.nodes[window.steps[unsigned(operation)].job].following
    if stop - operation > DEPTH:
        return False
    for other in range(stop - 1, operation - 1, -1):
        lists.put_outside(window, other)
    return True


@step
def _replace(draw: Draw, window: Window, operation: int) -> bool:
    """Drop an operation, and bring in one of another job on its machine."""
    machine, job = window.nodes[unsigned(operation)].machine, window.steps[unsigned(operation)].job
    for _ in range(6):
        other = candidate_for(draw, machine)
        if other == NONE:
            return False
        own = window.steps[other].job
        if own != job and window.nodes[own].following == other:
            return _drop(window, operation) and _enter(draw, window, other, option_on(draw, other, machine))
    return False


@step
def _swap(draw: Draw, window: Window, operation: int, option: int) -> bool:
    """Go to the option's machine, and send an operation from there, of about the same time, the other way."""
    nodes, size = window.nodes, len(window.steps)
    node, rng = nodes[unsigned(operation)], draw.rng
    time = node.start + (2 * uniform(rng) - 1) * 3 * draw.duration * uniform(rng)
    other = nodes[head_of(window, draw.problem.options.machine[option])].following
    while other < size and (nodes[other].end < time or other == operation):
        other = nodes[other].following
    if other >= size or window.steps[other].job == window.steps[unsigned(operation)].job:
        return False
    back, home, other_home = option_on(draw, other, node.machine), node.previous, nodes[other].previous
    unlink(window, operation)
    unlink(window, other)
    return _insert(draw, window, operation, option, home) and _insert(draw, window, other, back, other_home)


@step
def _propose(draw: Draw, prices: Prices, boundary: Boundary, window: Window) -> bool:
    """Change the lists at random; return whether that came to a move."""
    kind, listed = uniform(draw.rng), window.move[0].listed
    if kind < _ADD or listed == 0:
        return _add(draw, prices, window)
    operation = window.listed[unsigned(below(draw.rng, listed))]
    if kind < _REPLACE:
        job = window.steps[unsigned(operation)].job
        operation = window.nodes[job].following - 1 if below(draw.rng, 4) else operation
        is_move = _drop(window, operation) if kind < _DROP else _replace(draw, window, operation)
        if is_move:
            lists.charge_job(draw.problem, prices, boundary, window, job)
        return is_move
    option = any_option(draw, operation)
    if kind < _SWAP:
        return _swap(draw, window, operation, option)
    unlink(window, operation)
    return _insert(draw, window, operation, option, window.nodes[unsigned(operation)].previous)


@loop
def walk(
    draw: Draw, prices: Prices, boundary: Boundary, window: Window, moves: int, hot: float, cold: float
) -> None:
    """Try some moves, while the temperature falls geometrically."""
    temperature, cooling = hot, (cold / hot) ** (1 / moves)
    for _ in range(moves):
        lists.begin_move(window)
        temperature *= cooling
        allowed = temperature * THRESHOLDS[unsigned(below(draw.rng, len(THRESHOLDS)))]
        if _propose(draw, prices, boundary, window) and lists.retime(
            draw.problem, prices, boundary, window, allowed
        ):
            lists.accept(window)
        else:
            lists.refuse(window)
