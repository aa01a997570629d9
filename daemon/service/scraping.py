"""The metrics as text, gathered without holding up planning."""

import asyncio
import time

import structlog
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily

from .daemon import Daemon
from .metrics import gauges
from .partition import wall_clock

logger = structlog.get_logger()

_SLICE_SECONDS = 0.005


class _Snapshot(list[GaugeMetricFamily]):
    def collect(self) -> list[GaugeMetricFamily]:
        return self


async def scrape(daemon: Daemon) -> bytes:
    """All metrics. A shop whose figures cannot be computed is left out."""
    snapshot, rested = _Snapshot(gauges(daemon.leases(), (), None)), time.monotonic()
    for desk in daemon.desks():
        try:
            own = gauges((), [desk], wall_clock() if daemon.clock == "wall" else None)
        except Exception:
            logger.exception("a shop's figures failed", shop=desk.name)
            continue
        for family, part in zip(snapshot, own, strict=True):
            family.samples += part.samples
        if time.monotonic() - rested > _SLICE_SECONDS:
            await asyncio.sleep(0)
            rested = time.monotonic()
    return generate_latest(daemon.metrics.registry) + await asyncio.to_thread(generate_latest, snapshot)
