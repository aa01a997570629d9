"""The search for the plain makespan: tabu search from blends of elite plans, which the threads share.

That is tabu search with path relinking, but the path between two elites is not walked: their starts are
averaged. Where machines can be chosen, smooth annealing also gets a trial, and the better gets the rest.
"""

import threading

import numpy as np

from ...objectives import completions
from ...problem import Plan, Problem
from ...runtime.budget import Budget, Stall, on_threads, patient_share, slices
from ...runtime.rng import new_rng_state
from ...timing import timed
from .disjunctive_graph import graph_of
from .smooth_makespan import smooth_makespan
from .tabu import BEST, STALLED, new_memory, search

SUPPORTED = frozenset({"alternatives"})

_ELITES = 6
_PATIENCE = 20
"""Iterations without gain, per operation, after which one search ends."""
_STALE_SEARCHES = 4
"""Searches in a row without a new best plan, after which a budget that is not thorough is given up."""
_TWINS = 0.15
"""Two plans less than this `_distance` apart are nearly the same."""
_TRIAL, _LONGEST_TRIAL = 0.05, 20.0
"""A trial's share of the budget, and its most seconds."""
_ANNEALING = 0.95
"""Its share of the rest, where it wins. Tabu search then polishes its plan."""


def _distance(first: Plan, second: Plan) -> float:
    """The mean, over the operations, of the shift in mean durations up to 1, or 1 for another machine."""
    shift = np.abs(first.start - second.start) / max(1.0, float((first.end - first.start).mean()))
    return float(np.where(first.machine == second.machine, np.minimum(shift, 1), 1).mean())


def makespan_of(problem: Problem, plan: Plan) -> int:
    """When the last job completes."""
    return int(completions(problem, plan).max())


class Elites:
    """Good plans that differ from each other, the best first. The first of the `seeds` is their best."""

    def __init__(self, problem: Problem, seeds: list[Plan]) -> None:
        self._problem, self._seeds, self._unsearched = problem, seeds, seeds[::-1]
        self._lock = threading.Lock()
        self.plans: list[tuple[int, Plan]] = []
        self.stale = 0

    def best(self) -> tuple[int, Plan]:
        """The least makespan, and its plan."""
        return self.plans[0] if self.plans else (makespan_of(self._problem, self._seeds[0]), self._seeds[0])

    def add_start(self, plan: Plan) -> None:
        """Admit a plan from elsewhere, and begin the next search there."""
        self.add(plan)
        self._unsearched.append(plan)

    def add(self, plan: Plan) -> None:
        """Admit the plan; of two that are nearly the same, only the better stays."""
        makespan = makespan_of(self._problem, plan)
        with self._lock:
            self.stale = self.stale + 1 if self.plans and makespan >= self.plans[0][0] else 0
            twins = [_distance(plan, other) < _TWINS for _, other in self.plans]
            if any(twin and value < makespan for twin, (value, _) in zip(twins, self.plans, strict=True)):
                return
            others = [entry for twin, entry in zip(twins, self.plans, strict=True) if not twin]
            self.plans = sorted([(makespan, plan), *others], key=lambda entry: entry[0])[:_ELITES]

    def draw(self, random: np.random.Generator) -> Plan:
        """Where the next search begins: a seed, a shaken plan while there are few, or a blend of two."""
        with self._lock:
            if self._unsearched:
                return self._unsearched.pop()
            plans = [plan for _, plan in self.plans] or self._seeds
        first, second = (plans[index] for index in random.choice(len(plans), 2, replace=len(plans) < 2))
        job = self._problem.operations.job
        shake = (3.0 if len(plans) < _ELITES else 0.3) * (first.end - first.start).mean()
        share = random.uniform(0.3, 0.7)
        key = share * first.start + (1 - share) * second.start + random.normal(0, shake, job[-1] + 1)[job]
        machine = np.where(random.random(len(job)) < share, first.machine, second.machine)
        return timed(self._problem, np.argsort(key, kind="stable"), machine)


def intensify(problem: Problem, elites: Elites, bound: int, budget: Budget) -> None:
    """Search from what the elites draw, and give them the results, until the budget or the `bound`."""
    patience, progress = _PATIENCE * problem.size, Stall(budget, elites.best()[0])
    done = threading.Event()

    def work(random: np.random.Generator) -> None:
        while budget.left() and not done.is_set():
            graph = graph_of(problem, elites.draw(random))
            memory = new_memory(problem.size, len(problem.options.machine), new_rng_state(random))
            search(graph, problem.options, memory, 1, bound)
            for count in slices(budget, patience):
                search(graph, problem.options, memory, count, bound)
                progress.note(memory.counters[BEST])
                if memory.counters[BEST] <= bound or progress.has_stalled():
                    done.set()
                if done.is_set() or memory.counters[STALLED] >= patience:
                    break
            elites.add(timed(problem, memory.best_order, memory.best_machine))
            if not budget.thorough and elites.stale >= _STALE_SEARCHES:
                done.set()

    if elites.best()[0] > bound:
        on_threads(budget, work)


def minimise_makespan(problem: Problem, seeds: list[Plan], bound: int, budget: Budget) -> Plan:
    """The best plan found from the `seeds`, of which the first is the best."""
    elites = Elites(problem, seeds)
    if budget.thorough and len(problem.options.machine) > problem.size:
        intensify(problem, elites, bound, budget.share(_TRIAL, _LONGEST_TRIAL))
        if elites.best()[0] > bound:
            _try_annealing(problem, elites, seeds[0], budget)
    intensify(problem, elites, bound, budget)
    return min(elites.best()[1], seeds[0], key=lambda plan: makespan_of(problem, plan))


def _try_annealing(problem: Problem, elites: Elites, start: Plan, budget: Budget) -> None:
    trial = smooth_makespan(problem, start, patient_share(budget.share(_TRIAL, _LONGEST_TRIAL)))
    wins = makespan_of(problem, trial) < elites.best()[0]
    elites.add_start(trial)
    if wins:
        elites.add_start(smooth_makespan(problem, trial, patient_share(budget.share(_ANNEALING))))
