"""The smooth makespan's graph with one sink for each job, and short heat-bath annealing on it.

The paths that lead to an operation weigh one number, and those that leave it one for each job that they
complete. A job's total is exp(lateness / softness), or a little more, so log(1 + total) is its smooth
tardiness. With an operation taken out, the totals that any place for it would give follow from that place's
neighbours.
"""

from typing import NamedTuple

import numpy as np

from ...objectives import job_cost
from ...problem import NEVER, Floats, Ints, Plan, Problem
from ...runtime.compiled import loop, signed, step, unsigned
from ...runtime.rng import RngState, below, uniform
from ..makespan import smooth_makespan_graph as graphs
from ..makespan.smooth_makespan_graph import SmoothGraph

_LANES = 16
"""Rows by job are padded to a multiple of this, so that loops over them are whole vectors."""
_EXPONENTS = 400
"""The plan may be this many times the softness long, and half as long again, before weights overflow."""
_WEIGHT_LEVELS, _FRACTION = 2**16, 20
"""Costs are whole numbers: weights have so many levels, and logarithms so many bits behind the point."""
_NOISE = -np.random.default_rng(0).gumbel(size=4_096)


class Sinks(NamedTuple):
    """The paths that leave each node, by the job that they complete."""

    tails: Floats
    job: Ints
    sink: Floats
    """By operation, the weight of completing its job; 0 where others always follow it."""
    weight: Ints
    """By job."""
    total: Floats
    others: Floats
    outflow: Floats
    """By job: all paths, those that avoid the operation that is out, and those that leave it by its job."""
    completion: Ints
    origin: int
    unit: float
    """A cost of one mean duration at the mean weight."""
    leeway: int


