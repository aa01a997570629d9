"""Tabu search for the makespan, with the N7 neighbourhood and Balas and Vazacopoulos's estimates.

Each iteration takes one critical path, estimates the moves of its operations from heads and tails, and
makes the best that is not tabu. An operation moves to or from an end of its block or, unlike in N7, to
another machine.
"""

from typing import NamedTuple

import numpy as np

from ...problem import NEVER, Floats, Ints, Options
from ...runtime.compiled import loop, signed, step
from ...runtime.rng import RngState, below
from .disjunctive_graph import DisjunctiveGraph, job_path, machine_head, move

_ARC_SLOTS = 1 << 16
_LONG_BLOCK = 24
"""In a block longer than this, about this many operations are tried."""
_WORK_PRICE = 0.3
"""What a tick more of machine time adds to a move's estimate."""
_ARC_TENURE, _OPTION_TENURE = (4, 6), (6, 10)
"""For how many iterations a move may not be undone: at least, and up to how many more."""

ITERATION, BEST, STALLED = 0, 1, 2
_OPERATION, _OPTION, _PREVIOUS, _TIES = 0, 1, 2, 3


class Memory(NamedTuple):
    """What one search remembers between calls."""

    counters: Ints
    """ITERATION, the BEST makespan, and for how many iterations it has STALLED."""
    best_order: Ints
    best_machine: Ints
    arc_until: Ints
    """By a hash of two operations: the iteration until which the first may not get ahead of the second."""
    option_until: Ints
    path: Ints
    heads: Ints
    choice: Ints
    score: Floats
    rng: RngState


def new_memory(size: int, option_count: int, rng: RngState) -> Memory:
    """The memory of a search that has not begun."""
    counters = np.zeros(16, np.int64)
    counters[BEST] = NEVER
    best_order, best_machine, path, heads = np.zeros((4, size), np.int64)
    arc_until, option_until, choice = (
        np.zeros(length, np.int64) for length in (_ARC_SLOTS, option_count, 16)
    )
    score = np.zeros(16)
    return Memory(
        counters, best_order, best_machine, arc_until, option_until, path, heads, choice, score, rng
    )


@step
def _slot(ahead: int, behind: int) -> int:
    return (signed(ahead) * 40503 + signed(behind)) & (_ARC_SLOTS - 1)


@step
def _last_operation(graph: DisjunctiveGraph, rng: RngState) -> tuple[int, int]:
    """An operation that ends the plan, and the makespan."""
    last, makespan, ties = 0, -1, 0
    for operation in graph.sinks:
        end = graph.before.path[operation] + graph.after.base[operation]
        if end >= makespan:
            ties = ties + 1 if end == makespan else 1
            makespan = end
            if ties == 1 or below(rng, ties) == 0:
                last = operation
    return last, makespan


@step
def _critical_path(graph: DisjunctiveGraph, memory: Memory, operation: int) -> int:
    """Write a longest path that ends in the operation, last to first; return its length."""
    side, nobody, length = graph.before, len(graph.order), 0
    while operation != nobody:
        memory.path[length] = operation
        length += 1
        start = side.path[operation] - graph.duration[operation]
        tight, ties = nobody, 0
        if side.machine[operation] != nobody and side.path[side.machine[operation]] == start:
            tight, ties = signed(side.machine[operation]), 1
        for other in side.graph.other[side.graph.first[operation] : side.graph.first[operation + 1]]:
            if side.path[other] + graph.lag[operation] == start:
                ties += 1
                if ties == 1 or below(memory.rng, ties) == 0:
                    tight = other
        operation = tight
    return length


@step
def _may_reach(graph: DisjunctiveGraph, source: int, target: int) -> bool:
    """False only where no path leads from `source` to `target`."""
    end, rest, duration = graph.before.path, graph.after.path, graph.duration
    return source == target or bool(
        graph.position[source] < graph.position[target]
        and end[source] <= end[target] - duration[target]
        and rest[source] - duration[source] >= rest[target]
    )


