"""Which problems are a line of jobs on one machine."""

import numpy as np

from ..features import features
from ..problem import Problem
from .line import queued

_BEYOND = {"blocking", "calendars", "downtime", "setups", "own setups", "pins"}


def obstacles(problem: Problem) -> set[str]:
    """What the problem has that a line cannot express."""
    options, operations, jobs = problem.options, problem.operations, problem.jobs
    found = features(problem) & _BEYOND
    if len(options.machine) > problem.size or len(np.unique(options.machine[queued(problem)])) > 1:
        found.add("several machines")
    earliest = operations.ready + options.duration[options.first[:-1]]
    runs_on = (jobs.exclusive[operations.job] == 0) & (jobs.free[operations.job] > earliest)
    if len(jobs.due) != problem.size or operations.tail.any() or runs_on.any():
        found.add("jobs of several operations")
    if problem.weights.makespan:
        found.add("makespan")
    return found
