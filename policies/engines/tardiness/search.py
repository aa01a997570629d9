"""A memetic algorithm: children of two plans, each annealed for a few sweeps of its smooth tardiness.

What matters most is the order in which whole jobs pass through the shop, and moving one operation at a time
hardly changes that. So a child takes each job's times from one parent, and shifts a job or two. The
population keeps its plans a distance apart that shrinks with the time left, as in the method of Constantino
and Segura.
"""

import threading
from functools import cache

import numpy as np

from ...features import unsupported
from ...objectives import cost, has_operation_costs, meets
from ...problem import NEVER, Floats, Ints, Mask, Plan, Problem, Weights, owners
from ...problem_builder import sample_problem
from ...repair import repair
from ...runtime.budget import Budget, Stall, on_threads
from ...runtime.rng import new_rng_state
from ...timing import timed
from .smooth_tardiness import Batch, anneal, smooth_tardiness_of

SUPPORTED = frozenset({"alternatives", "sum objectives"})

_JOBS, _MOST_OPERATIONS = range(6, 65), 800
_SOFTNESS = 0.16
_TEMPERATURES = np.geomspace(0.28, 0.05, 8)
_BATCH = 8
_MEMBERS, _MOST_MEMBERS = 0.35, 300
"""The population is this times the root of the number of children that the budget is likely to allow."""
_SECONDS_PER_OPTION = 4e-6
"""About what one child takes."""
_BLENDS, _MUTANTS = 0.2, 0.8
"""The shares of the children that lie between their parents, and of those in which jobs are moved."""
_SHIFT = 4
"""The standard deviation of a job's shift, in mean durations."""
_APART, _LEAST_APART = 0.3, 0.03
"""Members' least distance: at first a share of that between random plans, at last in mean durations."""


def may_suit(problem: Problem) -> bool:
    """Whether the problem's cost is nothing but each job's weight times its tardiness, whatever its size."""
    jobs, weights = problem.jobs, problem.weights
    return bool(
        len(jobs.due) >= _JOBS[0]
        and weights == Weights(weighted_tardiness=weights.weighted_tardiness)
        and (jobs.weight[jobs.due < NEVER] > 0).any()
        and not (jobs.spread.any() or has_operation_costs(problem) or unsupported(problem, SUPPORTED))
    )


def suits(problem: Problem) -> bool:
    """Whether the fast path is the one to take, given a thorough budget."""
    return len(problem.jobs.due) in _JOBS and problem.size <= _MOST_OPERATIONS and may_suit(problem)


def children_within(problem: Problem, budget: Budget) -> float:
    """About how many children the budget allows."""
    seconds = min(budget.left(), budget.patience or np.inf)
    return seconds * budget.threads / _SECONDS_PER_OPTION / len(problem.options.machine)


def _rows(plans: Batch, rows: Ints | Mask | list[int]) -> Batch:
    return Batch._make(column[rows] for column in plans)


def _best_of(some: Batch, others: Batch, count: int) -> Batch:
    joined = Batch._make(map(np.concatenate, zip(some, others, strict=True)))
    return _rows(joined, np.argsort(joined.cost, kind="stable")[:count])


