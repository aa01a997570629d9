"""The one rule for when an operation can run, given what its machine and its job have done so far.

Timing, dispatching, repair and annealing keep a `PartialPlan`. They ask `earliest`, `hold` the slot that they
want, and change the plan only by `reset`, `place` and `take_back`.
The blocking kernels and the committed zone keep their own state, and ask `earliest_slot`.
"""

from typing import NamedTuple

import numpy as np

from . import side_placement
from .constraints.calendars import Machine, Times, Work, fit
from .constraints.setups import setup_between
from .problem import NO_RESOURCES, NONE, Ints, Problem
from .runtime.compiled import inlined, step, unsigned
from .side_placement import SideState, new_side_state


@inlined
def earliest_slot(machine: Machine, work: Work) -> Times:
    """When the work can run as the machine's next."""
    setup = work.own_setup if work.duration > 0 else 0
    if machine.setup_table != NONE and work.duration > 0:
        setup += machine.unit * setup_between(
            machine.setups, machine.setup_table, machine.family, work.family
        )
    if len(machine.breaks) == 0 and len(machine.downtime) == 0:
        start = max(work.ready, machine.free + setup)
        return setup, start - setup, start, start + work.duration
    setup_start, start, end = fit(
        machine.breaks, machine.downtime, machine.free, work.ready, setup, work.duration, work.pausable
    )
    return setup, setup_start, start, end


@step
def _machine_and_work(
    problem: Problem, operation: int, machine: int, duration: int, ready: int, free: int, family: int
) -> tuple[Machine, Work]:
    machines, operations = problem.machines, problem.operations
    breaks, downtime = machines.breaks, machines.downtime
    if len(breaks) or len(downtime):  # Slicing is dear in the annealer's inner loop.
        breaks = breaks[machines.break_rows[machine, 0] : machines.break_rows[machine, 1]]
        downtime = downtime[machines.downtime_rows[machine, 0] : machines.downtime_rows[machine, 1]]
    own_setup = problem.own_setups[operation] if len(problem.own_setups) else 0
    return (
        Machine(breaks, downtime, machines.setups, machines.setup_table[machine], 1, free, family),
        Work(ready, duration, operations.family[operation], own_setup, operations.pausable[operation]),
    )


@step
def slot_after(
    problem: Problem, operation: int, machine: int, duration: int, ready: int, free: int, family: int
) -> Times:
    """The `earliest_slot` of one of a problem's operations, whatever the side constraints."""
    there, work = _machine_and_work(problem, operation, machine, duration, ready, free, family)
    return earliest_slot(there, work)


@step
def duration_on(problem: Problem, operation: int, machine: int) -> int:
    """The operation's duration on the machine, or NONE where it cannot run there."""
    options = problem.options
    for option in range(options.first[operation], options.first[operation + 1]):
        if options.machine[option] == machine:
            return int(options.duration[option])
    return NONE


class PartialPlan(NamedTuple):
    """How far each machine and job has come, part of the way through an order.

    The first entries of `free` and `family` are the machines. Any further one is a mark: how a machine stands
    at some point of its sequence, for work that goes into a gap there.
    """

    free: Ints
    family: Ints
    job_free: Ints
    side: SideState | None


def new_partial_plan(
    problem: Problem, marks: int = 0, resource: Ints | None = None, content: Ints | int = NONE
) -> PartialPlan:
    """That before any operation.

    An operation prefers its `resource`. It looks at others only if those let it start later than `content`.
    """
    machines, unset = problem.machines, np.zeros(marks, np.int64)
    free, family = np.concatenate((machines.free, unset)), np.concatenate((machines.family, unset))
    return PartialPlan(free, family, problem.jobs.free.copy(), new_side_state(problem, resource, content))


def held_resources(state: PartialPlan) -> Ints:
    """The `Plan.resource` of the operations that are placed."""
    held = NO_RESOURCES if state.side is None else state.side.resources.held[:, :-1].copy()
    return held if held.size else NO_RESOURCES


@step
def reset(problem: Problem, state: PartialPlan) -> None:
    """Go back to before any operation."""
    for machine in range(len(problem.machines.free)):
        state.free[machine], state.family[machine] = (
            problem.machines.free[machine],
            problem.machines.family[machine],
        )
    for job in range(len(state.job_free)):
        state.job_free[job] = problem.jobs.free[job]
    side_placement.reset(state.side)


