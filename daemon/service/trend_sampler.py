"""Adding to the shops' trends, in time that planning does not miss."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import fmean

import structlog

from ...streams.log import LeaseLostError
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
            if not runner.access.lock.locked() and _is_due(runner):
                with suppress(LeaseLostError):
                    await runner.visit(partial(_observe, runner))
            if (worked := time.thread_time() - began) > _SLICE_SECONDS:
                await asyncio.sleep(worked * _REST)
                began = time.thread_time()
        await asyncio.sleep(_PAUSE_SECONDS)


def _is_due(runner: ShopRunner) -> bool:
    if runner.at_rest or not runner.is_restored or runner.planner.shop.header.clock is None:
        return False
    return runner.trend.is_due(runner.present(wall_clock()))


def _observe(runner: ShopRunner) -> None:
    try:
        figures = sample(runner, runner.present(wall_clock()))
    except Exception:
        logger.exception("a shop's figures failed", shop=runner.name)
        runner.at_rest = True
    else:
        runner.trend.add(figures)
        runner.at_rest = not (figures["open_jobs"] or figures["utilisation"])
