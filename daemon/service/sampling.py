"""Adding to the shops' trends, in time that planning does not miss."""

import asyncio
import time
from collections.abc import Callable
from statistics import fmean

import structlog

from ..planning.figures import Figures, utilisation
from .desk import Desk
from .partition import wall_clock

logger = structlog.get_logger()

_PAUSE_SECONDS, _SLICE_SECONDS = 0.2, 0.002
_REST = 100
"""A sample costs about a repair. Sampling rests this many times as long as it worked."""


def sample(desk: Desk, now: int) -> Figures:
    """The shop's key figures at its `present`."""
    shop = desk.planner.shop
    used = [utilisation(shop, machine, now) for machine in shop.machines if shop.layout.has(machine)]
    return {
        "time": now,
        "policy": shop.policy_state.version,
        "utilisation": round(fmean(used or [0]), 4),
        **desk.outlook(now).figures(),
    }


async def keep_trends(desks: Callable[[], list[Desk]]) -> None:
    """Sample each shop once an interval, unless it is at rest. Runs until cancelled."""
    while True:
        began = time.thread_time()
        for desk in desks():
            _observe(desk)
            if (worked := time.thread_time() - began) > _SLICE_SECONDS:
                await asyncio.sleep(worked * _REST)
                began = time.thread_time()
        await asyncio.sleep(_PAUSE_SECONDS)


def _observe(desk: Desk) -> None:
    if desk.at_rest or desk.planner.shop.header.clock is None:
        return
    if desk.trend.is_due(now := desk.present(wall_clock())):
        try:
            figures = sample(desk, now)
        except Exception:
            logger.exception("a shop's figures failed", shop=desk.name)
            desk.at_rest = True
        else:
            desk.trend.add(figures)
            desk.at_rest = not (figures["open_jobs"] or figures["utilisation"])
