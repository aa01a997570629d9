"""How hot and how long to anneal."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from ...problem import Plan, Problem
from ..engine import Budget
from .pacing import slices

_MAKESPAN_JOBS = 25
"""The makespan is priced like the completion of this many jobs."""
_SETUP_SHARE = 0.1
"""A move delays many operations, but changes few setups."""
_STAGES = 40
"""The temperature falls in steps, so that a walk which its moves end is repeatable."""


@dataclass(frozen=True)
class Cooling:
    """A walk's length, its first and last temperature, and its polish as a share of the `tick_price`."""

    moves: int
    hot: float = 1.0
    cold: float = 0.01
    polish: float = 0.01
    shortest_stage: int = 200

    def stages(self, budget: Budget) -> Iterator[tuple[int, float]]:
        """Counts of moves with their temperature. However short the budget, the last ones are cold."""
        stage = max(self.shortest_stage, self.moves // _STAGES)
        began, seconds, made = time.monotonic(), budget.left() + 1e-9, 0
        for most in slices(budget, stage):
            if made >= self.moves:
                return
            spent = (time.monotonic() - began) / seconds + 1e-12
            count = min(most, stage - made % stage, max(50, int(2 * made / spent / _STAGES)))
            progress = max((made - made % stage) / self.moves, int(_STAGES * spent) / _STAGES)
            yield count, self.hot * (self.cold / self.hot) ** progress
            made += count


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
