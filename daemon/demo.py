"""A simulated floor that works against a running daemon, faster than life."""

import asyncio
import time
from collections.abc import Callable
from datetime import datetime, timedelta

from ..schemas.events import ClockTicked, Event
from ..schemas.segments import Segment
from .factory.floor import Floor
from .factory.plant import Plant
from .service.daemon import Daemon

_STEP = timedelta(minutes=1)


async def work_shift(
    daemon: Daemon, plant: Plant, seed: int, speed: float, report: Callable[[datetime], None]
) -> None:
    """Feed the plant's events and execute what is committed to the end, at `speed` times real time."""
    floor, now, last_end, began = Floor(plant, seed), plant.start, plant.start, time.monotonic()
    seq = 0
    while floor.next_time() is not None or now <= last_end:
        await _tell(daemon, plant.shop, [*floor.events_until(now), ClockTicked(shop=plant.shop, time=now)])
        await asyncio.sleep((now + _STEP - plant.start).total_seconds() / speed - (time.monotonic() - began))
        while page := await daemon.log.segments(plant.shop, seq, 1_000):
            for segment in (Segment.model_validate_json(published.value) for published in page):
                floor.observe(segment)
                seq, last_end = segment.seq, max([last_end, *(run.end + _STEP for run in segment.commit)])
        report(now)
        now += _STEP


async def _tell(daemon: Daemon, shop: str, events: list[Event]) -> None:
    """Log the events, and wait until the daemon has applied them."""
    with daemon.listening(shop) as turns:
        await daemon.log.append([(shop, event.encode()) for event in events])
        waiting = len(events)
        while waiting > 0:
            waiting -= len((await turns.get()).verdicts)
