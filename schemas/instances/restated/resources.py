"""Each resource's capacity over time, as its layouts and updates leave it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import groupby, pairwise
from typing import NamedTuple

from ...events import Event, ResourceUpdated
from ..instance import Entry
from .downtime import NEVER


class Capacity(NamedTuple):
    """A resource's capacity for a period, and the line that states it."""

    line: int
    start: datetime
    end: datetime
    amount: int


class Presence(NamedTuple):
    """A resource's last stated capacity, its capacity in each layout, and when it is not in the shop."""

    capacity: int
    stated: list[Capacity]
    absences: list[Capacity]


def restate_resources(entries: list[Entry], resources: Mapping[str, Presence]) -> Iterator[tuple[int, Event]]:
    """One `resource.updated` and its line for each period with another capacity. None of them overlap."""
    updates: dict[str, list[Capacity]] = defaultdict(list)
    for entry in entries:
        if isinstance(event := entry.event, ResourceUpdated):
            start = max(event.from_ or entry.time, entry.time)
            updates[event.resource].append(Capacity(entry.line, start, event.until or NEVER, event.capacity))
    for name, resource in resources.items():
        capacities = [*resource.stated, *_in_force(updates[name], resource), *resource.absences]
        for line, start, end, amount in _periods(capacities):
            if amount != resource.capacity:
                until = None if end == NEVER else end
                yield (
                    line,
                    ResourceUpdated.model_construct(resource=name, capacity=amount, from_=start, until=until),
                )


def _in_force(updates: list[Capacity], resource: Presence) -> list[Capacity]:
    """A layout with another capacity ends the updates that have no end, and one without the resource all."""
    resized = [new for old, new in pairwise(resource.stated) if new.amount != old.amount]
    ending = {*resized, *resource.absences}
    kept: list[Capacity] = []
    for step in sorted([*updates, *ending]):
        if step not in ending:
            kept = _with_update(kept, step)
            continue
        for place, one in enumerate(kept):
            if one.end == NEVER or step in resource.absences:
                kept[place] = one._replace(end=max(one.start, min(one.end, step.start)))
    return kept


def _with_update(earlier: list[Capacity], update: Capacity) -> list[Capacity]:
    """The last one wins. An update without an end leaves those that have one and begin later."""

    def stays(one: Capacity) -> bool:
        return update.end == NEVER and one.end < NEVER and one.start > update.start

    return sorted([*earlier, update], key=stays)


def _periods(capacities: list[Capacity]) -> Iterator[Capacity]:
    """Capacities of which the last wins, as periods in order."""
    edges = sorted({time for one in capacities for time in (one.start, one.end)})
    pieces = [
        one._replace(start=start, end=end)
        for start, end in pairwise(edges)
        if (one := next((one for one in reversed(capacities) if one.start <= start < one.end), None))
    ]
    for _, alike in groupby(pieces, key=lambda piece: piece.amount):
        run = list(alike)
        yield run[0]._replace(end=run[-1].end)
