"""The work that the rolling horizon has not settled yet: how a window is cut from it, and put back."""

import time
from collections.abc import Callable
from functools import partial
from typing import Protocol, Self

import numpy as np

from .blocking.cost_estimate import has_sums, window_weights
from .constraints.occupancy import admission_order
from .constraints.precedence import job_firsts
from .engines.dispatch import best_dispatch, with_urgency
from .objective_adjustments import add_backlog_cost
from .objectives import cost
from .problem import NEVER, NONE, Ints, Mask, Plan, Problem
from .repair import repair
from .retain.retainer import retained
from .runtime.budget import Budget
from .stages import Stages
from .subproblems import closure, leading, part_of, remainder, remembering, window_of
from .timing import timed

_DISPATCHES_PER_SECOND = 30_000
"""The operations that a second of budget pays to have dispatched, about a third of it."""
SIDE_SLOWDOWN = 6
"""Dispatching takes about so many times as long with side constraints."""
_STEP = 0.4
"""About this share of a window is settled before the next."""
_POOL, _POOL_FOR_SUMS = 64, 8
"""A selector chooses among so many jobs of a blocking shop: the next that the known plan lets in."""


class Backlog(Protocol):
    """Windows are masks over the operations that are not settled."""

    @property
    def size(self) -> int:
        """How many of those there are."""

    def time_share(self) -> float:
        """The next window's share of the time that is left."""

    def select(self, budget: Budget) -> Mask:
        """The next window."""

    def subproblem(self, window: Mask) -> tuple[Problem, Plan]:
        """The window as a problem, and a plan to start from."""

    def extend(self, window: Mask, solved: Plan, budget: Budget) -> None:
        """Take in the window's plan."""

    def retain(self, window: Mask) -> None:
        """Settle the first part of that plan."""


def _best(problem: Problem, *plans: Plan) -> Plan:
    return min(plans, key=lambda plan: cost(problem, plan))


def _with_rows(resource: Ints, rows: Mask, others: Ints) -> Ints:
    """A `Plan.resource` in which some operations have `others`."""
    resource = resource.copy()
    if others.size:
        resource[rows] = others
    return resource


def _joined(problem: Problem, plan: Plan, settled: Mask, rest: Plan) -> Plan:
    """The `settled` part of `plan`, followed by `rest`, a plan of its `remainder`."""
    machine = plan.machine.copy()
    machine[~settled] = rest.machine
    order = np.concatenate((plan.order[settled[plan.order]], np.flatnonzero(~settled)[rest.order]))
    return timed(problem, order, machine, _with_rows(plan.resource, ~settled, rest.resource))


