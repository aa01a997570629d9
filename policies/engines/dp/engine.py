"""The `dp` and `dp-lns` engines."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...bounds import lower_bound
from ...features import unsupported
from ...problem import Plan, Problem
from ..alarm import Alarm
from ..disjunctive import SUPPORTED, disjunctive, plan_of, sequenced
from ..engine import Budget, Solution
from ..sample import sample
from .exploring import DICHOTOMY
from .searches import Progress
from .store import make_room, new_store

_LONGEST_LINE = 1_000
"""Filtering takes the square of a resource's operations. With more, no search would reach a schedule."""


@cache
def _warm() -> None:
    Programming(megabytes=1).solve(*sample(), Budget.of(3600))
    sequenced(disjunctive(sample()[0]), [])
    make_room(new_store(1, 0), 0)


@dataclass(frozen=True)
class Programming:
    """Exact for the makespan where time and memory allow, and with a better plan the longer it runs."""

    width: int = 5
    megabytes: float = 256
    neighbourhoods: bool = False
    """Whether it turns to large neighbourhoods of its first schedules."""
    strength: int = DICHOTOMY

    def lacks(self, problem: Problem) -> str | None:
        return unsupported(problem, SUPPORTED)

    def warm(self, problem: Problem) -> None:
        _warm()

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(40, int(110 * seconds**0.35))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        return self.counted(problem, start, budget)[0]

    def counted(self, problem: Problem, start: Plan, budget: Budget) -> tuple[Solution, int]:
        """The solution, and the number of states that were expanded for it."""
        name, weight = "dp-lns" if self.neighbourhoods else "dp", problem.weights.makespan
        graph, bound, alarm = disjunctive(problem), lower_bound(problem), Alarm(budget)
        if np.diff(graph.members.first).max() > _LONGEST_LINE:
            return Solution(start, name, bound), 0
        progress = Progress(graph, start.start, round(bound / weight), self.strength, alarm)
        alarm.note_progress()
        alarm.guard(lambda: self._search(progress, problem.size, budget.seed))
        return Solution(plan_of(problem, progress.starts), name, weight * progress.bound), progress.expanded

    def _search(self, progress: Progress, size: int, seed: int) -> None:
        """One quick pass of width 1 comes first, so that a short budget still sees a schedule."""
        progress.search_columns(1, self.megabytes, size)
        if self.neighbourhoods:
            progress.search_columns(self.width, self.megabytes, (1 + self.width) * size)
            progress.search_neighbourhoods(self.megabytes, np.random.default_rng(seed))
        else:
            progress.search_columns(self.width, self.megabytes)
