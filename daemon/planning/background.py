"""Background optimisation: sweeps over an order book, each longer than the last, in slices for idle workers.

A sweep is kept in the shop's own terms between two slices, so events may come between them.
"""

import time
from dataclasses import replace
from threading import Event
from typing import Literal, NamedTuple

from ...policies.engines.priced import search as priced
from ...policies.engines.priced.sweep import PriceCurves, Sweep, advance, plan_of, sweep_from
from ...policies.horizon import Outcome, book_outcome
from ...policies.objective_adjustments import ENGINES
from ...policies.objectives import terms
from ...policies.problem import Plan, Problem
from ...policies.runtime.budget import Budget
from ...schemas.policy import Policy
from .planned_problem import PlanHint, PlannedProblem

Mode = Literal["daemon", "offline", "never"]
"""Where a planner runs, which decides its time for sweeps unless the policy sets `solve.background`."""
_DAEMON_SECONDS = 120.0
_OFFLINE_BUDGETS, _NEW_SHARE = 15, 0.25
"""Offline no worker is idle, so sweeps get so many times `solve.budget`, once this share of a book is new."""
SLICE_SECONDS = 1.0
_FIRST_SWEEP, _GROWTH = 1.5e-3, 3
"""The first sweep's seconds for each operation, and how much longer each is than the last."""
_WORTHWHILE, _MOST_FAILURES = 0.005, 2
"""It stalls when so many sweeps in a row, none shorter than the draft's own, gain less than this share."""


class Slice(NamedTuple):
    """Some more of a sweep, as a value that can be sent to another process."""

    problem: Problem
    plan: Plan
    sweep: Sweep
    seed: int


class SliceResult(NamedTuple):
    """How far the sweep has come, and its outcome once it is done."""

    sweep: Sweep
    outcome: Outcome | None
    seconds: float


def run_slice(task: Slice, preempted: Event | None = None) -> SliceResult:
    """Go on with the sweep for one slice, or until it is `preempted`. Blocks."""
    priced.warm_for(task.problem)
    began, budget = time.monotonic(), Budget.of(SLICE_SECONDS, task.seed)
    sweep = advance(task.problem, task.plan, task.sweep, replace(budget, abandoned=preempted or Event()))
    outcome = book_outcome(task.problem, plan_of(task.problem, task.plan, sweep)) if sweep.is_done else None
    return SliceResult(sweep, outcome, time.monotonic() - began)


class _Progress(NamedTuple):
    """A `Sweep`, with absolute times and by serial."""

    hint: PlanHint
    frontier: int
    seconds: float
    curves: PriceCurves | None


class Background:
    """One shop's sweeps."""

    def __init__(self, mode: Mode) -> None:
        self._mode, self._last_serial = mode, -1
        self._left = self._length = self._best_length = 0.0
        self._failures = self._slices = 0
        self._progress: _Progress | None = None
        self._policy: Policy | None = None
        self.sweeping: PlannedProblem | None = None
        """The problem of the slice that is under way."""

    @property
    def is_due(self) -> bool:
        """Whether there may be a slice to run."""
        return (self._left > 0 or self._progress is not None) and self.sweeping is None

    def note_solve(self, planned: PlannedProblem, policy: Policy, gain: float) -> None:
        """A change has had its quick solve, which lowered the draft's cost by the share `gain`.

        Where that gained, the draft is as rough as a quick solve leaves it, so short sweeps pay again.
        """
        is_searched = policy.solve.engine in ENGINES and policy.select.size is None
        is_wanted = self._mode != "never" and is_searched and priced.suits(planned.problem)
        self._left = self._seconds(planned, policy) if is_wanted else 0.0
        self._failures = 0
        if policy != self._policy or not self._left:
            self._policy, self._progress, self.sweeping, gain = policy, None, None, 1.0
        if gain >= _WORTHWHILE:
            self._length = self._best_length = 0.0

    def _seconds(self, planned: PlannedProblem, policy: Policy) -> float:
        if policy.solve.background is not None:
            return policy.solve.background
        if self._mode == "daemon":
            return _DAEMON_SECONDS
        if (planned.serials > self._last_serial).mean() < _NEW_SHARE:
            return 0.0
        self._last_serial = int(planned.serials.max())
        return _OFFLINE_BUDGETS * policy.solve.budget

    def next_slice(self, planned: PlannedProblem | None, policy: Policy) -> Slice | None:
        """That of the sweep under way, or the first of a new one; None where there is nothing to gain."""
        if planned is None or not priced.suits(planned.problem) or not _has_cost(planned, policy):
            self._left, self._progress = 0.0, None
            return None
        problem, plan = planned.problem, planned.plan
        if self._progress is None:
            self._length = max(_GROWTH * self._length, _FIRST_SWEEP * problem.size)
            self._length = min(self._length, priced.longest_sweep(problem), 0.9 * self._left)
            if self._length < priced.quickest_sweep(problem):
                self._left = 0.0
                return None
            sweep = sweep_from(plan, self._length)
        else:
            hint, frontier, seconds, curves = self._progress
            curves = curves and curves._replace(ticks=(curves.ticks - planned.now) / planned.tick)
            sweep = Sweep(
                *planned.hints(hint), max(0, (frontier - planned.now) // planned.tick), seconds, curves
            )._replace(resource=planned.hinted_resources(hint))
        self.sweeping, self._slices = planned, self._slices + 1
        return Slice(problem, plan, sweep, (policy.solve.seed + 7_919 * self._slices) % 2**31)

    def note_slice(self, result: SliceResult | None) -> PlannedProblem | None:
        """Keep a slice's work; None is one that failed. Returns its problem, unless the sweep goes on."""
        planned, self.sweeping, self._progress = self.sweeping, None, None
        self._left = 0.0 if result is None else self._left - result.seconds
        if planned is None or result is None or result.outcome is not None:
            return planned
        machine, start, frontier, seconds, curves, resource = result.sweep
        hint = planned.hint(planned.plan._replace(machine=machine, start=start, resource=resource))
        self._progress = _Progress(
            PlanHint(*(column[machine >= 0] for column in hint)),
            planned.now + frontier * planned.tick,
            max(0.0, min(seconds, self._left)),
            curves and curves._replace(ticks=planned.now + curves.ticks * planned.tick),
        )
        return None

    def note_sweep(self, gain: float) -> None:
        """A sweep is done, and has lowered the draft's cost by the share `gain`."""
        if gain >= _WORTHWHILE:
            self._failures, self._best_length = 0, self._length
        elif self._length >= self._best_length:
            self._failures += 1
        if self._failures >= _MOST_FAILURES or self._left < self._length / 2:
            self._left = 0.0


def _has_cost(planned: PlannedProblem, policy: Policy) -> bool:
    """Whether the policy's own objective is above 0. What only steers the search is not worth a core."""
    values = terms(planned.problem, planned.plan)
    return any(weight and values[term] for term, weight in policy.objective)
