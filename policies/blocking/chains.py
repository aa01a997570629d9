"""Jobs as chains of operations, each of which holds its machine until the next one starts."""

import numpy as np

from ..problem import NONE, Ints, Mask, Plan, Problem


def job_firsts(problem: Problem) -> Ints:
    """Job `j` has the operations `firsts[j]:firsts[j + 1]`."""
    return np.searchsorted(problem.operations.job, np.arange(len(problem.jobs.due) + 1))


def ends_job(problem: Problem) -> Mask:
    """The last operation of each job."""
    last: Mask = np.diff(problem.operations.job, append=NONE) != 0
    return last


def leaves(problem: Problem, plan: Plan) -> Ints:
    """When each operation's job moves on: at the start of its next operation, or at the end of its last."""
    return np.where(ends_job(problem), plan.end, np.roll(plan.start, -1))


def sources(problem: Problem, machine: Ints) -> Ints:
    """The machine that each operation's job comes from, or NONE for a job that enters the shop."""
    source = np.roll(machine, 1)
    source[job_firsts(problem)[:-1]] = problem.blocking.held
    return source


def held_after(problem: Problem, plan: Plan, placed: Mask) -> Ints:
    """By job, the machine that it occupies once the operations in `placed` have started."""
    held, latest = problem.blocking.held.copy(), placed & ~ends_job(problem) & ~np.roll(placed, -1)
    held[problem.operations.job[latest]] = plan.machine[latest]
    return held


def in_window(problem: Problem) -> Mask:
    """The jobs that any window must have: those that hold a machine, and those of the last window."""
    jobs: Mask = problem.blocking.held != NONE
    jobs[problem.operations.job[problem.operations.last_machine != NONE]] = True
    return jobs


def admission_order(problem: Problem, plan: Plan) -> Ints:
    """The jobs that hold no machine, in the order in which the plan lets them in."""
    waiting = np.flatnonzero(problem.blocking.held == NONE)
    return waiting[np.argsort(np.argsort(plan.order)[job_firsts(problem)[waiting]])]