@step
def ready_time(problem: Problem, state: PartialPlan, operation: int, end: Ints) -> int:
    """When the operation could start on a free machine, given the `end` of all that is placed."""
    return side_placement.ready_time(state.side, problem, operation, end, state.job_free)


@step
def earliest(
    problem: Problem, state: PartialPlan, operation: int, machine: int, duration: int, ready: int
) -> Times:
    """The operation's slot as the next one on the machine."""
    return earliest_behind(problem, state, machine, operation, machine, duration, ready)


@step
def earliest_alone(
    problem: Problem, state: PartialPlan, operation: int, machine: int, duration: int, ready: int
) -> Times:
    """The `earliest` slot if there were no side constraints."""
    return slot_after(
        problem, operation, machine, duration, ready, state.free[machine], state.family[machine]
    )


@step
def hold(state: PartialPlan, operation: int) -> None:
    """Choose the slot that was last asked for as the one in which to `place` the operation."""
    side_placement.hold(state.side, operation)


@step
def place(problem: Problem, state: PartialPlan, operation: int, machine: int, start: int, end: int) -> None:
    """Have the operation run as the next one on the machine."""
    if side_placement.has_sequence(state.side, machine):
        state.free[machine] = end
    side_placement.place(state.side, problem, operation, machine, start, end)
    if len(problem.machines.setups) and end > start:
        state.family[machine] = problem.operations.family[operation]
    place_in_job(problem, state, operation, end)


@step
def stand_of(problem: Problem, state: PartialPlan, operation: int, machine: int) -> tuple[int, int, int]:
    """What `take_back` needs to know of the time before the operation is placed."""
    return state.free[machine], state.family[machine], state.job_free[problem.operations.job[operation]]


@step
def take_back(
    problem: Problem,
    state: PartialPlan,
    operation: int,
    machine: int,
    start: int,
    end: int,
    stand: tuple[int, int, int],
) -> None:
    """Undo the last `place`."""
    state.free[machine], state.family[machine], state.job_free[problem.operations.job[operation]] = stand
    side_placement.release(state.side, operation, machine, start, end)


@step
def job_free_from(state: PartialPlan, job: int) -> int:
    """When the job's placed work ends."""
    return int(state.job_free[job])


@step
def place_in_job(problem: Problem, state: PartialPlan, operation: int, end: int) -> None:
    """The part of `place` that concerns the job."""
    job = unsigned(problem.operations.job[operation])
    state.job_free[job] = max(state.job_free[job], end)


@step
def earliest_behind(
    problem: Problem, state: PartialPlan, mark: int, operation: int, machine: int, duration: int, ready: int
) -> Times:
    """The operation's slot as the next one behind a mark on the machine."""
    free, family = state.free[mark], state.family[mark]
    there, work = _machine_and_work(problem, operation, machine, duration, ready, free, family)
    return side_placement.earliest(
        state.side, problem, operation, machine, there, work, earliest_slot(there, work)
    )


@step
def keeps_start(
    problem: Problem, state: PartialPlan, mark: int, operation: int, machine: int, duration: int, start: int
) -> bool:
    """Whether the machine would still let work that is placed keep its start, behind another mark."""
    return (
        slot_after(problem, operation, machine, duration, start, state.free[mark], state.family[mark])[2]
        == start
    )


@step
def set_mark(
    problem: Problem, state: PartialPlan, mark: int, behind: int, operation: int, start: int, end: int
) -> None:
    """Note in `mark` how the operation leaves its machine, if it runs next behind another mark."""
    state.free[mark] = end
    state.family[mark] = problem.operations.family[operation] if end > start else state.family[behind]


@step
def free_from(state: PartialPlan, mark: int) -> int:
    """When the machine is free at a mark."""
    return int(state.free[mark])


@step
def is_set_up_alike(problem: Problem, state: PartialPlan, machine: int, mark: int, other: int) -> bool:
    """Whether any work would need the same setup behind two of the machine's marks."""
    return bool(problem.machines.setup_table[machine] == NONE or state.family[mark] == state.family[other])
