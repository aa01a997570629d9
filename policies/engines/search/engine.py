"""The `search` engine."""

from ...blocking import search as blocking
from ...bounds import lower_bound
from ...features import features
from ...objectives import cost
from ...problem import Plan, Problem
from ...single import solving as single
from ..dispatch import dispatched_plans
from ..engine import Budget, Solution
from .annealing import minimise_cost
from .makespan import minimise_makespan


class Search:
    """Compiled local search on all cores, from the last plan and from dispatching."""

    def warm(self, problem: Problem) -> None:
        if single.may_suit(problem):
            single.warm_line()

    def capacity(self, problem: Problem, seconds: float) -> int:
        if single.suits(problem):
            return single.capacity(seconds)
        if problem.blocking.blocks:
            return problem.size
        return max(100, int(400 * seconds**0.5 if features(problem) else 2_000 * seconds))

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
        elif features(problem):
            plan = minimise_cost(problem, seeds[0], bound, budget)
        else:
            plan = minimise_makespan(problem, seeds, round(bound / problem.weights.makespan), budget)
        return Solution(plan, "search", bound)
