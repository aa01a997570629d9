"""The backlog of the L-RHO paper, with its breakdowns and its observation noise.

Unlike the product's own it plans nothing beyond the window, so the schedule is the windows' work alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...policies.horizon import work_off
from ...policies.problem import NEVER, NONE, Ints, Mask, Plan, Problem, offsets, owners
from ...policies.repair import repair
from ...policies.runtime.budget import UNHURRIED, Budget
from ...policies.subproblems import leading, remainder, window_of
from ...policies.timing import timed
from ...schemas.instances.instance import Instance
from ...schemas.policy import AS_STATED, TERMS, Policy
from ..offline.solve import load_instance
from ..planning.planned_problem import PlannedProblem
from ..shop.shop import Defaults
from .lrho_instances import Intensity, delay_instance, makespan_instance

_NOISY_SHARE, _NOISE, _SHORTEST, _LONGEST = 0.2, 5, 3, 30


class Variant(NamedTuple):
    """One of L-RHO's settings."""

    instance: Callable[[int, int, int, int], Instance]
    terms: tuple[str, ...]
    breakdowns: Intensity | None = None
    noisy: bool = False

    def planned(self, seed: int, operations: int, jobs: int, machines: int) -> PlannedProblem:
        """An instance of this variant, with its objective."""
        objective = {term: int(term in self.terms) for term in TERMS}
        policy = Policy().patched(AS_STATED | {"objective": objective})
        return load_instance(self.instance(seed, operations, jobs, machines), Defaults(policy))[0]


VARIANTS = {
    "makespan": Variant(makespan_instance, ("makespan",)),
    "start-delay": Variant(delay_instance, ("start_delay",)),
    "both-delays": Variant(delay_instance, ("start_delay", "end_delay")),
    "noise": Variant(delay_instance, ("start_delay", "end_delay"), noisy=True),
    "low-breakdowns": Variant(makespan_instance, ("makespan",), Intensity(100, 400, 600, 0.2)),
    "mid-breakdowns": Variant(makespan_instance, ("makespan",), Intensity(100, 175, 300, 0.35)),
    "high-breakdowns": Variant(makespan_instance, ("makespan",), Intensity(50, 100, 200, 0.5)),
}


class LrhoBacklog:
    """Solves the next `size` operations and executes the first `step` of them, again and again.

    Operations are queued by release, then by their place in the job. A breakdown is unknown until it
    begins; then the step is cut short, and the work that it hit is planned anew.
    """

    def __init__(self, problem: Problem, variant: Variant, size: int, step: int, seed: int) -> None:
        self._noisy, self._size, self._step = variant.noisy, size, step
        self._random, job = np.random.default_rng(seed), problem.operations.job
        self._queue = np.lexsort(
            (np.arange(problem.size) - np.searchsorted(job, job), problem.operations.release)
        )
        self._outages = np.zeros((0, 3), np.int64)
        if variant.breakdowns is not None:
            self._outages = variant.breakdowns.outages(problem, self._random)
        self.problem = _with_downtime(problem, self._outages)
        """The truth: with all breakdowns, and without noise."""
        self._now, self._plan = 0, repair(self.problem)
        self._executed, self.size = np.zeros(0, np.int64), problem.size
        self._last_machine, self._last_start = np.full(self.size, NONE), np.full(self.size, NEVER)
        self._waiting, self._rows, self._solved = self._queue, self._queue, self._plan

    def run(self, solve: Callable[[Problem, Plan], Plan]) -> Plan:
        """The executed plan. `solve` gets each window with its repaired last plan."""
        work_off(self, lambda window, start, _: solve(window, start), Budget.of(UNHURRIED))
        return self._plan

    def time_share(self) -> float:
        return 1.0

    def select(self, budget: Budget) -> Mask:
        self._rows = np.sort(self._waiting[: self._size])
        return np.isin(np.sort(self._waiting), self._rows)

    def subproblem(self, window: Mask) -> tuple[Problem, Plan]:
        last = self._last_machine[self._rows], self._last_start[self._rows]
        part = self._observed(window, *last)
        return part, repair(part, *last)

    def extend(self, window: Mask, solved: Plan, budget: Budget) -> None:
        self._solved = solved
        self._last_machine[self._rows], self._last_start[self._rows] = solved.machine, solved.start

    def _observed(self, chosen: Mask, last_machine: Ints, last_start: Ints) -> Problem:
        """The window as the planner sees it now."""
        done = np.isin(np.arange(self.problem.size), self._executed)
        known = _with_downtime(self.problem, self._outages[self._outages[:, 1] <= self._now])
        window = window_of(remainder(known, self._plan, done), chosen)
        operations = window.operations._replace(
            ready=np.maximum(window.operations.ready, self._now),
            tail=np.zeros(window.size, np.int64),
            last_machine=last_machine,
            last_start=np.where(last_machine == NONE, 0, last_start),
        )
        window = window._replace(operations=operations)
        if not self._noisy:
            return window
        return self._with_noise(window, ~np.isin(self._rows, self._waiting[: self._step]))

    def _with_noise(self, window: Problem, distant: Mask) -> Problem:
        options = window.options
        noisy = (distant & (self._random.random(window.size) < _NOISY_SHARE))[owners(options.first)]
        seen = np.clip(
            options.duration + self._random.integers(-_NOISE, _NOISE + 1, len(noisy)), _SHORTEST, _LONGEST
        )
        return window._replace(options=options._replace(duration=np.where(noisy, seen, options.duration)))

    def retain(self, window: Mask) -> None:
        rows, solved = self._rows, self._solved
        chosen = leading(solved, len(rows) if window.all() else self._step)
        coming = self._outages[self._outages[:, 1] > self._now]
        if len(coming) and solved.end[chosen].max() > (begin := int(coming[0, 1])):
            hit = np.isin(solved.machine, coming[coming[:, 1] == begin, 0]) & (solved.end > begin)
            chosen, self._now = (solved.start < begin) & ~hit, begin
        self._executed = np.concatenate((self._executed, rows[solved.order[chosen[solved.order]]]))
        machine, ready = self._plan.machine.copy(), self.problem.operations.ready.copy()
        machine[rows], ready[rows[chosen]] = solved.machine, solved.start[chosen]
        self.problem = self.problem._replace(operations=self.problem.operations._replace(ready=ready))
        self._waiting = self._queue[~np.isin(self._queue, self._executed)]
        self._plan = timed(self.problem, np.concatenate((self._executed, self._waiting)), machine)
        self.size = len(self._waiting)


def _with_downtime(problem: Problem, outages: Ints) -> Problem:
    """The problem whose downtime is these rows of machine, start and end, which are in the order of time."""
    first = offsets(np.bincount(outages[:, 0], minlength=len(problem.machines.free)))
    machines = problem.machines._replace(
        downtime=np.ascontiguousarray(outages[np.argsort(outages[:, 0], kind="stable"), 1:]),
        downtime_rows=np.stack((first[:-1], first[1:]), axis=1),
    )
    return problem._replace(machines=machines)
