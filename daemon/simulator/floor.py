"""A simulated floor: it runs what is committed, and tells of arrivals, outages, deliveries and durations."""

import heapq
import itertools
import math
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...schemas.checkpoint import Origin
from ...schemas.errors import InputError
from ...schemas.events import (
    DurationUpdated,
    Event,
    JobArrived,
    MachineDown,
    MachineUp,
    MaterialUpdated,
    Operation,
    ResourceUpdated,
    ShopConfigured,
)
from ...schemas.instances.instance import Instance
from ...schemas.layout import Message, Resource
from ...schemas.segments import Commitment, Segment
from ...schemas.values import EPOCH, from_micros, to_micros
from ..planning.planner import Planner
from .needs import add_needs, equip, supplies
from .plant import Plant

Key = tuple[str, str]
M = TypeVar("M", bound=Message)
_ANNOUNCED = 0.7
"""The share of breakdowns and absences whose end is known at once."""
_BREAKDOWN, _ABSENCE = (1, 4), (3, 12)


class _Scheduled(NamedTuple):
    """A future event. One about a `run` happens only while that is still committed."""

    time: datetime
    number: int
    event: Event
    run: Commitment | None


class Floor:
    """Arrivals, outages and true durations follow from the seed; when they show depends on the plan."""

    def __init__(self, plant: Plant, seed: int, instance: Instance | None = None) -> None:
        self._plant, self._seed = plant, seed
        self._agenda: list[_Scheduled] = []
        self._numbers, self._ids = itertools.count(), itertools.count(1)
        self._stated: dict[Key, tuple[Operation, float]] = {}
        """Each operation, and the number by which its durations are multiplied."""
        self._committed: dict[Key, Commitment] = {}
        orders, faults, needs, absences = np.random.default_rng(seed).spawn(4)
        events = self._generated(orders, needs) if instance is None else self._moved(instance)
        layouts = [event for event in events if isinstance(event, ShopConfigured)]
        machines = [machine.id for layout in layouts for machine in layout.machines or ()]
        resources = [resource for layout in layouts for resource in layout.resources]
        for event in (*events, *self._breakdowns(machines, faults), *self._absences(resources, absences)):
            self._schedule(event)

    def _generated(self, random: np.random.Generator, needs: np.random.Generator) -> list[Event]:
        """What work needs is drawn apart, so that a seed gives the same routings with and without it."""
        plant = self._plant
        layout, orders = plant.configuration(random), list(plant.orders(random))
        equip(plant, layout)
        add_needs(plant, orders, needs)
        return [layout, *supplies(plant, orders, needs), *orders]

    def _moved(self, instance: Instance) -> list[Event]:
        """The instance's events. One without dates is moved to the plant's start."""
        plant = self._plant
        shift = plant.start - instance.origin if instance.origin == EPOCH else timedelta()
        self._plant = replace(plant, start=instance.origin + shift)
        return [
            _shifted(event, shift).model_copy(update={"shop": plant.shop, "time": self._plant.start})
            for event in instance.events
        ]

    def _outages(
        self, rate: float, length: tuple[int, int], random: np.random.Generator
    ) -> Iterator[tuple[datetime, datetime]]:
        """Starts and ends, at a `rate` per hour. The `length` is from so many mean durations to so many."""
        plant, seconds = self._plant, 0
        while rate and (seconds := seconds + math.ceil(random.exponential(3600 / rate))) < plant.hours * 3600:
            start = plant.start + timedelta(seconds=seconds)
            seconds += math.ceil(plant.mean_duration * random.uniform(*length))
            yield start, plant.start + timedelta(seconds=seconds)

    def _breakdowns(self, machines: Iterable[str], random: np.random.Generator) -> Iterator[Event]:
        shop = self._plant.shop
        for machine in machines:
            for down, up in self._outages(self._plant.breakdowns, _BREAKDOWN, random):
                if random.random() < _ANNOUNCED:
                    yield MachineDown(shop=shop, time=down, machine=machine, until=up)
                else:
                    yield MachineDown(shop=shop, time=down, machine=machine)
                    yield MachineUp(shop=shop, time=up, machine=machine)

    def _absences(self, resources: Iterable[Resource], random: np.random.Generator) -> Iterator[Event]:
        """A crew is short of one."""
        for resource in (one for one in resources if one.capacity):
            about = partial(ResourceUpdated, shop=self._plant.shop, resource=resource.id)
            for gone, back in self._outages(self._plant.absences, _ABSENCE, random):
                if random.random() < _ANNOUNCED:
                    yield about(time=gone, capacity=resource.capacity - 1, until=back)
                else:
                    yield about(time=gone, capacity=resource.capacity - 1)
                    yield about(time=back, capacity=resource.capacity)

    def _schedule(self, event: Event, run: Commitment | None = None) -> None:
        assert event.time is not None
        heapq.heappush(self._agenda, _Scheduled(event.time, next(self._numbers), event, run))

    def next_time(self) -> datetime | None:
        """When something happens next, as far as is known from the commitments so far."""
        while (
            self._agenda
            and (run := self._agenda[0].run)
            and self._committed.get((run.job, run.operation)) is not run
        ):
            heapq.heappop(self._agenda)
        return self._agenda[0].time if self._agenda else None

    def events_until(self, time: datetime) -> Iterator[Event]:
        """What happens up to `time`, in order."""
        while (due := self.next_time()) is not None and due <= time:
            event = heapq.heappop(self._agenda).event
            if isinstance(event, JobArrived):
                for name, operation in zip(event.operation_ids(), event.operations, strict=True):
                    self._stated[event.job, name] = operation, event.quantity if operation.per_piece else 1
            yield event.model_copy(update={"id": f"{self._plant.shop}-{self._seed}-{next(self._ids)}"})

    def observe(self, segment: Segment) -> None:
        """Follow a segment. Work that only ends at another time is still the same run.

        Jobs that others have sent take as long as they state.
        """
        for revocation in segment.revoke:
            self._committed.pop((revocation.job, revocation.operation), None)
        for run in segment.commit:
            known = self._committed.get((run.job, run.operation))
            if (run.job, run.operation) in self._stated and (known is None or known.start != run.start):
                self._committed[run.job, run.operation] = run
                for event in self._duration_updates(run):
                    self._schedule(event, run)

    def _duration_updates(self, run: Commitment) -> Iterator[DurationUpdated]:
        """Two noisy estimates while the work runs, and the truth just before either it or its plan ends."""
        plant, (operation, pieces) = self._plant, self._stated[run.job, run.operation]
        stated = pieces * (operation.duration or (operation.machines or {}).get(run.machine, 0))
        if not plant.noise or not stated:
            return
        random = np.random.default_rng([self._seed, zlib.crc32(f"{run.job}/{run.operation}".encode())])
        true = math.ceil(stated * random.lognormal(-(plant.noise**2) / 2, plant.noise))
        span = min(true, (run.end - run.start).total_seconds())
        estimates = ((0.2, plant.noise), (0.45, plant.noise / 2)) if plant.estimates else ()
        for share, spread in (*estimates, (0.7, 0)):
            fields = {"duration": max(1, round(true * (1 + spread * random.normal())))}
            fields |= {"stddev": math.ceil(stated * spread)} if spread else {}
            time = run.start + timedelta(seconds=math.ceil(share * span))
            where = {"shop": plant.shop, "job": run.job, "operation": run.operation, "machine": run.machine}
            yield DurationUpdated.model_validate({"time": time, **where, **fields})


