"""A plan as the sum of all its paths, each weighing exp(length / softness).

Softness times the logarithm of that sum is a smooth makespan. Unlike the longest path it feels every
operation that is nearly critical, and so gives each machine's time its price. With an operation taken out,
the sum that any place for it would give follows from the masses of that place's neighbours.

Invariant: `order` is a topological order of all arcs. In a sweep, the masses of the paths that lead to an
operation are exact up to the present position, and those of the paths that leave it are exact beyond.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import loop, signed, step, unsigned
from ...problem import NEVER, Floats, Graph, Ints, Mask, Options, Plan, Problem, owners, shortest_durations
from .chance import Dice, below
from .network import Nodes

_REACH = 4
"""An operation moves past at most this many others per machine."""
_LEAP = 2
"""See `Web.leap`; in mean durations."""


class Flank(NamedTuple):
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


class Web(NamedTuple):
    """One thread's plan. Weights are set by `soften`."""

    before: Flank
    after: Flank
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


def _flank(graph: Graph, lag: Ints, base: Ints, origin: int, neighbour: Nodes) -> Flank:
    size, owner = len(graph.first) - 1, owners(graph.first)
    job = np.zeros(size, np.uint32)
    job[owner] = graph.other
    general = (np.diff(graph.first) != 1) | (base[:size] > 0)
    general[owner[lag > 0]] = True
    shifted = base - origin
    shifted[owner[base[owner] == 0]] = -NEVER
    return Flank(neighbour, job, general, graph, lag, shifted, np.ones(len(lag)), *np.zeros((2, len(base))))


def web_of(problem: Problem, plan: Plan, machine_tail: Ints) -> Web:
    """The web of a plan, behind which each machine has work that takes `machine_tail`.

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
    return Web(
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


def soften(web: Web, softness: float, length: float) -> None:
    """Weigh the web, so that a path of that `length` weighs 1."""
    size = len(web.order)
    with np.errstate(over="ignore"):  # An option that is too long to weigh is never chosen.
        web.option_weight[:] = np.exp(web.options.duration / softness)
        web.weight[:] = web.option_weight[web.option]
        for flank in (web.before, web.after):
            flank.lag_weight[:] = np.exp(flank.lag / softness)
            flank.base_weight[:] = np.exp((flank.base - length / 2) / softness)
            flank.mass[size:] = flank.base_weight[size:]


@step
def _job_mass(flank: Flank, operation: int) -> float:
    if not flank.general[operation]:
        return float(flank.mass[flank.job[operation]])
    mass = flank.base_weight[operation]
    for arc in range(flank.graph.first[operation], flank.graph.first[operation + 1]):
        mass += flank.mass[flank.graph.other[arc]] * flank.lag_weight[arc]
    return float(mass)


@step
def _weigh(web: Web, flank: Flank, first: int, stop: int, direction: int) -> None:
    """Bring one side's masses up to date over a range of positions."""
    for position in range(first, stop, direction):
        operation = web.order[unsigned(position)]
        inflow = _job_mass(flank, operation) + flank.mass[flank.machine[operation]]
        flank.mass[operation] = web.weight[operation] * inflow


@step
def _total(web: Web) -> float:
    """The weight of all paths, by where they begin."""
    before, after, size, total = web.before, web.after, len(web.order), 0.0
    for operation in range(size):
        if before.general[operation]:
            total += before.base_weight[operation] * after.mass[operation]
    for node in range(size, size + len(web.cursor)):
        total += before.mass[node] * after.mass[after.machine[node]]
    return total


@step
def _room(web: Web, operation: int, here: int) -> tuple[int, int]:
    """The first and last position that the operation's job and its reach let it take."""
    reach, before, after = _REACH * len(web.cursor), web.before.graph, web.after.graph
    low, high = max(0, here - reach), min(len(web.order) - 1, here + reach)
    for arc in range(before.first[operation], before.first[operation + 1]):
        low = max(low, web.position[before.other[arc]] + 1)
    for arc in range(after.first[operation], after.first[operation + 1]):
        high = min(high, web.position[after.other[arc]] - 1)
    return low, high


@step
def _gain(web: Web, previous: int, weight: float, inflow: float, outflow: float) -> float:
    """What the total gains by an operation behind `previous`, given the masses from its job."""
    head, tail = web.before.mass[previous], web.after.mass[web.after.machine[previous]]
    return float((inflow + head) * weight * (outflow + tail) - head * tail)


