"""A plan as a graph of job arcs and machine arcs, with the longest path to and from each operation.

Invariant: `order` is a topological order of all arcs, and `end` and `rest` are exact. Node `size` stands
for no operation, with `end` and `rest` 0.
"""

from typing import NamedTuple

import numpy as np

from ...problem import Graph, Ints, Mask, Plan, Problem, offsets, owners
from ...runtime.compiled import Nodes, loop, signed, step


class Side(NamedTuple):
    """The arcs on one side of each operation: those that lead to it, or those that leave it."""

    machine: Nodes
    job: Nodes
    """Its one neighbour in the job; see `general`."""
    general: Mask
    """True where it has several, or a lag, so that `graph` must be read."""
    graph: Graph
    lag: Ints
    """By arc of `graph`."""
    base: Ints
    """Its earliest start, or its tail."""
    path: Ints
    """The longest path on this side, with its own duration."""


class DisjunctiveGraph(NamedTuple):
    """Machine `m` runs `line[line_first[m]:][:line_length[m]]`, where an operation has its `place`."""

    before: Side
    after: Side
    lag: Ints
    machine: Ints
    duration: Ints
    machine_free: Ints
    order: Nodes
    position: Nodes
    line: Nodes
    line_first: Ints
    line_length: Ints
    place: Ints
    sinks: Ints
    """The operations that may end last."""
    spare: Nodes
    marked: Mask


def _side(graph: Graph, base: Ints, arc_lag: Ints) -> Side:
    size, owner = len(base), owners(graph.first)
    job = np.full(size, size, np.uint32)
    job[owner] = graph.other
    general = np.diff(graph.first) > 1
    general[owner[arc_lag > 0]] = True
    machine = np.full(size + 1, size, np.uint32)
    return Side(machine, job, general, graph, arc_lag, base, np.zeros(size + 1, np.int64))


def graph_of(problem: Problem, plan: Plan) -> DisjunctiveGraph:
    """The graph of a plan."""
    operations, options, size = problem.operations, problem.options, problem.size
    count = len(problem.machines.free)
    ready = np.maximum(operations.ready, (problem.jobs.free * problem.jobs.exclusive)[operations.job])
    before = _side(problem.predecessors, ready, operations.lag[owners(problem.predecessors.first)])
    after = _side(problem.successors, operations.tail, operations.lag[problem.successors.other])
    line_first = offsets(np.bincount(options.machine, minlength=count))
    line_length = np.bincount(plan.machine, minlength=count)
    by_machine = plan.order[np.argsort(plan.machine[plan.order], kind="stable")]
    place = np.empty(size, np.int64)
    place[by_machine] = np.arange(size) + (line_first - offsets(line_length))[plan.machine[by_machine]]
    line = np.zeros(line_first[-1], np.uint32)
    line[place] = np.arange(size)
    adjacent = plan.machine[by_machine[1:]] == plan.machine[by_machine[:-1]]
    before.machine[by_machine[1:][adjacent]] = by_machine[:-1][adjacent]
    after.machine[by_machine[:-1][adjacent]] = by_machine[1:][adjacent]
    graph = DisjunctiveGraph(
        before,
        after,
        operations.lag,
        plan.machine.copy(),
        plan.end - plan.start,
        problem.machines.free,
        plan.order.astype(np.uint32),
        np.append(np.argsort(plan.order), size).astype(np.uint32),
        line,
        line_first,
        line_length,
        place,
        np.flatnonzero((after.job == size) | (operations.tail > 0)),
        np.zeros(size, np.uint32),
        np.zeros(size + 1, np.bool_),
    )
    update_paths(graph, 0, size - 1)
    return graph


@step
def job_path(side: Side, operation: int) -> int:
    """The longest path through the operation's job on that side: its head before it, its tail after it."""
    length = max(side.base[operation], side.path[side.job[operation]])
    if side.general[operation]:
        for arc in range(side.graph.first[operation], side.graph.first[operation + 1]):
            length = max(length, side.path[side.graph.other[arc]] + side.lag[arc])
    return int(length)


@step
def machine_head(graph: DisjunctiveGraph, machine: int, previous: int) -> int:
    """When the machine is free behind `previous`."""
    return int(graph.machine_free[machine] if previous == len(graph.order) else graph.before.path[previous])


@loop
def update_paths(graph: DisjunctiveGraph, first: int, last: int) -> None:
    """Recompute heads from position `first` on, and tails from position `last` back."""
    before, after = graph.before, graph.after
    for operation in graph.order[first:]:
        free = machine_head(graph, graph.machine[operation], before.machine[operation])
        before.path[operation] = max(job_path(before, operation), free) + graph.duration[operation]
    for operation in graph.order[last::-1]:
        tail = max(job_path(after, operation), after.path[after.machine[operation]])
        after.path[operation] = tail + graph.duration[operation]


@step
def _relink(graph: DisjunctiveGraph, operation: int, machine: int, previous: int) -> None:
    """Take the operation out of its line, and put it behind `previous` in the line of `machine`."""
    before, after, line, nobody = (
        graph.before.machine,
        graph.after.machine,
        graph.line,
        len(graph.order),
    )
    source = graph.machine[operation]
    after[before[operation]], before[after[operation]] = after[operation], before[operation]
    graph.line_length[source] -= 1
    for place in range(graph.place[operation], graph.line_first[source] + graph.line_length[source]):
        line[place] = line[place + 1]
        graph.place[line[place]] = place
    target = graph.line_first[machine] if previous == nobody else graph.place[previous] + 1
    end = graph.line_first[machine] + graph.line_length[machine]
    following = line[target] if target < end else nobody
    for place in range(end, target, -1):
        line[place] = line[place - 1]
        graph.place[line[place]] = place
    graph.line_length[machine] += 1
    line[target], graph.place[operation], graph.machine[operation] = operation, target, machine
    before[operation], after[operation] = previous, following
    after[previous] = before[following] = operation


@step
def _carry(graph: DisjunctiveGraph, side: Side, operation: int, past: int, direction: int) -> None:
    """Move the operation in `order` just beyond position `past`, with all that its arcs tie to it."""
    order, marked = graph.order, graph.marked
    target, carried = signed(graph.position[operation]), 0
    for position in range(target, past + direction, direction):
        other = order[position]
        tied = other == operation or marked[side.machine[other]] or marked[side.job[other]]
        if side.general[other]:
            for arc in range(side.graph.first[other], side.graph.first[other + 1]):
                tied |= marked[side.graph.other[arc]]
        if tied:
            marked[other], graph.spare[carried] = True, other
            carried += 1
        else:
            order[target], graph.position[other] = other, target
            target += direction
    for other in graph.spare[:carried]:
        marked[other], order[target], graph.position[other] = False, other, target
        target += direction


@loop
def move(graph: DisjunctiveGraph, operation: int, machine: int, duration: int, previous: int) -> None:
    """Run the operation on `machine` right behind `previous`, which must close no cycle."""
    position, nobody = graph.position, len(graph.order)
    first = last = signed(position[operation])
    _relink(graph, operation, machine, previous)
    graph.duration[operation] = duration
    following = graph.after.machine[operation]
    if previous != nobody and position[previous] > first:
        last = signed(position[previous])
        _carry(graph, graph.before, operation, last, 1)
    elif following != nobody and position[following] < first:
        first = signed(position[following])
        _carry(graph, graph.after, operation, first, -1)
    update_paths(graph, first, last)