def _shifted(message: M, shift: timedelta) -> M:
    """The message with each of its instants moved."""
    moved: dict[str, object] = {
        name: value + shift for name, value in message.__dict__.items() if isinstance(value, datetime)
    }
    if isinstance(message, JobArrived):
        moved["operations"] = [_shifted(operation, shift) for operation in message.operations]
    if isinstance(message, MaterialUpdated) and message.deliveries:
        moved["deliveries"] = [_shifted(delivery, shift) for delivery in message.deliveries]
    return message.model_copy(update=moved)


def simulate(floor: Floor, planner: Planner) -> Iterator[Event | Segment]:
    """All events and segments in order, until the floor has no more events and all work is committed."""
    count = 0
    while True:
        happens = floor.next_time()
        times = [time for time in (to_micros(happens) if happens else None, planner.wake) if time is not None]
        if not times or (happens is None and planner.shop.layout.reported):
            break
        planner.advance(min(times))
        for event in floor.events_until(from_micros(min(times))):
            count += 1
            planner.receive(event, Origin(0, count, event.id), min(times))
            yield event
        planner.decide(leaving=True)
        yield from _observed(floor, planner)
    planner.finish()
    yield from _observed(floor, planner)


def _observed(floor: Floor, planner: Planner) -> Iterator[Segment]:
    output = planner.take_output()
    for rejection in output.rejections:
        raise InputError(f"event {rejection.offset}: {rejection.message}", rejection.code)
    for segment in output.segments:
        floor.observe(segment)
        yield segment