@step
def _draw_place(
    web: Web, operation: int, room: tuple[int, int], total: float, noise: Floats, dice: Dice
) -> tuple[int, int, float]:
    """The option and the node to follow whose total, times noise, is least; and that total."""
    inflow, outflow = _job_mass(web.before, operation), _job_mass(web.after, operation)
    home, draw, least = web.before.machine[operation], below(dice, len(noise)), np.inf
    others = max(total - _gain(web, home, web.weight[operation], inflow, outflow), 1e-12 * total)
    chosen = web.option[operation], signed(home), total
    slowest = web.options.duration[web.option[operation]] + web.leap
    for option in range(web.options.first[operation], web.options.first[operation + 1]):
        if web.options.duration[option] > slowest:
            continue
        previous = web.cursor[unsigned(web.options.machine[option])]
        while web.position[previous] >= room[0]:
            previous = web.before.machine[previous]
        while web.position[previous] <= room[1]:
            there = others + _gain(web, previous, web.option_weight[option], inflow, outflow)
            draw = (draw + 1) & (len(noise) - 1)
            score = there * noise[unsigned(draw)]
            if score < least:
                least, chosen = score, (option, signed(previous), there)
            previous = web.after.machine[previous]
    return chosen


@step
def _slide(web: Web, source: int, target: int, direction: int) -> None:
    order, operation = web.order, web.order[source]
    for position in range(source, target, direction):
        order[position] = order[position + direction]
        web.position[order[position]] = position
    order[target], web.position[operation] = operation, target


@step
def _place_anew(web: Web, here: int, total: float, noise: Floats, dice: Dice) -> float:
    """Take out the operation at a position and put it back; return the new total."""
    before, after, operation = web.before, web.after, web.order[here]
    low, high = _room(web, operation, here)
    after.machine[before.machine[operation]] = after.machine[operation]
    before.machine[after.machine[operation]] = before.machine[operation]
    _weigh(web, before, here + 1, high + 1, 1)
    _weigh(web, after, here - 1, low - 1, -1)
    option, previous, total = _draw_place(web, operation, (low, high), total, noise, dice)
    following = after.machine[previous]
    after.machine[previous] = before.machine[following] = operation
    before.machine[operation], after.machine[operation] = previous, following
    web.option[operation], web.weight[operation] = option, web.option_weight[option]
    first = min(here, web.position[following])
    last = max(here, web.position[previous])
    _slide(web, here, first + last - here, 1 if last > here else -1)
    _weigh(web, before, first, here + 1, 1)
    _weigh(web, after, last, here, -1)
    web.cursor[web.options.machine[web.option[web.order[here]]]] = web.order[here]
    return total


@step
def _sort(web: Web) -> None:
    """Order the operations by the middle of their slack, so that near in time is near in the order."""
    order, key = web.order, web.key
    for position in range(len(order)):
        operation, place = order[position], position
        key[operation] = np.sqrt(web.before.mass[operation]) / np.sqrt(web.after.mass[operation])
        while place > 0 and key[order[place - 1]] > key[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for position in range(len(order)):
        web.position[order[position]] = position


@step
def _measure(web: Web) -> None:
    """Find the true makespan, and remember the plan if it is the best yet."""
    before, end, makespan = web.before, web.end, 0
    for operation in web.order:
        start = max(before.base[operation], end[before.machine[operation]])
        for arc in range(before.graph.first[operation], before.graph.first[operation + 1]):
            start = max(start, end[before.graph.other[arc]] + before.lag[arc])
        end[operation] = start + web.options.duration[web.option[operation]]
        makespan = max(makespan, end[operation] + web.after.base[operation])
    for node in range(len(end) - len(web.cursor), len(end)):
        makespan = max(makespan, end[before.machine[node]] + web.after.base[node])
    if makespan <= web.least[0]:
        web.least[0] = makespan
        for index in range(len(web.order)):
            web.best_order[index], web.best_option[index] = web.order[index], web.option[index]


@loop
def sweep(web: Web, count: int, noise: Floats, dice: Dice) -> float:
    """Place every operation anew, `count` times; return the total. `noise` is a power of two long."""
    size, total = len(web.order), 1.0
    _measure(web)
    _weigh(web, web.before, 0, size, 1)
    for _ in range(count):
        _weigh(web, web.after, size - 1, -1, -1)
        _sort(web)
        total = _total(web)
        for machine in range(len(web.cursor)):
            web.cursor[machine] = size + machine
        for position in range(size):
            total = _place_anew(web, position, total, noise, dice)
        _measure(web)
    return total
