"""The `search` engine. It hands each problem to the most special search that supports it."""

from functools import partial

from ..bounds import lower_bound
from ..features import unsupported
from ..objectives import cost, meets
from ..problem import Plan, Problem, for_kernels
from ..runtime.budget import Budget
from ..timing import timed
from .annealing import search as annealing
from .blocking_beam import search as blocking
from .dispatch import dispatched_plans
from .engine import Solution
from .makespan import justification
from .makespan import search as makespan
from .priced import search as priced
from .single_machine import search as single
from .tardiness import search as tardiness

_FEWEST_CHILDREN, _FEWEST_BESIDE_PRICES = 500, 5_000
"""The memetic algorithm needs so many children to be ahead of annealing, and of the priced search."""
_RELAXED_SHARES, _GENTLE = (0.5, 0.9), 0.05


def _is_for_population(problem: Problem, budget: Budget) -> bool:
    if not (budget.thorough and tardiness.suits(problem)):
        return False
    fewest = _FEWEST_BESIDE_PRICES if priced.suits(problem) else _FEWEST_CHILDREN
    return tardiness.children_within(problem, budget) >= fewest


def _has_slack_resources(problem: Problem) -> bool:
    """Whether it is for the makespan search but for resources, which bind less than its machines."""
    if problem.side is None or unsupported(problem, makespan.SUPPORTED | {"resources"}):
        return False
    return meets(lower_bound(problem), lower_bound(for_kernels(problem)))


def _relaxed_first(problem: Problem, seeds: list[Plan], bound: float, budget: Budget) -> Plan:
    """Search without the resources while they cost nothing; then anneal that plan gently, with them."""
    relaxed, best = for_kernels(problem), seeds[0]
    plans = [timed(relaxed, seed.order, seed.machine) for seed in seeds]
    for share in _RELAXED_SHARES:
        found = makespan.minimise_makespan(
            relaxed, plans, round(bound / problem.weights.makespan), budget.share(share)
        )
        plans.insert(0, found)
        best = min(best, held := timed(problem, found.order, found.machine), key=partial(cost, problem))
        if cost(problem, held) > cost(relaxed, found):
            return annealing.minimise_cost(problem, best, bound, budget, _GENTLE)
    return best


class Search:
    """Compiled local search on all cores, from the last plan and from dispatching."""

    supports = annealing.SUPPORTED

    def warm(self, problem: Problem) -> None:
        if single.may_suit(problem):
            single.warm_single_machine()
        if priced.suits(problem):
            priced.warm_for(problem)
        if problem.side is not None and not problem.weights.has_sums:
            justification.warm_justification()
        if tardiness.may_suit(problem):
            tardiness.warm_tardiness()

    def capacity(self, problem: Problem, seconds: float) -> int:
        if single.suits(problem):
            return single.capacity(seconds)
        if justification.suits(problem):
            return max(100, int(400 * seconds))
        if problem.blocking.blocks or (priced.suits(problem) and priced.quickest_sweep(problem) <= seconds):
            return problem.size
        return max(
            100,
            int(
                (400 if problem.side is None else 200) * seconds**0.5
                if unsupported(problem, makespan.SUPPORTED)
                else 2_000 * seconds
            ),
        )

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        if problem.blocking.blocks:
            return blocking.search(problem, start, budget)
        if single.suits(problem):
            return single.search(problem, start, budget)
        # A bound leaves out the price of machine time, so it could end no live search that pays one.
        bound = 0.0 if problem.crowding.price and not budget.thorough else lower_bound(problem)
        seeds = sorted(
            [start, *dispatched_plans(problem, budget.share(0.2))], key=lambda plan: cost(problem, plan)
        )
        if cost(problem, seeds[0]) <= bound:
            plan = seeds[0]
        elif _is_for_population(problem, budget):
            plan = tardiness.minimise_tardiness(problem, seeds[0], bound, budget)
        elif priced.suits(problem) and not problem.operations.tail.any():
            plan = priced.search(problem, seeds[0], bound, budget)
        elif _has_slack_resources(problem):
            plan = _relaxed_first(problem, seeds, bound, budget)
        elif justification.suits(problem):
            plan = justification.minimise_makespan(problem, seeds[0], bound, budget)
        elif unsupported(problem, makespan.SUPPORTED):
            plan = annealing.minimise_cost(problem, seeds[0], bound, budget)
        else:
            plan = makespan.minimise_makespan(problem, seeds, round(bound / problem.weights.makespan), budget)
        return Solution(plan, "search", bound)
