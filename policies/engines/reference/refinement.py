"""Balas's refinement: reverse an arc of the critical path, keep it so, and go on while that does no harm.

Unlike his enumeration it is bounded in depth and work, so it proves nothing.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...features import unsupported
from ...objectives import cost, meets
from ...placement import PartialPlan, duration_on, earliest, new_partial_plan, place, ready_time, reset
from ...problem import NEVER, NONE, Ints, Mask, Plan, Problem
from ...problem_builder import sample_problem
from ...repair import repair
from ...runtime.budget import UNHURRIED, Budget
from ...runtime.compiled import loop, step
from ...timing import timed
from ..engine import Engine, NeedsWarmup, Solution, lacking

SUPPORTED = frozenset({"alternatives", "calendars", "downtime", "open routes", "setups"})

_DEPTH = 16
_TIMED_OPERATIONS = 100_000
"""Bounds the work of one descent. The next begins from the best order that it found."""


class Timing(NamedTuple):
    """An order's times, and what each operation waits for longest."""

    machine: Ints
    end: Ints
    cause: Ints
    reversible: Mask
    """Whether that is only ahead of it on its machine or in its job's open route."""
    last_on_machine: Ints
    last_of_job: Ints
    follows: Mask


class Descent(NamedTuple):
    """A stack of orders, each one reversal from the last, and of the pairs whose order is fixed."""

    orders: Ints
    makespans: Ints
    fixed: Ints
    fixed_before: Ints
    """By depth, how many pairs were fixed on the way there."""
    best: Ints


@step
def _note_cause(problem: Problem, timing: Timing, operation: int, setup: int) -> None:
    operations, predecessors = problem.operations, problem.predecessors
    cause, until, reversible = NONE, operations.ready[operation], False
    for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
        if timing.end[predecessors.other[arc]] + operations.lag[operation] >= until:
            cause = predecessors.other[arc]
            until = timing.end[cause] + operations.lag[operation]
    on_machine = timing.last_on_machine[timing.machine[operation]]
    for other, wait in ((on_machine, setup), (timing.last_of_job[operations.job[operation]], 0)):
        if other != NONE and timing.end[other] + wait > until:
            cause, until, reversible = other, timing.end[other] + wait, True
    timing.cause[operation], timing.reversible[operation] = cause, reversible


@step
def _time(problem: Problem, state: PartialPlan, timing: Timing, order: Ints) -> tuple[int, int]:
    """The makespan of the order, and the operation at the end of its critical path."""
    reset(problem, state)
    timing.last_on_machine[:] = timing.last_of_job[:] = NONE
    makespan = last = NONE
    for operation in order:
        machine, job = timing.machine[operation], problem.operations.job[operation]
        duration = duration_on(problem, operation, machine)
        ready = ready_time(problem, state, operation, timing.end)
        setup, _, start, end = earliest(problem, state, operation, machine, duration, ready)
        _note_cause(problem, timing, operation, setup)
        place(problem, state, operation, machine, start, end)
        timing.end[operation], timing.last_on_machine[machine] = end, operation
        timing.last_of_job[job] = operation if problem.jobs.exclusive[job] else NONE
        if end + problem.operations.tail[operation] > makespan:
            makespan, last = end + problem.operations.tail[operation], operation
    return makespan, last


@step
def _fix_next_arc(timing: Timing, fixed: Ints, count: int, later: int) -> int:
    """Fix the last free arc of the critical path to `later`; return where it leads, or NONE."""
    while later != NONE:
        earlier = timing.cause[later]
        fixed[count], index = min(earlier, later) * len(timing.end) + max(earlier, later), 0
        while fixed[index] != fixed[count]:
            index += 1
        if timing.reversible[later] and index == count:
            return later
        later = earlier
    return NONE


@step
def _waits(problem: Problem, timing: Timing, operation: int, other: int) -> bool:
    """Whether the operation needs the machine or the job that `other` has before it."""
    job = problem.operations.job[operation]
    in_job = problem.jobs.exclusive[job] == 1 and problem.operations.job[other] == job
    return bool(in_job or timing.machine[other] == timing.machine[operation])


