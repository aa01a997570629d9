"""What a limit on the makespan implies for the operations that are not done.

An operation's window is its head and its tail: it ends by the limit less its tail. A done one has the tail
NONE, and its start as its head. The rules raise heads, and run again on the mirror image for the tails.
"""

from typing import NamedTuple

import numpy as np

from ....jackson_schedule import OneMachine, blank_machine, longest_tail_first
from ....problem import NEVER, NONE, Ints, Mask
from ....runtime.compiled import loop, step
from ..disjunctive import Disjunctive, follow_arcs


class Windows(NamedTuple):
    """A head and a tail for each operation."""

    head: Ints
    tail: Ints


class Scratch(NamedTuple):
    """Room to filter one resource at a time."""

    line: OneMachine
    operations: Ints
    """Those of `line`."""
    completion: Ints
    extent: Ints
    """By resource, the sum of its heads and tails when it was last filtered. They only ever rise."""
    rung: Mask
    """Once it is set, propagation stops short, which loses no solution."""


def new_scratch(graph: Disjunctive, rung: Mask) -> Scratch:
    """Room for the graph's resources."""
    sizes = np.diff(graph.members.first)
    longest = int(sizes.max())
    operations, completion = np.zeros((2, longest), np.int64)
    return Scratch(blank_machine(longest), operations, completion, np.zeros_like(sizes), rung)


@loop
def _line_up(members: Ints, duration: Ints, windows: Windows, line: OneMachine, operations: Ints) -> int:
    """Put the members that are not done into the line, by head; return their number."""
    head, tail, size = windows.head, windows.tail, 0
    for operation in members:
        if head[operation] != NONE and tail[operation] != NONE:
            place, size = size, size + 1
            while place > 0 and head[operations[place - 1]] > head[operation]:
                operations[place], place = operations[place - 1], place - 1
            operations[place] = operation
    for place in range(size):
        line.head[place], line.tail[place] = head[operations[place]], tail[operations[place]]
        line.duration[place] = duration[operations[place]]
    return size


@step
def _find_edges(scratch: Scratch, size: int, head: Ints, limit: int, least_tail: int) -> bool:
    """Check the work with at least that tail for overload, and put behind it what fits nowhere within it."""
    line, deadline, work, completion = scratch.line, limit - least_tail, 0, -NEVER
    for place in range(size - 1, -1, -1):
        if line.tail[place] >= least_tail:
            work += line.duration[place]
            completion = max(completion, line.head[place] + work)
        scratch.completion[place] = completion
    earlier = -NEVER
    for place in range(size):
        operation, duration = scratch.operations[place], line.duration[place]
        if line.tail[place] >= least_tail:
            earlier, work = max(earlier, line.head[place] + work), work - duration
        elif earlier + duration > deadline:
            head[operation] = max(head[operation], completion)
        elif line.head[place] + work + duration > deadline:
            head[operation] = max(head[operation], scratch.completion[place])
    return completion <= deadline


@step
def _detect_precedences(line: OneMachine, size: int, limit: int, own: int) -> int:
    """When all is done that must start before `own` can end."""
    completion, end = 0, line.head[own] + line.duration[own]
    for place in range(size):
        if place != own and end + line.duration[place] + line.tail[place] > limit:
            completion = max(completion, line.head[place]) + line.duration[place]
    return completion


@step
def _not_last(line: OneMachine, size: int, limit: int, own: int) -> int:
    """The tail of `own` where it cannot follow all that must start before its deadline; else 0."""
    completion, least = -NEVER, NEVER
    for place in range(size):
        if place != own and line.duration[place] + line.tail[place] > line.tail[own]:
            completion = max(completion, line.head[place]) + line.duration[place]
            least = min(least, line.duration[place] + line.tail[place])
    return least if completion + line.duration[own] + line.tail[own] > limit else 0


@loop
def _filter(members: Ints, duration: Ints, windows: Windows, scratch: Scratch, limit: int) -> bool:
    """Apply each rule to one resource; False where it is overloaded. In the mirror, not-last is not-first."""
    head, tail, line = windows.head, windows.tail, scratch.line
    size = _line_up(members, duration, windows, line, scratch.operations)
    for place in range(size):
        operation = scratch.operations[place]
        if not _find_edges(scratch, size, head, limit, line.tail[place]):
            return False
        head[operation] = max(head[operation], _detect_precedences(line, size, limit, place))
        tail[operation] = max(tail[operation], _not_last(line, size, limit, place))
    return True


@loop
def propagate(graph: Disjunctive, windows: Windows, scratch: Scratch, limit: int) -> bool:
    """Narrow the windows to their fixed point; False where no schedule ends by the limit."""
    mirror, first, filtered = Windows(windows.tail, windows.head), graph.members.first, True
    for resource in range(len(scratch.extent)):
        scratch.extent[resource] = -NEVER
    while filtered:
        follow_arcs(graph.arcs, graph.duration, windows.head, windows.tail)
        filtered = False
        for resource in range(len(scratch.extent)):
            members, extent = graph.members.other[first[resource] : first[resource + 1]], 0
            for operation in members:
                extent += windows.head[operation] + windows.tail[operation]
            if extent != scratch.extent[resource] and not scratch.rung[0]:
                scratch.extent[resource], filtered = extent, True
                for side in (windows, mirror):
                    if not _filter(members, graph.duration, side, scratch, limit):
                        return False
    return True


@step
def jackson_bound(graph: Disjunctive, windows: Windows, scratch: Scratch) -> int:
    """The best preemptive bound of any resource."""
    bound, first = 0, graph.members.first
    for resource in range(len(scratch.extent)):
        members = graph.members.other[first[resource] : first[resource + 1]]
        size = _line_up(members, graph.duration, windows, scratch.line, scratch.operations)
        bound = max(bound, longest_tail_first(scratch.line, size, True))
    return bound


@step
def copy_windows(source: Windows, target: Windows) -> None:
    """Make the target's windows those of the source."""
    for operation in range(len(source.head)):
        target.head[operation], target.tail[operation] = source.head[operation], source.tail[operation]


@step
def dichotomic_bound(
    graph: Disjunctive, windows: Windows, trial: Windows, scratch: Scratch, low: int, high: int
) -> int:
    """The least limit from `low` on that propagation does not refute, given that `high` is not refuted.

    It tries `low` first, which is the answer wherever a step has cost a state nothing.
    """
    limit = low
    while low < high:
        copy_windows(windows, trial)
        if propagate(graph, trial, scratch, limit):
            high = limit
        else:
            low = limit + 1
        limit = (low + high) >> 1
    return low
