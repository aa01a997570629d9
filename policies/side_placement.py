"""The part of the placement rule that only a problem with side constraints has.

Each step takes the `SideState` of a partial plan. Where that is None, numba compiles the step to nothing.
"""

from typing import NamedTuple

import numpy as np

from .constraints import materials, profiles, resources, transfers
from .constraints.calendars import Machine, Times, Work
from .constraints.precedence import ready_after
from .constraints.resources import ResourceState
from .problem import NONE, Ints, Materials, Plan, Problem, Transfers
from .runtime.compiled import loop, step


class SideState(NamedTuple):
    """What is left of the resources and the materials, and when each batch of the placed lots is done."""

    resources: ResourceState
    materials: Materials
    stock: Ints
    transfers: Transfers
    done: Ints
    saved: Ints
    best: Ints
    """Copies of `resources.held`, for a search: to go back to, and of its best plan."""


def new_side_state(problem: Problem, preferred: Ints | None, content: Ints | int) -> SideState | None:
    """That before any operation. See `ResourceState` for the arguments."""
    if (side := problem.side) is None:
        return None
    state, stock = resources.new_state(problem, preferred, content), side.materials.stock.amount.copy()
    profiles.fill(state.profiles, side.resources.free)
    return SideState(
        state,
        side.materials,
        stock,
        side.transfers,
        side.transfers.done.copy(),
        state.held.copy(),
        state.held.copy(),
    )


@step
def reset(side: SideState | None) -> None:
    if side is None:
        return
    profiles.fill(side.resources.profiles, side.resources.rules.free)
    for row, amount in enumerate(side.materials.stock.amount):
        side.stock[row] = amount


@step
def ready_time(side: SideState | None, problem: Problem, operation: int, end: Ints, job_free: Ints) -> int:
    """When its job and its material let the operation start. Of a lot it needs only the first batch."""
    if side is None:
        return ready_after(problem, operation, end, job_free)
    ready, rules = materials.ready_time(side.materials, side.stock, operation), side.transfers
    if rules.inputs.shape[1] == 0 or rules.inputs[operation, 0] == NONE:
        return max(ready, ready_after(problem, operation, end, job_free))
    ready, lag = max(ready, problem.operations.ready[operation]), problem.operations.lag[operation]
    graph = problem.predecessors
    for before in graph.other[graph.first[operation] : graph.first[operation + 1]]:
        if not transfers.draws_on(rules, operation, before):
            ready = max(ready, end[before] + lag)
    for lot in rules.inputs[operation]:
        ready = ready if lot == NONE else max(ready, side.done[rules.first[lot]] + lag)
    return int(ready)


@loop
def _fed_from(side: SideState, own: Ints, operation: int, lag: int, duration: int, start: int) -> int:
    """From when the last slot's work, on a machine with its `own` breaks, never runs out of pieces."""
    rules, found, ready = side.transfers, side.resources.rows[resources.FOUND], start
    for lot in rules.inputs[operation]:
        if lot != NONE:
            first, stop = rules.first[lot], rules.first[lot + 1]
            count = resources.run_breaks(
                side.resources, own, operation, found, start, side.done[stop - 1] + lag
            )
            shares, done = rules.share[first:stop], side.done[first:stop]
            ready = max(
                ready, transfers.earliest_start(shares, done, side.resources.breaks[0, :count], lag, duration)
            )
    return ready


@step
def earliest(
    side: SideState | None,
    problem: Problem,
    operation: int,
    number: int,
    machine: Machine,
    work: Work,
    alone: Times,
) -> Times:
    """The slot on the machine of that `number`, where the machine and the job `alone` would give that one."""
    if side is None:
        return alone
    setup, setup_start, start, end = alone
    rules, duration, lag = side.resources.rules, work.duration, problem.operations.lag[operation]
    shares = resources.need_count(rules, operation, setup > 0) or resources.places_of(rules, number) >= 0
    draws = side.transfers.inputs.shape[1] > 0 and side.transfers.inputs[operation, 0] != NONE
    resources.find_nothing(side.resources, setup_start)
    ready = start
    while (shares and duration > 0) or draws:
        work = Work(ready, duration, 0, setup, work.pausable)
        setup_start, start, end = resources.earliest(side.resources, machine, work, operation, number, end)
        ready = _fed_from(side, machine.breaks, operation, lag, duration, start) if draws else start
        if ready == start:
            break
    return setup, setup_start, start, end