@step
def _may_follow(graph: DisjunctiveGraph, operation: int, other: int) -> bool:
    """Whether the operation can surely run behind `other`: none of its successors leads there."""
    arcs = graph.after.graph
    for arc in range(arcs.first[operation], arcs.first[operation + 1]):
        if _may_reach(graph, arcs.other[arc], other):
            return False
    return True


@step
def _may_precede(graph: DisjunctiveGraph, operation: int, other: int) -> bool:
    """Whether the operation can surely run ahead of `other`: that leads to none of its predecessors."""
    arcs = graph.before.graph
    for arc in range(arcs.first[operation], arcs.first[operation + 1]):
        if _may_reach(graph, other, arcs.other[arc]):
            return False
    return True


@step
def _offer(memory: Memory, score: float, barred: bool, operation: int, option: int, previous: int) -> None:
    """Keep the move if it is the best so far. A barred move is taken, at random, only for want of others."""
    if barred:
        score = 1e18
    if score <= memory.score[0]:
        choice = memory.choice
        choice[_TIES] = choice[_TIES] + 1 if score == memory.score[0] else 1
        memory.score[0] = score
        if choice[_TIES] == 1 or below(memory.rng, choice[_TIES]) == 0:
            choice[_OPERATION], choice[_OPTION], choice[_PREVIOUS] = operation, option, previous


@step
def _shifted(graph: DisjunctiveGraph, source: int, target: int, place: int) -> int:
    """The operation at `place` once the one at `source` has moved to `target`."""
    if place == target:
        return int(graph.line[source])
    return int(graph.line[place + 1 if source < target else place - 1])


@loop
def _offer_shift(graph: DisjunctiveGraph, memory: Memory, source: int, target: int) -> None:
    """Estimate moving the operation at place `source` of a line to place `target`."""
    line, forward = graph.line, source < target
    operation, low, high = line[source], min(source, target), max(source, target)
    if not (
        _may_follow(graph, operation, line[target])
        if forward
        else _may_precede(graph, operation, line[target])
    ):
        return
    free = machine_head(graph, graph.machine[operation], graph.before.machine[line[low]])
    tabu = False
    for place in range(low, high + 1):
        other = _shifted(graph, source, target, place)
        memory.heads[place - low] = max(free, job_path(graph.before, other))
        free = memory.heads[place - low] + graph.duration[other]
        if place != target:
            slot = _slot(other, operation) if forward else _slot(operation, other)
            tabu |= memory.arc_until[slot] > memory.counters[ITERATION]
    rest, estimate = graph.after.path[graph.after.machine[line[high]]], 0
    for place in range(high, low - 1, -1):
        other = _shifted(graph, source, target, place)
        rest = max(rest, job_path(graph.after, other)) + graph.duration[other]
        estimate = max(estimate, memory.heads[place - low] + rest)
    previous = line[target] if forward else graph.before.machine[line[target]]
    _offer(memory, estimate, tabu and estimate >= memory.counters[BEST], operation, -1, previous)


@step
def _offer_block(graph: DisjunctiveGraph, memory: Memory, low: int, high: int) -> None:
    """Offer the moves between the ends of a critical block and its other places."""
    stride = 1 + (high - low) // _LONG_BLOCK
    for place in range(low + (below(memory.rng, stride) if stride > 1 else 0), high + 1, stride):
        if place > low:
            _offer_shift(graph, memory, place, low)
        if place < high and high - low > 1:
            _offer_shift(graph, memory, place, high)
        if low + 1 < place < high:
            _offer_shift(graph, memory, low, place)
        if low < place < high - 1:
            _offer_shift(graph, memory, high, place)


