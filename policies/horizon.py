"""The rolling horizon: select a window, fix part of it, solve it, and retain its first part.

A live shop takes one step of it for each solve, and commits as time passes. A static problem takes
step after step. What differs with the kind of shop is in its `Backlog`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .backlog import Backlog, BlockingBacklog, BufferedBacklog
from .bounds import lower_bound
from .constraints.pins import missed_pins
from .engines.dispatch import best_dispatch
from .engines.engine import Solution
from .engines.priced import search as priced
from .fix.fixer import fixable
from .objective_adjustments import near_future
from .objectives import cost
from .problem import Mask, Plan, Problem
from .runtime.budget import Budget
from .stages import Stages
from .subproblems import fixed_to, leading
from .validation import validate

Solver = Callable[[Problem, Plan, Budget], Plan]
REMEMBERED = 400
"""Of a whole order book's plan, at least so many operations count as the last window."""


class Outcome(NamedTuple):
    """One window's work: a plan for the whole problem, and how it was reached."""

    plan: Plan
    window: Mask
    engine: str
    bound: float
    """A bound on the whole problem's cost, where the engine saw all of it unrestricted; else 0."""
    candidates: int
    fixed: int


class _FixAndSolve:
    """Solves windows by a policy's fixer and engine, and tells of the last."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self.engine, self.bound, self.candidates, self.fixed = "dispatch", 0.0, 0, 0

    def __call__(self, window: Problem, start: Plan, budget: Budget) -> Plan:
        stages, policy = self._stages, self._stages.policy
        if not window.blocking.blocks:
            window = self._with_fixes(window, start, np.random.default_rng(budget.seed))
            start = best_dispatch(window, budget.share(0.1)) if policy.fix.method == "none" else start
        plan, self.engine, self.bound = stages.engine.solve(
            window, start, replace(budget, patience=policy.solve.patience)
        )
        if not missed_pins(window, plan).any():
            validate(window, plan)
        return plan

    def _with_fixes(self, window: Problem, start: Plan, random: np.random.Generator) -> Problem:
        """Nothing is fixed while a pin is missed, which the fixes might be to blame for."""
        fixed = candidates = fixable(window, start)
        if candidates.any():
            fixed = candidates & self._stages.fixer.fix(window, start, candidates, random)
        self.candidates, self.fixed = int(candidates.sum()), int(fixed.sum())
        return (
            fixed_to(window, fixed, start.machine)
            if self.fixed and not missed_pins(window, start).any()
            else window
        )


def _solve_window(backlog: Backlog, window: Mask, solve: Solver, budget: Budget) -> None:
    backlog.extend(window, solve(*backlog.subproblem(window), budget), budget)


def work_off(backlog: Backlog, solve: Solver, budget: Budget) -> None:
    """Settle the backlog window by window, while the time lasts. The last window gets all that is left."""
    while backlog.size and budget.left():
        share = replace(budget.share(backlog.time_share()), seed=budget.seed + backlog.size % 997)
        window = backlog.select(share)
        _solve_window(
            backlog, window, solve, replace(share, deadline=budget.deadline) if window.all() else share
        )
        backlog.retain(window)


def _one_step(backlog: BufferedBacklog | BlockingBacklog, stages: Stages, budget: Budget) -> Outcome:
    window, solver = backlog.select(budget), _FixAndSolve(stages)
    _solve_window(backlog, window, solver, budget)
    bound = solver.bound if window.all() and not solver.fixed else 0.0
    return Outcome(backlog.plan(), window, solver.engine, bound, solver.candidates, solver.fixed)


def optimise(
    problem: Problem, plan: Plan, stages: Stages, budget: Budget, size: int | None = None
) -> Outcome:
    """Improve one window of the plan. The result is never worse."""
    seconds = stages.policy.solve.budget
    if problem.blocking.blocks:
        return _one_step(BlockingBacklog(problem, plan, stages, seconds), stages, budget)
    size = size or stages.policy.select.size or stages.engine.capacity(problem, seconds)
    outcome = _one_step(BufferedBacklog(problem, plan, stages, size), stages, budget)
    is_book = outcome.window.all() and outcome.engine == "search" and priced.suits(problem)
    return outcome._replace(window=book_outcome(problem, outcome.plan).window) if is_book else outcome


def book_outcome(problem: Problem, plan: Plan) -> Outcome:
    """That of a plan for a whole order book. The next solve fixes, or keeps steady, only its beginning."""
    return Outcome(plan, leading(plan, max(REMEMBERED, 2 * near_future(problem))), "search", 0.0, 0, 0)


def roll(
    problem: Problem, plan: Plan, stages: Stages, budget: Budget, tick: float, report: Callable[[float], None]
) -> Solution:
    """Improve a static plan, in one window if the engine can handle it. `report` hears each new cost."""
    backlog = (
        BlockingBacklog(problem, plan, stages, budget.left(), tick)
        if problem.blocking.blocks
        else BufferedBacklog.for_budget(problem, plan, stages, budget, tick, report)
    )
    if backlog.is_one_window:
        whole = _one_step(backlog, stages, budget)
        return Solution(whole.plan, whole.engine, whole.bound)
    solver = _FixAndSolve(stages)
    work_off(backlog, solver, budget)
    report(cost(problem, plan := backlog.plan()))
    return Solution(plan, solver.engine, lower_bound(problem))
