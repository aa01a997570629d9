"""Most machines have one job at a time. In a blocking shop it stays until its next operation starts."""

import numpy as np

from ..problem import NONE, Ints, Mask, Plan, Problem
from .constraint import Arcs, Checks, Constraint, are_apart, in_turn
from .precedence import job_firsts
from .resources import places_taken


def in_sequence(problem: Problem, machine: Ints) -> Mask:
    """Those of these machines that do one operation at a time."""
    return np.ones(len(machine), np.bool_) if problem.side is None else places_taken(problem, machine) == NONE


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


def _held_after(problem: Problem, plan: Plan, placed: Mask) -> Ints:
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


def _has_no_swap(leaver: Ints) -> np.bool_:
    """Each move waits for that of `leaver` at the same instant, or for the last entry, which is for none."""
    for _ in range(len(leaver).bit_length()):
        leaver = leaver[leaver]
    return np.all(leaver == len(leaver) - 1)


def _blocking_checks(problem: Problem, plan: Plan) -> Checks:
    """A job is on a machine from the setup for it, or from the outset, until its next operation starts."""
    job, held, size = problem.operations.job, problem.blocking.held, problem.size
    holders = np.flatnonzero(held != NONE)
    following = np.where(np.diff(job, append=NONE) == 0, np.arange(size) + 1, size)
    following = np.concatenate((following, np.searchsorted(job, holders)))
    machine = np.concatenate((plan.machine, held[holders]))
    begin = np.concatenate((plan.setup_start, np.full(len(holders), -1)))
    end = np.concatenate((plan.end, np.zeros_like(holders)))
    moves_on = np.append(plan.machine, NONE)[following] != machine
    leave = np.where(moves_on & (following < size), np.append(plan.start, 0)[following], end)
    stays = np.lexsort((np.concatenate((np.argsort(plan.order), -1 - holders)), leave, begin, machine))
    before, after = (rows[machine[stays[:-1]] == machine[stays[1:]]] for rows in (stays[:-1], stays[1:]))
    yield "a machine is still occupied", (after < size).all() and (leave[before] <= begin[after]).all()
    yield "a machine is still occupied", (moves_on[before] | (following[before] == after)).all()
    if not problem.blocking.swaps:
        leaver, tight = np.full(size + 1, size), moves_on[before] & (leave[before] == plan.start[after])
        leaver[after[tight]] = following[before[tight]]
        yield "jobs swap machines", _has_no_swap(leaver)


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    yield "a machine is not free yet", (plan.setup_start >= problem.machines.free[plan.machine]).all()
    alone = in_sequence(problem, plan.machine)
    yield (
        "operations overlap on a machine",
        are_apart(plan.machine[alone], plan.setup_start[alone], plan.end[alone]),
    )
    if problem.blocking.blocks:
        yield from _blocking_checks(problem, plan)


def _waits(problem: Problem, plan: Plan) -> list[Arcs]:
    return [in_turn(plan, plan.machine, in_sequence(problem, plan.machine))]


def _after_placing(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    free, blocking = problem.machines.free.copy(), problem.blocking
    holding = placed & in_sequence(problem, plan.machine)
    np.maximum.at(free, plan.machine[holding], plan.end[holding])
    if blocking.blocks:
        source = sources(problem, plan.machine)
        vacating = placed & (source != NONE)
        np.maximum.at(free, source[vacating], plan.start[vacating])
        blocking = blocking._replace(held=_held_after(problem, plan, placed))
    return problem._replace(machines=problem.machines._replace(free=free), blocking=blocking)


def _cut(part: Problem, problem: Problem, kept: Mask) -> Problem:
    if not problem.blocking.blocks:
        return part
    held = problem.blocking.held[np.unique(problem.operations.job[kept])]
    return part._replace(blocking=problem.blocking._replace(held=held))


CONSTRAINT = Constraint(
    lambda problem: {"blocking": problem.blocking.blocks}, _checks, _waits, _after_placing, _cut
)
