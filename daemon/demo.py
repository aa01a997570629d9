"""A simulated floor that works against a running daemon, faster than real time."""

import asyncio
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ..schemas import events
from ..schemas.layout import Calendar, Machine, Shift
from ..schemas.segments import Segment
from .service.daemon import Daemon
from .simulator.floor import Floor
from .simulator.plant import Plant

_STEP = timedelta(minutes=1)
_HEAD_START_SPEED = 1500
_ALLOWANCE = timedelta(minutes=30)
"""What a due date allows for breaks and setups."""
_FIRST_BREAKS = {"Saw": 1, "Mill": 2, "Paint": 3}
"""Each department stops for 20 minutes at this hour, and every fourth hour from then on."""


@dataclass(frozen=True)
class DemoPlant(Plant):
    """A plant with departments, breaks, and changes of colour in the paint shop."""

    load: float = 0.65
    setups: bool = True

    def groups(self) -> list[list[str]]:
        size = self.machines // len(_FIRST_BREAKS)
        return [[f"{name} {number + 1}" for number in range(size)] for name in _FIRST_BREAKS]

    def configuration(self, random: np.random.Generator) -> events.ShopConfigured:
        layout, groups = super().configuration(random), self.groups()
        layout.machines = [
            Machine(id=machine, calendar=name)
            for name, group in zip(_FIRST_BREAKS, groups, strict=True)
            for machine in group
        ]
        layout.calendars = {name: _with_breaks(hour) for name, hour in _FIRST_BREAKS.items()}
        layout.setups = [
            setup.model_copy(update={"machine": machine, "duration": setup.duration // 2})
            for machine in groups[-1]
            for setup in layout.setups
        ]
        layout.timezone = "UTC"
        return layout

    def orders(self, random: np.random.Generator) -> Iterator[events.JobArrived]:
        for order in super().orders(random):
            yield order.model_copy(update={"due": order.due and order.due + _ALLOWANCE})


def _with_breaks(first: int) -> Calendar:
    hours = range(first, 24, 4)
    return Calendar(shifts=[Shift(start=f"{hour}:20", end=f"{(hour + 4) % 24}:00") for hour in hours])


def _named(event: events.Event, number: int) -> events.Event:
    """The event with an id that says what it is, since segments name their causes by id."""
    match event:
        case events.JobArrived():
            name = f"{event.job}-arrived"
        case events.OperationEvent():
            name = f"{event.job}-duration"
        case events.MachineDown() | events.MachineUp():
            name = f"{event.machine.replace(' ', '')}-{event.type.removeprefix('machine.')}"
        case _:
            name = event.type
    return event.model_copy(update={"id": f"{name}-{number}"})


async def work_shift(
    daemon: Daemon,
    plant: Plant,
    seed: int,
    speed: float,
    report: Callable[[datetime], None],
    head_start: timedelta = timedelta(),
) -> None:
    """Feed the plant's events and execute what is committed to the end, at `speed` times real time.

    The `head_start` passes in moments, so that the dashboard has a past to show.
    """
    floor, now, last_end, due = Floor(plant, seed), plant.start, plant.start, time.monotonic()
    seq, numbers = 0, itertools.count(1)
    while floor.next_time() is not None or now <= last_end:
        batch = [_named(event, next(numbers)) for event in floor.events_until(now)]
        await _append_and_wait(daemon, plant.shop, [*batch, events.ClockTicked(shop=plant.shop, time=now)])
        due += _STEP.total_seconds() / (
            max(speed, _HEAD_START_SPEED) if now < plant.start + head_start else speed
        )
        await asyncio.sleep(due - time.monotonic())
        while page := await daemon.log.segments(plant.shop, seq, 1_000):
            for segment in (Segment.model_validate_json(published.value) for published in page):
                floor.observe(segment)
                seq, last_end = segment.seq, max([last_end, *(run.end + _STEP for run in segment.commit)])
        report(now)
        now += _STEP


async def _append_and_wait(daemon: Daemon, shop: str, batch: list[events.Event]) -> None:
    """Log the events, and wait until the daemon has applied them."""
    with daemon.listening(shop) as cycles:
        await daemon.log.append([(shop, event.encode()) for event in batch])
        waiting = len(batch)
        while waiting > 0:
            waiting -= len((await cycles.get()).verdicts)
