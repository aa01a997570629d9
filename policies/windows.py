"""Smaller problems cut from a larger one."""

import numpy as np

from .blocking.chains import held_after, sources
from .bounds import tails
from .compiled import loop
from .problem import (
    BUFFERED,
    NONE,
    Graph,
    Ints,
    Jobs,
    Mask,
    Operations,
    Options,
    Plan,
    Problem,
    graphs,
    offsets,
    owners,
    shortest_durations,
)
from .timing import timed


def _only(problem: Problem, keep: Mask) -> Problem:
    """The problem without the other operations, their arcs and their jobs."""
    number = np.cumsum(keep) - 1
    options, before, after = problem.options, problem.predecessors.other, owners(problem.predecessors.first)
    kept_option, kept_arc = keep[owners(options.first)], keep[before] & keep[after]
    operations = Operations(*(column[keep] for column in problem.operations))
    kept_jobs, job = np.unique(operations.job, return_inverse=True)
    return Problem(
        operations._replace(job=job),
        Options(
            offsets(np.diff(options.first)[keep]), options.machine[kept_option], options.duration[kept_option]
        ),
        *graphs(len(job), number[before[kept_arc]], number[after[kept_arc]]),
        Jobs._make(column[kept_jobs] for column in problem.jobs),
        problem.machines,
        problem.weights,
        problem.blocking._replace(held=problem.blocking.held[kept_jobs])
        if problem.blocking.blocks
        else BUFFERED,
        problem.crowding,
        problem.own_setups[keep] if len(problem.own_setups) else problem.own_setups,
    )


def window_of(problem: Problem, window: Mask) -> Problem:
    """The operations in `window`, which holds their predecessors too. The rest of a job becomes a tail."""
    if window.all():
        return problem
    duration = shortest_durations(problem)
    operations = problem.operations
    before, after = problem.predecessors.other, owners(problem.predecessors.first)
    leaving = window[before] & ~window[after]
    beyond = operations.lag + duration + tails(problem, duration)
    tail = operations.tail.copy()
    np.maximum.at(tail, before[leaving], beyond[after[leaving]])
    return _only(problem._replace(operations=operations._replace(tail=tail)), window)


def remainder(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    """What is left to plan once the operations in `placed`, a `closure`, are settled as in `plan`."""
    operations, machines = problem.operations, problem.machines
    before, after = problem.predecessors.other, owners(problem.predecessors.first)
    ready, job_free = operations.ready.copy(), problem.jobs.free.copy()
    free, family = machines.free.copy(), machines.family.copy()
    arcs = placed[before]
    np.maximum.at(ready, after[arcs], plan.end[before[arcs]] + operations.lag[after[arcs]])
    np.maximum.at(job_free, operations.job[placed], plan.end[placed])
    np.maximum.at(free, plan.machine[placed], plan.end[placed])
    working = plan.order[(placed & (plan.end > plan.start))[plan.order]]
    family[plan.machine[working]] = operations.family[working]
    advanced = problem._replace(
        operations=operations._replace(ready=ready),
        jobs=problem.jobs._replace(free=job_free),
        machines=machines._replace(free=free, family=family),
    )
    if problem.blocking.blocks:
        source = sources(problem, plan.machine)
        vacating = placed & (source != NONE)
        np.maximum.at(free, source[vacating], plan.start[vacating])
        advanced = advanced._replace(
            blocking=problem.blocking._replace(held=held_after(problem, plan, placed))
        )
    return _only(advanced, ~placed)


def _with_options(problem: Problem, keep: Mask) -> Problem:
    options = problem.options
    first = offsets(np.bincount(owners(options.first)[keep], minlength=problem.size))
    return problem._replace(options=Options(first, options.machine[keep], options.duration[keep]))


def fixed_to(problem: Problem, fixed: Mask, machine: Ints) -> Problem:
    """The problem in which the `fixed` operations have no option but their `machine`."""
    owner = owners(problem.options.first)
    return _with_options(problem, ~fixed[owner] | (problem.options.machine == machine[owner]))


@loop
def _close(problem: Problem, plan: Plan, chosen: Mask, machines: Mask, jobs: Mask, by_machine: bool) -> None:
    predecessors = problem.predecessors
    for operation in plan.order[::-1]:
        job, machine = problem.operations.job[operation], plan.machine[operation]
        if chosen[operation] or machines[machine] or jobs[job]:
            chosen[operation], machines[machine] = True, by_machine
            jobs[job] = problem.jobs.exclusive[job] == 1
            for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
                chosen[predecessors.other[arc]] = True


def closure(problem: Problem, plan: Plan, chosen: Mask, *, by_machine: bool = True) -> Mask:
    """`chosen` with all that comes before it in its job and, if `by_machine`, on its machine.

    In a blocking shop a move also waits for others to make way, so there it is all that starts no later.
    """
    if problem.blocking.blocks and by_machine:
        return plan.start <= int(plan.start[chosen].max(initial=NONE))
    closed = chosen.copy()
    machines, jobs = np.zeros(len(problem.machines.free), np.bool_), np.zeros(len(problem.jobs.due), np.bool_)
    _close(problem, plan, closed, machines, jobs, by_machine)
    return closed


def leading(plan: Plan, count: int) -> Mask:
    """The `count` operations that start first."""
    chosen = np.zeros(len(plan.order), np.bool_)
    chosen[plan.order[:count]] = True
    return chosen


def remembering(problem: Problem, plan: Plan, optimised: Mask) -> Problem:
    """The problem in which `plan` is the last plan of the `optimised` operations, and of no others."""
    last_machine = np.where(optimised, plan.machine, NONE)
    return problem._replace(
        operations=problem.operations._replace(last_machine=last_machine, last_start=plan.start)
    )


def part_of(part: Problem, plan: Plan, rows: Mask) -> Plan:
    """The order and machines of `plan`, for a `part` that was cut from its problem at `rows`."""
    return timed(part, (np.cumsum(rows) - 1)[plan.order[rows[plan.order]]], plan.machine[rows])


@loop
def _mark_successors(predecessors: Graph, marked: Mask) -> None:
    for operation in range(len(marked)):
        for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
            marked[operation] |= marked[predecessors.other[arc]]


def without_machines(problem: Problem, absent: Mask) -> tuple[Problem, Mask]:
    """The problem without the `absent` machines, and which operations are left in it.

    Those that only such a machine can do are gone, with their successors.
    """
    usable = ~absent[problem.options.machine]
    if usable.all():
        return problem, np.ones(problem.size, np.bool_)
    problem = _with_options(problem, usable)
    waiting = np.diff(problem.options.first) == 0
    _mark_successors(problem.predecessors, waiting)
    return _only(problem, ~waiting), ~waiting
