"""A window as each machine's linked list, changed in place and timed again only as far as a change reaches.

A job's operations are settled, then listed, then outside. What is outside costs what the prices say, from the
time at which the job leaves the window. A machine pays its price for ending late, and earns some by ending
early.

`nodes` has the operations, then the machines' heads, their ends, and the jobs. Invariant between moves: the
times and charges of all nodes are those of the lists. A move saves each node before it writes to it.
"""

from typing import Any, NamedTuple

import numpy as np

from ...objectives import job_cost, operation_cost
from ...placement import slot_after
from ...problem import NONE, Floats, Ints, Problem
from ...runtime.compiled import PADDED, loop, step, unsigned
from .prices import EARLINESS, Prices, interpolated

Records = Any
"""A structured array, whose fields compiled code reads as attributes."""
NODE = np.dtype(
    [
        *[(name, np.uint32) for name in ("previous", "following", "machine", "family")],
        *[(name, np.int64) for name in ("duration", "start", "end")],
        ("charge", np.float64),
        *[(name, np.uint32) for name in ("number", "saved", "queued", "place")],
    ]
)
"""An operation that is outside ends at NONE. A head has the end and family of its machine's settled work.

A job's `previous` is its first operation that is not settled, and its `following` the first that is outside.
"""
STEP = np.dtype([("ready", np.int64), ("lag", np.int64), ("job", np.uint32), ("is_first", np.uint32)])
"""What does not change about an operation. `job` is the number of its job's node."""
MOVE = np.dtype(
    [
        ("change", np.float64),
        ("total", np.float64),
        *[(name, np.uint32) for name in ("stamp", "saved", "listed", "earlier", "later")],
    ]
)
"""The move's change in cost and that of all moves; its number; and how full four arrays are."""

MOST_TIMINGS = 400
"""A move that reaches further is refused. That also ends a cycle."""
_CREDIT = 0.5
"""The share of its price that a machine earns by ending early. The next window can use only some of that."""
_THRIFT = 0.05
"""The share of its price that any of a machine's time costs."""


class Boundary(NamedTuple):
    """The end of a window. `clock` has the working time at ticks that are `1 / rate` apart from `since`."""

    end: float
    length: float
    """These two are in working time."""
    price: Floats
    """By row of `Prices`."""
    clock: Floats
    since: int
    rate: float
    pin_price: float
    per_operation: bool
    """Whether any operation has a cost of its own."""


class Window(NamedTuple):
    """One thread's lists."""

    nodes: Records
    steps: Records
    move: Records
    saved: Records
    listed: Ints
    """The operations in the lists. Each has its `place` here."""
    earlier: Ints
    later: Ints
    """The nodes to time again: those that may come to end earlier, and those that cannot."""


def new_window(nodes: Records, steps: Records) -> Window:
    """A window over its own copy of the nodes. `recharge` completes it."""
    room = 4 * MOST_TIMINGS
    queues = np.zeros((2, room), np.int64)
    listed = np.zeros(len(steps), np.int64)
    return Window(nodes.copy(), steps, np.zeros(PADDED, MOVE), np.zeros(room, NODE), listed, *queues)


@step
def head_of(window: Window, machine: int) -> int:
    return len(window.steps) + machine


@step
def writable(window: Window, number: int) -> Any:
    """A node, which a refusal of the move will restore."""
    node, move = window.nodes[unsigned(number)], window.move[0]
    if node.saved != move.stamp:
        window.saved[move.saved] = node
        node.saved, move.saved = move.stamp, move.saved + 1
    return node


@step
def ready_of(window: Window, operation: int) -> int:
    """When the operation's job lets it start."""
    own = window.steps[unsigned(operation)]
    return int(
        own.ready if own.is_first else max(own.ready, window.nodes[unsigned(operation - 1)].end + own.lag)
    )


@step
def reading(boundary: Boundary, tick: int) -> float:
    """The working time at a tick."""
    return interpolated(boundary.clock, (tick - boundary.since) * boundary.rate)


