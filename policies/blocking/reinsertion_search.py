"""The reinsertion search for blocking shops: a step takes out a few jobs and puts them back.

That is iterated greedy, with the acceptance rule of simulated annealing. Unlike there, a job is put back at
its cheapest estimate under prices that are drawn by chance.
"""

from typing import NamedTuple

import numpy as np

from ..objectives import pin_price
from ..problem import NONE, Floats, Ints, Plan, Problem, shortest_durations
from ..runtime.budget import Budget
from ..runtime.compiled import PADDED, loop, signed, step
from ..runtime.cooling import Cooling
from ..runtime.rng import RngState, below, new_rng_state, uniform
from .cost_estimate import charge, cost_estimate_of, has_sums, job_slopes
from .insertion import Prices, cheapest, list_gaps, remove, splice
from .move_order import ordered_moves, timed
from .moves import MoveModel, Order, assign, copy_order, operation_of, operations_in, outside, ring_stop
from .timing import BLENDS, blended, find_latest, makespan, sort_by_keys, time_moves

_MOST_JOBS = 4
_NOW, _BEST = 0, 1
_HOT, _COLD = 0.4, 0.04
"""Temperatures, in what it costs to be a mean duration later."""


class _Walk(NamedTuple):
    """One thread's annealing. Between steps, the model has the machines of `option`."""

    order: Order
    option: Ints
    trial: Order
    spare: Order
    best_order: Order
    best_option: Ints
    totals: Floats
    taken: Ints
    """The jobs of this step, and behind them the positions at which they entered."""
    urgency: Floats
    """By job, the price of its own time beside that of delaying others."""
    rng: RngState
    duration: float
    reach: int
    """How many positions a job usually spans."""
    pin_price: float
    has_sums: bool


