"""From any earlier plan, however stale or partial, to a feasible one.

Operations that were planned keep their machines and their order. The others go into the first gap that
fits. Pinned slots are reserved before anything else is placed. An operation keeps its resources unless they
make it start later than it did, and others let it end sooner.

Looking for gaps from the head of each machine takes quadratic time. Once that has used up its steps, as it
does where thousands of operations arrive at once, each search begins a little before the last gap found.
"""

from typing import NamedTuple

import numpy as np

from . import side_placement
from .blocking import repair as blocking
from .bounds import tails
from .constraints.job_links import with_inherited_urgency
from .constraints.pins import missed_pins
from .placement import (
    PartialPlan,
    duration_on,
    earliest_behind,
    free_from,
    held_resources,
    hold,
    is_set_up_alike,
    keeps_start,
    new_partial_plan,
    place_in_job,
    ready_time,
    set_mark,
)
from .problem import (
    NEVER,
    NONE,
    Graph,
    Ints,
    Mask,
    Plan,
    Problem,
    blank_plan,
    for_kernels,
    shortest_durations,
)
from .runtime.compiled import kernel, loop, step
from .timing import timed

_STEPS, _STEPS_PER_OPERATION = 5_000_000, 20
_LOOK_BACK = 100


class MachineLists(NamedTuple):
    """Each machine's operations as a linked list of marks: its own, then one behind each operation."""

    state: PartialPlan
    following: Ints
    """By mark, the next operation."""
    cursor: Ints
    """By machine, the mark of the last operation placed in order."""
    head: Ints
    """By machine, the mark at which a search for a gap begins."""
    steps_left: Ints


@step
def _mark_of(problem: Problem, operation: int) -> int:
    return len(problem.machines.free) + operation


@step
def _first_gap(
    problem: Problem, lists: MachineLists, plan: Plan, operation: int, machine: int, mark: int, ready: int
) -> tuple[int, int, int]:
    """The first mark from `mark` on behind which the operation delays nothing, and its start and end."""
    state, duration, own = lists.state, duration_on(problem, operation, machine), _mark_of(problem, operation)
    steps, from_head = 0, mark == lists.head[machine]
    while True:
        later = lists.following[mark]
        if later == NONE or plan.start[later] >= max(ready, free_from(state, mark)) + duration:
            _, _, start, end = earliest_behind(problem, state, mark, operation, machine, duration, ready)
            if later == NONE:
                return mark, start, end
            set_mark(problem, state, own, mark, operation, start, end)
            length, promised = duration_on(problem, later, machine), plan.start[later]
            # Work of zero duration hands the family on, to work whose setup was reckoned with the old one.
            hands_on = length == 0 and lists.following[_mark_of(problem, later)] != NONE
            kept = keeps_start(problem, state, own, later, machine, length, promised)
            if kept and (not hands_on or is_set_up_alike(problem, state, machine, mark, own)):
                return mark, start, end
            if not side_placement.is_absent(state.side):  # The gaps before its resources are free are no use.
                ready = start
        mark, steps = _mark_of(problem, later), steps + 1
        lists.steps_left[0] -= 1
        if from_head and steps > _LOOK_BACK and lists.steps_left[0] < 0:
            lists.head[machine] = _mark_of(problem, lists.following[lists.head[machine]])


@step
def _unlink(problem: Problem, lists: MachineLists, operation: int, machine: int) -> None:
    mark, own = machine, _mark_of(problem, operation)
    if not side_placement.has_sequence(lists.state.side, machine):
        return
    while lists.following[mark] != operation:
        mark = _mark_of(problem, lists.following[mark])
    lists.following[mark] = lists.following[own]
    if lists.cursor[machine] == own:
        lists.cursor[machine] = mark
    if lists.head[machine] == own:
        lists.head[machine] = mark


@step
def _insert(
    problem: Problem, lists: MachineLists, plan: Plan, operation: int, hint: int, in_order: bool, ready: int
) -> None:
    """Put the operation on the machine of its hint, or without one where it ends first."""
    options, own = problem.options, _mark_of(problem, operation)
    best, best_gap, best_score = NONE, (0, 0, 0), NEVER
    for option in range(options.first[operation], options.first[operation + 1]):
        machine = options.machine[option]
        if hint == NONE or hint == machine:  # noqa: SIM109
            overtakes = (
                options.duration[option] == 0 and free_from(lists.state, lists.cursor[machine]) > ready
            )
            first = lists.cursor[machine] if in_order and not overtakes else lists.head[machine]
            first = first if in_order or problem.operations.pin[operation] == NONE else machine
            gap = _first_gap(problem, lists, plan, operation, machine, first, ready)
            if gap[2] + options.duration[option] < best_score:
                best, best_gap, best_score = machine, gap, gap[2] + options.duration[option]
                hold(lists.state, operation)
    mark, start, end = best_gap
    plan.machine[operation], plan.start[operation], plan.end[operation] = best, start, end
    side_placement.place(lists.state.side, problem, operation, best, start, end)
    if not side_placement.has_sequence(lists.state.side, best):
        return
    set_mark(problem, lists.state, own, mark, operation, start, end)
    lists.following[own], lists.following[mark] = lists.following[mark], operation
    if in_order:
        lists.cursor[best] = own


