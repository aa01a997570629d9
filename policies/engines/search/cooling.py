"""How hot and how long to anneal."""

from dataclasses import dataclass

from ...problem import Plan, Problem
from ..engine import Budget

_MAKESPAN_JOBS = 25
"""The makespan is priced like the completion of this many jobs."""
_SETUP_SHARE = 0.1
"""A move delays many operations, but changes few setups."""


@dataclass(frozen=True)
class Cooling:
    """A walk's length, its first and last temperature, and its polish as a share of the `tick_price`."""

    moves: int
    hot: float = 1.0
    cold: float = 0.01
    polish: float = 0.01


def tick_price(problem: Problem) -> float:
    """Roughly what it costs to end every operation a tick later, per operation."""
    weights, jobs = problem.weights, problem.jobs
    by_job = weights.weighted_tardiness * jobs.weight.sum()
    by_job += weights.weighted_completion * jobs.completion_weight.sum()
    by_job += weights.flow_time * len(jobs.weight) + weights.makespan * _MAKESPAN_JOBS
    own = weights.start_delay + weights.end_delay + weights.stability + _SETUP_SHARE * weights.setup_time
    return float(by_job / problem.size + own) or 1.0


def cooling_for(problem: Problem, start: Plan, budget: Budget) -> Cooling:
    """Moves grow with the square of the size, with the share of work that is new or displaced, and with time.

    A live window is solved again at the next event, so a longer walk would hardly improve the schedule.
    """
    news = float((problem.operations.last_machine != start.machine).mean())
    effort = 1_000 if budget.thorough else (2 + 60 * news) * max(1.0, budget.left())
    return Cooling(int(effort * (200 + problem.size**2)))
