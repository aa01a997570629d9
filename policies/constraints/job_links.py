"""Jobs that wait for other jobs. Their arcs are ordinary precedences, which also hand urgency back."""

import numpy as np

from ..problem import NEVER, Floats, Ints, Mask, Problem
from .constraint import Arcs
from .precedence import arcs


def links(problem: Problem) -> Arcs:
    """The precedences between jobs, in the order of their successors."""
    before, after = arcs(problem)
    crosses = problem.operations.job[before] != problem.operations.job[after]
    return before[crosses], after[crosses]


def with_inherited_urgency(problem: Problem, lead: Ints | Floats, waiting: Mask | None = None) -> Problem:
    """The problem in which a job is due when the jobs that wait for it must start, and has their weights too.

    `lead` is each operation's time from its start to its job's end. Only `waiting` operations pass theirs on.
    """
    if not problem.links_jobs:
        return problem
    job, jobs, (before, after) = problem.operations.job, problem.jobs, links(problem)
    if waiting is not None:
        before, after = before[waiting[after]], after[waiting[after]]
    due, weight = jobs.due.tolist(), np.where(jobs.due < NEVER, jobs.weight, 0).tolist()
    most, counted = sum(weight), set()
    leads = (lead[after] + problem.operations.lag[after]).astype(np.int64)
    for first, second, length in reversed(np.column_stack((job[before], job[after], leads)).tolist()):
        if due[second] < NEVER:
            due[first] = min(due[first], due[second] - length)
            weight[first] = min(most, weight[first] + weight[second] * ((first, second) not in counted))
            counted.add((first, second))
    inherited = np.where(np.array(due) < NEVER, weight, jobs.weight)
    return problem._replace(jobs=jobs._replace(due=np.array(due), weight=inherited))