@step
def _draw_jobs(model: MoveModel, walk: _Walk) -> int:
    """Choose jobs that run at about the same time, the held ones first; returns how many."""
    order, rng, taken = walk.order, walk.rng, walk.taken
    centre, count = below(rng, len(order)), 0
    for _ in range(1 + int(_MOST_JOBS * uniform(rng) ** 2)):
        reach = min(walk.reach, len(order)) if below(rng, 4) else len(order)
        position = min(max(0, centre - reach // 2), len(order) - reach) + below(rng, reach)
        job, place = model.moves[operation_of(order[position])].job, count
        for other in taken[:count]:
            place = NONE if other == job else place
        if place != NONE:
            if model.moves[model.job_first[job]].source != outside(model):
                taken[count], taken[_MOST_JOBS + count], place = taken[0], taken[_MOST_JOBS], 0
            taken[place], taken[_MOST_JOBS + place] = job, position
            count += 1
    return count


@step
def _shuffle(model: MoveModel, order: Order, rng: RngState, jitter: float) -> None:
    """Another order of the same plan: each move goes up to `jitter` later, and takes along those that wait
    for it. They end up next to it, which is where one more move can tie them into a ring."""
    blend, first = below(rng, BLENDS + 1), 0
    for machine in model.machines:
        machine.needed = 0
    while first < len(order):
        stop = ring_stop(order, first)
        key = blended(model, operation_of(order[first]), blend) + int(BLENDS * jitter * uniform(rng))
        for entry in order[first:stop]:
            move = model.moves[operation_of(entry)]
            key = max(key, model.machines[move.machine].needed, model.machines[move.source].needed)
        for position in range(first, stop):
            move = model.moves[operation_of(order[position])]
            model.machines[move.source].needed = model.keys[position] = key
            model.machines[move.machine].needed = key + 1
        model.machines[outside(model)].needed, first = 0, stop
    sort_by_keys(model.keys, order)


@loop
def _put_back(model: MoveModel, walk: _Walk, length: int, job: int, near: int) -> int:
    """Put a job into the trial, at prices drawn by chance; returns the new length, or NONE."""
    order, rng = walk.trial[:length], walk.rng
    if not time_moves(model, order):
        return NONE
    find_latest(model, order, makespan(model), signed(walk.urgency[job] > 0 and below(rng, 4) > 0))
    _shuffle(model, order, rng, 3 * walk.duration * uniform(rng) ** 2)
    list_gaps(model, order, 0.2 * uniform(rng), signed(1))
    noise = walk.duration * uniform(rng) ** 2
    for machine in model.machines[:-1]:
        for gap in model.gaps[machine.first_gap : machine.gap + 1]:
            gap.noise_price = noise * uniform(rng)
    own = walk.urgency[job] * uniform(rng)
    prices = Prices(0.3 * uniform(rng) * (own > 0), 1.0, 0.1 + own / 2, own)
    first, last = max(0, min(near, length) - 2 * walk.reach), min(length, near + walk.reach)
    if below(rng, 4) == 0:
        first = last = first + below(rng, last - first + 1)
    first = ring_stop(order, first - 1) if first > 0 else first
    label = cheapest(model, prices, job, (first, max(first, last)))
    if label == NONE:
        return NONE
    length = splice(model, order, job, label, walk.spare)
    copy_order(walk.spare[:length], walk.trial)
    return length


@step
def _rebuild(model: MoveModel, walk: _Walk, count: int) -> bool:
    """Write the order with the drawn jobs put in anew into the trial; returns whether all found a place."""
    length = remove(model, walk.order, walk.taken[0], walk.trial)
    for job in walk.taken[1:count]:
        length = remove(model, walk.trial[:length], job, walk.spare)
        copy_order(walk.spare[:length], walk.trial)
    for place in range(count):
        held = model.moves[model.job_first[walk.taken[place]]].source != outside(model)
        near = walk.taken[_MOST_JOBS + (place if held or below(walk.rng, 2) else below(walk.rng, count))]
        length = _put_back(model, walk, length, walk.taken[place], near)
        if length == NONE:
            return False
    return time_moves(model, walk.trial)


@loop
def _total(problem: Problem, model: MoveModel, walk: _Walk, order: Order) -> float:
    sums = charge(problem, model, order, walk.pin_price) if walk.has_sums else 0.0
    return sums + problem.weights.makespan * makespan(model)


@step
def _conclude(model: MoveModel, walk: _Walk, count: int, accepted: bool) -> None:
    """Keep the machines that the drawn jobs have in the trial, or give them back their old ones."""
    for job in walk.taken[:count]:
        for operation in range(model.job_first[job], model.job_first[job + 1]):
            if accepted:
                walk.option[operation] = model.moves[operation].option
            else:
                assign(model, operation, walk.option[operation])


@loop
def _walk(problem: Problem, model: MoveModel, walk: _Walk, steps: int, temperature: float) -> None:
    totals = walk.totals
    time_moves(model, walk.order)
    totals[_NOW] = _total(problem, model, walk, walk.order)
    totals[_BEST] = min(totals[_BEST], totals[_NOW])
    for _ in range(steps):
        count = _draw_jobs(model, walk)
        total = _total(problem, model, walk, walk.trial) if _rebuild(model, walk, count) else np.inf
        accepted = total <= totals[_NOW] - temperature * np.log(uniform(walk.rng))
        _conclude(model, walk, count, accepted)
        if accepted:
            totals[_NOW] = total
            copy_order(walk.trial, walk.order)
        if accepted and total < totals[_BEST]:
            totals[_BEST] = total
            copy_order(walk.trial, walk.best_order)
            for operation in range(len(walk.option)):
                walk.best_option[operation] = walk.option[operation]


def anneal(
    problem: Problem, start: Plan, steps: int, heat: float, budget: Budget, random: np.random.Generator
) -> Plan:
    """The best plan on one walk from `start`. It cools over its steps or the budget, whichever ends first.

    A `heat` of 1 lets it forget `start`; a tenth of that only polishes.
    """
    model, order = ordered_moves(problem, start.order, start.machine)
    estimate, option = cost_estimate_of(problem, start), model.moves["option"][:-1].astype(np.int64)
    slopes, duration = job_slopes(estimate), 1 + float(shortest_durations(problem).mean())
    price = problem.weights.makespan + 3 * float(slopes.mean()) or sum(problem.weights)
    walk = _Walk(
        order=order,
        option=option,
        trial=order.copy(),
        spare=order.copy(),
        best_order=order.copy(),
        best_option=option.copy(),
        totals=np.full(PADDED, np.inf),
        taken=np.zeros(PADDED, np.int64),
        urgency=slopes / price,
        rng=new_rng_state(random),
        duration=duration,
        reach=int(problem.size / len(slopes) * (2 + estimate.concurrency)),
        pin_price=pin_price(problem),
        has_sums=has_sums(problem),
    )
    cooling = Cooling(steps, max(_COLD, _HOT * heat), _COLD, shortest_stage=20)
    for count, progress in cooling.steps(budget):
        _walk(problem, model, walk, count, price * duration * cooling.temperature(progress))
    return timed(problem, operations_in(walk.best_order), problem.options.machine[walk.best_option])
