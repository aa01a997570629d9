"""One `shop.configured` for a layout that changes. Calendars hold by period; a missing machine is down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, Literal, NamedTuple, TypeVar, get_args
from zoneinfo import ZoneInfo

from ... import events
from ...errors import quote
from ...layout import Calendar, Machine, Resource
from ..instance import Entry
from .calendars import joined, updated
from .downtime import NEVER, Stop
from .jobs import Warn
from .resources import Capacity, Presence

Member = TypeVar("Member", Machine, Resource)
_Kind = Literal["machine", "resource"]
_SETTINGS = events.ShopConfigured.model_fields.keys() - events.Envelope.model_fields.keys()
_LAYOUT_EVENTS = (events.ShopConfigured, events.CalendarUpdated, events.MachineAdded, events.MachineRemoved)
_TIMELESS = ("setups", "resolution", "buffers", "timezone")
"""The settings that bear on a static plan, and of which it can have only one value."""
_ROUND_THE_CLOCK = Calendar()


@dataclass(frozen=True)
class _Version:
    """The layout from `since` on. A shop with no list of machines has those that its jobs name."""

    line: int
    since: datetime
    machines: dict[str, Machine]
    config: events.ShopConfigured = field(default_factory=events.ShopConfigured)

    def after(self, entry: Entry) -> "_Version":
        machines, config = dict(self.machines), self.config
        match event := entry.event:
            case events.ShopConfigured():
                config = config.model_copy(update=_named(event, _SETTINGS))
                machines = machines if event.machines is None else {one.id: one for one in event.machines}
            case events.CalendarUpdated():
                calendar = updated(config.calendars.get(event.calendar), event)
                config = config.model_copy(
                    update={"calendars": config.calendars | {event.calendar: calendar}}
                )
            case events.MachineAdded():
                machine = machines.get(event.machine) or Machine.model_construct(id=event.machine)
                machines[event.machine] = machine.model_copy(
                    update=_named(event, {"groups", "calendar", "capacity"})
                )
            case events.MachineRemoved():
                machines.pop(event.machine, None)
        return _Version(entry.line, entry.clock, machines, config)

    @cached_property
    def resources(self) -> dict[str, Resource]:
        return {resource.id: resource for resource in self.config.resources}

    def members(self, kind: _Kind) -> Mapping[str, Machine | Resource]:
        return self.machines if kind == "machine" else self.resources


def _named(event: events.Event, fields: set[str]) -> dict[str, Any]:
    values = {name: getattr(event, name) for name in event.model_fields_set & fields}
    return {name: value for name, value in values.items() if value is not None}


class Layout(NamedTuple):
    """The one configuration with its line, if the file has any; and when its members are in the shop."""

    configuration: list[tuple[int, events.Event]]
    absences: list[Stop]
    machines: set[str]
    resources: dict[str, Presence]


def restate_layout(entries: list[Entry], origin: datetime, warn: Warn) -> Layout:
    """What a static instance cannot follow holds from the start, with a warning."""
    named = _named_by_jobs(entries)
    changes = [entry for entry in entries if isinstance(entry.event, _LAYOUT_EVENTS)]
    if not changes:
        return Layout([], [], set(named), {})
    versions = [_Version(0, origin, named)]
    for entry in changes:
        versions.append(versions[-1].after(entry))
    machines = {name: one for version in versions for name, one in version.machines.items()}
    resources = {name: one for version in versions for name, one in version.resources.items()}
    versions = _in_effect(versions, entries, origin)
    _warn_of_settings(versions, warn)
    _warn_of_members(versions, warn)
    config, calendars = versions[-1].config, _Calendars(versions)
    members: dict[str, Any] = {}
    if config.machines is not None or any(isinstance(one.event, events.MachineAdded) for one in changes):
        members["machines"] = [calendars.assign("machine", one) for one in machines.values()]
        members["setups"] = [one for one in config.setups if one.machine is None or one.machine in machines]
    if resources:
        members["resources"] = [calendars.assign("resource", one) for one in resources.values()]
    if members:
        config = config.model_copy(update=members | {"calendars": calendars.by_name})
    presences = {name: _presence(one, versions) for name, one in resources.items()}
    return Layout([(changes[-1].line, config)], list(_absences(machines, versions)), set(machines), presences)


def _named_by_jobs(entries: list[Entry]) -> dict[str, Machine]:
    jobs = (entry.event for entry in entries if isinstance(entry.event, events.JobDefinition))
    names = dict.fromkeys(name for job in jobs for one in job.operations for name in one.machines or ())
    return {name: Machine.model_construct(id=name) for name in names}


def _in_effect(versions: list[_Version], entries: list[Entry], origin: datetime) -> list[_Version]:
    """The last version of each instant. The one that the first job finds holds from the origin."""
    first_job = next(entry.clock for entry in entries if isinstance(entry.event, events.JobDefinition))
    moved = (replace(one, since=origin) if one.since <= first_job else one for one in versions)
    return [[*together][-1] for _, together in groupby(moved, key=lambda one: one.since)]


def _warn_of_settings(versions: list[_Version], warn: Warn) -> None:
    for before, after in pairwise(versions):
        for name in _TIMELESS:
            changes = getattr(before.config, name) != getattr(after.config, name)
            if changes and (name != "timezone" or before.config.calendars):
                warn(
                    after.line, f"{name} changes after the first job, and its last value holds from the start"
                )


def _warn_of_members(versions: list[_Version], warn: Warn) -> None:
    for kind in get_args(_Kind):
        known: dict[str, Machine | Resource] = {}
        for version in versions:
            for name, member in version.members(kind).items():
                before, known[name] = known.get(name, member), member
                who = f"{kind} {quote(name)}"
                if set(before.groups) != set(member.groups):
                    warn(version.line, f"{who} changes groups, and its last hold from the start")
                if kind == "machine" and before.capacity != member.capacity:
                    warn(version.line, f"{who} changes its capacity, and its last holds from the start")


class _Calendars:
    """The last calendars, and a new one for each machine or resource whose calendar changes."""

    def __init__(self, versions: list[_Version]) -> None:
        self._versions = versions
        self._zone = ZoneInfo(versions[-1].config.timezone or "UTC")
        self._made: dict[tuple[tuple[datetime, int], ...], str] = {}
        self.by_name = dict(versions[-1].config.calendars)

    def assign(self, kind: _Kind, member: Member) -> Member:
        """The member with a calendar that holds for all time."""
        periods = self._periods(kind, member.id)
        name = member.calendar if periods else None
        if periods and [one for _, one in periods] != [self.by_name.get(name or "", _ROUND_THE_CLOCK)]:
            key = tuple((since, id(one)) for since, one in periods)
            if key not in self._made:
                self._made[key] = _unused(name or member.id, self.by_name)
                self.by_name[self._made[key]] = joined(periods) if len(periods) > 1 else periods[0][1]
            name = self._made[key]
        return member.model_copy(update={"calendar": name})

    def _periods(self, kind: _Kind, name: str) -> list[tuple[datetime, Calendar]]:
        """The member's calendars, each with the local time from which it holds."""
        periods: list[tuple[datetime, Calendar]] = []
        for version in self._versions:
            if (member := version.members(kind).get(name)) is not None:
                calendar = version.config.calendars.get(member.calendar or "", _ROUND_THE_CLOCK)
                if not periods or periods[-1][1] != calendar:
                    since = version.since.astimezone(self._zone).replace(tzinfo=None, microsecond=0)
                    periods.append((since, calendar))
        return periods


def _unused(name: str, calendars: dict[str, Calendar]) -> str:
    while name in calendars:
        name += "'"
    return name


def _absences(machines: dict[str, Machine], versions: list[_Version]) -> Iterator[Stop]:
    for name in machines:
        changes = [next(run) for _, run in groupby(versions, key=lambda version: name in version.machines)]
        for version, end in zip(changes, [*(one.since for one in changes[1:]), NEVER], strict=True):
            if name not in version.machines:
                yield Stop(version.line, name, version.since, end)


def _presence(resource: Resource, versions: list[_Version]) -> Presence:
    presence = Presence(resource.capacity, [], [])
    for version, end in zip(versions, [*(one.since for one in versions[1:]), NEVER], strict=True):
        known = version.resources.get(resource.id)
        period = Capacity(version.line, version.since, end, known.capacity if known else 0)
        (presence.stated if known else presence.absences).append(period)
    return presence
