"""What an operation's job asks of it: its release, its predecessors and lags, and one step at a time."""

import numpy as np

from ..problem import Graph, Ints, Mask, Plan, Problem, graphs, owners
from ..runtime.compiled import loop, step
from .constraint import Arcs, Checks, Constraint, are_apart, in_turn
from .transfers import overlapping


@step
def ready_after(problem: Problem, operation: int, end: Ints, job_free: Ints) -> int:
    """When the operation may start, given the `end` of everything before it in the order."""
    operations, predecessors = problem.operations, problem.predecessors
    ready, job, lag = operations.ready[operation], operations.job[operation], operations.lag[operation]
    if problem.jobs.exclusive[job]:
        ready = max(ready, job_free[job])
        if lag == 0 and not problem.links_jobs:
            return int(ready)
    for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
        ready = max(ready, end[predecessors.other[arc]] + lag)
    return int(ready)


def arcs(problem: Problem) -> Arcs:
    """Each predecessor with its successor."""
    return problem.predecessors.other, owners(problem.predecessors.first)


def end_to_start(problem: Problem) -> Arcs:
    """The `arcs` whose successor waits for the whole lot."""
    before, after = arcs(problem)
    if problem.side is None:
        return before, after
    is_whole = ~overlapping(problem, (before, after))
    return before[is_whole], after[is_whole]


def with_arcs(problem: Problem, before: Ints, after: Ints) -> Problem:
    """The problem with these precedences."""
    predecessors, successors = graphs(problem.size, before, after)
    links_jobs = bool((problem.operations.job[before] != problem.operations.job[after]).any())
    return problem._replace(predecessors=predecessors, successors=successors, links_jobs=links_jobs)


def within_jobs(problem: Problem) -> Problem:
    """The problem without its precedences between jobs."""
    if not problem.links_jobs:
        return problem
    before, after = arcs(problem)
    own = problem.operations.job[before] == problem.operations.job[after]
    return with_arcs(problem, before[own], after[own])


def ready_times(problem: Problem, end: Ints, ended: Mask) -> Ints:
    """By operation, the earliest start that its release and its `ended` predecessors allow."""
    ready, (before, after) = problem.operations.ready.copy(), end_to_start(problem)
    before, after = before[ended[before]], after[ended[before]]
    np.maximum.at(ready, after, end[before] + problem.operations.lag[after])
    return ready


def tails_into(problem: Problem, beyond: Mask, length: Ints) -> Ints:
    """Each operation's tail, if its successors that are `beyond` need `length` from their start on."""
    tail, (before, after) = problem.operations.tail.copy(), arcs(within_jobs(problem))
    before, after = before[beyond[after]], after[beyond[after]]
    np.maximum.at(tail, before, problem.operations.lag[after] + length[after])
    return tail


@loop
def mark_successors(predecessors: Graph, marked: Mask) -> None:
    """Mark all that comes after a marked operation."""
    for operation in range(len(marked)):
        for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
            marked[operation] |= marked[predecessors.other[arc]]


def job_firsts(problem: Problem) -> Ints:
    """Job `j` has the operations `firsts[j]:firsts[j + 1]`."""
    return np.searchsorted(problem.operations.job, np.arange(len(problem.jobs.due) + 1))


def is_chain(problem: Problem) -> Mask:
    """The jobs in which each operation follows the one before it."""
    job, (before, after) = problem.operations.job, arcs(problem)
    follows = after[(before + 1 == after) & (job[before] == job[after])]
    chains: Mask = (
        np.bincount(job[follows], minlength=len(problem.jobs.due)) == np.diff(job_firsts(problem)) - 1
    )
    return chains


def may_complete(problem: Problem) -> Mask:
    """The operations that may be the last of their job to end, with the work that lies outside."""
    is_last: Mask = (np.diff(within_jobs(problem).successors.first) == 0) | (problem.operations.tail > 0)
    return is_last


def open_route_jobs(problem: Problem) -> list[int]:
    """The jobs that run one operation at a time, in an order that their precedences leave open."""
    job = problem.operations.job
    after = owners(problem.predecessors.first)
    follows = np.zeros(problem.size, np.bool_)
    follows[after[problem.predecessors.other == after - 1]] = True
    unordered = job[1:][(job[1:] == job[:-1]) & ~follows[1:]]
    return [int(index) for index in np.unique(unordered) if problem.jobs.exclusive[index]]


def _features(problem: Problem) -> dict[str, bool]:
    return {"open routes": len(open_route_jobs(problem)) > 0, "job links": problem.links_jobs}


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    operations, (before, after) = problem.operations, end_to_start(problem)
    yield "an operation starts before it is ready", (plan.start >= operations.ready).all()
    yield "a precedence is broken", (plan.end[before] + operations.lag[after] <= plan.start[after]).all()
    alone = problem.jobs.exclusive[operations.job] == 1
    yield "a job is not free yet", (plan.start >= problem.jobs.free[operations.job])[alone].all()
    yield "operations of a job overlap", are_apart(operations.job[alone], plan.start[alone], plan.end[alone])


def _waits(problem: Problem, plan: Plan) -> list[Arcs]:
    job = problem.operations.job
    return [arcs(problem), in_turn(plan, job, problem.jobs.exclusive[job] == 1)]


def _after_placing(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    free = problem.jobs.free.copy()
    np.maximum.at(free, problem.operations.job[placed], plan.end[placed])
    operations = problem.operations._replace(ready=ready_times(problem, plan.end, placed))
    return problem._replace(operations=operations, jobs=problem.jobs._replace(free=free))


def _cut(part: Problem, problem: Problem, kept: Mask) -> Problem:
    number, (before, after) = np.cumsum(kept) - 1, arcs(problem)
    inner = kept[before] & kept[after]
    return with_arcs(part, number[before[inner]], number[after[inner]])


CONSTRAINT = Constraint(_features, _checks, _waits, _after_placing, _cut)