@step
def hold(side: SideState | None, operation: int) -> None:
    """Give the operation the resources of the last slot that `earliest` found."""
    if side is None:
        return
    for index, resource in enumerate(side.resources.rows[resources.FOUND]):
        side.resources.held[operation, index] = resource


@loop
def _hand_on(side: SideState, own: Ints, operation: int, duration: int, start: int, end: int) -> None:
    rules, lot = side.transfers, side.transfers.output[operation]
    count = resources.run_breaks(side.resources, own, operation, side.resources.held[operation], start, end)
    first, stop = rules.first[lot], rules.first[lot + 1]
    transfers.fill_done(
        rules.share[first:stop], side.done[first:stop], side.resources.breaks[0, :count], start, duration
    )


@step
def place(
    side: SideState | None, problem: Problem, operation: int, machine: int, start: int, end: int
) -> None:
    """Take what the operation holds and consumes, and note when its batches are done."""
    if side is None:
        return
    resources.occupy(side.resources, operation, machine, start, end, 1)
    materials.consume(side.materials, side.stock, operation, start, 1)
    if side.transfers.output[operation] != NONE:
        options, rows, option = problem.options, problem.machines.break_rows, problem.options.first[operation]
        while options.machine[option] != machine:
            option += 1
        own = problem.machines.breaks[rows[machine, 0] : rows[machine, 1]]
        _hand_on(side, own, operation, options.duration[option], start, end)


@step
def release(side: SideState | None, operation: int, machine: int, start: int, end: int) -> None:
    """Take a `place` back."""
    if side is None:
        return
    resources.occupy(side.resources, operation, machine, start, end, -1)
    materials.consume(side.materials, side.stock, operation, start, -1)


@step
def has_sequence(side: SideState | None, machine: int) -> bool:
    """Whether the machine does one operation at a time."""
    if side is None:
        return True
    return resources.places_of(side.resources.rules, machine) == NONE


@step
def is_absent(side: SideState | None) -> bool:
    """Whether the problem has no side constraints. The compiler knows, so asking costs nothing."""
    return side is None


@step
def save(side: SideState | None, operation: int) -> None:
    """Remember what the operation holds."""
    if side is None:
        return
    for index in range(side.saved.shape[1]):
        side.saved[operation, index] = side.resources.held[operation, index]


@step
def restore(side: SideState | None, operation: int) -> None:
    """Go back to what it held at the last `save`."""
    if side is None:
        return
    for index in range(side.saved.shape[1]):
        side.resources.held[operation, index] = side.saved[operation, index]


@step
def note_best(side: SideState | None) -> None:
    """What all operations held at their last `save` belongs to the best plan so far."""
    if side is None:
        return
    for operation in range(len(side.saved)):
        for index in range(side.saved.shape[1]):
            side.best[operation, index] = side.saved[operation, index]


def best_resources(side: SideState | None) -> Ints | None:
    """The `Plan.resource` of the last `note_best`."""
    return None if side is None else side.best[:, :-1]


@step
def forget(side: SideState | None, operation: int) -> None:
    """Have the operation prefer no resources."""
    if side is None:
        return
    for index in range(side.saved.shape[1]):
        side.resources.held[operation, index] = NONE


def hold_as_in(side: SideState | None, rows: Ints, plan: Plan) -> None:
    """Have some operations hold what they do in a plan of them alone."""
    if side is not None:
        side.resources.held[rows] = np.column_stack(
            (plan.resource.reshape(len(rows), side.saved.shape[1] - 1), plan.setup_start)
        )


def hold_alike(side: SideState | None, other: SideState | None) -> None:
    """Have all operations hold what they do in another state, and `save` that."""
    if side is not None and other is not None:
        side.saved[:] = side.resources.held[:] = other.resources.held
