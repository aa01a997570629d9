"""Tabu search for the makespan.

Each iteration takes one critical path, estimates the moves of its operations from heads and tails, and
makes the best that is not tabu. An operation moves to or from an end of its block, or to another machine.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import loop, signed, step
from ...problem import NEVER, Floats, Ints, Options
from .chance import Dice, below
from .network import Network, job_head, job_tail, machine_head, move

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
    dice: Dice


def new_memory(size: int, option_count: int, dice: Dice) -> Memory:
    """The memory of a search that has not begun."""
    counters = np.zeros(16, np.int64)
    counters[BEST] = NEVER
    best_order, best_machine, path, heads = np.zeros((4, size), np.int64)
    arc_until, option_until, choice = (
        np.zeros(length, np.int64) for length in (_ARC_SLOTS, option_count, 16)
    )
    score = np.zeros(16)
    return Memory(
        counters, best_order, best_machine, arc_until, option_until, path, heads, choice, score, dice
    )


@step
def _slot(ahead: int, behind: int) -> int:
    return (signed(ahead) * 40503 + signed(behind)) & (_ARC_SLOTS - 1)


@step
def _last_operation(network: Network, dice: Dice) -> tuple[int, int]:
    """An operation that ends the plan, and the makespan."""
    last, makespan, ties = 0, -1, 0
    for operation in network.sinks:
        end = network.before.path[operation] + network.after.base[operation]
        if end >= makespan:
            ties = ties + 1 if end == makespan else 1
            makespan = end
            if ties == 1 or below(dice, ties) == 0:
                last = operation
    return last, makespan


@step
def _critical_path(network: Network, memory: Memory, operation: int) -> int:
    """Write a longest path that ends in the operation, last to first; return its length."""
    side, nobody, length = network.before, len(network.order), 0
    while operation != nobody:
        memory.path[length] = operation
        length += 1
        start = side.path[operation] - network.duration[operation]
        tight, ties = nobody, 0
        if side.machine[operation] != nobody and side.path[side.machine[operation]] == start:
            tight, ties = signed(side.machine[operation]), 1
        for other in side.graph.other[side.graph.first[operation] : side.graph.first[operation + 1]]:
            if side.path[other] + network.lag[operation] == start:
                ties += 1
                if ties == 1 or below(memory.dice, ties) == 0:
                    tight = other
        operation = tight
    return length


@step
def _may_reach(network: Network, source: int, target: int) -> bool:
    """False only where no path leads from `source` to `target`."""
    end, rest, duration = network.before.path, network.after.path, network.duration
    return source == target or bool(
        network.position[source] < network.position[target]
        and end[source] <= end[target] - duration[target]
        and rest[source] - duration[source] >= rest[target]
    )


@step
def _may_follow(network: Network, operation: int, other: int) -> bool:
    """Whether the operation can surely run behind `other`: none of its successors leads there."""
    graph = network.after.graph
    for arc in range(graph.first[operation], graph.first[operation + 1]):
        if _may_reach(network, graph.other[arc], other):
            return False
    return True


@step
def _may_precede(network: Network, operation: int, other: int) -> bool:
    """Whether the operation can surely run ahead of `other`: that leads to none of its predecessors."""
    graph = network.before.graph
    for arc in range(graph.first[operation], graph.first[operation + 1]):
        if _may_reach(network, other, graph.other[arc]):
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
        if choice[_TIES] == 1 or below(memory.dice, choice[_TIES]) == 0:
            choice[_OPERATION], choice[_OPTION], choice[_PREVIOUS] = operation, option, previous


@step
def _shifted(network: Network, source: int, target: int, place: int) -> int:
    """The operation at `place` once the one at `source` has moved to `target`."""
    if place == target:
        return int(network.line[source])
    return int(network.line[place + 1 if source < target else place - 1])


@loop
def _offer_shift(network: Network, memory: Memory, source: int, target: int) -> None:
    """Estimate moving the operation at place `source` of a line to place `target`."""
    line, forward = network.line, source < target
    operation, low, high = line[source], min(source, target), max(source, target)
    if not (
        _may_follow(network, operation, line[target])
        if forward
        else _may_precede(network, operation, line[target])
    ):
        return
    free = machine_head(network, network.machine[operation], network.before.machine[line[low]])
    tabu = False
    for place in range(low, high + 1):
        other = _shifted(network, source, target, place)
        memory.heads[place - low] = max(free, job_head(network, other))
        free = memory.heads[place - low] + network.duration[other]
        if place != target:
            slot = _slot(other, operation) if forward else _slot(operation, other)
            tabu |= memory.arc_until[slot] > memory.counters[ITERATION]
    rest, estimate = network.after.path[network.after.machine[line[high]]], 0
    for place in range(high, low - 1, -1):
        other = _shifted(network, source, target, place)
        rest = max(rest, job_tail(network, other)) + network.duration[other]
        estimate = max(estimate, memory.heads[place - low] + rest)
    previous = line[target] if forward else network.before.machine[line[target]]
    _offer(memory, estimate, tabu and estimate >= memory.counters[BEST], operation, -1, previous)


@step
def _offer_block(network: Network, memory: Memory, low: int, high: int) -> None:
    """Offer the moves between the ends of a critical block and its other places."""
    stride = 1 + (high - low) // _LONG_BLOCK
    for place in range(low + (below(memory.dice, stride) if stride > 1 else 0), high + 1, stride):
        if place > low:
            _offer_shift(network, memory, place, low)
        if place < high and high - low > 1:
            _offer_shift(network, memory, place, high)
        if low + 1 < place < high:
            _offer_shift(network, memory, low, place)
        if low < place < high - 1:
            _offer_shift(network, memory, high, place)


@step
def _offer_option(network: Network, options: Options, memory: Memory, operation: int, option: int) -> None:
    """Offer the best place for the operation on another machine."""
    machine, duration, nobody = options.machine[option], options.duration[option], len(network.order)
    head, tail = job_head(network, operation), job_tail(network, operation)
    price = _WORK_PRICE * (duration - network.duration[operation])
    if head + duration + tail + price > memory.score[0]:
        return
    line = network.line[network.line_first[machine] :][: network.line_length[machine]]
    low, high = 0, len(line)
    while low < high:  # Ahead of work that ends by `head`, the operation would gain nothing.
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if network.before.path[line[middle]] <= head else (low, middle)
    tabu = memory.option_until[option] > memory.counters[ITERATION]
    for place in range(low, len(line) + 1):
        previous = signed(line[place - 1]) if place > 0 else nobody
        following = signed(line[place]) if place < len(line) else nobody
        if previous != nobody and not _may_follow(network, operation, previous):
            return
        rest = network.after.path[following]
        if following == nobody or _may_precede(network, operation, following):
            estimate = max(head, machine_head(network, machine, previous)) + duration + max(tail, rest)
            barred = tabu and estimate >= memory.counters[BEST]
            _offer(memory, estimate + price, barred, operation, option, previous)
            if rest <= tail:
                return


@step
def _offer_path(network: Network, options: Options, memory: Memory, length: int) -> None:
    path, block_end = memory.path, 0
    for index in range(length):
        operation = path[index]
        for option in range(options.first[operation], options.first[operation + 1]):
            if options.machine[option] != network.machine[operation]:
                _offer_option(network, options, memory, operation, option)
        if index + 1 == length or network.before.machine[operation] != path[index + 1]:
            if index > block_end:
                _offer_block(network, memory, network.place[operation], network.place[path[block_end]])
            block_end = index + 1


@step
def _make_choice(network: Network, options: Options, memory: Memory) -> None:
    """Make the chosen move, and forbid its undoing for a while."""
    operation, option, previous = memory.choice[_OPERATION], memory.choice[_OPTION], memory.choice[_PREVIOUS]
    machine, duration, source = (
        network.machine[operation],
        network.duration[operation],
        network.place[operation],
    )
    if option >= 0:
        until = memory.counters[ITERATION] + _OPTION_TENURE[0] + below(memory.dice, _OPTION_TENURE[1])
        for own in range(options.first[operation], options.first[operation + 1]):
            memory.option_until[own] = until
        machine, duration = options.machine[option], options.duration[option]
    else:
        until = memory.counters[ITERATION] + _ARC_TENURE[0] + below(memory.dice, _ARC_TENURE[1])
        behind = (
            network.line_first[machine] if previous == len(network.order) else network.place[previous] + 1
        )
        for place in range(source + 1, behind):
            memory.arc_until[_slot(operation, network.line[place])] = until
        for place in range(behind, source):
            memory.arc_until[_slot(network.line[place], operation)] = until
    move(network, operation, machine, duration, previous)


@loop
def search(network: Network, options: Options, memory: Memory, iterations: int, bound: int) -> None:
    """Go on for some iterations, or until the makespan is down to `bound`."""
    counters = memory.counters
    for _ in range(iterations):
        last, makespan = _last_operation(network, memory.dice)
        counters[ITERATION] += 1
        counters[STALLED] += 1
        if makespan < counters[BEST]:
            counters[BEST], counters[STALLED] = makespan, 0
            for index in range(len(network.order)):
                memory.best_order[index], memory.best_machine[index] = (
                    network.order[index],
                    network.machine[index],
                )
        if makespan <= bound:
            return
        memory.score[0] = np.inf
        _offer_path(network, options, memory, _critical_path(network, memory, last))
        if memory.score[0] < np.inf:
            _make_choice(network, options, memory)