@step
def _set_charge(window: Window, node: Any, charge: float) -> None:
    window.move[0].change += charge - node.charge
    node.charge = charge


@step
def charge_job(problem: Problem, prices: Prices, boundary: Boundary, window: Window, number: int) -> None:
    """Value a job by its completion, or by its next operation and the time at which that could start."""
    node, job = writable(window, number), unsigned(number - (len(window.nodes) - len(prices.job_cost)))
    outside, padding = node.following, prices.padding
    if outside == prices.job_first[job + 1]:
        end = window.nodes[unsigned(outside - 1)].end
        charge = job_cost(problem, job, end + problem.operations.tail[unsigned(outside - 1)])
        charge += EARLINESS * padding.slope * reading(boundary, end)
    else:
        time = max(boundary.end, reading(boundary, ready_of(window, outside)) + padding.wait / 2)
        charge = interpolated(prices.to_go[outside], (time - prices.origin) / prices.spacing)
    _set_charge(window, node, charge)


@step
def _charge_machine(boundary: Boundary, window: Window, number: int) -> None:
    node = writable(window, number)
    over = reading(boundary, window.nodes[node.previous].end) - boundary.end
    node.queued = 0
    _set_charge(window, node, boundary.price[node.machine] * max(over, _CREDIT * over))


@step
def _slot(problem: Problem, boundary: Boundary, window: Window, operation: int) -> tuple[int, int, float]:
    """The start, end and charge of a listed operation, as its neighbours stand."""
    node = window.nodes[operation]
    before, machine, duration = window.nodes[node.previous], node.machine, node.duration
    ready = ready_of(window, operation)
    setup, _, start, end = slot_after(problem, operation, machine, duration, ready, before.end, before.family)
    charge = _THRIFT * boundary.price[machine] * (setup + duration)
    if boundary.per_operation:
        charge += operation_cost(problem, operation, machine, duration, setup, start, end)
        if problem.operations.pin[operation] != NONE:
            charge += boundary.pin_price * (start - problem.operations.pin[operation])
    return start, end, charge


@step
def enqueue(window: Window, number: int, may_gain: bool) -> None:
    """Have a node timed again."""
    move = window.move[0]
    if window.nodes[unsigned(number)].queued != move.stamp:
        writable(window, number).queued = move.stamp
        if may_gain:
            window.earlier[move.earlier], move.earlier = number, move.earlier + 1
        else:
            window.later[move.later], move.later = number, move.later + 1


@step
def _may_move(window: Window, operation: int, old: int, new: int) -> bool:
    """Whether it matters to an operation that its job's last one has a `new` end."""
    node, lag = window.nodes[unsigned(operation)], window.steps[unsigned(operation)].lag
    return bool(old + lag > window.nodes[node.previous].end if new < old else new + lag > node.start)


@step
def _retime_from(
    problem: Problem, prices: Prices, boundary: Boundary, window: Window, first: int, room: int
) -> int:
    """Time a machine's list from one node on while that changes anything; return the timings left."""
    nodes, number = window.nodes, unsigned(first)
    while number < len(window.steps) and room > 0:
        start, end, charge = _slot(problem, boundary, window, number)
        old = nodes[number].end
        if end == old and charge == nodes[number].charge and nodes[number].queued != window.move[0].stamp:
            return room
        node, job = writable(window, number), window.steps[number].job
        node.start, node.end, node.queued, room = start, end, 0, room - 1
        _set_charge(window, node, charge)
        if end != old and number + 1 == nodes[job].following:
            charge_job(problem, prices, boundary, window, job)
        elif end != old and _may_move(window, number + 1, old, end):
            enqueue(window, number + 1, end < old)
        number = node.following
    if room > 0:
        _charge_machine(boundary, window, number)
    return room


