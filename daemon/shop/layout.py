"""A shop's configuration and its machines' stops, in the form that planning asks about."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER, Configuration, MachineState, OperationState
from ...schemas.errors import InputError
from ...schemas.layout import Resource
from ...schemas.values import span_micros, to_micros
from .calendars import DAY, breaks_between, longest_stretch
from .setups import Setups
from .spans import NO_SPANS, merged, overlap, round_up, union

UNLIMITED = 2**40
_MOST_NEEDS = 64
_PERIOD = 28 * DAY
_FURTHEST = 30 * 366 * DAY


class Need(NamedTuple):
    """So much from the resource or group of that name."""

    name: str
    amount: int
    in_setup: bool


def _pools(resources: list[Resource]) -> dict[str, list[str]]:
    pools = defaultdict(list)
    for resource in sorted(resources, key=lambda resource: len(resource.groups)):
        for name in dict.fromkeys([resource.id, *resource.groups]):
            pools[name].append(resource.id)
    return dict(pools)


class Layout:
    """Machines, resources, groups, calendars and setups. A new configuration makes a new layout."""

    def __init__(self, config: Configuration) -> None:
        self.config = config
        self.tick = span_micros(config.resolution)
        self.reported = config.tracking != "assumed"
        """Whether work begins and ends only with reports."""
        self.confirmed = config.tracking == "confirmed"
        self.is_blocking, self.swaps = config.buffers != "unlimited", config.buffers == "blocking-swap"
        self.listed = {machine.id: machine for machine in config.machines or ()}
        self._is_open, self._removed = config.machines is None or config.open_list, set(config.removed)
        self.groups: dict[str, list[str]] = defaultdict(list)
        self._calendar_of: dict[str, str] = {}
        for machine in config.machines or ():
            for group in dict.fromkeys(machine.groups):
                self.groups[group].append(machine.id)
            if machine.calendar is not None:
                self._calendar_of[machine.id] = machine.calendar
        self.capacities = {
            name: UNLIMITED if machine.capacity == "unlimited" else machine.capacity
            for name, machine in self.listed.items()
            if machine.capacity != 1
        }
        """Of the machines that hold several operations at once."""
        self.setups = Setups(config.setups, self.tick, self.capacities)
        self.resources = {resource.id: resource for resource in config.resources}
        self.pools = _pools(config.resources)
        """The resources that can meet a need, by its name. Those with fewer skills come first."""
        self._pool_numbers = {name: number for number, name in enumerate(self.pools)}
        used = {*self._calendar_of.values(), *filter(None, (one.calendar for one in config.resources))}
        self._longest = {name: longest_stretch(config.calendars[name], self.tick) for name in used}
        self._breaks: dict[str, Ints] = {}
        self._first = self._last = 0

    def has(self, machine: str) -> bool:
        """Whether the machine is in the shop. Without a list of machines, any is until it is removed."""
        return machine not in self._removed if self._is_open else machine in self.listed

    def instant(self, value: datetime, field: str) -> int:
        """An instant of an event; one with no offset is in the shop's time zone."""
        if value.tzinfo is None:
            if self.config.timezone is None:
                raise InputError(f"{field}: {value.isoformat()} has no offset, and the shop has no timezone")
            value = value.replace(tzinfo=ZoneInfo(self.config.timezone))
        return to_micros(value)

    def stated_instant(self, value: datetime | None, field: str) -> int | None:
        """The `instant` of a field that may be left out."""
        return None if value is None else self.instant(value, field)

    def up(self, time: int) -> int:
        """A time rounded up to whole ticks."""
        return -(-time // self.tick) * self.tick

    def stated(self, operation: OperationState) -> dict[str, int]:
        """The machines that the operation names, or those of its group, and its duration on each."""
        if operation.group is None:
            return operation.durations
        members = self.groups.get(operation.group, ())
        return {name: operation.durations.get(name, operation.group_duration) for name in members}

    def durations(self, operation: OperationState) -> dict[str, int]:
        """The machines that can do the operation, whatever its pin, and its durations in whole ticks."""
        stated, tick, listed = self.stated(operation).items(), self.tick, self.listed
        durations = {
            name: -(-span // tick) * tick for name, span in stated if name in listed or self.has(name)
        }
        if operation.pausable:
            return durations
        return {name: span for name, span in durations.items() if span <= self._longest_on(name, span)}

    def _longest_on(self, machine: str, otherwise: int) -> int:
        longest = self._longest.get(self._calendar_of.get(machine, ""))
        return otherwise if longest is None else longest

    def pool_number(self, name: str) -> int:
        """A pool's place in `pools`; one more than the last for a name that the shop does not have."""
        return self._pool_numbers.get(name, len(self.pools))

    def needs_of(self, operation: OperationState) -> list[Need]:
        """Those of its run and then of its setup, the narrowest first. One resource has to meet each.

        So an amount from a group is split into ones, unless that makes too many.
        """
        if not (operation.needs or operation.setup_needs):
            return []
        phases = (operation.needs or {}, False), (operation.setup_needs or {}, True)
        whole = [Need(name, amount, in_setup) for needs, in_setup in phases for name, amount in needs.items()]
        whole.sort(key=lambda need: (need.in_setup, len(self.pools.get(need.name, ()))))
        parts = [need.amount if len(self.pools.get(need.name, ())) > 1 else 1 for need in whole]
        if sum(parts) > _MOST_NEEDS:
            return whole
        return [
            need._replace(amount=need.amount // count)
            for need, count in zip(whole, parts, strict=True)
            for _ in range(count)
        ]

    def calendar(self, machine: str) -> str | None:
        """The name of the machine's calendar."""
        return self._calendar_of.get(machine)

    def breaks(self, machine: str) -> Ints:
        """The breaks of the machine's calendar, over the time that `cover` was asked for."""
        return self._breaks.get(self._calendar_of.get(machine, ""), NO_SPANS)

    def resource_breaks(self, resource: str) -> Ints:
        """Likewise for a resource. One that has left the shop has none."""
        known = self.resources.get(resource)
        return self._breaks.get((known and known.calendar) or "", NO_SPANS)

    def is_closed(self, machine: str, start: int, end: int) -> bool:
        """Whether the machine's calendar has no open time from `start` to `end`, at most a year apart."""
        name = self.calendar(machine)
        if name is None or end - start > 366 * DAY:
            return False
        first, last = start // _PERIOD * _PERIOD, round_up(end, _PERIOD)
        breaks = breaks_between(self.config.calendars[name], self.config.timezone, self.tick, first, last)
        return overlap(breaks, start, end) == end - start

    def cover(self, first: int, last: int) -> bool:
        """Know the breaks from `first` to `last`. True if that changed them, so times must be redone."""
        last = min(last, first + _FURTHEST)
        if not self._longest or (self._breaks and self._first <= first and last <= self._last):
            return False
        self._first = (first // _PERIOD - 1) * _PERIOD
        self._last = round_up(last + (last - first), _PERIOD) + _PERIOD
        self._breaks = {
            name: breaks_between(
                self.config.calendars[name], self.config.timezone, self.tick, self._first, self._last
            )
            for name in self._longest
        }
        return True


class Downtime:
    """The stops that a machine has under one layout, rounded outward to ticks."""

    def __init__(self, layout: Layout, machine: MachineState) -> None:
        self.stops, self._layout, self._machine = machine.downtime, layout, machine.id
        tick = layout.tick
        spans = {stop: (stop.start // tick * tick, min(FOREVER, layout.up(stop.end))) for stop in self.stops}
        felt = {stop: span for stop, span in spans.items() if not layout.is_closed(machine.id, *span)}
        self.all, self.in_open_time = merged(spans.values()), merged(felt.values())
        self.breakdowns = merged(span for stop, span in felt.items() if not stop.planned)
        """Those that no work may be planned across."""
        self._planned = merged(span for stop, span in felt.items() if stop.planned)
        self._calendar, self._breaks = NO_SPANS, self._planned

    def breaks(self) -> Ints:
        """What pausable work stops over: the breaks of the calendar, and the planned stops."""
        if (calendar := self._layout.breaks(self._machine)) is not self._calendar:
            self._calendar, self._breaks = calendar, union(calendar, self._planned)
        return self._breaks
