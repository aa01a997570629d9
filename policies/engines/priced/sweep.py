"""One sweep over an order book, from the present to its last operation: a rolling horizon of its own.

Each step renews the prices, anneals a window on every thread, keeps the best, and settles its beginning. A
sweep can stop after any step, and go on later in a problem that events have changed.
"""

import math
import time
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...constraints.precedence import job_firsts
from ...objectives import has_operation_costs, pin_price
from ...problem import NEVER, NONE, Floats, Ints, Plan, Problem, shortest_durations
from ...repair import repair
from ...runtime.budget import Budget, on_threads
from ...runtime.compiled import loop
from ...runtime.rng import new_rng_state
from .moves import Draw, candidates_for, walk
from .prices import Padding, Progress, blank_prices, reprice
from .window import NODE, STEP, Boundary, Records, Window, append_all, new_window, recharge
from .working_time import working_time

_LENGTH, _STRIDES = 9.0, (2.5, 1.25)
"""In mean durations: a window, and how much of it is settled with little time and with much."""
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
_STAGE_SECONDS, _FEWEST_MOVES = 0.01, 1_000
_LEAST_PRICE = 0.01
"""What even an idle machine's time costs in a window, as a share of a mean job's price for tardiness."""
_CLOCK_POINTS = 512


class PriceCurves(NamedTuple):
    """Each machine's prices at some ticks."""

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


def _steps(problem: Problem) -> Records:
    operations, jobs, steps = problem.operations, problem.jobs, np.zeros(problem.size, STEP)
    steps["ready"] = np.maximum(operations.ready, (jobs.free * jobs.exclusive)[operations.job])
    steps["lag"], steps["is_first"] = operations.lag, np.diff(operations.job, prepend=NONE)
    steps["job"] = problem.size + 2 * len(problem.machines.free) + operations.job
    return steps


def _empty_nodes(problem: Problem) -> Records:
    machines, size, count = problem.machines, problem.size, len(problem.machines.free)
    nodes = np.zeros(size + 2 * count + len(problem.jobs.due), NODE)
    nodes["number"] = np.arange(len(nodes))
    operations, heads, ends, jobs = np.split(nodes, [size, size + count, size + 2 * count])
    operations["end"], operations["family"] = NONE, problem.operations.family
    heads["machine"] = ends["machine"] = np.arange(count)
    heads["end"], heads["family"] = machines.free, machines.family
    heads["following"], ends["previous"] = ends["number"], heads["number"]
    jobs["previous"] = jobs["following"] = job_firsts(problem)[:-1]
    return nodes


@loop
def _settle(nodes: Records, steps: Records, machines: int, frontier: int) -> int:
    """Move what starts before the frontier from the lists to the machines' heads; return how much that is."""
    count = 0
    for head in nodes[len(steps) : len(steps) + machines]:
        while head.following < len(steps) and nodes[head.following].start < frontier:
            node, job = nodes[head.following], nodes[steps[head.following].job]
            head.end, head.family, head.following = node.end, node.family, node.following
            nodes[node.following].previous = head.number
            job.previous, count = max(job.previous, node.number + 1), count + 1
    return count


def _loaded_nodes(problem: Problem, steps: Records, sweep: Sweep, until: int) -> Records:
    """With the sweep's operations that start before `until` in the lists, as far as their jobs allow."""
    job = problem.operations.job
    is_outside = np.maximum.accumulate(2 * job + (sweep.start >= until)) % 2 == 1
    rank = np.argsort(np.argsort(sweep.start, kind="stable"))
    rank = np.maximum.accumulate(rank + problem.size * job) - problem.size * job
    order, window = np.argsort(rank, kind="stable"), new_window(_empty_nodes(problem), steps)
    append_all(problem, window, order[~is_outside[order]], sweep.machine)
    return window.nodes


