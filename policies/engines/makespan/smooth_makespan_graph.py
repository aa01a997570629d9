"""A plan as the sum of all its paths, each weighing exp(length / softness).

Softness times the logarithm of that sum is a smooth makespan. Unlike the longest path it feels every
operation that is nearly critical, and so gives each machine's time its price. With an operation taken out,
the sum that any place for it would give follows from the masses of that place's neighbours.

Invariant: `order` is a topological order of all arcs. In a sweep, the masses of the paths that lead to an
operation are exact up to the present position, and those of the paths that leave it are exact beyond.
"""

from typing import NamedTuple

import numpy as np

from ...problem import NEVER, Floats, Graph, Ints, Mask, Options, Plan, Problem, owners, shortest_durations
from ...runtime.compiled import Nodes, loop, signed, step, unsigned
from ...runtime.rng import RngState, below

_REACH = 4
"""An operation moves past at most this many others per machine."""
_LEAP = 2
"""See `SmoothGraph.leap`; in mean durations."""


class Side(NamedTuple):
    """The arcs on one side of each operation, and the paths that they belong to."""

    machine: Nodes
    """Node `size + m` begins the line of machine `m`, and node `size + machines + m` ends it."""
    job: Nodes
    """Its one neighbour in the job; see `general`."""
    general: Mask
    """True where it has none or several, a lag or a `base`, so that `graph` must be read."""
    graph: Graph
    lag: Ints
    """By arc of `graph`."""
    base: Ints
    """By node, its earliest start or its tail; -NEVER where its job's arcs already say as much."""
    lag_weight: Floats
    base_weight: Floats
    mass: Floats
    """By node, the weight of all paths on this side, with its own duration."""


class SmoothGraph(NamedTuple):
    """One thread's plan. Weights are set by `soften`."""

    before: Side
    after: Side
    options: Options
    leap: int
    """An operation takes no option that is more than this much slower than its own."""
    option_weight: Floats
    option: Ints
    weight: Floats
    order: Nodes
    position: Ints
    cursor: Nodes
    """By machine, its last node up to the present position."""
    end: Ints
    key: Floats
    least: Ints
    """Its first entry is the makespan of the best plan."""
    best_order: Ints
    best_option: Ints


def _flank(graph: Graph, lag: Ints, base: Ints, origin: int, neighbour: Nodes) -> Side:
    size, owner = len(graph.first) - 1, owners(graph.first)
    job = np.zeros(size, np.uint32)
    job[owner] = graph.other
    general = (np.diff(graph.first) != 1) | (base[:size] > 0)
    general[owner[lag > 0]] = True
    shifted = base - origin
    shifted[owner[base[owner] == 0]] = -NEVER
    return Side(neighbour, job, general, graph, lag, shifted, np.ones(len(lag)), *np.zeros((2, len(base))))


def smooth_graph_of(problem: Problem, plan: Plan, machine_tail: Ints) -> SmoothGraph:
    """The graph of a plan, behind which each machine has work that takes `machine_tail`.

    Lengths leave out the time before the plan's first start and after its last end, to keep weights in range.
    """
    operations, options, size = problem.operations, problem.options, problem.size
    machines = np.arange(len(machine_tail))
    nodes = np.concatenate((size + machines, plan.order, size + len(machines) + machines))
    line = nodes[np.argsort(np.concatenate((machines, plan.machine[plan.order], machines)), kind="stable")]
    previous, following = np.zeros((2, len(nodes)), np.uint32)
    previous[line[1:]], following[line[:-1]] = line[:-1], line[1:]
    ready = np.maximum(operations.ready, (problem.jobs.free * problem.jobs.exclusive)[operations.job])
    heads = np.concatenate((ready, problem.machines.free, 0 * machines))
    tails = np.concatenate((operations.tail, 0 * machines, machine_tail))
    ends = np.concatenate(
        (
            plan.end + np.maximum(operations.tail, machine_tail[plan.machine]),
            problem.machines.free + machine_tail,
        )
    )
    option = np.flatnonzero(options.machine == plan.machine[owners(options.first)])
    return SmoothGraph(
        _flank(
            problem.predecessors,
            operations.lag[owners(problem.predecessors.first)],
            heads,
            plan.start.min(),
            previous,
        ),
        _flank(
            problem.successors,
            operations.lag[problem.successors.other],
            tails,
            ends.max() - plan.end.max(),
            following,
        ),
        options,
        leap=int(_LEAP * shortest_durations(problem).mean()),
        option_weight=np.ones(len(options.machine)),
        option=option,
        weight=np.ones(size),
        order=plan.order.astype(np.uint32),
        position=np.concatenate((np.argsort(plan.order), 0 * machines - 1, 0 * machines + size)),
        cursor=machines.astype(np.uint32),
        end=heads - plan.start.min(),
        key=np.zeros(size),
        least=np.full(16, NEVER),
        best_order=plan.order.copy(),
        best_option=option.copy(),
    )


