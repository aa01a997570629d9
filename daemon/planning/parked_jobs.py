"""Which jobs of a blocking shop can be planned now. The others are parked: whole, and where they are.

A parked job keeps its machine, so that is as good as down for the rest.
"""

from typing import NamedTuple

import numpy as np

from ...policies.blocking.move_order import DeadlockError
from ...policies.problem import NONE, Ints, Machines, Mask, Problem, owners
from ...policies.repair import repair
from ...policies.subproblems import window_of, without_machines
from .shop_to_problem import NOWHERE


class Parked(NamedTuple):
    """The `jobs` that cannot finish, and those of them that are in a deadlock, the oldest first."""

    jobs: list[str]
    deadlocked: list[str]


NONE_PARKED = Parked([], [])


class Parking:
    """Takes options and jobs out of the `whole` problem, until what is left can all be finished."""

    def __init__(self, whole: Problem, absent: Mask) -> None:
        self._whole, self._absent = whole, absent.copy()
        self._owner, self._held = owners(whole.options.first), whole.blocking.held
        self._lost = np.zeros(len(self._owner), np.bool_)
        """By option, whether its machine cannot be had."""
        self.parked = np.zeros(len(self._held), np.bool_)
        self.deadlocked: list[int] = []
        """Parked jobs that wait for each other alone, and none more than it takes."""

    def rest(self) -> tuple[Problem, Mask]:
        """The problem of the jobs that are not parked, and which operations are in it."""
        whole, job, count = self._whole, self._whole.operations.job, NONE
        while count < (count := int(self.parked.sum())):
            self._absent[self._held[self.parked & (self._held != NONE)]] = True
            self._lost |= self._absent[whole.options.machine]
            self.parked[job[np.logical_and.reduceat(self._lost, whole.options.first[:-1])]] = True
        machine = np.where(self._lost | self.parked[job[self._owner]], NOWHERE, whole.options.machine)
        return without_machines(whole._replace(options=whole.options._replace(machine=machine)), self._absent)

    def use(self, machines: Machines) -> None:
        """Go on with these machines, whose calendars may reach further."""
        self._whole = self._whole._replace(machines=machines)

    def forbid_options(self, rows: Ints, machine: Ints) -> None:
        """Keep operations off the machines that go down for good before their turn. New jobs yield first."""
        chosen = np.full(self._whole.size, NONE)
        is_new = self._held[self._whole.operations.job[rows]] == NONE
        chosen[rows] = np.where(is_new | ~is_new.any(), machine, NONE)
        self._lost |= self._whole.options.machine == chosen[self._owner]

    def park(self, problem: Problem, stuck: list[int], rows: Ints, machine: Ints) -> None:
        """No way out was found for the `rest`, in which the way that is kept has `rows` on `machine`.

        Jobs wait for a machine of that way, else for any other that they lack; else it is a deadlock.
        """
        jobs, job_of = np.flatnonzero(~self.parked), self._whole.operations.job[self._owner]
        kept = np.full(self._whole.size, NONE)
        kept[rows] = machine
        diverted = np.unique(job_of[self._lost & (self._whole.options.machine == kept[self._owner])])
        waiting = np.intersect1d(diverted, jobs[stuck])
        waiting = waiting if len(waiting) else diverted
        if not len(waiting):
            knot = jobs[_smallest_deadlock(problem, stuck)]
            waiting = np.intersect1d(job_of[self._lost], knot)
            if not len(waiting):
                waiting, self.deadlocked = knot, self.deadlocked or knot.tolist()
        self.parked[waiting] = True


def _are_stuck(problem: Problem, jobs: list[int]) -> bool:
    try:
        repair(window_of(problem, np.isin(problem.operations.job, jobs)))
    except DeadlockError:
        return True
    return False


def _smallest_deadlock(problem: Problem, suspects: list[int]) -> list[int]:
    """Jobs that have no way out even by themselves, but would have one without any one of them."""
    jobs = (
        suspects if _are_stuck(problem, suspects) else np.flatnonzero(problem.blocking.held != NONE).tolist()
    )
    for job in list(jobs):
        others = [other for other in jobs if other != job]
        if others and _are_stuck(problem, others):
            jobs = others
    return jobs