class BufferedBacklog:
    """That of a shop with buffers. All of it has a plan, and a window is about `size` operations."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        stages: Stages,
        size: int,
        tick: float = 1.0,
        report: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._problem, self._plan, self._rest, self._rest_plan = problem, plan, problem, plan
        self._stages, self._size, self._tick, self._report = stages, size, tick, report
        self._settled = np.zeros(problem.size, np.bool_)
        self.size, self.is_one_window = problem.size, size >= problem.size

    @classmethod
    def for_budget(
        cls,
        problem: Problem,
        plan: Plan,
        stages: Stages,
        budget: Budget,
        tick: float,
        report: Callable[[float], None],
    ) -> Self:
        """With windows that the engine can handle in their part of the time.

        Every window also dispatches the backlog, which must not come to half of the time.
        """
        capacity, stated = partial(stages.engine.capacity, problem), stages.policy.select.size
        size, began = stated or capacity(budget.left()), time.monotonic()
        plan = _best(problem, best_dispatch(problem, budget.share(0.1)), plan)
        if size < problem.size and not stated:
            affordable = problem.size * 2 * (time.monotonic() - began) / (_STEP * budget.left() + 1e-9)
            size = max(capacity(budget.left() * size / problem.size / 4), int(min(size, affordable)))
        return cls(problem, plan, stages, size, tick, report)

    def time_share(self) -> float:
        return 1 / max(1.0, 1 + (self.size - self._size) / (_STEP * self._size))

    def select(self, budget: Budget) -> Mask:
        rest = self._rest
        if self._size >= rest.size:
            return np.ones(rest.size, np.bool_)
        if self._dispatches(budget):
            self._rest_plan = _best(rest, self._rest_plan, best_dispatch(rest, budget.share(0.1)))
        plan = self._rest_plan
        chosen = self._stages.selector.select(rest, plan, self._size, np.random.default_rng(budget.seed))
        return closure(rest, plan, chosen, by_machine=False)

    def _dispatches(self, budget: Budget) -> bool:
        """Where dispatching the backlog is too slow for a live solve's budget, only some solves do it."""
        if budget.thorough or (self._rest.operations.last_machine == NONE).all():
            return True
        affordable = _DISPATCHES_PER_SECOND * self._stages.policy.solve.budget / self._rest.size
        affordable /= 1 if self._rest.side is None else SIDE_SLOWDOWN
        return bool(np.random.default_rng(budget.seed).random() < affordable)

    def subproblem(self, window: Mask) -> tuple[Problem, Plan]:
        rest, plan = self._rest, self._rest_plan
        part = window_of(with_urgency(rest, ~window), window)
        part = add_backlog_cost(part, rest, plan, window, self._stages.policy)
        return part, part_of(part, plan, window)

    def extend(self, window: Mask, solved: Plan, budget: Budget) -> None:
        """Keep the best of the old plan and those that hold the window's, with the rest kept or redone."""
        rest, plan = self._rest, self._rest_plan
        if window.all():
            self._rest_plan = _best(rest, plan, solved)
            return
        machine, start = plan.machine.copy(), plan.start.copy()
        machine[window], start[window] = solved.machine, solved.start
        resource = _with_rows(plan.resource, window, solved.resource)
        interleaved = repair(rest, machine, start, resource)
        start[~window] += solved.start.max() + 1
        rivals = [plan, interleaved, repair(rest, machine, start, resource)]
        if self._dispatches(budget):
            front = closure(rest, interleaved, leading(interleaved, len(solved.order) * 2 // 3))
            dispatched = best_dispatch(remainder(rest, interleaved, front), budget)
            rivals.append(_joined(rest, interleaved, front, dispatched))
        self._rest_plan = _best(rest, *rivals)

    def retain(self, window: Mask) -> None:
        """The retention rule sees as much of the plan as the window had."""
        plan, rows = self.plan(), np.flatnonzero(~self._settled)
        self._report(cost(self._problem, plan))
        kept = leading(self._rest_plan, int(window.sum()))
        if not window.all():
            part, retainer = window_of(self._rest, kept), self._stages.retainer
            front = part_of(part, self._rest_plan, kept)
            kept[kept] = retained(
                part, front, retainer, int(front.setup_start.min()) + retainer.notice(self._tick)
            )
        self._plan, self._settled[rows[kept]], self.size = plan, True, int((~kept).sum())
        if self.size:
            remembered = remembering(self._problem, plan, np.isin(np.arange(len(plan.order)), rows[window]))
            self._rest = remainder(remembered, plan, self._settled)
            self._rest_plan = part_of(self._rest, plan, ~self._settled)

    def plan(self) -> Plan:
        """The plan of the whole problem."""
        if self.size == self._problem.size:
            return self._rest_plan
        return _joined(self._problem, self._plan, self._settled, self._rest_plan) if self.size else self._plan


class BlockingBacklog:
    """That of a blocking shop, as in select-and-schedule. Only jobs that have been in a window have a plan.

    A window is whole jobs: those in the shop and a few that wait. An engine that can take all of them in
    `seconds` chooses among them by itself, unless the policy names a selector.
    """

    def __init__(
        self, problem: Problem, plan: Plan, stages: Stages, seconds: float, tick: float = 1.0
    ) -> None:
        self._problem, self._plan, self._stages, self._tick = problem, plan, stages, tick
        self._rest, self._rows, self._rank = problem, np.arange(problem.size), np.argsort(plan.order)
        held = (problem.blocking.held != NONE)[problem.operations.job]
        self._machine, self._start = plan.machine.copy(), np.where(held, plan.start, NEVER)
        self._part, self._part_plan, self._stride = problem, plan, problem.size / len(problem.jobs.due)
        select = stages.policy.select
        most = (
            select.size or stages.engine.capacity(problem, seconds)
            if select.method == "auto"
            else self._window_size()
        )
        self.size, self.is_one_window = problem.size, problem.size <= most

    def _window_size(self) -> int:
        """By default the operations of the jobs in the shop, and of a few more jobs."""
        sizes, held = np.diff(job_firsts(self._rest)), self._rest.blocking.held != NONE
        ahead = max(3, len(self._rest.machines.free) // 6) * (sizes[~held].mean() if not held.all() else 0)
        return self._stages.policy.select.size or int(sizes[held].sum() + ahead)

    def time_share(self) -> float:
        return self._stride / self.size

    def select(self, budget: Budget) -> Mask:
        """The jobs in the shop, those that have a plan, and the selector's choice from the next that wait."""
        rest, job, size = self._rest, self._rest.operations.job, self._window_size()
        jobs: Mask = (rest.blocking.held != NONE) | self.is_one_window
        queue = np.flatnonzero(~jobs)
        queue = queue[np.argsort(self._rank[self._rows[job_firsts(rest)[queue]]])]
        jobs[job[self._start[self._rows] < NEVER]] = True
        waiting, offered = queue[~jobs[queue]], jobs.copy()
        if not len(waiting) or (jobs[queue].any() and jobs[job].sum() >= size):
            return jobs[job]
        offered[
            waiting[: max(self._stages.policy.select.size or 0, _POOL_FOR_SUMS if has_sums(rest) else _POOL)]
        ] = True
        pool, size = offered[job], max(size, int(jobs[job].sum()) + 1)
        if size >= pool.sum():
            return pool
        jobs[job[pool][self._choice(pool, jobs[job], size, budget.seed)]] = True
        jobs[waiting[0]] |= not jobs[queue].any()
        return jobs[job]

    def _choice(self, pool: Mask, taken: Mask, size: int, seed: int) -> Mask:
        part, machine, start = (
            window_of(self._rest, pool),
            self._machine[self._rows[pool]],
            self._start[self._rows[pool]],
        )
        part = part._replace(
            operations=part.operations._replace(last_machine=np.where(taken[pool], machine, NONE))
        )
        return self._stages.selector.select(
            part, repair(part, machine, start), size, np.random.default_rng(seed)
        )

    def subproblem(self, window: Mask) -> tuple[Problem, Plan]:
        if not self.is_one_window:
            part, rows = window_of(self._rest, window), self._rows[window]
            self._part = part if window.all() else part._replace(weights=window_weights(part))
            self._part_plan = repair(self._part, self._machine[rows], self._start[rows])
        return self._part, self._part_plan

    def extend(self, window: Mask, solved: Plan, budget: Budget) -> None:
        plan = self._part_plan = _best(self._part, solved, self._part_plan)
        self._machine[self._rows[window]], self._start[self._rows[window]] = plan.machine, plan.start

    def retain(self, window: Mask) -> None:
        """What the rule retains, short of the window's last admission, from which more jobs have a say."""
        part, plan, retainer, placed = self._part, self._part_plan, self._stages.retainer, window.copy()
        if not window.all():
            kept = retainer.retain(part, plan, int(plan.setup_start.min()) + retainer.notice(self._tick))
            admissions = plan.start[job_firsts(part)[admission_order(part, plan)]]
            kept = kept & (plan.start < admissions[-1]) if len(admissions) > 1 else kept
            placed[window] = closure(part, plan, kept | (plan.start == plan.start.min()))
        self._stride += 0.2 * (placed.sum() - self._stride)
        self._rest, self._rows = remainder(self._rest, _widened(plan, window), placed), self._rows[~placed]
        self.size = len(self._rows)

    def plan(self) -> Plan:
        """The plan of the whole problem. Jobs that no window has reached are put in one by one."""
        if self.is_one_window:
            return self._part_plan
        starts = [self._start]
        if self.size == self._problem.size:
            starts.append(np.where(self._start < NEVER, self._start, self._plan.start))
        return _best(
            self._problem, self._plan, *(repair(self._problem, self._machine, start) for start in starts)
        )


def _widened(plan: Plan, window: Mask) -> Plan:
    """A window's plan by the numbers of the problem around it. It says nothing of the other operations."""
    columns = np.zeros((len(plan[1:]), len(window)), np.int64)
    columns[:, window] = plan[1:]
    return Plan(np.flatnonzero(window)[plan.order], *columns)
