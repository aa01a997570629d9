"""One `shop.configured` for a layout that changes. Calendars hold by period; a missing machine is down."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby, pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from ... import events
from ...errors import quote
from ...layout import Calendar, Machine
from ..instance import Entry
from .calendars import joined, updated
from .downtime import NEVER, Stop
from .jobs import Warn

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
                machines[event.machine] = machine.model_copy(update=_named(event, {"groups", "calendar"}))
            case events.MachineRemoved():
                machines.pop(event.machine, None)
        return _Version(entry.line, entry.clock, machines, config)

    def calendar(self, machine: str) -> Calendar:
        return self.config.calendars.get(self.machines[machine].calendar or "", _ROUND_THE_CLOCK)


def _named(event: events.Event, fields: set[str]) -> dict[str, Any]:
    values = {name: getattr(event, name) for name in event.model_fields_set & fields}
    return {name: value for name, value in values.items() if value is not None}


class Layout(NamedTuple):
    """The one configuration with its line, if the file has any; and when its machines are not in the shop."""

    configuration: list[tuple[int, events.Event]]
    absences: list[Stop]
    machines: set[str]


def restate_layout(entries: list[Entry], origin: datetime, warn: Warn) -> Layout:
    """What a static instance cannot follow holds from the start, with a warning."""
    named = _named_by_jobs(entries)
    changes = [entry for entry in entries if isinstance(entry.event, _LAYOUT_EVENTS)]
    if not changes:
        return Layout([], [], set(named))
    versions = [_Version(0, origin, named)]
    for entry in changes:
        versions.append(versions[-1].after(entry))
    machines = {name: one for version in versions for name, one in version.machines.items()}
    versions = _in_effect(versions, entries, origin)
    _warn_of_settings(versions, warn)
    _warn_of_groups(versions, warn)
    config = versions[-1].config
    if config.machines is not None or any(isinstance(one.event, events.MachineAdded) for one in changes):
        config = _with_machines(config, machines, versions)
    return Layout([(changes[-1].line, config)], list(_absences(machines, versions)), set(machines))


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


def _warn_of_groups(versions: list[_Version], warn: Warn) -> None:
    groups: dict[str, list[str]] = {}
    for version in versions:
        for name, machine in version.machines.items():
            if set(groups.get(name, machine.groups)) != set(machine.groups):
                warn(version.line, f"machine {quote(name)} changes groups, and its last hold from the start")
            groups[name] = machine.groups


def _with_machines(
    config: events.ShopConfigured, machines: dict[str, Machine], versions: list[_Version]
) -> events.ShopConfigured:
    """The configuration with all machines that it ever had. Where a calendar changes, it has a new one."""
    zone, calendars = ZoneInfo(config.timezone or "UTC"), dict(config.calendars)
    made: dict[tuple[tuple[datetime, int], ...], str] = {}
    listed = []
    for name, machine in machines.items():
        periods = _periods(name, versions, zone)
        calendar = machine.calendar if periods else None
        if periods and [one for _, one in periods] != [calendars.get(calendar or "", _ROUND_THE_CLOCK)]:
            key = tuple((since, id(one)) for since, one in periods)
            if key not in made:
                made[key] = _unused(calendar or name, calendars)
                calendars[made[key]] = joined(periods) if len(periods) > 1 else periods[0][1]
            calendar = made[key]
        listed.append(machine.model_copy(update={"calendar": calendar}))
    setups = [setup for setup in config.setups if setup.machine is None or setup.machine in machines]
    return config.model_copy(update={"machines": listed, "calendars": calendars, "setups": setups})


def _periods(machine: str, versions: list[_Version], zone: ZoneInfo) -> list[tuple[datetime, Calendar]]:
    """The machine's calendars, each with the local time from which it holds."""
    periods: list[tuple[datetime, Calendar]] = []
    for version in versions:
        if machine in version.machines and (not periods or periods[-1][1] != version.calendar(machine)):
            since = version.since.astimezone(zone).replace(tzinfo=None, microsecond=0)
            periods.append((since, version.calendar(machine)))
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
