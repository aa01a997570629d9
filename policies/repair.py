"""From any earlier plan, however stale or partial, to a feasible one.

Operations that were planned keep their machines and their order. The others go into the first gap that
fits. Pinned slots are reserved before anything else is placed.
"""

from typing import NamedTuple

import numpy as np

from .blocking import repair as blocking
from .bounds import tails
from .compiled import kernel, loop, step
from .objectives import missed_pins
from .problem import NEVER, NONE, Graph, Ints, Mask, Plan, Problem, blank_plan, shortest_durations
from .slots import duration_on, ready_time, slot_after
from .timing import timed


class Lines(NamedTuple):
    """Each machine's operations as a linked list. Node `size + m` heads the list of machine `m`."""

    following: Ints
    end: Ints
    family: Ints
    """The family that the machine is left with."""
    cursor: Ints
    """By machine, the last node placed in order."""
    job_free: Ints


@step
def _first_gap(
    problem: Problem, lines: Lines, plan: Plan, operation: int, machine: int, node: int, ready: int
) -> tuple[int, int, int]:
    """The first node from `node` on behind which the operation delays nothing, and its start and end."""
    duration = duration_on(problem, operation, machine)
    while True:
        later = lines.following[node]
        if later == NONE or plan.start[later] >= max(ready, lines.end[node]) + duration:
            free, family = lines.end[node], lines.family[node]
            _, _, start, end = slot_after(problem, operation, machine, duration, ready, free, family)
            if later == NONE:
                return node, start, end
            left = problem.operations.family[operation] if duration > 0 else family
            length, promised = duration_on(problem, later, machine), plan.start[later]
            # Work of zero duration hands the family on, to work whose setup was reckoned with the old one.
            hands_on = length == 0 and left != family and lines.following[later] != NONE
            kept = slot_after(problem, later, machine, length, promised, end, left)[2] == promised
            if kept and not (hands_on and problem.machines.setup_table[machine] != NONE):
                return node, start, end
        node = later


@step
def _link(
    problem: Problem, lines: Lines, plan: Plan, operation: int, machine: int, gap: tuple[int, int, int]
) -> None:
    node, start, end = gap
    lines.following[operation], lines.following[node] = lines.following[node], operation
    lines.end[operation] = plan.end[operation] = end
    lines.family[operation] = problem.operations.family[operation] if end > start else lines.family[node]
    plan.machine[operation], plan.start[operation] = machine, start


@step
def _unlink(problem: Problem, lines: Lines, operation: int, machine: int) -> None:
    node = len(problem.operations.job) + machine
    while lines.following[node] != operation:
        node = lines.following[node]
    lines.following[node] = lines.following[operation]
    if lines.cursor[machine] == operation:
        lines.cursor[machine] = node


@step
def _place(
    problem: Problem, lines: Lines, plan: Plan, operation: int, wish: int, in_order: bool, ready: int
) -> None:
    """Put the operation on the machine that it wishes, or without one where it ends first."""
    options = problem.options
    best, best_gap, best_score = NONE, (0, 0, 0), NEVER
    for option in range(options.first[operation], options.first[operation + 1]):
        machine = options.machine[option]
        if wish == NONE or wish == machine:  # noqa: SIM109
            overtakes = options.duration[option] == 0 and lines.end[lines.cursor[machine]] > ready
            node = (
                lines.cursor[machine] if in_order and not overtakes else len(problem.operations.job) + machine
            )
            gap = _first_gap(problem, lines, plan, operation, machine, node, ready)
            if gap[2] + options.duration[option] < best_score:
                best, best_gap, best_score = machine, gap, gap[2] + options.duration[option]
    _link(problem, lines, plan, operation, best, best_gap)
    if in_order:
        lines.cursor[best] = operation


@loop
def _place_all(problem: Problem, lines: Lines, plan: Plan, reserved: int, wish: Ints, in_order: Mask) -> None:
    """Place `plan.order`, whose first `reserved` entries are pinned operations that come again later."""
    for index, operation in enumerate(plan.order):
        job, ready = problem.operations.job[operation], problem.operations.pin[operation]
        if index >= reserved:
            ready = ready_time(problem, operation, plan.end, lines.job_free)
            if plan.machine[operation] != NONE and ready > plan.start[operation]:
                _unlink(problem, lines, operation, plan.machine[operation])
                plan.machine[operation] = NONE
        if plan.machine[operation] == NONE:
            known = wish[operation] != NONE and duration_on(problem, operation, wish[operation]) != NONE
            machine = wish[operation] if known else NONE
            _place(problem, lines, plan, operation, machine, index >= reserved and in_order[operation], ready)
        if index >= reserved:
            lines.job_free[job] = max(lines.job_free[job], plan.end[operation])


