"""Getting a partition's shops their solves and their background optimisation from the workers."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import structlog

from ..planning.solve_task import SolveTask
from .metrics import Metrics
from .shop_runner import ShopRunner
from .workers import SolverError, Workers

T = TypeVar("T")
logger = structlog.get_logger()

_TELLING_SECONDS = 0.003
"""The segment of the cycle that asked for a solve goes out first: making the task takes another repair."""
_BUSY_SECONDS = 0.5
"""A free worker waits this long for a shop that is at other work. The shop asks again after that."""


async def _unless_busy(runner: ShopRunner, make: Callable[[], T | None]) -> T | None:
    with suppress(TimeoutError):
        return await runner.visit(make, patience=_BUSY_SECONDS)
    return None


class ShopSolves:
    """`done` hears of each shop that has something to adopt."""

    def __init__(self, workers: Workers, metrics: Metrics, done: Callable[[str], None]) -> None:
        self._workers, self._metrics, self._done = workers, metrics, done
        self._solves: dict[ShopRunner, asyncio.Task[None]] = {}
        self._slices: dict[ShopRunner, asyncio.Task[None]] = {}

    def ask(self, runner: ShopRunner) -> None:
        """After a cycle: start what the shop wants."""
        if runner.planner.wants_solve and runner not in self._solves and not runner.outcomes:
            self._solves[runner] = asyncio.create_task(self._solve(runner))
        elif runner.planner.wants_slice and runner not in self._slices:
            self._slices[runner] = asyncio.create_task(self._improve(runner))

    def cancel(self) -> None:
        for task in (*self._solves.values(), *self._slices.values()):
            task.cancel()

    def _note_failure(self, runner: ShopRunner, error: Exception) -> None:
        reason = error.reason if isinstance(error, SolverError) else "error"
        logger.warning(
            "a solve failed; the repaired plan stays", shop=runner.name, reason=reason, detail=str(error)
        )
        self._metrics.solver_failures.labels(reason).inc()

    async def _improve(self, runner: ShopRunner) -> None:
        """Run slices until a sweep is done. None of them changes the shop, so they need no cycle."""
        planner = runner.planner
        while planner.wants_slice and planner is runner.planner and runner.is_open:
            try:
                result = await self._workers.in_background(partial(_unless_busy, runner, planner.next_slice))
                if result is not None:
                    self._metrics.background.inc(result.seconds)
                    await runner.visit(partial(planner.note_slice, result))
            except Exception as error:
                self._note_failure(runner, error)
                await runner.visit(partial(planner.note_slice, None))
        del self._slices[runner]
        self._done(runner.name)

    async def _solve(self, runner: ShopRunner) -> None:
        planner, policy, result = runner.planner, runner.planner.shop.policy, None

        def make_task() -> SolveTask | None:
            nonlocal policy
            policy = planner.shop.policy
            return planner.task()

        await asyncio.sleep(_TELLING_SECONDS)
        try:
            result = await self._workers.solve(
                partial(_unless_busy, runner, make_task), lambda: planner.shop.policy != policy
            )
        except Exception as error:
            self._note_failure(runner, error)
        if result is not None:
            self._metrics.count_solve(result, policy)
        runner.outcomes.append((planner, result and result.outcome))
        del self._solves[runner]
        self._done(runner.name)
