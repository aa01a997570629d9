"""Moments of the shops in a user's file of events, replayed as by `taktd replay`."""

from collections.abc import Callable, Iterable

import numpy as np

from ...policies.problem import Plan, Problem
from ..offline.replay import Replay
from ..planning.planner import Output
from ..planning.solve_task import SolveResult, SolveTask, run_solve
from ..shop.shop import Defaults
from .repeatable_engine import RepeatableEngine, optimised

_MOMENTS_PER_STRETCH = 20
_BLOCKING_SECONDS = 0.02


class Recording:
    """The events in so many `stretches` of equal length. `hear` is told what the planner decides."""

    def __init__(
        self,
        messages: Iterable[tuple[int, bytes]],
        defaults: Defaults,
        stretches: int,
        hear: Callable[[Output], None],
    ) -> None:
        self._replay, self._stretches, self._hear = Replay(defaults, self._solve), stretches, hear
        self._letters = self._replay.decoded_events(messages)
        self._fed = self._seen = 0
        self._moments: list[tuple[Problem, Plan]] = []
        self._random = np.random.default_rng(0)

    def moments(self, stretch: int, random: np.random.Generator) -> list[tuple[Problem, Plan]]:
        """A fair sample of the optimiser's tasks in a stretch. Stretches may be skipped, not repeated."""
        self._feed(len(self._letters) * stretch // self._stretches)
        self._moments, self._seen, self._random = [], 0, random
        self._feed(len(self._letters) * (stretch + 1) // self._stretches)
        for output in self._replay.finish() if stretch == self._stretches - 1 else ():
            self._hear(output)
        return self._moments

    def _feed(self, until: int) -> None:
        for decoded in self._letters[self._fed : until]:
            self._hear(self._replay.feed(decoded))
        self._fed = until

    def _solve(self, task: SolveTask) -> SolveResult:
        self._seen += 1
        if len(self._moments) < _MOMENTS_PER_STRETCH:
            self._moments.append((task.problem, task.plan))
        elif (place := self._random.integers(self._seen)) < _MOMENTS_PER_STRETCH:
            self._moments[place] = task.problem, task.plan
        if task.problem.blocking.blocks:
            return run_solve(
                task._replace(policy=task.policy.patched({"solve": {"budget": _BLOCKING_SECONDS}}))
            )
        return SolveResult(
            optimised(task.problem, task.plan, RepeatableEngine().stages(task.policy), task.seed), 0.0
        )