@kernel
def _spread(graph: Graph, key: Ints, forward: bool) -> None:
    """Raise each key to that of its predecessors, or going backward lower it to that of its successors."""
    for index in range(len(key)):
        operation = index if forward else len(key) - 1 - index
        for other in graph.other[graph.first[operation] : graph.first[operation + 1]]:
            key[operation] = max(key[operation], key[other]) if forward else min(key[operation], key[other])


def _list_schedule(problem: Problem, machine: Ints, key: Ints) -> Plan:
    pin, machines, size = problem.operations.pin, problem.machines, problem.size
    pinned = np.flatnonzero(pin != NONE)
    pinned = pinned[np.argsort(pin[pinned], kind="stable")]
    sequence = np.argsort(key, kind="stable")
    lines = Lines(
        following=np.full(size + len(machines.free), NONE),
        end=np.concatenate((np.zeros(size, np.int64), machines.free)),
        family=np.concatenate((np.zeros(size, np.int64), machines.family)),
        cursor=size + np.arange(len(machines.free)),
        job_free=problem.jobs.free.copy(),
    )
    plan = blank_plan(size)._replace(order=np.concatenate((pinned, sequence)))
    _place_all(problem, lines, plan, len(pinned), machine, (key < NEVER) & (pin == NONE))
    return timed(problem, sequence[np.lexsort((plan.end[sequence], plan.start[sequence]))], plan.machine)


def _urgency(problem: Problem) -> Ints:
    """For each operation its job's rank, by the latest start that keeps the due date, then by age."""
    duration = shortest_durations(problem)
    length = np.zeros(len(problem.jobs.due), np.int64)
    np.maximum.at(length, problem.operations.job, duration + tails(problem, duration))
    latest = np.where(problem.jobs.due == NEVER, NEVER, problem.jobs.due - length)
    rank: Ints = np.argsort(np.lexsort((problem.jobs.release, latest)))
    return rank[problem.operations.job]


def repair(problem: Problem, machine: Ints | None = None, start: Ints | None = None) -> Plan:
    """A feasible plan near the one given by `machine` (NONE: any) and `start` (NEVER: not planned).

    A pin is missed only where it is missed even with its predecessors placed ahead of all other work.
    Raises `DeadlockError` where the jobs that hold the machines of a blocking shop have no way out.
    """
    machine = np.full(problem.size, NONE) if machine is None else np.ascontiguousarray(machine)
    key = np.full(problem.size, NEVER) if start is None else start.copy()
    if problem.blocking.blocks:
        return blocking.repair(problem, machine, key, _urgency(problem))
    if (key == NEVER).any():
        key = np.where(key == NEVER, NEVER + _urgency(problem), key)
    pinned = problem.operations.pin != NONE
    key[pinned] = problem.operations.pin[pinned]
    _spread(problem.predecessors, key, True)
    plan = _list_schedule(problem, machine, key)
    if not missed_pins(problem, plan).any():
        return plan
    deadline = np.where(pinned, problem.operations.pin, NEVER)
    _spread(problem.successors, deadline, False)
    rushed = deadline < NEVER
    second = _list_schedule(problem, np.where(rushed, NONE, machine), np.where(rushed, deadline - NEVER, key))
    return min(plan, second, key=lambda candidate: int(missed_pins(problem, candidate).sum()))


def displaced(problem: Problem, machine: Ints, start: Ints) -> Mask:
    """The operations of an earlier plan that would now start during downtime of their machine."""
    machines, hit = problem.machines, np.zeros(problem.size, np.bool_)
    for number in np.flatnonzero(np.diff(machines.downtime_rows)):
        edges, own = machines.downtime[slice(*machines.downtime_rows[number])].ravel(), machine == number
        hit[own] = np.searchsorted(edges, np.maximum(start[own], 0), side="right") % 2 == 1
    return hit