class _Sweeper:
    """A sweep under way. `known` is the best plan so far. `_now` is the frontier in working time."""

    def __init__(self, problem: Problem, known: Plan, sweep: Sweep) -> None:
        self._problem, self._known, self._machines = problem, known, len(problem.machines.free)
        self._padding, self._steps = _padding(problem, known), _steps(problem)
        self._pin_price, self._per_operation = pin_price(problem), has_operation_costs(problem)
        duration = shortest_durations(problem) + self._padding.setup[known.machine]
        self._load = np.bincount(known.machine, duration, self._machines).astype(np.float64) + 1e-9
        self._clock = working_time(problem, self._load)
        usual_end = float(np.quantile(self._clock.at(known.end), 0.95))
        self._horizon = 1.3 * min(usual_end, float(self._clock.at(known.start.min())) + 4 * self._load.max())
        self._now = float(self._clock.at(max(sweep.frontier, known.setup_start.min())))
        self._nodes = _loaded_nodes(problem, self._steps, sweep, self._tick(_LENGTH))
        self._left = problem.size - _settle(self._nodes, self._steps, self._machines, sweep.frontier)
        self._moves_per_second = 2e6
        self._yield = self._load.sum() / self._load.max() * (1 if sweep.frontier else 2)
        """The operations that are settled for each mean duration. The very first window counts double."""
        self._points = int(_POINTS * sweep.seconds / max(1, self._left))
        self._new_grid(sweep.curves)

    def _tick(self, durations: float = 0.0) -> int:
        """The tick that lies so many mean durations of working time behind the frontier."""
        return round(float(self._clock.when(self._now + durations * self._padding.duration)))

    def _unsettled(self) -> Ints:
        """By job, its first operation that is not settled."""
        first: Ints = self._nodes["previous"][self._problem.size + 2 * self._machines :].astype(np.int64)
        return first

    def _reprice(self, size: float, count: int) -> None:
        prices, ends, first = self._prices, self._nodes["end"], self._unsettled()
        job_free = np.where(first > prices.job_first[:-1], ends[first - 1], 0)
        jobs, machines = (
            (np.maximum(self._clock.at(ticks), self._now) - prices.origin) / prices.spacing
            for ticks in (job_free, ends[self._problem.size :][: self._machines])
        )
        progress = Progress(int((self._now - prices.origin) / prices.spacing), first, jobs, machines)
        reprice(self._problem, prices, progress, np.linspace(size, size / 5, count))

    def _new_grid(self, curves: PriceCurves | None) -> None:
        """Price the time from the frontier on: from nothing, unless there are `curves`."""
        span = max(self._horizon - self._now, 3 * _LENGTH * self._padding.duration)
        self._prices = blank_prices(self._problem, self._clock, self._padding, self._now, span, self._points)
        self._grid_until, self._next_pricing = self._now + span / 3, 0.0
        if curves is None or len(curves.price) != self._machines:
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
        prices, since, end = self._prices, self._tick(-_LENGTH), self._now + _LENGTH * self._padding.duration
        ticks = np.linspace(since, self._tick(2 * _LENGTH), _CLOCK_POINTS)
        point = (end - prices.origin) / prices.spacing
        left = min(int(point), prices.price.shape[1] - 2)
        price = prices.price[:, left : left + 2] @ [left + 1 - point, point - left]
        price = np.maximum(price, 0) + _LEAST_PRICE * self._padding.slope
        rate = 1 / max(ticks[1] - ticks[0], 1e-9)
        return Boundary(end, price, self._clock.at(ticks), since, rate, self._pin_price, self._per_operation)

    def _anneal(self, seconds: float, hot: float, budget: Budget) -> None:
        """Replace the window by the best of the threads' walks, unless they are abandoned."""
        problem, prices, boundary, padding = self._problem, self._prices, self._boundary(), self._padding
        busy = self._load > 0.2 * self._load.mean()
        unit = (boundary.price[busy].mean() + padding.slope / 2) * padding.duration
        stages = math.ceil(seconds / _STAGE_SECONDS + 1e-9)
        moves = max(_FEWEST_MOVES, int(self._moves_per_second * seconds / stages))
        temperatures = unit * np.geomspace(hot, _COLD, stages + 1)
        candidates = candidates_for(
            problem, prices, self._steps, self._unsettled(), boundary, self._tick(_LENGTH)
        )

        def work(random: np.random.Generator) -> Window:
            window = new_window(self._nodes, self._steps)
            draw = Draw(problem, candidates, padding.duration, new_rng_state(random))
            recharge(problem, prices, boundary, window)
            for first, last in pairwise(temperatures):
                if not budget.abandoned.is_set():
                    walk(draw, prices, boundary, window, moves, first, last)
            return window

        began = time.monotonic()
        best = min(on_threads(budget, work), key=lambda window: window.move["total"][0])
        if not budget.abandoned.is_set():
            self._nodes = best.nodes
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
            settled = _settle(self._nodes, self._steps, self._machines, self._tick())
            self._left, self._yield = self._left - settled, (self._yield + settled / stride + 0.1) / 2
            self._skip_idle_time()

    def _skip_idle_time(self) -> None:
        """Move the frontier on to the next release, or beyond the horizon to the known plan's next start."""
        first = self._unsettled()
        if len(first := first[first < self._prices.job_first[1:]]):
            ready = self._known.start if self._now > self._horizon else self._steps["ready"]
            self._now = max(self._now, float(self._clock.at(ready[first].min())) - self._padding.duration)

    @property
    def is_done(self) -> bool:
        """All is settled, or what is left lies long after the bulk of the work."""
        return self._left == 0 or self._now > 2 * self._horizon + 3 * _LENGTH * self._padding.duration

    def state(self, seconds: float) -> Sweep:
        """The sweep so far, with those seconds left."""
        operations = self._nodes[: self._problem.size]
        inside = operations["end"] != NONE
        return Sweep(
            np.where(inside, operations["machine"].astype(np.int64), NONE),
            np.where(inside, operations["start"], NEVER),
            NEVER if self.is_done else self._tick(),
            seconds,
            self.curves(),
        )


def advance(problem: Problem, known: Plan, sweep: Sweep, budget: Budget) -> Sweep:
    """The sweep, taken on until it is done or the budget has ended."""
    ends, sweeper = time.monotonic() + sweep.seconds, _Sweeper(problem, known, sweep)
    while not sweeper.is_done and budget.left():
        sweeper.step(max(0.0, ends - time.monotonic()), budget)
    return sweeper.state(max(0.0, ends - time.monotonic()))


def first_prices(problem: Problem, known: Plan) -> PriceCurves:
    """The prices with which the quickest sweep begins."""
    return _Sweeper(problem, known, Sweep(known.machine, known.start, 0, 0.0)).curves()


def plan_of(problem: Problem, known: Plan, sweep: Sweep) -> Plan:
    """The sweep's plan. What it has not reached follows as in the `known` one."""
    outside = sweep.start == NEVER
    behind = known.start + sweep.start[~outside].max(initial=0) + 1
    return repair(
        problem, np.where(outside, known.machine, sweep.machine), np.where(outside, behind, sweep.start)
    )
