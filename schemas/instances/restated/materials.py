"""Each material as a stock at the origin, and the deliveries that its counts and lists come to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from ...checkpoint import MILLIONTHS
from ...errors import quote
from ...events import Delivery, Event, JobDefinition, MaterialUpdated
from ..instance import Entry
from .jobs import Warn

Amounts = list[tuple[datetime, int]]
"""Times, each with an amount in millionths."""


def _millionths(quantity: float) -> int:
    return round(quantity * MILLIONTHS)


@dataclass
class _Material:
    """What has come in so far, in order, and what is still to come. `demand` goes by the jobs' releases."""

    demand: Amounts = field(default_factory=list)
    received: Amounts = field(default_factory=list)
    expected: Amounts = field(default_factory=list)
    line: int = 0

    def update(self, entry: Entry, event: MaterialUpdated, warn: Warn) -> None:
        self.line = entry.line
        self.received += (one for one in self.expected if one[0] <= entry.clock)
        self.expected = [one for one in self.expected if one[0] > entry.clock]
        if event.stock is not None and not self._count(entry.clock, _millionths(event.stock)):
            warn(
                entry.line,
                f"material {quote(event.material)} is counted when work may have taken some, "
                "and that work is taken to have had the least that explains the count",
            )
        if event.deliveries is not None:
            self.expected = sorted(
                (max(one.time, entry.clock), _millionths(one.quantity)) for one in event.deliveries
            )

    def _count(self, time: datetime, stock: int) -> bool:
        """Take a count. False if its meaning depends on the plan."""
        total = sum(amount for _, amount in self.received)
        most_taken = min(total, sum(amount for release, amount in self.demand if release < time))
        surplus = stock - total if stock >= total else min(0, stock + most_taken - total)
        while surplus < 0:
            time, amount = self.received.pop()
            surplus += amount
        self.received.append((time, surplus))
        return not most_taken

    def as_event(self, name: str, origin: datetime) -> MaterialUpdated:
        amounts: dict[datetime, int] = defaultdict(int)
        for time, amount in (*self.received, *self.expected):
            amounts[time] += amount
        stock = amounts.pop(origin, 0) / MILLIONTHS
        deliveries = [
            Delivery.model_construct(time=time, quantity=amount / MILLIONTHS)
            for time, amount in amounts.items()
            if amount
        ]
        return MaterialUpdated.model_construct(material=name, stock=stock, deliveries=deliveries)


def restate_materials(
    entries: list[Entry], job_events: Iterable[Event], origin: datetime, warn: Warn
) -> Iterator[tuple[int, Event]]:
    """One `material.updated` for each material, with the line of its last. `job_events` are restated."""
    materials: dict[str, _Material] = defaultdict(_Material)
    for job in {one.job: one for one in job_events if isinstance(one, JobDefinition)}.values():
        for operation in job.operations:
            for name, amount in (operation.consumes or {}).items():
                materials[name].demand.append((job.release or origin, _millionths(amount)))
    for entry in entries:
        if isinstance(event := entry.event, MaterialUpdated):
            materials[event.material].update(entry, event, warn)
    return ((one.line, one.as_event(name, origin)) for name, one in materials.items() if one.line)
