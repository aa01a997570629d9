"""Partial schedules that grow in the order of their ends, and the rules by which one gives way to another."""

from typing import NamedTuple

from ....problem import NEVER, NONE, Ints
from ....runtime.compiled import step
from ..disjunctive import Disjunctive
from .propagation import Windows

DONE, WAITING, PASSED, NEXT = range(4)
"""An operation is `WAITING` for a predecessor. Otherwise it may be `NEXT` if that keeps the ends in order, or
it was `PASSED` over, and must wait until another on one of its resources has pushed it on."""


class View(NamedTuple):
    """What follows from a state's done operations alone, without propagation."""

    status: Ints
    earliest: Ints
    free: Ints
    """By resource."""


@step
def _turn(graph: Disjunctive, operation: int) -> int:
    """Operations that end together come in the order of their machines, and those of no duration last."""
    return int(graph.resources[operation, 0]) if graph.duration[operation] else NEVER


@step
def survey(graph: Disjunctive, windows: Windows, view: View) -> tuple[int, int]:
    """Fill the view; return the state's last end, and the makespan that the done operations force."""
    time, turn, reach = 0, NONE, 0
    for resource in range(len(view.free)):
        view.free[resource] = 0
    for operation in range(len(view.status)):
        view.status[operation], view.earliest[operation] = NEXT, graph.head[operation]
        if windows.tail[operation] == NONE:
            view.status[operation], end = DONE, windows.head[operation] + graph.duration[operation]
            for resource in graph.resources[operation]:
                view.free[resource] = max(view.free[resource], end)
            if end > time or (end == time and _turn(graph, operation) > turn):
                time, turn = end, _turn(graph, operation)
            reach = max(reach, end + graph.tail[operation])
    for arc in range(len(graph.arcs)):
        before, after, lag = graph.arcs[arc, 0], graph.arcs[arc, 1], graph.arcs[arc, 2]
        if view.status[before] == DONE:
            view.earliest[after] = max(
                view.earliest[after], windows.head[before] + graph.duration[before] + lag
            )
        else:
            view.status[after] = WAITING
    for operation in range(len(view.status)):
        if view.status[operation] == NEXT:
            for resource in graph.resources[operation]:
                view.earliest[operation] = max(view.earliest[operation], view.free[resource])
            end = view.earliest[operation] + graph.duration[operation]
            if end < time or (end == time and _turn(graph, operation) < turn):
                view.status[operation] = PASSED
    return time, reach


@step
def leaves_a_gap(graph: Disjunctive, view: View) -> bool:
    """Whether an operation was passed over although nothing can still use its resources at that time."""
    first, members = graph.members
    for operation in range(len(view.status)):
        if view.status[operation] == PASSED and graph.duration[operation] > 0:
            end, contested = view.earliest[operation] + graph.duration[operation], False
            for resource in graph.resources[operation]:
                for other in members[first[resource] : first[resource + 1]]:
                    contested |= view.status[other] == NEXT and view.earliest[other] < end
            if not contested:
                return True
    return False


@step
def opens_a_gap(graph: Disjunctive, view: View, operation: int) -> bool:
    """Whether another operation, which needs only the machine, could be done before this one starts."""
    (first, members), machine = graph.members, graph.resources[operation, 0]
    for other in members[first[machine] : first[machine + 1]]:
        fits = view.earliest[other] < view.earliest[other] + graph.duration[other] <= view.earliest[operation]
        if fits and view.status[other] >= PASSED and graph.resources[other, 1] == machine:
            return True
    return False


@step
def is_preceded(graph: Disjunctive, windows: Windows, view: View, operation: int, limit: int) -> bool:
    """Whether the state's precedences put an operation that is not done before this one.

    The windows hold those that propagation has found: one operation precedes another on a resource where it
    cannot start once that has ended, and the head of the other is then behind it.
    """
    (first, members), start = graph.members, view.earliest[operation]
    preceded = start < windows.head[operation]
    for resource in graph.resources[operation]:
        for other in members[first[resource] : first[resource + 1]]:
            if other != operation and view.status[other] != DONE:
                both = graph.duration[operation] + graph.duration[other]
                preceded |= start + both + windows.tail[other] > limit
    return bool(preceded)


@step
def describe(graph: Disjunctive, view: View, windows: Windows, time: int, profile: Ints) -> bool:
    """Write what dominance compares: no entry of a dominating state's profile is higher than the other's.

    An entry is the operation's earliest start in a completion, where the other entries do not imply it.
    The last is the makespan that done operations force through work outside the problem.
    Returns whether the state may dominate: by work of no duration, two states could give way to each other.
    """
    may_dominate, outside = True, 0
    for operation in range(len(view.status)):
        status, earliest = view.status[operation], view.earliest[operation]
        if status == WAITING:
            profile[operation] = earliest if earliest > time else 0
        else:
            profile[operation] = NONE if status == DONE else time if status == PASSED else earliest
        may_dominate &= status != PASSED or graph.duration[operation] > 0
        if status == DONE and graph.beyond[operation] > 0:
            outside = max(
                outside, windows.head[operation] + graph.duration[operation] + graph.beyond[operation]
            )
    profile[len(view.status)] = outside
    return may_dominate


@step
def release(view: View, time: int, windows: Windows) -> None:
    """Raise the heads to what the order of the ends allows."""
    for operation in range(len(view.status)):
        if view.status[operation] != DONE:
            least = view.earliest[operation] if view.status[operation] == NEXT else time
            windows.head[operation] = max(windows.head[operation], least)
