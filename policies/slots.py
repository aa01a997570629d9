"""When one operation can run, given what its machine and its job have done so far."""

from typing import NamedTuple

from .availability import fit
from .compiled import loop, step
from .problem import NONE, Ints, Machines, Problem


class Front(NamedTuple):
    """How far each machine and job has come, part of the way through an order."""

    machine_free: Ints
    machine_family: Ints
    job_free: Ints


def new_front(problem: Problem) -> Front:
    """The front before any operation."""
    return Front(problem.machines.free.copy(), problem.machines.family.copy(), problem.jobs.free.copy())


@loop
def setup_between(setups: Ints, table: int, before: int, after: int) -> int:
    """The setup between two families, by `Machines.setups`."""
    last = setups.shape[1] - 1
    if table == NONE or (before == after and before >= last):
        return 0
    return int(setups[table, min(before, last), min(after, last)])


@step
def duration_on(problem: Problem, operation: int, machine: int) -> int:
    """The operation's duration on the machine, or NONE where it cannot run there."""
    options = problem.options
    for option in range(options.first[operation], options.first[operation + 1]):
        if options.machine[option] == machine:
            return int(options.duration[option])
    return NONE


@step
def ready_time(problem: Problem, operation: int, end: Ints, job_free: Ints) -> int:
    """When the operation's job lets it start, given the `end` of everything before it in the order."""
    operations, predecessors = problem.operations, problem.predecessors
    ready, job, lag = operations.ready[operation], operations.job[operation], operations.lag[operation]
    if problem.jobs.exclusive[job]:
        ready = max(ready, job_free[job])
        if lag == 0:
            return int(ready)
    for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
        ready = max(ready, end[predecessors.other[arc]] + lag)
    return int(ready)


@step
def is_always_open(machines: Machines, machine: int) -> bool:
    """Whether the machine has neither breaks nor downtime ahead."""
    breaks, downtime = machines.break_rows, machines.downtime_rows
    return bool(breaks[machine, 0] == breaks[machine, 1] and downtime[machine, 0] == downtime[machine, 1])


@step
def slot_after(
    problem: Problem, operation: int, machine: int, duration: int, ready: int, free: int, family: int
) -> tuple[int, int, int, int]:
    """Setup, setup start, start and end on a machine that is `free` after work of `family`."""
    machines, setup = problem.machines, 0
    if machines.setup_table[machine] != NONE and duration > 0:
        table = machines.setup_table[machine]
        setup = setup_between(machines.setups, table, family, problem.operations.family[operation])
    if len(problem.own_setups) and duration > 0:
        setup += problem.own_setups[operation]
    if is_always_open(machines, machine):
        start = max(ready, free + setup)
        return setup, start - setup, start, start + duration
    breaks = machines.breaks[machines.break_rows[machine, 0] : machines.break_rows[machine, 1]]
    downtime = machines.downtime[machines.downtime_rows[machine, 0] : machines.downtime_rows[machine, 1]]
    pausable = problem.operations.pausable[operation]
    setup_start, start, end = fit(breaks, downtime, free, ready, setup, duration, pausable)
    return setup, setup_start, start, end


@step
def next_slot(
    problem: Problem, front: Front, operation: int, machine: int, duration: int, ready: int
) -> tuple[int, int, int, int]:
    """The operation's slot as the next one on the machine."""
    free, family = front.machine_free[machine], front.machine_family[machine]
    return slot_after(problem, operation, machine, duration, ready, free, family)


@step
def advance(problem: Problem, front: Front, operation: int, machine: int, duration: int, end: int) -> None:
    """Move the front past the operation."""
    job = problem.operations.job[operation]
    front.machine_free[machine] = end
    front.job_free[job] = max(front.job_free[job], end)
    if duration > 0:
        front.machine_family[machine] = problem.operations.family[operation]
