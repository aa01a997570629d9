"""The re-insertion search: simulated annealing whose step takes out a few jobs and puts them back."""

from typing import NamedTuple

import numpy as np

from ..compiled import loop, signed, step
from ..engines.engine import Budget
from ..engines.search.chance import Dice, below, new_dice, uniform
from ..engines.search.cooling import Cooling
from ..objectives import pin_price
from ..problem import NONE, Floats, Ints, Plan, Problem, shortest_durations
from .gaps import list_gaps
from .insertion import Prices, cheapest, remove, splice
from .ordering import timed, tracked
from .outlook import charge, has_sums, job_slopes, outlook_of
from .passes import BLENDS, blended, find_latest, makespan, sort_by_keys, time_moves
from .track import Order, Track, assign, copy_order, outside, ring_stop

_MOST_JOBS = 4
_NOW, _BEST = 0, 1
_HOT, _COLD = 0.4, 0.04
"""Temperatures, in what it costs to be a mean duration later."""


class _Walk(NamedTuple):
    """One thread's annealing. Between steps, the track has the machines of `option`."""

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
    dice: Dice
    duration: float
    reach: int
    """How many positions a job usually spans."""
    pin_price: float
    has_sums: bool


@step
def _draw_jobs(track: Track, walk: _Walk) -> int:
    """Choose jobs that run at about the same time, the held ones first; returns how many."""
    order, dice, taken = walk.order, walk.dice, walk.taken
    centre, count = below(dice, len(order)), 0
    for _ in range(1 + int(_MOST_JOBS * uniform(dice) ** 2)):
        reach = min(walk.reach, len(order)) if below(dice, 4) else len(order)
        position = min(max(0, centre - reach // 2), len(order) - reach) + below(dice, reach)
        job, place = track.moves[order[position] >> 1].job, count
        for other in taken[:count]:
            place = NONE if other == job else place
        if place != NONE:
            if track.moves[track.job_first[job]].source != outside(track):
                taken[count], taken[_MOST_JOBS + count], place = taken[0], taken[_MOST_JOBS], 0
            taken[place], taken[_MOST_JOBS + place] = job, position
            count += 1
    return count


@step
def _shuffle(track: Track, order: Order, dice: Dice, jitter: float) -> None:
    """Another order of the same plan: each move goes up to `jitter` later, and takes along those that wait
    for it. They end up next to it, which is where one more move can tie them into a ring."""
    blend, first = below(dice, BLENDS + 1), 0
    for machine in track.machines:
        machine.needed = 0
    while first < len(order):
        stop = ring_stop(order, first)
        key = blended(track, order[first] >> 1, blend) + int(BLENDS * jitter * uniform(dice))
        for entry in order[first:stop]:
            move = track.moves[entry >> 1]
            key = max(key, track.machines[move.machine].needed, track.machines[move.source].needed)
        for position in range(first, stop):
            move = track.moves[order[position] >> 1]
            track.machines[move.source].needed = track.keys[position] = key
            track.machines[move.machine].needed = key + 1
        track.machines[outside(track)].needed, first = 0, stop
    sort_by_keys(track.keys, order)


@loop
def _put_back(track: Track, walk: _Walk, length: int, job: int, near: int) -> int:
    """Put a job into the trial, at prices drawn by chance; returns the new length, or NONE."""
    order, dice = walk.trial[:length], walk.dice
    if not time_moves(track, order):
        return NONE
    find_latest(track, order, makespan(track), signed(walk.urgency[job] > 0 and below(dice, 4) > 0))
    _shuffle(track, order, dice, 3 * walk.duration * uniform(dice) ** 2)
    list_gaps(track, order, 0.2 * uniform(dice), signed(1))
    noise = walk.duration * uniform(dice) ** 2
    for machine in track.machines[:-1]:
        for gap in track.gaps[machine.first_gap : machine.gap + 1]:
            gap.toll = noise * uniform(dice)
    own = walk.urgency[job] * uniform(dice)
    prices = Prices(0.3 * uniform(dice) * (own > 0), 1.0, 0.1 + own / 2, own)
    first, last = max(0, min(near, length) - 2 * walk.reach), min(length, near + walk.reach)
    if below(dice, 4) == 0:
        first = last = first + below(dice, last - first + 1)
    first = ring_stop(order, first - 1) if first > 0 else first
    label = cheapest(track, prices, job, (first, max(first, last)))
    if label == NONE:
        return NONE
    length = splice(track, order, job, label, walk.spare)
    copy_order(walk.spare[:length], walk.trial)
    return length


@step
def _rebuild(track: Track, walk: _Walk, count: int) -> bool:
    """Write the order with the drawn jobs put in anew into the trial; returns whether all found a place."""
    length = remove(track, walk.order, walk.taken[0], walk.trial)
    for job in walk.taken[1:count]:
        length = remove(track, walk.trial[:length], job, walk.spare)
        copy_order(walk.spare[:length], walk.trial)
    for place in range(count):
        held = track.moves[track.job_first[walk.taken[place]]].source != outside(track)
        near = walk.taken[_MOST_JOBS + (place if held or below(walk.dice, 2) else below(walk.dice, count))]
        length = _put_back(track, walk, length, walk.taken[place], near)
        if length == NONE:
            return False
    return time_moves(track, walk.trial)


@loop
def _total(problem: Problem, track: Track, walk: _Walk, order: Order) -> float:
    sums = charge(problem, track, order, walk.pin_price) if walk.has_sums else 0.0
    return sums + problem.weights.makespan * makespan(track)


@step
def _conclude(track: Track, walk: _Walk, count: int, accepted: bool) -> None:
    """Keep the machines that the drawn jobs have in the trial, or give them back their old ones."""
    for job in walk.taken[:count]:
        for operation in range(track.job_first[job], track.job_first[job + 1]):
            if accepted:
                walk.option[operation] = track.moves[operation].option
            else:
                assign(track, operation, walk.option[operation])


@loop
def _walk(problem: Problem, track: Track, walk: _Walk, steps: int, temperature: float) -> None:
    totals = walk.totals
    time_moves(track, walk.order)
    totals[_NOW] = _total(problem, track, walk, walk.order)
    totals[_BEST] = min(totals[_BEST], totals[_NOW])
    for _ in range(steps):
        count = _draw_jobs(track, walk)
        total = _total(problem, track, walk, walk.trial) if _rebuild(track, walk, count) else np.inf
        accepted = total <= totals[_NOW] - temperature * np.log(uniform(walk.dice))
        _conclude(track, walk, count, accepted)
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
    track, order = tracked(problem, start.order, start.machine)
    outlook, option = outlook_of(problem, start), track.moves["option"][:-1].astype(np.int64)
    slopes, duration = job_slopes(outlook), 1 + float(shortest_durations(problem).mean())
    price = problem.weights.makespan + 3 * float(slopes.mean()) or sum(problem.weights)
    walk = _Walk(
        order=order,
        option=option,
        trial=order.copy(),
        spare=order.copy(),
        best_order=order.copy(),
        best_option=option.copy(),
        totals=np.full(16, np.inf),
        taken=np.zeros(16, np.int64),
        urgency=slopes / price,
        dice=new_dice(random),
        duration=duration,
        reach=int(problem.size / len(slopes) * (2 + outlook.concurrency)),
        pin_price=pin_price(problem),
        has_sums=has_sums(problem),
    )
    cooling = Cooling(steps, max(_COLD, _HOT * heat), _COLD, shortest_stage=20)
    for count, temperature in cooling.stages(budget):
        _walk(problem, track, walk, count, price * duration * temperature)
    return timed(problem, walk.best_order >> 1, problem.options.machine[walk.best_option])
