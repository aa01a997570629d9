"""The one rule for when an operation can run, given what its machine and its job have done so far.

Timing, dispatching, repair and annealing keep a `PartialPlan`, and change it only by `reset` and `place`.
The blocking kernels and the committed zone keep their own state, and ask `earliest_slot`.
"""

from typing import NamedTuple

import numpy as np

from .constraints.calendars import fit
from .constraints.precedence import ready_after
from .constraints.setups import setup_between
from .problem import NONE, Ints, Problem
from .runtime.compiled import inlined, step, unsigned

Times = tuple[int, int, int, int]
"""The length of the setup, its start, and the start and end of the work."""


class Machine(NamedTuple):
    """One machine, which is `free` after work of `family`. Its `setups` are in `unit`s of its other times."""

    breaks: Ints
    downtime: Ints
    setups: Ints
    setup_table: int
    unit: int
    free: int
    family: int


class Work(NamedTuple):
    """One operation, which its job has `ready`."""

    ready: int
    duration: int
    family: int
    own_setup: int
    pausable: int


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
def slot_after(
    problem: Problem, operation: int, machine: int, duration: int, ready: int, free: int, family: int
) -> Times:
    """The `earliest_slot` of one of a problem's operations."""
    machines, operations = problem.machines, problem.operations
    breaks, downtime = machines.breaks, machines.downtime
    if len(breaks) or len(downtime):  # Slicing is dear in the annealer's inner loop.
        breaks = breaks[machines.break_rows[machine, 0] : machines.break_rows[machine, 1]]
        downtime = downtime[machines.downtime_rows[machine, 0] : machines.downtime_rows[machine, 1]]
    own_setup = problem.own_setups[operation] if len(problem.own_setups) else 0
    return earliest_slot(
        Machine(breaks, downtime, machines.setups, machines.setup_table[machine], 1, free, family),
        Work(ready, duration, operations.family[operation], own_setup, operations.pausable[operation]),
    )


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


def new_partial_plan(problem: Problem, marks: int = 0) -> PartialPlan:
    """That before any operation."""
    machines, unset = problem.machines, np.zeros(marks, np.int64)
    return PartialPlan(
        np.append(machines.free, unset), np.append(machines.family, unset), problem.jobs.free.copy()
    )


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


@step
def ready_time(problem: Problem, state: PartialPlan, operation: int, end: Ints) -> int:
    """When the operation could start on a free machine, given the `end` of all that is placed."""
    return ready_after(problem, operation, end, state.job_free)


@step
def earliest(
    problem: Problem, state: PartialPlan, operation: int, machine: int, duration: int, ready: int
) -> Times:
    """The operation's slot as the next one on the machine."""
    return earliest_behind(problem, state, machine, operation, machine, duration, ready)


@step
def place(problem: Problem, state: PartialPlan, operation: int, machine: int, start: int, end: int) -> None:
    """Have the operation run as the next one on the machine."""
    state.free[machine] = end
    if len(problem.machines.setups) and end > start:
        state.family[machine] = problem.operations.family[operation]
    place_in_job(problem, state, operation, end)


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
    return slot_after(problem, operation, machine, duration, ready, state.free[mark], state.family[mark])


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
