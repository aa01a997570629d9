"""Smaller problems cut from a larger one."""

import numpy as np

from .bounds import tails
from .constraints import CONSTRAINTS, precedence
from .problem import (
    NONE,
    Graph,
    Ints,
    Jobs,
    Mask,
    Operations,
    Options,
    Plan,
    Problem,
    neighbours,
    offsets,
    owners,
    resources_at,
    shortest_durations,
)
from .runtime.compiled import loop
from .timing import timed


def _only(problem: Problem, keep: Mask) -> Problem:
    """The problem without the other operations, and without the jobs that have no more."""
    options, kept_option = problem.options, keep[owners(problem.options.first)]
    operations = Operations(*(column[keep] for column in problem.operations))
    kept_jobs, job = np.unique(operations.job, return_inverse=True)
    part = problem._replace(
        operations=operations._replace(job=job),
        options=Options(
            offsets(np.diff(options.first)[keep]), options.machine[kept_option], options.duration[kept_option]
        ),
        jobs=Jobs._make(column[kept_jobs] for column in problem.jobs),
    )
    for constraint in CONSTRAINTS:
        part = constraint.cut(part, problem, keep)
    return part


def window_of(problem: Problem, window: Mask) -> Problem:
    """The operations in `window`, which holds their predecessors too. The rest of a job becomes a tail."""
    if window.all():
        return problem
    duration = shortest_durations(problem)
    tail = precedence.tails_into(problem, ~window, duration + tails(problem, duration))
    return _only(problem._replace(operations=problem.operations._replace(tail=tail)), window)


def remainder(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    """What is left to plan once the operations in `placed`, a `closure`, are settled as in `plan`."""
    for constraint in CONSTRAINTS:
        problem = constraint.after_placing(problem, plan, placed)
    return _only(problem, ~placed)


def _with_options(problem: Problem, keep: Mask) -> Problem:
    options = problem.options
    first = offsets(np.bincount(owners(options.first)[keep], minlength=problem.size))
    return problem._replace(options=Options(first, options.machine[keep], options.duration[keep]))


def fixed_to(problem: Problem, fixed: Mask, machine: Ints) -> Problem:
    """The problem in which the `fixed` operations have no option but their `machine`."""
    owner = owners(problem.options.first)
    return _with_options(problem, ~fixed[owner] | (problem.options.machine == machine[owner]))


@loop
def _close(order: Ints, waits_for: Graph, chosen: Mask) -> None:
    for operation in order[::-1]:
        for arc in range(
            waits_for.first[operation], waits_for.first[operation + 1] if chosen[operation] else 0
        ):
            chosen[waits_for.other[arc]] = True


def closure(problem: Problem, plan: Plan, chosen: Mask, *, by_machine: bool = True) -> Mask:
    """`chosen` with all that it waits for in its job and, if `by_machine`, for any other reason.

    In a blocking shop a move also waits for others to make way, so there it is all that starts no later.
    """
    if problem.blocking.blocks and by_machine:
        return plan.start <= int(plan.start[chosen].max(initial=NONE))
    closed, constraints = chosen.copy(), CONSTRAINTS if by_machine else [precedence.CONSTRAINT]
    arcs = np.concatenate([arcs for one in constraints for arcs in one.waits(problem, plan)], axis=1)
    _close(plan.order, neighbours(problem.size, arcs[1], arcs[0]), closed)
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


def rows_of(plan: Plan, rows: Mask) -> Plan:
    """Some operations of a plan, numbered anew, with their times as they are."""
    order, columns = (np.cumsum(rows) - 1)[plan.order[rows[plan.order]]], plan[1:]
    return Plan(order, *(column[rows] for column in columns))._replace(
        resource=resources_at(plan.resource, rows)
    )


def part_of(part: Problem, plan: Plan, rows: Mask) -> Plan:
    """The order and machines of `plan`, for a `part` that was cut from its problem at `rows`."""
    kept = rows_of(plan, rows)
    return timed(part, kept.order, kept.machine, kept.resource)


def without_machines(problem: Problem, absent: Mask, waiting: Mask | bool = False) -> tuple[Problem, Mask]:
    """The problem without the `absent` machines, and which operations are left in it.

    Those that only such a machine can do are gone, and any that are `waiting`, with their successors.
    """
    usable = ~absent[problem.options.machine]
    if usable.all() and not np.any(waiting):
        return problem, np.ones(problem.size, np.bool_)
    problem = _with_options(problem, usable)
    return without_operations(problem, (np.diff(problem.options.first) == 0) | waiting)


def without_operations(problem: Problem, waiting: Mask) -> tuple[Problem, Mask]:
    """The problem without the `waiting` operations and their successors, and which are left in it."""
    if not waiting.any():
        return problem, ~waiting
    waiting = waiting.copy()
    precedence.mark_successors(problem.predecessors, waiting)
    return _only(problem, ~waiting), ~waiting
