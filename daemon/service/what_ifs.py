"""What-ifs and shadow policies, on a worker of their own, so that no live solve waits for them."""

import asyncio
import time
from functools import partial

import structlog

from ...schemas.errors import InputError
from ...schemas.limits import Limits
from ..offline.what_if import WhatIfRequest, WhatIfResult
from .metrics import Metrics
from .partition import wall_clock
from .shop_runner import ShadowRun, ShopRunner
from .worker_calls import WHAT_IF_BUDGETS, Call, what_if_call
from .workers import SolverError, Workers

logger = structlog.get_logger()

_PATIENCE_SECONDS = 240.0
"""For the worker to start, to finish the runs ahead, and to answer."""
_SHADOW_PAUSE_SECONDS = 1.0


class BusyError(Exception):
    """As many what-ifs as are allowed are under way."""


class WhatIfs:
    """Runs one what-if or shadow at a time. A what-if waits for one shadow run at most."""

    def __init__(self, limits: Limits, metrics: Metrics) -> None:
        self._limits, self._metrics = limits, metrics
        self._worker = Workers(1, spare=True)
        self._what_ifs = 0
        self._outdated: dict[str, ShopRunner] = {}

    async def run(self) -> None:
        """Serve until cancelled."""
        async with asyncio.TaskGroup() as group:
            group.create_task(self._worker.run())
            group.create_task(self._follow_shadows())

    async def what_if(self, runner: ShopRunner, request: WhatIfRequest) -> WhatIfResult:
        """Raises `BusyError` at once, or `InputError` or `SolverError`."""
        if self._what_ifs >= self._limits.what_ifs:
            self._metrics.what_ifs.labels("what_if", "busy").inc()
            raise BusyError(f"{self._what_ifs} what-ifs are under way (limits.what_ifs); try again soon")
        self._what_ifs += 1
        try:
            return await self._run_in_worker("what_if", runner, request)
        finally:
            self._what_ifs -= 1

    def require_size(self, runner: ShopRunner) -> None:
        """Refuse a shop that is too large to copy."""
        size = runner.planner.shop.open_operations
        self._limits.require("what_if_operations", size, "the number of the shop's open operations")

    def note(self, runner: ShopRunner) -> None:
        """The shop has had a cycle, so its shadow, if it has one, is due for another run."""
        if runner.planner.shop.shadow is not None:
            self._outdated[runner.name] = runner

    async def _follow_shadows(self) -> None:
        """Run the outdated shadows one by one, and then rest for as long as that took."""
        while True:
            began = time.monotonic()
            for name in list(self._outdated):
                await self._run_shadow(self._outdated.pop(name))
            await asyncio.sleep(max(_SHADOW_PAUSE_SECONDS, time.monotonic() - began))

    async def _run_shadow(self, runner: ShopRunner) -> None:
        if (shadow := runner.planner.shop.shadow) is None:
            return
        last = runner.shadow_run()
        draft = last.result.draft if last and last.result else None
        try:
            self.require_size(runner)
            result = await self._run_in_worker("shadow", runner, WhatIfRequest(shadow.overrides, [], draft))
        except Exception as error:
            runner.last_shadow_run = ShadowRun(shadow, None, str(error).strip().rpartition("\n")[2])
        else:
            runner.last_shadow_run = ShadowRun(shadow, result._replace(jobs=[]), None)

    async def _run_in_worker(self, kind: str, runner: ShopRunner, request: WhatIfRequest) -> WhatIfResult:
        patience = _PATIENCE_SECONDS + WHAT_IF_BUDGETS * self._limits.what_if_budget

        def make_call() -> Call[WhatIfResult]:
            return what_if_call(runner.copy(wall_clock()), runner.planner.shop.policy, request)

        try:
            result = await self._worker.call(partial(runner.visit, make_call), patience)
        except InputError:
            self._metrics.what_ifs.labels(kind, "refused").inc()
            raise
        except SolverError as error:
            logger.warning(
                "a trial failed", shop=runner.name, kind=kind, reason=error.reason, detail=str(error)
            )
            self._metrics.what_ifs.labels(kind, "failed").inc()
            raise
        assert result is not None
        self._metrics.what_ifs.labels(kind, "done").inc()
        self._metrics.what_if_seconds.labels(kind).observe(result.seconds)
        return result