def soften(smooth: SmoothGraph, softness: float, length: float) -> None:
    """Weigh the graph, so that a path of that `length` weighs 1."""
    size = len(smooth.order)
    with np.errstate(over="ignore"):  # An option that is too long to weigh is never chosen.
        smooth.option_weight[:] = np.exp(smooth.options.duration / softness)
        smooth.weight[:] = smooth.option_weight[smooth.option]
        for side in (smooth.before, smooth.after):
            side.lag_weight[:] = np.exp(side.lag / softness)
            side.base_weight[:] = np.exp((side.base - length / 2) / softness)
            side.mass[size:] = side.base_weight[size:]


@step
def job_mass(side: Side, operation: int) -> float:
    """The weight of the paths on one side that come by the operation's job."""
    if not side.general[operation]:
        return float(side.mass[side.job[operation]])
    mass = side.base_weight[operation]
    for arc in range(side.graph.first[operation], side.graph.first[operation + 1]):
        mass += side.mass[side.graph.other[arc]] * side.lag_weight[arc]
    return float(mass)


@step
def weigh(smooth: SmoothGraph, side: Side, first: int, stop: int, direction: int) -> None:
    """Bring one side's masses up to date over a range of positions."""
    for position in range(first, stop, direction):
        operation = smooth.order[unsigned(position)]
        inflow = job_mass(side, operation) + side.mass[side.machine[operation]]
        side.mass[operation] = smooth.weight[operation] * inflow


@step
def _total(smooth: SmoothGraph) -> float:
    """The weight of all paths, by where they begin."""
    before, after, size, total = smooth.before, smooth.after, len(smooth.order), 0.0
    for operation in range(size):
        if before.general[operation]:
            total += before.base_weight[operation] * after.mass[operation]
    for node in range(size, size + len(smooth.cursor)):
        total += before.mass[node] * after.mass[after.machine[node]]
    return total


@step
def room_of(smooth: SmoothGraph, operation: int, here: int) -> tuple[int, int]:
    """The first and last position that the operation's job and its reach let it take."""
    reach, before, after = _REACH * len(smooth.cursor), smooth.before.graph, smooth.after.graph
    low, high = max(0, here - reach), min(len(smooth.order) - 1, here + reach)
    for arc in range(before.first[operation], before.first[operation + 1]):
        low = max(low, smooth.position[before.other[arc]] + 1)
    for arc in range(after.first[operation], after.first[operation + 1]):
        high = min(high, smooth.position[after.other[arc]] - 1)
    return low, high


@step
def _gain(smooth: SmoothGraph, previous: int, weight: float, inflow: float, outflow: float) -> float:
    """What the total gains by an operation behind `previous`, given the masses from its job."""
    head, tail = smooth.before.mass[previous], smooth.after.mass[smooth.after.machine[previous]]
    return float((inflow + head) * weight * (outflow + tail) - head * tail)


@step
def _draw_place(
    smooth: SmoothGraph, operation: int, room: tuple[int, int], total: float, noise: Floats, rng: RngState
) -> tuple[int, int, float]:
    """The option and the node to follow whose total, times noise, is least; and that total."""
    inflow, outflow = job_mass(smooth.before, operation), job_mass(smooth.after, operation)
    home, draw, least = smooth.before.machine[operation], below(rng, len(noise)), np.inf
    others = max(total - _gain(smooth, home, smooth.weight[operation], inflow, outflow), 1e-12 * total)
    chosen = smooth.option[operation], signed(home), total
    slowest = smooth.options.duration[smooth.option[operation]] + smooth.leap
    for option in range(smooth.options.first[operation], smooth.options.first[operation + 1]):
        if smooth.options.duration[option] > slowest:
            continue
        previous = smooth.cursor[unsigned(smooth.options.machine[option])]
        while smooth.position[previous] >= room[0]:
            previous = smooth.before.machine[previous]
        while smooth.position[previous] <= room[1]:
            there = others + _gain(smooth, previous, smooth.option_weight[option], inflow, outflow)
            draw = (draw + 1) & (len(noise) - 1)
            score = there * noise[unsigned(draw)]
            if score < least:
                least, chosen = score, (option, signed(previous), there)
            previous = smooth.after.machine[previous]
    return chosen


