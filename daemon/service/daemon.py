"""The daemon: a log, the partitions that it grants, the workers that they share, and their metrics."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress

import structlog

from ...schemas.answers import Warmup
from ...schemas.events import PolicyEvent
from ...schemas.segments import ShopWarning
from ...streams.log import Lease, LeaseLostError, Log
from ..planning.planner import Clock
from ..shop.shop import Defaults
from . import memory
from .kernels import Kernels
from .metrics import Metrics
from .partition import Partition
from .shop_directory import Directory
from .shop_runner import CycleResult, ShopRunner
from .trend_sampler import keep_trends
from .what_ifs import WhatIfs
from .workers import Workers

logger = structlog.get_logger()
_STALL_SECONDS = 60.0
"""A loop that has not come round for this long is not alive."""
_DRAIN_SECONDS = 15.0
_LOGGED_REJECTIONS = 3
_LINES_PER_CODE, _PERIOD_SECONDS = 20, 60.0


class _WarningLog:
    """Each code has a number of lines per period, so that a flood of one hides no other."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._period_end = 0.0

    def write(self, warnings: Iterable[ShopWarning]) -> None:
        if time.monotonic() > self._period_end:
            self._period_end = time.monotonic() + _PERIOD_SECONDS
            self._counts.clear()
        for warning in warnings:
            self._counts[warning.code] += 1
            if self._counts[warning.code] <= _LINES_PER_CODE:
                fields = warning.model_dump(mode="json", exclude={"v", "message"}, exclude_none=True)
                logger.warning(warning.message, **fields)
            elif self._counts[warning.code] == _LINES_PER_CODE + 1:
                logger.warning(
                    "more such warnings are counted, but not logged, this minute", code=warning.code
                )


