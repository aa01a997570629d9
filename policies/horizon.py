"""The rolling horizon: select, fix, solve, retain."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .blocking import horizon as blocking
from .bounds import lower_bound
from .engines.dispatch import best_dispatch
from .engines.engine import Budget, Solution
from .fix.fixer import fixable
from .forecast import burdened
from .objectives import cost, missed_pins
from .problem import Mask, Plan, Problem
from .repair import repair
from .retain.retainer import Retainer
from .stages import Stages
from .timing import timed
from .validation import validate
from .windows import closure, fixed_to, leading, part_of, remainder, remembering, window_of

_STEP = 0.4
"""About this share of a window is settled before the next."""


class Outcome(NamedTuple):
    """One window's work: a plan for the whole problem, and how it was reached."""

    plan: Plan
    window: Mask
    engine: str
    bound: float
    """A bound on the whole problem's cost, where the engine saw all of it unrestricted; else 0."""
    candidates: int
    fixed: int


def optimise(
    problem: Problem, plan: Plan, stages: Stages, budget: Budget, size: int | None = None
) -> Outcome:
    """Improve one window of the plan. The result is never worse."""
    if problem.blocking.blocks:
        solution, window = blocking.optimise(problem, plan, stages, budget)
        return Outcome(solution.plan, window, solution.engine, solution.bound, 0, 0)
    random = np.random.default_rng(budget.seed)
    size = size or stages.policy.select.size or stages.engine.capacity(problem, stages.policy.solve.budget)

    window = np.ones(problem.size, np.bool_)
    if size < problem.size:
        plan = _best(problem, plan, best_dispatch(problem, budget.share(0.1)))
        window = closure(problem, plan, stages.selector.select(problem, plan, size, random), by_machine=False)
    part = burdened(window_of(problem, window), problem, plan, window, stages.policy)
    start = part_of(part, plan, window)

    candidates = fixable(part, start)
    fixed = candidates & stages.fixer.fix(part, start, candidates, random) if candidates.any() else candidates

    solution = _solve(part, start, fixed, stages, budget)

    best = _best(problem, plan, *_extensions(problem, plan, window, solution.plan, budget))
    bound = solution.bound if window.all() and not fixed.any() else 0.0
    return Outcome(best, window, solution.engine, bound, int(candidates.sum()), int(fixed.sum()))


def _best(problem: Problem, *plans: Plan) -> Plan:
    return min(plans, key=lambda plan: cost(problem, plan))


def _solve(problem: Problem, start: Plan, fixed: Mask, stages: Stages, budget: Budget) -> Solution:
    """Solve with the fixes, unless a pin is missed, which they might be to blame for."""
    if fixed.any() and not missed_pins(problem, start).any():
        problem = fixed_to(problem, fixed, start.machine)
    if stages.policy.fix.method == "none":
        start = best_dispatch(problem, budget.share(0.1))
    solution = stages.engine.solve(problem, start, replace(budget, patience=stages.policy.solve.patience))
    if not missed_pins(problem, solution.plan).any():
        validate(problem, solution.plan)
    return solution


def _extensions(problem: Problem, plan: Plan, window: Mask, solved: Plan, budget: Budget) -> list[Plan]:
    """Whole plans that hold the window's solution: the backlog as it was, and the backlog dispatched anew."""
    if window.all():
        return [solved]
    machine, start = plan.machine.copy(), plan.start.copy()
    machine[window], start[window] = solved.machine, solved.start
    interleaved = repair(problem, machine, start)
    start[~window] += solved.start.max() + 1
    appended = repair(problem, machine, start)
    settled = closure(problem, interleaved, leading(interleaved, len(solved.order) * 2 // 3))
    backlog = best_dispatch(remainder(problem, interleaved, settled), budget)
    return [interleaved, appended, _joined(problem, interleaved, settled, backlog)]


def _joined(problem: Problem, plan: Plan, settled: Mask, rest: Plan) -> Plan:
    """The `settled` part of `plan`, followed by `rest`, a plan of its `remainder`."""
    machine = plan.machine.copy()
    machine[~settled] = rest.machine
    order = np.concatenate((plan.order[settled[plan.order]], np.flatnonzero(~settled)[rest.order]))
    return timed(problem, order, machine)


def retain(problem: Problem, plan: Plan, retainer: Retainer, until: int) -> Mask:
    """What to commit now: whatever begins by `until`, what the rule adds, and all that those wait for."""
    due = plan.setup_start <= until
    return closure(problem, plan, due | retainer.retain(problem, plan, until)) if due.any() else due


def roll(
    problem: Problem, plan: Plan, stages: Stages, budget: Budget, tick: float, report: Callable[[float], None]
) -> Solution:
    """Improve a static plan, in one window if the engine can handle it. `report` hears each new cost."""
    if problem.blocking.blocks:
        return blocking.roll(problem, plan, stages, budget, tick, report)
    size = stages.policy.select.size or stages.engine.capacity(problem, budget.left())
    began = time.monotonic()
    plan = _best(problem, best_dispatch(problem, budget.share(0.1)), plan)
    dispatching = time.monotonic() - began
    if size >= problem.size:
        whole = optimise(problem, plan, stages, budget, size)
        return Solution(whole.plan, whole.engine, whole.bound)

    size = stages.policy.select.size or _rolling_size(problem, stages, size, budget.left(), dispatching)
    settled, remembered, engine = np.zeros(problem.size, np.bool_), problem, "dispatch"
    while budget.left() and not settled.all():
        rest = remainder(remembered, plan, settled)
        share = budget.share(1 / max(1.0, 1 + (rest.size - size) / (_STEP * size)))
        outcome = optimise(
            rest,
            part_of(rest, plan, ~settled),
            stages,
            replace(share, seed=budget.seed + rest.size % 997),
            size,
        )
        plan, engine = _joined(problem, plan, settled, outcome.plan), outcome.engine
        report(cost(problem, plan))
        optimised, rows = np.zeros_like(settled), np.flatnonzero(~settled)
        optimised[rows[outcome.window]] = True
        remembered = remembering(problem, plan, optimised)
        settled[rows[_step(rest, outcome, stages.retainer, tick)]] = True
    return Solution(plan, engine, lower_bound(problem))


def _rolling_size(problem: Problem, stages: Stages, most: int, seconds: float, dispatching: float) -> int:
    """What the engine can handle in a window's part of the time.

    Every window also spends about `dispatching` on the backlog, which must not come to half of the time.
    """
    handled = stages.engine.capacity(problem, seconds * most / problem.size / 4)
    affordable = problem.size * 2 * dispatching / (_STEP * seconds + 1e-9)
    return max(handled, int(min(most, affordable)))


def _step(problem: Problem, outcome: Outcome, retainer: Retainer, tick: float) -> Mask:
    """What a static problem settles after a window; the rule sees that much of the plan."""
    if outcome.window.all():
        return outcome.window
    front = leading(outcome.plan, int(outcome.window.sum()))
    part = window_of(problem, front)
    plan = part_of(part, outcome.plan, front)
    kept = np.zeros_like(front)
    kept[front] = retain(part, plan, retainer, int(plan.setup_start.min()) + retainer.notice(tick))
    return kept
