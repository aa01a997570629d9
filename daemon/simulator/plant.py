"""Generated plants: machines, and a stream of orders that loads them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ...schemas.events import Buffers, JobArrived, ShopConfigured

MONDAY_MORNING = datetime(2026, 3, 2, 6, tzinfo=UTC)
_MACHINES_PER_GROUP = 3
_FAMILIES = ("black", "white", "red", "blue", "green", "grey")
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
_CALENDARS = {
    "two-shifts": [("06:00", "12:00"), ("12:30", "18:00"), ("18:30", "22:00")],
    "three-shifts": [("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")],
}


@dataclass(frozen=True)
class Plant:
    """A flexible job shop. Each operation can run on some machines of one group, at differing speeds."""

    machines: int = 9
    hours: float = 8
    load: float = 0.85
    """The work that arrives, as a share of the machines' time."""
    backlog: int = 10
    """The jobs that wait at the start."""
    mean_duration: float = 600
    longest_route: int = 7
    breakdowns: float = 0.05
    """Per machine and hour."""
    noise: float = 0.15
    """The spread of true durations around the stated ones."""
    estimates: bool = True
    """Whether the floor sends noisy estimates of a duration before the true one."""
    shifts: bool = False
    setups: bool = False
    shop: str = "plant"
    start: datetime = MONDAY_MORNING
    buffers: Buffers = "unlimited"
    operators: int = 0
    absences: float = 0
    """Per resource and hour."""
    materials: int = 0
    delivery_hours: float = 2
    links: float = 0
    """The share of jobs that wait for an earlier one."""
    capacity: int = 1
    """Of each machine in the last group."""
    transfer_batches: bool = False

    def groups(self) -> list[list[str]]:
        """The machines' names, by group."""
        names = [f"M{number}" for number in range(1, self.machines + 1)]
        count = max(1, self.machines // _MACHINES_PER_GROUP)
        return [[str(name) for name in group] for group in np.array_split(names, count)]

    def configuration(self, random: np.random.Generator) -> ShopConfigured:
        """The plant's layout."""
        machines: list[dict[str, Any]] = [{"id": name} for group in self.groups() for name in group]
        layout: dict[str, Any] = {"machines": machines, "on_breakdown": "restart"}
        if self.buffers != "unlimited":
            layout["buffers"] = self.buffers
        if self.shifts:
            for number, machine in enumerate(machines):
                machine["calendar"] = "three-shifts" if number % _MACHINES_PER_GROUP == 0 else "two-shifts"
            layout["calendars"] = {
                name: {"shifts": [{"days": WEEKDAYS, "start": start, "end": end} for start, end in hours]}
                for name, hours in _CALENDARS.items()
            }
        if self.setups:
            layout["setups"] = [
                {
                    "from": before,
                    "to": after,
                    "duration": round(self.mean_duration * random.uniform(0.1, 0.6)),
                }
                for before in _FAMILIES
                for after in _FAMILIES
                if before != after
            ]
        return ShopConfigured.model_validate({"shop": self.shop, "time": self.start, **layout})

    def orders(self, random: np.random.Generator) -> Iterator[JobArrived]:
        """The backlog, then arrivals at random through the `hours`."""
        route = (min(3, self.longest_route) + self.longest_route) / 2
        interval = route * self.mean_duration / self.machines
        seconds, number = 0.0, 0
        while seconds <= self.hours * 3600:
            number += 1
            queue = interval * (number if number <= self.backlog else 0)
            yield self._order(f"J{number}", math.floor(seconds), queue, random)
            if number >= self.backlog:
                seconds += random.exponential(interval / self.load) if self.load else math.inf

    def _order(self, job: str, seconds: int, queue: float, random: np.random.Generator) -> JobArrived:
        groups, operations, work = self.groups(), [], 0.0
        shares = np.array([len(group) for group in groups]) / self.machines
        family = {"family": _FAMILIES[random.integers(len(_FAMILIES))]} if self.setups else {}
        for position in range(random.integers(min(3, self.longest_route), self.longest_route + 1)):
            group, duration = (
                groups[random.choice(len(groups), p=shares)],
                self.mean_duration * random.uniform(0.2, 1.8),
            )
            able = sorted(random.permutation(len(group))[: random.integers(1, len(group) + 1)])
            machines = {group[index]: math.ceil(duration * random.uniform(0.8, 1.25)) for index in able}
            operations.append({"id": str(10 * (position + 1)), "machines": machines, **family})
            work += duration
        time = self.start + timedelta(seconds=seconds)
        due = time + timedelta(seconds=round(queue + work * random.uniform(1.2, 2.4)))
        terms = {"due": due, "weight": int(random.choice([1, 1, 2, 4])), "operations": operations}
        return JobArrived.model_validate({"shop": self.shop, "time": time, "job": job, **terms})
