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
    """The events in so many `stretches` of equal length. `report` gets what the planner decides."""

    def __init__(
        self,
        messages: Iterable[tuple[int, bytes]],
        defaults: Defaults,
        stretches: int,
        report: Callable[[Output], None],
    ) -> None:
        self._replay = Replay(defaults, self._solve, background="never")
        self._stretches, self._report = stretches, report
        self._events = self._replay.decode(messages)
        self._fed = self._seen = 0
        self._moments: list[tuple[Problem, Plan]] = []
        self._random = np.random.default_rng(0)

    def moments(self, stretch: int, random: np.random.Generator) -> list[tuple[Problem, Plan]]:
        """A fair sample of the optimiser's tasks in a stretch. Stretches may be skipped, not repeated."""
        self._feed(len(self._events) * stretch // self._stretches)
        self._moments, self._seen, self._random = [], 0, random
        self._feed(len(self._events) * (stretch + 1) // self._stretches)
        for output in self._replay.finish() if stretch == self._stretches - 1 else ():
            self._report(output)
        return self._moments

    def _feed(self, until: int) -> None:
        for event in self._events[self._fed : until]:
            self._report(self._replay.feed(event))
        self._fed = until

    def _solve(self, task: SolveTask) -> SolveResult:
        self._seen += 1
        if len(self._moments) < _MOMENTS_PER_STRETCH:
            self._moments.append((task.problem, task.plan))
        elif (place := self._random.integers(self._seen)) < _MOMENTS_PER_STRETCH:
            self._moments[place] = task.problem, task.plan
        if task.problem.blocking.blocks:
            policy = task.policy.patched({"solve": {"budget": _BLOCKING_SECONDS}})
            return run_solve(task._replace(policy=policy))
        stages = RepeatableEngine().stages(task.policy)
        return SolveResult(optimised(task.problem, task.plan, stages, task.seed), 0.0)