class Daemon:
    """Runs until cancelled. The HTTP routes look at the shops through it.

    With `side_first`, the first shop is known to have side constraints. One that is `eager` serves before
    all kernels are loaded, which a replica should not: another may be able to serve its shops at once.
    """

    def __init__(
        self,
        log: Log,
        defaults: Defaults,
        clock: Clock = "wall",
        workers: int = 1,
        *,
        side_first: bool = False,
        eager: bool = False,
    ) -> None:
        self.log, self.defaults, self.clock = log, defaults, clock
        self.metrics = Metrics()
        self.what_ifs = WhatIfs(defaults.limits, self.metrics)
        self.directory = Directory(log, self.runners)
        self._warning_log = _WarningLog()
        self._workers = Workers(workers, side=side_first)
        self._kernels = Kernels(side_first=side_first)
        self._is_eager, self._is_serving = eager, False
        self._partitions: dict[int, Partition] = {}
        self._listeners: dict[str, list[asyncio.Queue[CycleResult]]] = defaultdict(list)

    async def run(self) -> None:
        """Serve the log. When cancelled, let the commits under way finish first."""
        work = (
            self._load_kernels(),
            self._workers.run(),
            self._serve(),
            self.what_ifs.run(),
            keep_trends(self.runners),
        )
        tasks = [asyncio.create_task(one) for one in work]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            async with AsyncExitStack() as held:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_DRAIN_SECONDS):
                        for partition in list(self._partitions.values()):
                            await held.enter_async_context(partition.lock)
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    async def _serve(self) -> None:
        await (self._kernels.wait_for_first() if self._is_eager else self._kernels.all.wait())
        self._is_serving = True
        await self.log.serve(self._hold)

    async def _load_kernels(self) -> None:
        await self._kernels.load()
        await asyncio.Event().wait()  # The first task to end stops the daemon.

    async def _hold(self, lease: Lease) -> None:
        partition = self._partitions[lease.partition] = Partition(
            lease, self.defaults, self.clock, self._workers, self.metrics, self.directory, self._kernels
        )
        self.directory.forget_spellings()
        try:
            await partition.restore()
            self.metrics.restores.inc()
            logger.info("shops restored", partition=lease.partition, shops=len(partition.runners))
            await partition.run(self._announce)
        finally:
            if self._partitions.get(lease.partition) is partition:
                del self._partitions[lease.partition]
            memory.release()

    def _announce(self, runner: ShopRunner, cycle: CycleResult) -> None:
        self.what_ifs.note(runner)
        for event, verdict in cycle.verdicts:
            if verdict == "applied" and isinstance(event.content, PolicyEvent):
                signed = event.content.model_dump(include={"type", "author", "reason"}, exclude_none=True)
                logger.info("policy event applied", shop=runner.name, **signed)
        self._warning_log.write(cycle.new_warnings)
        for rejection in cycle.output.rejections[:_LOGGED_REJECTIONS]:
            logger.warning(
                "event rejected", **rejection.model_dump(exclude={"v", "event"}, exclude_none=True)
            )
        for queue in self._listeners.get(runner.name, ()):
            with suppress(asyncio.QueueFull):
                queue.put_nowait(cycle)

    @property
    def warmup(self) -> Warmup:
        """How far the kernels are loaded."""
        kernels, workers = self._kernels, self._workers
        done, total = kernels.done + workers.steps_done, kernels.total + workers.steps
        if not self._is_serving:
            return Warmup(stage="repair", done=done, total=total)
        return Warmup(stage="ready" if done == total else "search", done=done, total=total)

    def is_ready(self) -> bool:
        """Whether the partitions are restored, and the daemon and a worker have loaded their kernels."""
        restored = all(partition.restored for partition in self._partitions.values())
        return self._kernels.all.is_set() and self._workers.started and self.log.ready() and restored

    def is_alive(self) -> bool:
        """Whether every partition's loop is making progress."""
        return all(
            time.monotonic() - partition.last_progress < _STALL_SECONDS
            for partition in self._partitions.values()
        )

    def leases(self) -> list[Lease]:
        """Those of the partitions held here."""
        return [partition.lease for partition in self._partitions.values()]

    def lag(self) -> int:
        """The events that wait in the partitions held here."""
        return sum(lease.lag() for lease in self.leases())

    def runners(self) -> list[ShopRunner]:
        """The open shops held here."""
        return [
            runner
            for partition in self._partitions.values()
            for runner in partition.runners.values()
            if runner.is_open
        ]

    def knows_shops(self) -> bool:
        """Whether `runners` has all the shops of the partitions held here."""
        return all(partition.knows_shops for partition in self._partitions.values())

    def holds(self, shop: str) -> bool:
        """Whether the shop's partition is held here."""
        return any(lease.owns(shop) for lease in self.leases())

    def runner(self, shop: str) -> ShopRunner | None:
        """None where there is no such shop. Raises `LeaseLostError` where that cannot be told at present."""
        partition = next((one for one in self._partitions.values() if one.lease.owns(shop)), None)
        if partition is None or not partition.knows_shops:
            raise LeaseLostError("the shop's partition is being restored; try again soon")
        return partition.runners.get(shop)

    @asynccontextmanager
    async def durable(self, shop: str) -> AsyncIterator[ShopRunner | None]:
        """The shop's `runner`, between two commits. For brief work only."""
        if (runner := self.runner(shop)) is None:
            yield None
            return
        if not runner.is_restored:
            await runner.visit(lambda: runner.planner)
        async with runner.access.held():
            yield runner

    @contextmanager
    def listening(self, shop: str, most: int = 0) -> Iterator[asyncio.Queue[CycleResult]]:
        """A queue of the shop's cycles as they become durable. Beyond `most` waiting, they are dropped."""
        queue: asyncio.Queue[CycleResult] = asyncio.Queue(most)
        self._listeners[shop].append(queue)
        try:
            yield queue
        finally:
            self._listeners[shop].remove(queue)
            if not self._listeners[shop]:
                del self._listeners[shop]
