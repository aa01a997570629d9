"""Answering a scrape without waiting long for any shop."""

import asyncio
import time
from functools import partial
from weakref import WeakKeyDictionary

import structlog
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily

from ...streams.log import LeaseLostError
from .daemon import Daemon
from .gauges import gauges
from .partition import wall_clock
from .shop_runner import ShopRunner

logger = structlog.get_logger()

_SLICE_SECONDS = 0.005
_PATIENCE_SECONDS = 2.0
Gauges = list[GaugeMetricFamily]


class _Snapshot(Gauges):
    def collect(self) -> Gauges:
        return self


class Scraper:
    """A shop that is at long work shows its last figures. One whose figures fail is left out."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._last: WeakKeyDictionary[ShopRunner, Gauges] = WeakKeyDictionary()
        self._visits: dict[ShopRunner, asyncio.Task[None]] = {}

    async def scrape(self) -> bytes:
        daemon, rested = self._daemon, time.monotonic()
        parts, awaited = [], []
        for runner in daemon.runners():
            if runner.is_slow or runner.access.lock.locked():
                awaited.append(runner)
                if runner not in self._visits:
                    self._visits[runner] = asyncio.create_task(self._visit(runner))
            else:
                parts.append(self._gauges(runner))
                self._last.pop(runner, None)
            if time.monotonic() - rested > _SLICE_SECONDS:
                await asyncio.sleep(0)
                rested = time.monotonic()
        if self._visits:
            await asyncio.wait(self._visits.values(), timeout=_PATIENCE_SECONDS)
        snapshot = _Snapshot(gauges(daemon.leases(), (), None))
        for own in (*parts, *(self._last.get(runner, []) for runner in awaited)):
            for family, part in zip(snapshot, own, strict=False):
                family.samples += part.samples
        return generate_latest(daemon.metrics.registry) + await asyncio.to_thread(generate_latest, snapshot)

    async def _visit(self, runner: ShopRunner) -> None:
        try:
            self._last[runner] = await runner.visit(partial(self._gauges, runner))
        except LeaseLostError:
            self._last.pop(runner, None)
        finally:
            del self._visits[runner]

    def _gauges(self, runner: ShopRunner) -> Gauges:
        try:
            return list(gauges((), [runner], wall_clock() if self._daemon.clock == "wall" else None))
        except Exception:
            logger.exception("a shop's figures failed", shop=runner.name)
            return []
