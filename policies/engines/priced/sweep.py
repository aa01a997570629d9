"""One sweep over an order book, from the present to its last operation: a rolling horizon of its own.

Each step renews the prices, anneals a window on every thread, keeps the best, and settles its beginning. A
sweep can stop after any step, and go on later in a problem that events have changed.
"""

import math
import time
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...bounds import heads, tails
from ...constraints.job_links import links, with_inherited_urgency
from ...features import SIDE_FEATURES, features
from ...objectives import has_operation_costs, pin_price
from ...problem import (
    NEVER,
    NO_RESOURCES,
    Floats,
    Ints,
    Plan,
    Problem,
    for_kernels,
    owners,
    shortest_durations,
)
from ...repair import repair
from ...runtime.budget import Budget, on_threads
from ...runtime.rng import new_rng_state
from ..dispatch import with_pegged_material
from .moves import Draw, candidates_for
from .pools import resource_sets
from .prices import Padding, Progress, blank_prices, reprice
from .window import Boundary
from .windows import LinkedWindows, ListWindows, Windows, ready_times
from .working_time import WorkingTime, open_time, working_time

_STRIDES = (2.5, 1.25)
"""In mean durations: how much of a window is settled with little time, and with much."""
_WAIT, _IDLE = 1.05, 0.04
"""In mean durations: a job's wait between two operations, and a machine's with each."""
_HOT, _COLD = 0.07, 0.001
"""Temperatures, in mean durations at the mean price. The first is for `_AMPLE` seconds an operation."""
_AMPLE = 4e-3
_FIRST_STEPS, _LATER_STEPS = (0.6, 200), (0.04, 6)
"""The first size of the steps in price, and their number: from no prices, and in each renewal."""
_PRICING = 0.15
"""Prices are renewed for every window, as far as this share of the time allows."""
_POINTS = 1e5
"""The grid has at most so many points for each second that the sweep has for an operation."""
_STAGE_SECONDS, _LEAST_SECONDS, _FEWEST_MOVES = 0.01, 5e-4, 300
_LEAST_PRICE = 0.01
"""What even an idle machine's time costs in a window, as a share of a mean job's price for tardiness."""
_CLOCK_POINTS = 512
_IN_HAND = 0.5
"""In mean durations: about how much settled work each resource has beyond the frontier."""


class PriceCurves(NamedTuple):
    """The prices of each row of `Prices` at some ticks."""

    ticks: Floats
    price: Floats


class Sweep(NamedTuple):
    """How far a sweep has come. What starts before `frontier` is settled; what is outside starts NEVER."""

    machine: Ints
    start: Ints
    frontier: int
    seconds: float
    """Those that the rest of it may take."""
    curves: PriceCurves | None = None
    resource: Ints = NO_RESOURCES

    @property
    def is_done(self) -> bool:
        return self.frontier == NEVER


def _padding(problem: Problem, known: Plan) -> Padding:
    """Setups are measured on a `known` plan. A machine with little work there takes after the others."""
    duration, machines = max(1.0, float(shortest_durations(problem).mean())), len(problem.machines.free)
    weights, jobs, others = problem.weights, problem.jobs, 10
    setups, counts = (np.bincount(known.machine, values, machines) for values in (known.setup, None))
    usual = known.setup.mean() * (setups > 0)
    setup = (setups + others * usual) / (counts + others) + _IDLE * duration
    setup[np.bincount(problem.options.machine, problem.options.duration, machines) == 0] = 0
    slope = weights.weighted_tardiness * jobs.weight.mean() + weights.flow_time
    slope += weights.weighted_completion * jobs.completion_weight.mean()
    return Padding(duration, float(slope) or 1.0, setup, _WAIT * duration)


def _with_urgency_of_links(problem: Problem, clock: WorkingTime, wait: float) -> Problem:
    """The problem that is priced. Each job goes alone there, so links become due dates and releases."""
    if not problem.links_jobs:
        return problem
    duration, jobs = shortest_durations(problem) + round(wait), problem.jobs
    is_dated = jobs.due < NEVER
    due = np.where(is_dated, np.where(jobs.due > 0, clock.at(jobs.due), jobs.due), 0).astype(np.int64)
    worked = problem._replace(jobs=jobs._replace(due=np.where(is_dated, due, NEVER)))
    urgent = with_inherited_urgency(worked, duration + tails(problem, duration)).jobs
    is_kept = urgent.due == worked.jobs.due
    inherited = np.where(urgent.due > 0, clock.when(urgent.due * ~is_kept), urgent.due * ~is_kept).astype(
        np.int64
    )
    operations = problem.operations._replace(ready=clock.at(problem.operations.ready).astype(np.int64))
    head = clock.when(heads(problem._replace(operations=operations), duration)).astype(np.int64)
    ready, waiting = problem.operations.ready.copy(), links(problem)[1]
    ready[waiting] = np.maximum(ready[waiting], head[waiting])
    jobs = urgent._replace(due=np.where(is_kept, jobs.due, inherited))
    return problem._replace(jobs=jobs, operations=problem.operations._replace(ready=ready))