class _Population:
    """Plans as rows of options and ends, the best first. Threads share it."""

    def __init__(self, problem: Problem, seed: Plan, size: int) -> None:
        self._problem, self._size, self._lock = problem, size, threading.Lock()
        self._duration = max(1.0, float((seed.end - seed.start).mean()))
        option = np.flatnonzero(problem.options.machine == seed.machine[owners(problem.options.first)])
        self._seed = self._members = Batch(seed.order[None], option[None], seed.end[None], np.array([np.inf]))
        self._born, self._spread = 0, 0.0

    def _middles(self, plans: Batch, rows: Ints) -> Floats:
        middles: Floats = plans.end[rows] - self._problem.options.duration[plans.option[rows]] / 2
        return middles

    def children(self, random: np.random.Generator) -> Batch:
        """At first the seed with its jobs shuffled, and then children of any two members."""
        job, shape = self._problem.operations.job, (_BATCH, len(self._problem.jobs.due))
        is_early = self._born < self._size
        parents = self._seed if is_early else self._members
        mothers, fathers = random.integers(len(parents.cost), size=(2, _BATCH))
        blend = random.uniform(0.3, 0.7, (_BATCH, 1))
        share = np.where(random.random((_BATCH, 1)) < _BLENDS, blend, random.integers(2, size=shape))[:, job]
        key = share * self._middles(parents, mothers) + (1 - share) * self._middles(parents, fathers)
        if is_early:
            key += random.normal(0, np.ptp(key) / 4, shape)[:, job]
        else:
            key += self._shifts(key[:, np.diff(job, append=-1) != 0], random)[:, job]
        option = np.where(share > 0.5, parents.option[mothers], parents.option[fathers])
        return Batch(np.argsort(key, kind="stable"), option, np.zeros_like(option), np.full(_BATCH, np.inf))

    def _shifts(self, completion: Floats, random: np.random.Generator) -> Floats:
        """By child and job: one job moves, or trades its completion with the nearest of three others."""
        rows, shifts = np.arange(_BATCH), np.zeros_like(completion)
        job, *others = random.integers(completion.shape[1], size=(4, _BATCH))
        gaps = completion[rows, others] - completion[rows, job]
        nearest = np.where(gaps == 0, np.inf, np.abs(gaps)).argmin(axis=0)
        trades = random.random(_BATCH) < 0.5
        shifts[rows, np.choose(nearest, others)] = -gaps[nearest, rows] * trades
        shifts[rows, job] = np.where(
            trades, gaps[nearest, rows], random.normal(0, _SHIFT * self._duration, _BATCH)
        )
        return shifts * (random.random((_BATCH, 1)) < _MUTANTS)

    def admit(self, children: Batch, time_left: float) -> float:
        """Of two plans that are too near each other, only the better stays. Returns the least cost."""
        with self._lock:
            if self._born < self._size:
                self._spread = float(np.abs(np.diff(children.end, axis=0)).mean())
            self._born += _BATCH
            apart = max(_LEAST_APART * self._duration, _APART * self._spread * time_left)
            for row in np.flatnonzero(children.cost < self._worst()).tolist():
                members = self._members
                is_near = np.abs(members.end - children.end[row]).mean(axis=1) < apart
                if not (is_near & (members.cost <= children.cost[row])).any():
                    self._members = _best_of(_rows(members, ~is_near), _rows(children, [row]), self._size)
            return float(self._members.cost[0])

    def _worst(self) -> float:
        return float(self._members.cost[-1]) if len(self._members.cost) == self._size else np.inf

    def best(self) -> Plan:
        members = self._members
        order = np.argsort(self._middles(members, np.zeros(1, np.int64))[0], kind="stable")
        return timed(self._problem, order, self._problem.options.machine[members.option[0]])


def minimise_tardiness(problem: Problem, start: Plan, bound: float, budget: Budget) -> Plan:
    """The best plan that is found by the deadline, a stall or the `bound`."""
    seconds, done = budget.left() + 1e-9, threading.Event()
    size = int(np.clip(_MEMBERS * children_within(problem, budget) ** 0.5, _BATCH, _MOST_MEMBERS))
    population = _Population(problem, start, size)
    progress = Stall(budget, cost(problem, start))

    def work(random: np.random.Generator) -> None:
        (smooth, sinks), rng = smooth_tardiness_of(problem, start, _SOFTNESS), new_rng_state(random)
        while not done.is_set():
            anneal(problem, smooth, sinks, batch := population.children(random), _TEMPERATURES, rng)
            progress.note(least := population.admit(batch, budget.left() / seconds))
            if meets(least, bound) or progress.has_stalled() or not budget.left():
                done.set()

    on_threads(budget, work)
    return min(start, population.best(), key=lambda plan: cost(problem, plan))


@cache
def warm_tardiness() -> None:
    """Load, or on first use compile, the kernel."""
    problem = sample_problem()
    problem = problem._replace(jobs=problem.jobs._replace(due=np.zeros_like(problem.jobs.due)))
    minimise_tardiness(problem, repair(problem), 0, Budget.of(0))