def smooth_tardiness_of(problem: Problem, plan: Plan, softness: float) -> tuple[SmoothGraph, Sinks]:
    """One thread's graph, for plans about as long as this one. `softness` is in mean durations."""
    operations, jobs, origin = problem.operations, problem.jobs, int(plan.start.min())
    duration = max(1.0, float((plan.end - plan.start).mean()))
    softness = max(softness * duration, (plan.end.max() - origin) / _EXPONENTS)
    smooth = graphs.smooth_graph_of(problem, plan, np.zeros_like(problem.machines.free))
    graphs.soften(smooth, softness, 0.0)
    slack = np.maximum(jobs.due[operations.job] - operations.tail - origin, 0) / softness
    closes = (np.diff(problem.successors.first) == 0) | (operations.tail > 0)
    sink = np.exp(-np.minimum(slack, 1.5 * _EXPONENTS)) * closes
    lanes = -(-len(jobs.due) // _LANES) * _LANES
    weight = np.zeros(lanes, np.int64)
    weight[: len(jobs.due)] = np.ceil((jobs.due < NEVER) * jobs.weight / jobs.weight.max() * _WEIGHT_LEVELS)
    unit = duration / softness / np.log(2) * 2**_FRACTION * weight[weight > 0].mean()
    tails, (total, others, outflow) = np.zeros((len(smooth.position), lanes)), np.zeros((3, lanes))
    completion = jobs.free.copy()
    return smooth, Sinks(
        tails, operations.job, sink, weight, total, others, outflow, completion, origin, unit, int(duration)
    )


@step
def _job_tails(smooth: SmoothGraph, sinks: Sinks, operation: int, row: Floats) -> None:
    """Write the weights of the paths that leave an operation by its job."""
    after = smooth.after
    for job in range(len(row)):
        row[job] = 0.0
    for arc in range(after.graph.first[operation], after.graph.first[operation + 1]):
        tails, lag = sinks.tails[after.graph.other[arc]], after.lag_weight[arc]
        for job in range(len(row)):
            row[job] += lag * tails[job]
    row[sinks.job[operation]] += sinks.sink[operation]


@step
def _weigh_tails(smooth: SmoothGraph, sinks: Sinks, last: int, stop: int) -> None:
    """Bring the tails up to date from one position back to just behind another."""
    for position in range(last, stop, -1):
        operation = smooth.order[unsigned(position)]
        row, weight = sinks.tails[operation], smooth.weight[operation]
        by_job, by_machine = (
            sinks.tails[smooth.after.job[operation]],
            sinks.tails[smooth.after.machine[operation]],
        )
        if smooth.after.general[operation]:
            _job_tails(smooth, sinks, operation, sinks.outflow)
            by_job = sinks.outflow
        for job in range(len(row)):
            row[job] = weight * (by_job[job] + by_machine[job])


@step
def _log2(value: float) -> int:
    """From the bits of the float, with a parabola between powers of two. Unlike `log` it is vectorised."""
    rough = (np.float64(value).view(np.int64) >> (52 - _FRACTION)) - (1023 << _FRACTION)
    fraction = unsigned(rough & (2**_FRACTION - 1)) >> 4
    return signed(rough + (unsigned(fraction * (2**16 - fraction)) >> 22) * 354)


@step
def _cost_behind(smooth: SmoothGraph, sinks: Sinks, previous: int, weight: float, inflow: float) -> int:
    """The cost if the operation that is out, which weighs `weight`, came behind `previous`."""
    head, tails, cost = smooth.before.mass[previous], sinks.tails[smooth.after.machine[previous]], 0
    through = (inflow + head) * weight
    for job in range(len(tails)):
        total = sinks.others[job] + through * sinks.outflow[job] + (through - head) * tails[job]
        cost += signed(unsigned(sinks.weight[job])) * signed(unsigned(_log2(1 + total)))
    return cost


@step
def _add_paths(
    smooth: SmoothGraph, sinks: Sinks, operation: int, source: Floats, sign: float, row: Floats
) -> None:
    """Write the totals of `source` with, or without, what the operation adds where its own links put it."""
    head, tails = (
        smooth.before.mass[smooth.before.machine[operation]],
        sinks.tails[smooth.after.machine[operation]],
    )
    through = (graphs.job_mass(smooth.before, operation) + head) * smooth.weight[operation]
    for job in range(len(row)):
        added = through * sinks.outflow[job] + (through - head) * tails[job]
        row[job] = max(source[job] + sign * added, 1e-13 * source[job])


@step
def _draw_place(
    smooth: SmoothGraph, sinks: Sinks, operation: int, room: tuple[int, int], heat: float, rng: RngState
) -> tuple[int, int]:
    """The option and the node to follow whose cost, with noise, is least."""
    inflow, options, least = graphs.job_mass(smooth.before, operation), smooth.options, np.inf
    chosen, draw = (
        (smooth.option[operation], signed(smooth.before.machine[operation])),
        below(rng, len(_NOISE)),
    )
    for option in range(options.first[operation], options.first[operation + 1]):
        previous = smooth.cursor[unsigned(options.machine[option])]
        while smooth.position[previous] >= room[0]:
            previous = smooth.before.machine[previous]
        while smooth.position[previous] <= room[1]:
            draw = (draw + 1) & (len(_NOISE) - 1)
            score = heat * _NOISE[unsigned(draw)]
            score += _cost_behind(smooth, sinks, previous, smooth.option_weight[option], inflow)
            if score < least:
                least, chosen = score, (option, signed(previous))
            previous = smooth.after.machine[previous]
    return chosen


@step
def _reach(smooth: SmoothGraph, operation: int, room: tuple[int, int]) -> tuple[int, int]:
    """The first and last position of all that an operation, which is out, could come beside."""
    if smooth.options.first[operation + 1] - smooth.options.first[operation] > 1:
        return room
    first, last = smooth.after.machine[operation], smooth.before.machine[operation]
    while smooth.position[smooth.before.machine[first]] >= room[0]:
        first = smooth.before.machine[first]
    while smooth.position[smooth.after.machine[last]] <= room[1]:
        last = smooth.after.machine[last]
    return smooth.position[first], smooth.position[last]


@step
def _place_anew(smooth: SmoothGraph, sinks: Sinks, here: int, heat: float, rng: RngState) -> None:
    operation = smooth.order[here]
    room = graphs.room_of(smooth, operation, here)
    graphs.take_out(smooth, operation)
    low, high = _reach(smooth, operation, room)
    option, previous = smooth.option[operation], signed(smooth.before.machine[operation])
    if low < here or high > here or smooth.options.first[operation + 1] - smooth.options.first[operation] > 1:
        graphs.weigh(smooth, smooth.before, here + 1, high + 1, 1)
        _weigh_tails(smooth, sinks, here - 1, low - 1)
        _job_tails(smooth, sinks, operation, sinks.outflow)
        _add_paths(smooth, sinks, operation, sinks.total, -1.0, sinks.others)
        option, previous = _draw_place(smooth, sinks, operation, room, heat, rng)
        last = graphs.put_back(smooth, here, option, previous)
        _add_paths(smooth, sinks, operation, sinks.others, 1.0, sinks.total)
        _weigh_tails(smooth, sinks, last, here)
    else:
        graphs.put_back(smooth, here, option, previous)


@step
def _measure(problem: Problem, smooth: SmoothGraph, sinks: Sinks) -> float:
    """Time the plan, and return its true cost."""
    before, end, cost = smooth.before, smooth.end, 0.0
    for job in range(len(sinks.completion)):
        sinks.completion[job] = problem.jobs.free[job]
    for operation in smooth.order:
        end[operation] = (
            graphs.head_of(before, end, operation) + smooth.options.duration[smooth.option[operation]]
        )
        job, completion = (
            sinks.job[operation],
            sinks.origin + end[operation] + problem.operations.tail[operation],
        )
        sinks.completion[job] = max(sinks.completion[job], completion)
    for job in range(len(sinks.completion)):
        cost += job_cost(problem, job, sinks.completion[job])
    return cost


@step
def _shuffle(smooth: SmoothGraph, sinks: Sinks, rng: RngState) -> None:
    """Order the operations by a random time between their start and that of whatever follows them."""
    after, key, size = smooth.after, smooth.key, len(smooth.order)
    for operation in smooth.order[::-1]:
        start = smooth.end[operation] - smooth.options.duration[smooth.option[operation]]
        latest = float(smooth.end[operation] + sinks.leeway)
        latest = min(latest, key[after.machine[operation]]) if after.machine[operation] < size else latest
        for other in after.graph.other[after.graph.first[operation] : after.graph.first[operation + 1]]:
            latest = min(latest, key[other])
        key[operation] = min(latest, start + (latest - start) * uniform(rng))
    graphs.sort_by_key(smooth)


@step
def _sweep(smooth: SmoothGraph, sinks: Sinks, heat: float, rng: RngState) -> None:
    size = len(smooth.order)
    graphs.weigh(smooth, smooth.before, 0, size, 1)
    _weigh_tails(smooth, sinks, size - 1, -1)
    for job in range(len(sinks.total)):
        sinks.total[job] = 0.0
    for operation in range(size):
        sinks.total[sinks.job[operation]] += smooth.before.mass[operation] * sinks.sink[operation]
    for machine in range(len(smooth.cursor)):
        smooth.cursor[machine] = size + machine
    for position in range(size):
        _place_anew(smooth, sinks, position, heat, rng)


@step
def _load(smooth: SmoothGraph, order: Ints, option: Ints) -> None:
    size, machines, cursor = len(order), len(smooth.cursor), smooth.cursor
    for machine in range(machines):
        cursor[machine] = size + machine
    for position, operation in enumerate(order):
        smooth.order[position], smooth.position[operation] = operation, position
        smooth.option[operation], smooth.weight[operation] = (
            option[operation],
            smooth.option_weight[option[operation]],
        )
        machine = smooth.options.machine[option[operation]]
        smooth.before.machine[operation], smooth.after.machine[cursor[machine]] = cursor[machine], operation
        cursor[machine] = operation
    for machine in range(machines):
        end = size + machines + machine
        smooth.before.machine[end], smooth.after.machine[cursor[machine]] = cursor[machine], end


class Batch(NamedTuple):
    """A row for each plan. Annealing writes the best that it finds over `option`, `end` and `cost`."""

    order: Ints
    option: Ints
    end: Ints
    cost: Floats


@loop
def anneal(
    problem: Problem, smooth: SmoothGraph, sinks: Sinks, batch: Batch, temperatures: Floats, rng: RngState
) -> None:
    """Give each plan one sweep at each temperature, which is in mean durations at the mean weight."""
    for row in range(len(batch.cost)):
        _load(smooth, batch.order[row], batch.option[row])
        for number in range(len(temperatures) + 1):
            cost = _measure(problem, smooth, sinks)
            if cost < batch.cost[row]:
                batch.cost[row] = cost
                for operation in range(len(smooth.order)):
                    batch.option[row, operation] = smooth.option[operation]
                    batch.end[row, operation] = sinks.origin + smooth.end[operation]
            if number < len(temperatures):
                _shuffle(smooth, sinks, rng)
                _sweep(smooth, sinks, temperatures[number] * sinks.unit, rng)
