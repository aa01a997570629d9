"""Adding to the shops' trends, in time that planning does not miss."""

import asyncio
import time
from collections.abc import Callable
from statistics import fmean

import structlog

from ..views.figures import Figures, utilisation
from .partition import wall_clock
from .shop_runner import ShopRunner

logger = structlog.get_logger()

_PAUSE_SECONDS, _SLICE_SECONDS = 0.2, 0.002
_REST = 100
"""Sampling rests this many times as long as it worked."""


def sample(runner: ShopRunner, now: int) -> Figures:
    """The shop's key figures at its `present`."""
    shop = runner.planner.shop
    used = [utilisation(shop, machine, now) for machine in shop.machines if shop.layout.has(machine)]
    return {
        "time": now,
        "policy": shop.policy_state.version,
        "utilisation": round(fmean(used or [0]), 4),
        **runner.shop_figures(now).figures(),
    }


async def keep_trends(runners: Callable[[], list[ShopRunner]]) -> None:
    """Sample each shop once an interval, unless it is at rest. Runs until cancelled."""
    while True:
        began = time.thread_time()
        for runner in runners():
            _observe(runner)
            if (worked := time.thread_time() - began) > _SLICE_SECONDS:
                await asyncio.sleep(worked * _REST)
                began = time.thread_time()
        await asyncio.sleep(_PAUSE_SECONDS)


def _observe(runner: ShopRunner) -> None:
    if runner.at_rest or runner.planner.shop.header.clock is None:
        return
    if runner.trend.is_due(now := runner.present(wall_clock())):
        try:
            figures = sample(runner, now)
        except Exception:
            logger.exception("a shop's figures failed", shop=runner.name)
            runner.at_rest = True
        else:
            runner.trend.add(figures)
            runner.at_rest = not (figures["open_jobs"] or figures["utilisation"])