@step
def retime(problem: Problem, prices: Prices, boundary: Boundary, window: Window, allowed: float) -> bool:
    """Time all that the move has enqueued; return whether its change in cost is `allowed`.

    What may gain goes first. Once only delays are left, a change that is too high can only grow.
    """
    move, earlier, later, room = window.move[0], 0, 0, MOST_TIMINGS
    while room > 0:
        if earlier < move.earlier:
            number, earlier = window.earlier[earlier], earlier + 1
        elif later < move.later and move.change <= allowed:
            number, later = window.later[later], later + 1
        else:
            return bool(move.change <= allowed)
        node = window.nodes[unsigned(number)]
        if node.queued == move.stamp:
            room = _retime_from(problem, prices, boundary, window, number, room)
    return False


@step
def unlink(window: Window, operation: int) -> None:
    """Take an operation out of its list."""
    node = writable(window, operation)
    node.queued = 0
    writable(window, node.previous).following = node.following
    writable(window, node.following).previous = node.previous
    enqueue(window, node.following, True)


@step
def link(problem: Problem, window: Window, operation: int, option: int, behind: int) -> None:
    """Put an operation into the list of its option's machine."""
    node, before = writable(window, operation), writable(window, behind)
    node.machine, node.duration = problem.options.machine[option], problem.options.duration[option]
    node.previous, node.following = behind, before.following
    writable(window, before.following).previous = before.following = operation
    enqueue(window, operation, True)
    enqueue(window, node.following, True)


@step
def put_outside(window: Window, operation: int) -> None:
    """Take the last listed operation of a job out of the window. The job is still to be charged."""
    unlink(window, operation)
    node = window.nodes[unsigned(operation)]
    _set_charge(window, node, 0.0)
    node.end = NONE
    writable(window, window.steps[unsigned(operation)].job).following = operation


@step
def begin_move(window: Window) -> None:
    move = window.move[0]
    move.stamp, move.change = move.stamp + 1, 0.0
    move.saved = move.earlier = move.later = 0


@step
def refuse(window: Window) -> None:
    for index in range(window.move[0].saved):
        window.nodes[window.saved[index].number] = window.saved[index]


@step
def accept(window: Window) -> None:
    move = window.move[0]
    move.total += move.change
    for index in range(move.saved):
        old = window.saved[index]
        node = window.nodes[old.number]
        if old.number < len(window.steps) and old.end == NONE and node.end != NONE:
            window.listed[move.listed], node.place = old.number, move.listed
            move.listed += 1
        elif old.number < len(window.steps) and old.end != NONE and node.end == NONE:
            move.listed -= 1
            last = window.listed[node.place] = window.listed[move.listed]
            window.nodes[last].place = node.place


@loop
def append_all(problem: Problem, window: Window, order: Ints, machines: Ints) -> None:
    """List and time operations, each as the last on its machine, or on another where it cannot run there."""
    nodes, options = window.nodes, problem.options
    for operation in order:
        chosen = options.first[operation]
        for option in range(chosen, options.first[operation + 1]):
            chosen = option if options.machine[option] == machines[operation] else chosen
        machine, node = options.machine[chosen], nodes[operation]
        last = nodes[nodes[head_of(window, len(problem.machines.free) + machine)].previous]
        begin_move(window)
        link(problem, window, operation, chosen, last.number)
        ready = ready_of(window, operation)
        times = slot_after(problem, operation, machine, node.duration, ready, last.end, last.family)
        node.start, node.end = times[2:]
        nodes[window.steps[operation].job].following = operation + 1


@loop
def recharge(problem: Problem, prices: Prices, boundary: Boundary, window: Window) -> None:
    """Work out the charges and `listed` of a new window, whose lists and times are right."""
    nodes, move, size = window.nodes, window.move[0], len(window.steps)
    for number in range(len(nodes)):
        nodes[number].saved = nodes[number].queued = 0
    for machine in range(len(boundary.price)):
        number = nodes[size + machine].following
        while number < size:
            nodes[number].charge = _slot(problem, boundary, window, number)[2]
            window.listed[move.listed], nodes[number].place = number, move.listed
            number, move.listed = nodes[number].following, move.listed + 1
        begin_move(window)
        _charge_machine(boundary, window, number)
    for number in range(len(nodes) - len(prices.job_cost), len(nodes)):
        begin_move(window)
        charge_job(problem, prices, boundary, window, number)