def needs_list(problem: Problem) -> bool:
    """Whether its windows need the whole placement rule. Material is pegged, and so becomes a release."""
    return bool(features(problem) & (SIDE_FEATURES - {"materials"} | {"job links"}))


class _Sweeper:
    """A sweep under way. `known` is the best plan so far. `_now` is the frontier in working time."""

    def __init__(self, problem: Problem, known: Plan, sweep: Sweep) -> None:
        problem, is_list = with_pegged_material(problem), needs_list(problem)
        problem = problem if is_list else for_kernels(problem)
        self._known, self._machines, self._sets = known, len(problem.machines.free), resource_sets(problem)
        self._padding = _padding(problem, known)
        self._pin_price, self._per_operation = pin_price(problem), has_operation_costs(problem)
        duration = shortest_durations(problem) + self._padding.setup[known.machine]
        self._load = np.bincount(known.machine, duration, self._machines).astype(np.float64) + 1e-9
        self._clock = working_time(problem, self._load, self._sets)
        self._priced = _with_urgency_of_links(problem, self._clock, self._padding.wait)
        self._problem, self._ready = problem._replace(jobs=self._priced.jobs), ready_times(problem)
        self._windows: Windows[Any] = (ListWindows if is_list else LinkedWindows)(self._problem)
        self._length, longest = self._windows.length, self._longest_load(duration)
        usual_end = float(np.quantile(self._clock.at(known.end), 0.95))
        self._horizon = 1.3 * min(usual_end, float(self._clock.at(known.start.min())) + 4 * longest)
        self._now = float(self._clock.at(max(sweep.frontier, known.setup_start.min())))
        self._windows.load((sweep.machine, sweep.start, sweep.resource), self._tick(self._length))
        self._left = problem.size - self._windows.settle(sweep.frontier)
        self._moves_per_second = self._windows.moves_per_second
        self._yield = self._load.sum() / longest * (1 if sweep.frontier else 2)
        """The operations that are settled for each mean duration. The very first window counts double."""
        self._points = int(_POINTS * sweep.seconds / max(1, self._left))
        self._new_grid(sweep.curves)

    def _longest_load(self, duration: Floats) -> float:
        """The working time that the busiest machine, or set of resources, needs for its work."""
        if self._problem.side is None:
            return float(self._load.max())
        holds, span = (
            self._sets.holds,
            np.array(
                [
                    0.0,
                    max(
                        1,
                        self._known.end[self._known.end < self._problem.side.resources.never].max(initial=0),
                    ),
                ]
            ),
        )
        room = open_time(self._problem, self._sets, span)[:, 0] / np.diff(self._clock.at(span))
        held = holds.amount * duration[owners(holds.first)] * (holds.in_setup == 0)
        load = np.append(self._load, np.bincount(holds.row - self._machines, held, len(self._sets.members)))
        return float((load / np.maximum(room, 1)).max())

    def _tick(self, durations: float = 0.0) -> int:
        """The tick that lies so many mean durations of working time behind the frontier."""
        return round(float(self._clock.when(self._now + durations * self._padding.duration)))

    def _reprice(self, size: float, count: int) -> None:
        prices, first, (job_free, ends) = (
            self._prices,
            self._windows.unsettled(),
            self._windows.settled_ends(),
        )
        busy_until = np.full(
            len(self._sets.members), self._tick(_IN_HAND * (self._left < self._problem.size))
        )
        jobs, machines = (
            (np.maximum(self._clock.at(ticks), self._now) - prices.origin) / prices.spacing
            for ticks in (job_free, np.append(ends, busy_until))
        )
        progress = Progress(int((self._now - prices.origin) / prices.spacing), first, jobs, machines)
        reprice(for_kernels(self._priced), prices, progress, np.linspace(size, size / 5, count))

    def _new_grid(self, curves: PriceCurves | None) -> None:
        """Price the time from the frontier on: from nothing, unless there are `curves`."""
        span = max(self._horizon - self._now, 3 * self._length * self._padding.duration)
        self._prices = blank_prices(
            self._priced, self._sets, self._clock, self._padding, self._now, span, self._points
        )
        self._grid_until, self._next_pricing = self._now + span / 3, 0.0
        if curves is None or len(curves.price) != len(self._prices.price):
            self._reprice(*_FIRST_STEPS)
        else:
            ticks = self.curves().ticks
            self._prices.price[:] = [np.interp(ticks, curves.ticks, row) for row in curves.price]

    def curves(self) -> PriceCurves:
        prices = self._prices
        points = prices.origin + prices.spacing * np.arange(prices.price.shape[1])
        return PriceCurves(self._clock.when(points), prices.price)

    def _renew_prices(self) -> None:
        if self._now > self._grid_until:
            self._new_grid(self.curves())
        if (began := time.monotonic()) >= self._next_pricing:
            self._reprice(*_LATER_STEPS)
            self._next_pricing = began + (time.monotonic() - began) / _PRICING

    def _boundary(self) -> Boundary:
        prices, since, end = (
            self._prices,
            self._tick(-self._length),
            self._now + self._length * self._padding.duration,
        )
        ticks = np.linspace(since, self._tick(2 * self._length), _CLOCK_POINTS)
        point = (end - prices.origin) / prices.spacing
        left = min(int(point), prices.price.shape[1] - 2)
        price = prices.price[:, left : left + 2] @ [left + 1 - point, point - left]
        price = np.maximum(price, 0) + _LEAST_PRICE * self._padding.slope
        rate = 1 / max(ticks[1] - ticks[0], 1e-9)
        return Boundary(
            end,
            self._length * self._padding.duration,
            price,
            self._clock.at(ticks),
            since,
            rate,
            self._pin_price,
            self._per_operation,
        )

    def _anneal(self, seconds: float, hot: float, budget: Budget) -> None:
        """Replace the window by the best of the threads' walks, unless they are abandoned."""
        problem, prices, boundary, padding = self._problem, self._prices, self._boundary(), self._padding
        windows, busy = self._windows, self._load > 0.2 * self._load.mean()
        held = boundary.price[prices.holds.row] @ (prices.holds.amount * prices.held) / problem.size
        unit = (boundary.price[: self._machines][busy].mean() + padding.slope / 2) * padding.duration + held
        stages = math.ceil(seconds / _STAGE_SECONDS + 1e-9)
        moves = int(
            max(
                _LEAST_SECONDS * windows.moves_per_second,
                _FEWEST_MOVES,
                self._moves_per_second * seconds / stages,
            )
        )
        temperatures = unit * hot * (_COLD / hot) ** (np.arange(stages + 1) / stages)
        candidates = candidates_for(
            for_kernels(problem),
            prices,
            self._ready,
            windows.unsettled(),
            boundary,
            self._tick(self._length),
        )

        def work(random: np.random.Generator) -> object:
            window, walk = windows.copy(prices, boundary), windows.walker()
            draw = Draw(for_kernels(problem), candidates, padding.duration, new_rng_state(random))
            for first, last in pairwise(temperatures):
                if not budget.abandoned.is_set():
                    walk(draw, prices, boundary, window, moves, first, last)
            return window

        began = time.monotonic()
        copies = on_threads(budget, work)
        if not budget.abandoned.is_set():
            windows.keep_best(copies)
            self._moves_per_second = (
                self._moves_per_second + moves * stages / (time.monotonic() - began)
            ) / 2

    def step(self, seconds: float, budget: Budget) -> None:
        """Settle some more, at a pace at which all would be done in `seconds`."""
        self._renew_prices()
        ample = min(1.0, seconds / self._left / _AMPLE)
        stride = float(np.interp(ample, (0, 0.5), _STRIDES))
        share = min(0.5, self._yield * stride / self._left) * (1 - _PRICING)
        hot = _HOT * max(0.1, ample) ** 0.3
        self._anneal(share * seconds, hot, replace(budget, seed=budget.seed + self._left))
        if not budget.abandoned.is_set():
            self._now += stride * self._padding.duration
            settled = self._windows.settle(self._tick())
            self._left, self._yield = self._left - settled, (self._yield + settled / stride + 0.1) / 2
            self._skip_idle_time()

    def _skip_idle_time(self) -> None:
        """Move the frontier on to the next release, or beyond the horizon to the known plan's next start."""
        first = self._windows.unsettled()
        if len(first := first[first < self._prices.job_first[1:]]):
            ready = self._known.start if self._now > self._horizon else self._ready
            self._now = max(self._now, float(self._clock.at(ready[first].min())) - self._padding.duration)

    @property
    def is_done(self) -> bool:
        """All is settled, or what is left lies long after the bulk of the work."""
        return self._left == 0 or self._now > 2 * self._horizon + 3 * self._length * self._padding.duration

    def state(self, seconds: float) -> Sweep:
        """The sweep so far, with those seconds left."""
        machine, start, resource = self._windows.slots()
        return Sweep(
            machine, start, NEVER if self.is_done else self._tick(), seconds, self.curves(), resource
        )


def sweep_from(known: Plan, seconds: float) -> Sweep:
    """One that has not begun."""
    return Sweep(known.machine, known.start, 0, seconds, None, known.resource)


def advance(problem: Problem, known: Plan, sweep: Sweep, budget: Budget) -> Sweep:
    """The sweep, taken on until it is done or the budget has ended."""
    ends, sweeper = time.monotonic() + sweep.seconds, _Sweeper(problem, known, sweep)
    while not sweeper.is_done and budget.left():
        sweeper.step(max(0.0, ends - time.monotonic()), budget)
    return sweeper.state(max(0.0, ends - time.monotonic()))


def first_prices(problem: Problem, known: Plan) -> PriceCurves:
    """The prices with which the quickest sweep begins."""
    return _Sweeper(problem, known, sweep_from(known, 0.0)).curves()


def plan_of(problem: Problem, known: Plan, sweep: Sweep) -> Plan:
    """The sweep's plan. What it has not reached follows as in the `known` one."""
    outside = sweep.start == NEVER
    behind = known.start + sweep.start[~outside].max(initial=0) + 1
    machine, start = np.where(outside, known.machine, sweep.machine), np.where(outside, behind, sweep.start)
    return repair(problem, machine, start, sweep.resource)