@loop
def _insert_all(
    problem: Problem, lists: MachineLists, plan: Plan, reserved: int, hints: Ints, in_order: Mask
) -> None:
    """Insert `plan.order`, whose first `reserved` entries are pinned operations that come again later."""
    for index, operation in enumerate(plan.order):
        ready, side = problem.operations.pin[operation], lists.state.side
        if index >= reserved:
            machine = plan.machine[operation]
            if machine != NONE:
                side_placement.release(side, operation, machine, plan.start[operation], plan.end[operation])
            ready = ready_time(problem, lists.state, operation, plan.end)
            if machine != NONE and (ready > plan.start[operation] or not side_placement.is_absent(side)):
                _unlink(problem, lists, operation, plan.machine[operation])
                plan.machine[operation] = NONE
        if plan.machine[operation] == NONE:
            known = hints[operation] != NONE and duration_on(problem, operation, hints[operation]) != NONE
            machine = hints[operation] if known else NONE
            _insert(
                problem, lists, plan, operation, machine, index >= reserved and in_order[operation], ready
            )
        if index >= reserved:
            place_in_job(problem, lists.state, operation, plan.end[operation])


@kernel
def _spread(graph: Graph, key: Ints, forward: bool) -> None:
    """Raise each key to that of its predecessors, or going backward lower it to that of its successors."""
    for index in range(len(key)):
        operation = index if forward else len(key) - 1 - index
        for other in graph.other[graph.first[operation] : graph.first[operation + 1]]:
            key[operation] = max(key[operation], key[other]) if forward else min(key[operation], key[other])


def _list_schedule(problem: Problem, machine: Ints, key: Ints, resource: Ints | None) -> Plan:
    pin, machines, size = problem.operations.pin, len(problem.machines.free), problem.size
    pinned = np.flatnonzero(pin != NONE)
    pinned = pinned[np.argsort(pin[pinned], kind="stable")]
    sequence = np.argsort(key, kind="stable")
    following, steps = np.full(machines + size, NONE), np.array([_STEPS + _STEPS_PER_OPERATION * size])
    state = new_partial_plan(
        problem, size, resource, np.where(key < NEVER, key, NONE) if problem.side else NONE
    )
    lists = MachineLists(state, following, np.arange(machines), np.arange(machines), steps)
    plan = blank_plan(size)._replace(order=np.concatenate((pinned, sequence)))
    _insert_all(for_kernels(problem), lists, plan, len(pinned), machine, (key < NEVER) & (pin == NONE))
    by_start = sequence[np.lexsort((plan.end[sequence], plan.start[sequence]))]
    return timed(problem, by_start, plan.machine, held_resources(state))


def urgency(problem: Problem) -> Ints:
    """For each operation its job's rank, by the latest start that keeps the due date, then by age."""
    duration = shortest_durations(problem)
    length, lead = np.zeros(len(problem.jobs.due), np.int64), duration + tails(problem, duration)
    np.maximum.at(length, problem.operations.job, lead)
    due = with_inherited_urgency(problem, lead).jobs.due
    latest = np.where(due == NEVER, NEVER, due - length)
    rank: Ints = np.argsort(np.lexsort((problem.jobs.release, latest)))
    return rank[problem.operations.job]


def by_urgency(problem: Problem, last: Mask | None = None) -> Ints:
    """The operations, the most urgent first, and each behind its predecessors. Some jobs may go `last`."""
    _spread(problem.successors, key := urgency(problem), False)
    if last is not None:
        key += len(last) * last[problem.operations.job]
        _spread(problem.predecessors, key, True)
    return np.argsort(key, kind="stable")


def repair(
    problem: Problem, machine: Ints | None = None, start: Ints | None = None, resource: Ints | None = None
) -> Plan:
    """A feasible plan near that of `machine` (NONE: any), `start` (NEVER: not planned) and `resource`.

    A pin is missed only where it is missed even with its predecessors placed ahead of all other work.
    Raises `DeadlockError` where the jobs that hold the machines of a blocking shop have no way out.
    """
    machine = np.full(problem.size, NONE) if machine is None else np.ascontiguousarray(machine)
    key = np.full(problem.size, NEVER) if start is None else start.copy()
    if problem.blocking.blocks:
        return blocking.repair(problem, machine, key, urgency(problem))
    if (key == NEVER).any():
        key = np.where(key == NEVER, NEVER + urgency(problem), key)
    pinned = problem.operations.pin != NONE
    key[pinned] = problem.operations.pin[pinned]
    _spread(problem.predecessors, key, True)
    plan = _list_schedule(problem, machine, key, resource)
    if not missed_pins(problem, plan).any():
        return plan
    deadline = np.where(pinned, problem.operations.pin, NEVER)
    _spread(problem.successors, deadline, False)
    rushed = deadline < NEVER
    machine, key = np.where(rushed, NONE, machine), np.where(rushed, deadline - NEVER, key)
    second = _list_schedule(problem, machine, key, resource)
    return min(plan, second, key=lambda candidate: int(missed_pins(problem, candidate).sum()))