@step
def _offer_option(
    graph: DisjunctiveGraph, options: Options, memory: Memory, operation: int, option: int
) -> None:
    """Offer the best place for the operation on another machine."""
    machine, duration, nobody = options.machine[option], options.duration[option], len(graph.order)
    head, tail = job_path(graph.before, operation), job_path(graph.after, operation)
    price = _WORK_PRICE * (duration - graph.duration[operation])
    if head + duration + tail + price > memory.score[0]:
        return
    line = graph.line[graph.line_first[machine] :][: graph.line_length[machine]]
    low, high = 0, len(line)
    while low < high:  # Ahead of work that ends by `head`, the operation would gain nothing.
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if graph.before.path[line[middle]] <= head else (low, middle)
    tabu = memory.option_until[option] > memory.counters[ITERATION]
    for place in range(low, len(line) + 1):
        previous = signed(line[place - 1]) if place > 0 else nobody
        following = signed(line[place]) if place < len(line) else nobody
        if previous != nobody and not _may_follow(graph, operation, previous):
            return
        rest = graph.after.path[following]
        if following == nobody or _may_precede(graph, operation, following):
            estimate = max(head, machine_head(graph, machine, previous)) + duration + max(tail, rest)
            barred = tabu and estimate >= memory.counters[BEST]
            _offer(memory, estimate + price, barred, operation, option, previous)
            if rest <= tail:
                return


@step
def _offer_path(graph: DisjunctiveGraph, options: Options, memory: Memory, length: int) -> None:
    path, block_end = memory.path, 0
    for index in range(length):
        operation = path[index]
        for option in range(options.first[operation], options.first[operation + 1]):
            if options.machine[option] != graph.machine[operation]:
                _offer_option(graph, options, memory, operation, option)
        if index + 1 == length or graph.before.machine[operation] != path[index + 1]:
            if index > block_end:
                _offer_block(graph, memory, graph.place[operation], graph.place[path[block_end]])
            block_end = index + 1


@step
def _make_choice(graph: DisjunctiveGraph, options: Options, memory: Memory) -> None:
    """Make the chosen move, and forbid its undoing for a while."""
    operation, option, previous = memory.choice[_OPERATION], memory.choice[_OPTION], memory.choice[_PREVIOUS]
    machine, duration, source = (
        graph.machine[operation],
        graph.duration[operation],
        graph.place[operation],
    )
    if option >= 0:
        until = memory.counters[ITERATION] + _OPTION_TENURE[0] + below(memory.rng, _OPTION_TENURE[1])
        for own in range(options.first[operation], options.first[operation + 1]):
            memory.option_until[own] = until
        machine, duration = options.machine[option], options.duration[option]
    else:
        until = memory.counters[ITERATION] + _ARC_TENURE[0] + below(memory.rng, _ARC_TENURE[1])
        behind = graph.line_first[machine] if previous == len(graph.order) else graph.place[previous] + 1
        for place in range(source + 1, behind):
            memory.arc_until[_slot(operation, graph.line[place])] = until
        for place in range(behind, source):
            memory.arc_until[_slot(graph.line[place], operation)] = until
    move(graph, operation, machine, duration, previous)


@loop
def search(graph: DisjunctiveGraph, options: Options, memory: Memory, iterations: int, bound: int) -> None:
    """Go on for some iterations, or until the makespan is down to `bound`."""
    counters = memory.counters
    for _ in range(iterations):
        last, makespan = _last_operation(graph, memory.rng)
        counters[ITERATION] += 1
        counters[STALLED] += 1
        if makespan < counters[BEST]:
            counters[BEST], counters[STALLED] = makespan, 0
            for index in range(len(graph.order)):
                memory.best_order[index], memory.best_machine[index] = (
                    graph.order[index],
                    graph.machine[index],
                )
        if makespan <= bound:
            return
        memory.score[0] = np.inf
        _offer_path(graph, options, memory, _critical_path(graph, memory, last))
        if memory.score[0] < np.inf:
            _make_choice(graph, options, memory)
