"""Single dispatching rules as engines, and the tuning that picks the best of them for a plant.

They run in taktd's planner, which keeps the last plan where the rule's new one would cost more.
"""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from taktd.daemon.simulator.plant import Plant
from taktd.policies.bounds import tails
from taktd.policies.engines.dispatch import Dispatch, Rule, apparent_tardiness_cost, dispatch
from taktd.policies.engines.engine import Solution
from taktd.policies.problem import Plan, Problem, shortest_durations
from taktd.policies.runtime.budget import Budget

from .shifts import run_shift

POLICY = "solve.engine=dispatch fix.method=hint"


@dataclass(frozen=True)
class OneRule(Dispatch):
    """A priority rule. The `scale` is ATC's look-ahead, or what the others allow per tick of later work."""

    name: str
    scale: float = 0

    def __str__(self) -> str:
        return f"{self.name} {self.scale:g}" if self.scale else self.name

    def _rule(self, problem: Problem) -> Rule:
        if self.name == "ATC":
            return apparent_tardiness_cost(problem, self.scale)
        job, duration = problem.operations.job, shortest_durations(problem)
        weight, tail = problem.jobs.weight[job], tails(problem, duration)
        due = problem.jobs.due[job] - self.scale * tail
        priority = {
            "WSPT": weight / (duration + 1),
            "ODD": -due,
            "WMOD": weight / np.maximum(duration + 1, due),
            "WMDD": weight / np.maximum(duration + tail + 1, due),
        }
        return Rule(priority[self.name], np.zeros(problem.size), 0.0, 0.0)

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        return Solution(dispatch(problem, self._rule(problem)), "dispatch", 0)


RULES = [
    *(OneRule("ATC", look_ahead) for look_ahead in (0.5, 1, 2, 3, 6)),
    *(OneRule("WMOD", allowance) for allowance in (1, 2)),
    OneRule("WMDD"),
    OneRule("ODD", 1.5),
    OneRule("WSPT"),
]


def _tardiness(plant: Plant, seeds: Iterable[int], rule: OneRule) -> float:
    return sum(run_shift(plant, seed, POLICY, engine=rule).weighted_tardiness for seed in seeds)


def tuned_rule(plant: Plant, seeds: range) -> OneRule:
    """The rule with the least weighted tardiness in the closed loop, over the seeds."""
    with ProcessPoolExecutor() as pool:
        return RULES[np.argmin(list(pool.map(partial(_tardiness, plant, seeds), RULES)))]
