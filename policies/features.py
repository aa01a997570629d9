"""The parts of the shop model that a problem uses, by which engines accept or refuse it."""

from collections.abc import Collection

import numpy as np

from .problem import NONE, Problem, has_exponents, owners


def features(problem: Problem) -> set[str]:
    """What it has beyond a plain shop with alternatives and the makespan as its objective."""
    machines = problem.machines
    used = {
        "blocking": bool(problem.blocking.blocks),
        "calendars": bool(np.diff(machines.break_rows).any()),
        "downtime": bool(np.diff(machines.downtime_rows).any()),
        "setups": bool((machines.setup_table != NONE).any()),
        "own setups": bool(problem.own_setups.any()),
        "pins": bool((problem.operations.pin != NONE).any()),
        "open routes": len(open_route_jobs(problem)) > 0,
        "sum objectives": any(problem.weights[1:]),
        "exponents": has_exponents(problem),
    }
    return {name for name, present in used.items() if present}


def unsupported(problem: Problem, supported: Collection[str]) -> str | None:
    """The first by name of the problem's `features`, and of `alternatives`, that is not `supported`."""
    alternatives = {"alternatives"} if len(problem.options.machine) > problem.size else set()
    return min((features(problem) | alternatives).difference(supported), default=None)


def open_route_jobs(problem: Problem) -> list[int]:
    """The jobs that run one operation at a time, in an order that their precedences leave open."""
    job = problem.operations.job
    after = owners(problem.predecessors.first)
    follows = np.zeros(problem.size, np.bool_)
    follows[after[problem.predecessors.other == after - 1]] = True
    unordered = job[1:][(job[1:] == job[:-1]) & ~follows[1:]]
    return [int(index) for index in np.unique(unordered) if problem.jobs.exclusive[index]]
