"""A simulated floor that works against a running daemon, faster than real time."""

import asyncio
import itertools
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from ..schemas import events
from ..schemas.segments import Segment
from .planning.planner import Planner
from .planning.solve_task import run_solve
from .service.daemon import Daemon
from .shop.shop import Defaults, Shop
from .simulator.floor import Floor, simulate
from .simulator.metal_shop import is_open
from .simulator.plant import Plant

LEISURELY_SPEED = 60
_HEAD_START_SPEED = 1500
_STEP_SECONDS, _PATIENCE_SECONDS = 0.05, 1.0
_SHORTEST_STEP, _LONGEST_STEP = 60, 300
"""In the plant's seconds. The floor learns of work no later than it begins."""
_RULE = {"solve": {"engine": "dispatch", "rule": "atc", "background": 0}, "fix": {"method": "hint"}}


def _named(event: events.Event, number: int) -> events.Event:
    """The event with an id that says what it is, since segments name their causes by id."""
    match event:
        case events.JobArrived():
            name = f"{event.job}-arrived"
        case events.OperationEvent():
            name = f"{event.job}-duration"
        case events.MachineDown() | events.MachineUp():
            name = f"{event.machine.replace(' ', '')}-{event.type.removeprefix('machine.')}"
        case events.ResourceUpdated():
            name = f"{event.resource}-capacity"
        case events.MaterialUpdated():
            name = f"{event.material.replace(' ', '')}-deliveries"
        case _:
            name = event.type
    return event.model_copy(update={"id": f"{name}-{number}"})


class Demo:
    """Feeds plants' events to the daemon, one plant after another, and executes what is committed."""

    def __init__(self, daemon: Daemon, seed: int) -> None:
        self._daemon, self._seed = daemon, seed
        self._seq, self._numbers = 0, itertools.count(1)

    async def work(
        self,
        plant: Plant,
        speed: float,
        report: Callable[[datetime], None],
        head_start: timedelta = timedelta(),
    ) -> datetime:
        """Until all work is done, at up to `speed` times real time; return when that was.

        Closed time passes in moments, and so does the `head_start`, which gives the dashboard a past to show.
        While the search is still being compiled the plant goes slowly, so that little passes without it.
        """
        floor, now, due = Floor(plant, self._seed), plant.start, time.monotonic()
        while True:
            await self._exchange(floor, plant.shop, now)
            report(now)
            if self._daemon.is_ready() and speed > LEISURELY_SPEED:
                await self._wait_for_solve(plant.shop)
            if floor.next_time() is None and not await self._has_work(plant.shop):
                return now
            pace = speed if self._daemon.is_ready() else min(speed, LEISURELY_SPEED)
            pace = max(pace, _HEAD_START_SPEED) if now < plant.start + head_start else pace
            step = min(max(round(pace * _STEP_SECONDS), _SHORTEST_STEP), _LONGEST_STEP)
            due = max(due + step / pace * is_open(now), time.monotonic())
            await asyncio.sleep(due - time.monotonic())
            now = (
                now + timedelta(seconds=step)
                if is_open(now)
                else now.replace(minute=0, second=0) + timedelta(hours=1)
            )

    async def _exchange(self, floor: Floor, shop: str, now: datetime) -> None:
        """Log the floor's events, wait until the daemon has applied them, and show the floor the segments."""
        daemon, batch = (
            self._daemon,
            [_named(event, next(self._numbers)) for event in floor.events_until(now)],
        )
        batch.append(events.ClockTicked(shop=shop, time=now))
        with daemon.listening(shop) as cycles:
            await daemon.log.append([(shop, event.encode()) for event in batch])
            waiting = len(batch)
            while waiting > 0:
                waiting -= len((await cycles.get()).verdicts)
        while page := await daemon.log.segments(shop, self._seq, 1_000):
            for segment in (Segment.model_validate_json(published.value) for published in page):
                floor.observe(segment)
                self._seq = segment.seq

    async def _wait_for_solve(self, shop: str) -> None:
        """A real floor hardly moves during a solve, so a fast one must not run ahead of it."""
        with self._daemon.listening(shop) as cycles, suppress(TimeoutError):
            async with self._daemon.durable(shop) as runner:
                if runner is None:
                    return
                planner = runner.planner
            async with asyncio.timeout(planner.shop.policy.solve.budget + _PATIENCE_SECONDS):
                while planner.awaits_solve:
                    await cycles.get()

    async def _has_work(self, shop: str) -> bool:
        async with self._daemon.durable(shop) as runner:
            return runner is not None and runner.planner.wake is not None


def dispatched(plant: Plant, seed: int, defaults: Defaults) -> Shop:
    """The shop after the same orders, outages, deliveries and true durations, under a dispatching rule.

    That is apparent tardiness cost with setups, applied anew at each event. The floor is simulated again,
    since when it tells of a duration depends on the plan.
    """
    policy = defaults.policy.patched(_RULE)
    planner = Planner(Shop(plant.shop, replace(defaults, policy=policy)), "event", run_solve)
    for _ in simulate(Floor(plant, seed), planner):
        pass
    return planner.shop
