"""The shop as its configuration stands at one time."""

from collections.abc import Collection, Iterable
from datetime import UTC
from itertools import product
from math import inf
from zoneinfo import ZoneInfo

from ...schemas.events import CalendarUpdated, MachineAdded, MachineRemoved, Operation, ShopConfigured
from ...schemas.layout import Calendar, Machine
from ...schemas.values import span_micros
from .hours import Hours, JointHours, without

LayoutEvent = ShopConfigured | CalendarUpdated | MachineAdded | MachineRemoved


class Layout:
    """Machines, resources, calendars and setups. Ticks count from `anchor`.

    A shop with no list of machines has its `edits`: each machine that was added, or None if it was removed.
    """

    def __init__(
        self, settings: ShopConfigured, anchor: int = 0, edits: dict[str, Machine | None] | None = None
    ) -> None:
        self.settings = settings
        self.tick = span_micros(settings.resolution)
        self.zone = ZoneInfo(settings.timezone) if settings.timezone else None
        self.resumes = settings.on_breakdown == "resume"
        self.assumes = settings.tracking == "assumed"
        self.confirms = settings.tracking == "confirmed"
        self.blocks = settings.buffers != "unlimited"
        self.swaps = settings.buffers != "blocking"
        self._anchor = anchor
        self._edits = edits or {}
        self._machines = {one.id: one for one in settings.machines or self._edits.values() if one}
        self._groups: dict[str | None, list[str]] = {}
        for machine in self._machines.values():
            for group in machine.groups:
                self._groups.setdefault(group, []).append(machine.id)
        self.resources = {one.id: one for one in settings.resources}
        self._members: dict[str, list[str]] = {}
        for resource in settings.resources:
            for name in {resource.id, *resource.groups}:
                self._members.setdefault(name, []).append(resource.id)
        self.shared = {one.id for one in self._machines.values() if one.capacity != 1}
        """The machines that hold several operations."""
        self._hours: dict[str | None, Hours] = {}
        self._setups = {(setup.machine, setup.from_, setup.to): setup.duration for setup in settings.setups}

    def updated(self, event: LayoutEvent) -> "Layout":
        """The layout once the event is applied."""
        if isinstance(event, CalendarUpdated):
            calendar = _updated_calendar(self.settings.calendars.get(event.calendar), event)
            return self._with(
                {"calendars": self.settings.calendars | {event.calendar: calendar}}, self._edits
            )
        if isinstance(event, MachineRemoved):
            return self._with_machine(event.machine, None)
        if isinstance(event, MachineAdded):
            stated = event.model_dump(include={"groups", "calendar", "capacity"}, exclude_none=True)
            old = self._machines.get(event.machine) or Machine.model_construct(id=event.machine)
            return self._with_machine(event.machine, old.model_copy(update=stated))
        named = event.model_fields_set & ShopConfigured.model_fields.keys()
        return self._with(
            {name: getattr(event, name) for name in named}, {} if "machines" in named else self._edits
        )

    def _with(self, changes: dict[str, object], edits: dict[str, Machine | None]) -> "Layout":
        return Layout(self.settings.model_copy(update=changes), self._anchor, edits)

    def _with_machine(self, name: str, machine: Machine | None) -> "Layout":
        if self.settings.machines is None:
            return self._with({}, self._edits | {name: machine})
        return self._with({"machines": list(filter(None, (self._machines | {name: machine}).values()))}, {})

    def is_valid(self) -> bool:
        """Whether a planner can take it on."""
        calendars = self.settings.calendars
        named = {one.calendar for one in (*self._machines.values(), *self.settings.resources) if one.calendar}
        has_shifts = all(calendar.shifts for calendar in calendars.values())
        return (
            named <= calendars.keys() and has_shifts and not (self.blocks and (self.confirms or self.shared))
        )

    def floor(self, instant: int) -> int:
        return instant - (instant - self._anchor) % self.tick

    def ceiling(self, instant: int) -> int:
        return instant + (self._anchor - instant) % self.tick

    def length(self, seconds: float) -> int:
        """A duration, rounded up to whole ticks."""
        return -(-span_micros(seconds) // self.tick) * self.tick

    def has(self, machine: str) -> bool:
        """Where no machines are listed, the shop has whichever its jobs name."""
        return machine in self._machines or (self.settings.machines is None and machine not in self._edits)

    def names(self, machine: str) -> bool:
        """Whether it lists the machine, or has had it added."""
        return machine in self._machines

    def options(self, operation: Operation) -> Collection[str]:
        """The machines that an operation names, or that are in its group."""
        return operation.machines or self._groups.get(operation.group, ())

    def capacity(self, machine: str) -> float:
        """How many operations the machine holds at once."""
        stated = self._machines[machine].capacity if machine in self.shared else 1
        return inf if stated == "unlimited" else stated

    def members(self, need: str) -> list[str]:
        """The resource of that name, or those in that group."""
        return self._members.get(need, [])

    def hours(self, machine: str, resources: Iterable[str] = ()) -> Hours:
        """When the machine and the resources are all open."""
        own = self._machines[machine].calendar if machine in self._machines else None
        others = {self.resources[name].calendar for name in resources if name in self.resources} - {None, own}
        return (
            JointHours(list(map(self._calendar_hours, (own, *others))))
            if others
            else self._calendar_hours(own)
        )

    def _calendar_hours(self, name: str | None) -> Hours:
        if name not in self._hours:
            calendar = self.settings.calendars.get(name) if name else None
            self._hours[name] = Hours(calendar, self.zone or UTC, self.tick, self._anchor)
        return self._hours[name]

    def setup(self, machine: str, before: str | None, after: str | None) -> int:
        """The length of the changeover between two families."""
        if not self._setups or (before is None and after is None) or machine in self.shared:
            return 0
        sides = [(before, after)] if before == after else product((before, None), (after, None))
        matches = [key for side in sides for key in ((machine, *side), (None, *side)) if key in self._setups]
        return self.length(self._setups[max(matches, key=_specificity)]) if matches else 0


def _updated_calendar(old: Calendar | None, event: CalendarUpdated) -> Calendar:
    if old is None:
        return Calendar(shifts=event.shifts or Calendar().shifts, closed=event.closed)
    closed = [day for day in old.closed if day not in event.remove.closed] + event.closed
    kept = filter(None, (without(shift, event.remove.shifts) for shift in old.shifts))
    return old.model_copy(update={"shifts": [*kept, *event.shifts], "closed": closed})


def _specificity(key: tuple[str | None, ...]) -> tuple[int, list[bool]]:
    named = [field is not None for field in key]
    return sum(named), named