@step
def _slide(smooth: SmoothGraph, source: int, target: int, direction: int) -> None:
    order, operation = smooth.order, smooth.order[source]
    for position in range(source, target, direction):
        order[position] = order[position + direction]
        smooth.position[order[position]] = position
    order[target], smooth.position[operation] = operation, target


@step
def take_out(smooth: SmoothGraph, operation: int) -> None:
    """Join the operation's neighbours on its machine. Its own links stay."""
    before, after = smooth.before, smooth.after
    after.machine[before.machine[operation]] = after.machine[operation]
    before.machine[after.machine[operation]] = before.machine[operation]


@step
def put_back(smooth: SmoothGraph, here: int, option: int, previous: int) -> int:
    """Put the operation at a position behind `previous`; return the last position whose tails are stale."""
    before, after, operation = smooth.before, smooth.after, smooth.order[here]
    following = after.machine[previous]
    after.machine[previous] = before.machine[following] = operation
    before.machine[operation], after.machine[operation] = previous, following
    smooth.option[operation], smooth.weight[operation] = option, smooth.option_weight[option]
    first = min(here, smooth.position[following])
    last = max(here, smooth.position[previous])
    _slide(smooth, here, first + last - here, 1 if last > here else -1)
    weigh(smooth, before, first, here + 1, 1)
    smooth.cursor[smooth.options.machine[smooth.option[smooth.order[here]]]] = smooth.order[here]
    return int(last)


@step
def _place_anew(smooth: SmoothGraph, here: int, total: float, noise: Floats, rng: RngState) -> float:
    """Take out the operation at a position and put it back; return the new total."""
    operation = smooth.order[here]
    low, high = room_of(smooth, operation, here)
    take_out(smooth, operation)
    weigh(smooth, smooth.before, here + 1, high + 1, 1)
    weigh(smooth, smooth.after, here - 1, low - 1, -1)
    option, previous, total = _draw_place(smooth, operation, (low, high), total, noise, rng)
    weigh(smooth, smooth.after, put_back(smooth, here, option, previous), here, -1)
    return total


@step
def sort_by_key(smooth: SmoothGraph) -> None:
    """Sort the order, which is nearly sorted. Ties keep their places."""
    order, key = smooth.order, smooth.key
    for position in range(len(order)):
        operation, place = order[position], position
        while place > 0 and key[order[place - 1]] > key[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for position in range(len(order)):
        smooth.position[order[position]] = position


@step
def _sort(smooth: SmoothGraph) -> None:
    """Order the operations by the middle of their slack, so that near in time is near in the order."""
    for operation in range(len(smooth.key)):
        smooth.key[operation] = np.sqrt(smooth.before.mass[operation]) / np.sqrt(smooth.after.mass[operation])
    sort_by_key(smooth)


@step
def head_of(before: Side, end: Ints, operation: int) -> int:
    """The operation's true start, given the `end` of all before it."""
    start = max(before.base[operation], end[before.machine[operation]])
    for arc in range(before.graph.first[operation], before.graph.first[operation + 1]):
        start = max(start, end[before.graph.other[arc]] + before.lag[arc])
    return int(start)


@step
def _measure(smooth: SmoothGraph) -> None:
    """Find the true makespan, and remember the plan if it is the best yet."""
    before, end, makespan = smooth.before, smooth.end, 0
    for operation in smooth.order:
        end[operation] = head_of(before, end, operation) + smooth.options.duration[smooth.option[operation]]
        makespan = max(makespan, end[operation] + smooth.after.base[operation])
    for node in range(len(end) - len(smooth.cursor), len(end)):
        makespan = max(makespan, end[before.machine[node]] + smooth.after.base[node])
    if makespan <= smooth.least[0]:
        smooth.least[0] = makespan
        for index in range(len(smooth.order)):
            smooth.best_order[index], smooth.best_option[index] = (
                smooth.order[index],
                smooth.option[index],
            )


@loop
def sweep(smooth: SmoothGraph, count: int, noise: Floats, rng: RngState) -> float:
    """Place every operation anew, `count` times; return the total. `noise` is a power of two long."""
    size, total = len(smooth.order), 1.0
    _measure(smooth)
    weigh(smooth, smooth.before, 0, size, 1)
    for _ in range(count):
        weigh(smooth, smooth.after, size - 1, -1, -1)
        _sort(smooth)
        total = _total(smooth)
        for machine in range(len(smooth.cursor)):
            smooth.cursor[machine] = size + machine
        for position in range(size):
            total = _place_anew(smooth, position, total, noise, rng)
        _measure(smooth)
    return total
