"""Work of zero duration takes no machine time.

Each machine that has any gets a twin for that work alone, which is always free. So no engine needs a rule
for it.
"""

import numpy as np

from .problem import NONE, Ints, Machines, Problem, owners


def with_twins(problem: Problem) -> tuple[Problem, Ints]:
    """The problem with its options of zero duration on twins, and the real machine behind each number.

    In a blocking shop a job must be somewhere, so there nothing changes.
    """
    options, real = problem.options, np.arange(len(problem.machines.free))
    if problem.blocking.blocks or options.duration.all():
        return problem, real
    instant, machine = options.duration == 0, options.machine.copy()
    twinned, twin = np.unique(machine[instant], return_inverse=True)
    machine[instant] = len(real) + twin
    real = np.concatenate((real, twinned))
    machines = padded(problem.machines, len(real))
    return problem._replace(options=options._replace(machine=machine), machines=machines), real


def padded(machines: Machines, count: int) -> Machines:
    """The machines, and behind them up to `count` others that have no work, breaks, downtime or setups."""

    def extended(column: Ints, value: int = 0) -> Ints:
        return np.concatenate((column, np.full((count - len(column), *column.shape[1:]), value)))

    return machines._replace(
        free=extended(machines.free),
        family=extended(machines.family),
        break_rows=extended(machines.break_rows),
        downtime_rows=extended(machines.downtime_rows),
        setup_table=extended(machines.setup_table, NONE),
    )


def on_twins(problem: Problem, real: Ints, machine: Ints) -> Ints:
    """A real `machine` for each operation, with its twin in its place where the option is there."""
    if real[-1] == len(real) - 1:
        return machine
    options, owner, renumbered = problem.options, owners(problem.options.first), machine.copy()
    chosen = real[options.machine] == machine[owner]
    renumbered[owner[chosen]] = options.machine[chosen]
    return renumbered
