"""Select and schedule: the rolling horizon of a blocking shop.

A window is whole jobs: those in the shop and a few from the backlog. An engine that can take the whole
backlog chooses among it by itself, unless the policy names a selector.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..bounds import lower_bound
from ..engines.engine import Budget, Solution
from ..objectives import cost, missed_pins
from ..problem import NEVER, NONE, Ints, Mask, Plan, Problem
from ..repair import repair
from ..retain.retainer import Retainer
from ..stages import Stages
from ..validation import validate
from ..windows import closure, remainder, window_of
from .chains import admission_order, job_firsts
from .outlook import has_sums, window_weights

_POOL, _POOL_FOR_SUMS = 64, 8
"""A selector chooses among so many jobs: the next of those that the known plan lets in."""


def _sees_all(problem: Problem, stages: Stages, seconds: float) -> bool:
    select = stages.policy.select
    if select.method == "auto":
        return problem.size <= (select.size or stages.engine.capacity(problem, seconds))
    return problem.size <= _size(problem, stages)


def _size(problem: Problem, stages: Stages) -> int:
    """The operations of a window: by default those of the jobs in the shop, and of a few more jobs."""
    sizes, held = np.diff(job_firsts(problem)), problem.blocking.held != NONE
    ahead = max(3, len(problem.machines.free) // 6) * (sizes[~held].mean() if not held.all() else 0)
    return stages.policy.select.size or int(sizes[held].sum() + ahead)


def _selected(problem: Problem, machine: Ints, start: Ints, queue: Ints, stages: Stages, seed: int) -> Mask:
    """The jobs in the shop, those that have a `start`, and the selector's choice from the `queue`."""
    job, size = problem.operations.job, _size(problem, stages)
    jobs: Mask = problem.blocking.held != NONE
    jobs[job[start < NEVER]] = True
    backlog, offered = queue[~jobs[queue]], jobs.copy()
    if not len(backlog) or (jobs[queue].any() and jobs[job].sum() >= size):
        return jobs[job]
    offered[backlog[: stages.policy.select.size or 0]] = True
    offered[backlog[: _POOL_FOR_SUMS if has_sums(problem) else _POOL]] = True
    rows, size = offered[job], max(size, int(jobs[job].sum()) + 1)
    if size >= rows.sum():
        return rows
    pool = window_of(problem, rows)
    pool = pool._replace(
        operations=pool.operations._replace(last_machine=np.where(jobs[job], machine, NONE)[rows])
    )
    chosen = stages.selector.select(
        pool, repair(pool, machine[rows], start[rows]), size, np.random.default_rng(seed)
    )
    jobs[job[rows][chosen]] = True
    jobs[backlog[0]] |= not jobs[queue].any()
    return jobs[job]


def _solved(problem: Problem, start: Plan, stages: Stages, budget: Budget) -> Solution:
    solution = stages.engine.solve(problem, start, replace(budget, patience=stages.policy.solve.patience))
    if not missed_pins(problem, solution.plan).any():
        validate(problem, solution.plan)
    return solution._replace(plan=min(solution.plan, start, key=partial(cost, problem)))


def _solved_window(
    problem: Problem, window: Mask, machine: Ints, start: Ints, stages: Stages, budget: Budget
) -> tuple[Problem, Solution]:
    """Solve the window, and write its plan into `machine` and `start`."""
    part = window_of(problem, window)
    part = part if window.all() else part._replace(weights=window_weights(part))
    solution = _solved(part, repair(part, machine[window], start[window]), stages, budget)
    machine[window], start[window] = solution.plan.machine, solution.plan.start
    return part, solution


def optimise(problem: Problem, plan: Plan, stages: Stages, budget: Budget) -> tuple[Solution, Mask]:
    """Improve one window of the plan; returns a plan that is never worse, and the window."""
    if _sees_all(problem, stages, stages.policy.solve.budget):
        return _solved(problem, plan, stages, budget), np.ones(problem.size, np.bool_)
    held, machine = (problem.blocking.held != NONE)[problem.operations.job], plan.machine.copy()
    start, queue = np.where(held, plan.start, NEVER), admission_order(problem, plan)
    window = _selected(problem, machine, start, queue, stages, budget.seed)
    _, solution = _solved_window(problem, window, machine, start, stages, budget)
    rivals = repair(problem, machine, start), repair(problem, machine, np.where(window, start, plan.start))
    return Solution(min(plan, *rivals, key=partial(cost, problem)), solution.engine, 0.0), window


def _retained(problem: Problem, plan: Plan, retainer: Retainer, tick: float) -> Mask:
    """What the rule retains of a window, short of its last admission: from there on, more jobs have a say."""
    first = plan.start == plan.start.min()
    kept = retainer.retain(problem, plan, int(plan.setup_start.min()) + retainer.notice(tick))
    admissions = plan.start[job_firsts(problem)[admission_order(problem, plan)]]
    if len(admissions) > 1:
        kept = kept & (plan.start < admissions[-1])
    return closure(problem, plan, first | kept)


def roll(
    problem: Problem, plan: Plan, stages: Stages, budget: Budget, tick: float, report: Callable[[float], None]
) -> Solution:
    """Plan a static problem window by window. Jobs that the time does not reach are put in one by one."""
    if _sees_all(problem, stages, budget.left()):
        return _solved(problem, plan, stages, budget)
    job, rows, rest = problem.operations.job, np.arange(problem.size), problem
    machine, start = plan.machine.copy(), np.where((problem.blocking.held != NONE)[job], plan.start, NEVER)
    engine, stride = "dispatch", problem.size / len(problem.jobs.due)
    while len(rows) and budget.left():
        own_machine, own_start, firsts = machine[rows], start[rows], job_firsts(rest)[:-1]
        waiting = np.flatnonzero(rest.blocking.held == NONE)
        queue = waiting[np.argsort(plan.start[rows[firsts[waiting]]], kind="stable")]
        share = replace(budget.share(stride / len(rows)), seed=budget.seed + len(rows) % 997)
        window = _selected(rest, own_machine, own_start, queue, stages, share.seed)
        if window.all():
            share = budget.share(1.0)
        part, (solved, engine, _) = _solved_window(rest, window, own_machine, own_start, stages, share)
        machine[rows], start[rows] = own_machine, own_start
        placed = window.copy()
        placed[window] = window.all() or _retained(part, solved, stages.retainer, tick)
        stride += 0.2 * (placed.sum() - stride)
        rest, rows = remainder(rest, _widened(solved, window), placed), rows[~placed]
    best = min(plan, repair(problem, machine, start), key=partial(cost, problem))
    report(cost(problem, best))
    return Solution(best, engine, lower_bound(problem))


def _widened(plan: Plan, window: Mask) -> Plan:
    """A window's plan by the numbers of the problem around it. It says nothing of the other operations."""
    columns = np.zeros((len(plan) - 1, len(window)), np.int64)
    columns[:, window] = plan[1:]
    return Plan(np.flatnonzero(window)[plan.order], *columns)