@step
def _reverse(problem: Problem, timing: Timing, order: Ints, result: Ints, later: int) -> bool:
    """Move the cause of `later` behind it, with all that follows the cause. False where `later` does too.

    What is moved collects at the end of `result`, backwards, and comes back when `later` is placed.
    """
    predecessors, earlier, size = problem.predecessors, timing.cause[later], len(order)
    kept = moved = 0
    for operation in order:
        follows = operation == earlier
        for arc in range(predecessors.first[operation], predecessors.first[operation + 1] if moved else 0):
            follows |= timing.follows[predecessors.other[arc]]
        for index in range(int(operation == later), moved):
            follows |= _waits(problem, timing, operation, result[size - 1 - index])
        timing.follows[operation] = follows
        if follows and operation == later:
            return False
        if follows:
            result[size - 1 - moved], moved = operation, moved + 1
        else:
            result[kept], kept = operation, kept + 1
        if operation == later:
            for index in range(kept + moved):
                if timing.follows[order[index]]:
                    result[kept], kept = order[index], kept + 1
            moved = 0
    return True


@loop
def _descend(problem: Problem, state: PartialPlan, timing: Timing, descent: Descent) -> bool:
    """Search depth first from the first order; return whether a better one is now in `best`."""
    best, depth, count = NEVER, 0, 0
    for _ in range(len(descent.fixed) - 1):
        order = descent.orders[depth]
        makespan, last = _time(problem, state, timing, order)
        descent.makespans[depth] = makespan
        if makespan < best:
            best = makespan
            for index in range(len(order)):
                descent.best[index] = order[index]
        goes_on = depth == 0 or (depth < _DEPTH - 1 and makespan <= descent.makespans[depth - 1])
        later = _fix_next_arc(timing, descent.fixed, count, last) if goes_on else NONE
        if later != NONE:
            count += 1
            if _reverse(problem, timing, order, descent.orders[depth + 1], later):
                depth += 1
                descent.fixed_before[depth] = count
        elif depth == 0:
            break
        else:
            count, depth = descent.fixed_before[depth], depth - 1
    return bool(best < descent.makespans[0])


def refine(problem: Problem, plan: Plan, budget: Budget) -> Plan:
    """A plan on the same machines whose makespan is no longer."""

    def blank(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    size, state = problem.size, new_partial_plan(problem)
    marks = np.zeros((2, size), np.bool_)
    lasts = blank(len(problem.machines.free)), blank(len(problem.jobs.due))
    timing = Timing(plan.machine, blank(size), blank(size), marks[0], *lasts, marks[1])
    trials = max(8, _TIMED_OPERATIONS // max(size, 100))
    descent = Descent(blank(_DEPTH, size), blank(_DEPTH), blank(trials), blank(_DEPTH), blank(size))
    while budget.left():
        descent.orders[0] = plan.order
        if not _descend(problem, state, timing, descent):
            break
        plan = timed(problem, descent.best, plan.machine)
    return plan


@cache
def _warm() -> None:
    refine(sample_problem(), repair(sample_problem()), Budget.of(UNHURRIED))


class Refined:
    """An engine, and then the refinement of its plan."""

    supports = SUPPORTED

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def lacks(self, problem: Problem) -> str | None:
        feature = unsupported(problem, SUPPORTED)
        return lacking(self._engine, problem) or (feature and f"refinement with {feature}")

    def warm(self, problem: Problem) -> None:
        _warm()
        if isinstance(self._engine, NeedsWarmup):
            self._engine.warm(problem)

    def capacity(self, problem: Problem, seconds: float) -> int:
        return self._engine.capacity(problem, seconds)

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        solution = self._engine.solve(problem, start, budget.share(0.9))
        if meets(cost(problem, solution.plan), solution.bound):
            return solution
        return solution._replace(plan=refine(problem, solution.plan, budget))
