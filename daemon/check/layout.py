"""The shop as its configuration stands at one time."""

from datetime import UTC
from itertools import product
from zoneinfo import ZoneInfo

from ...schemas.events import Operation, ShopConfigured
from ...schemas.values import span_micros
from .hours import Hours


class Layout:
    """Machines, calendars and setups. Ticks count from `anchor`."""

    def __init__(self, settings: ShopConfigured, anchor: int = 0) -> None:
        self.settings = settings
        self.tick = span_micros(settings.resolution)
        self.zone = ZoneInfo(settings.timezone) if settings.timezone else None
        self.resumes = settings.on_breakdown == "resume"
        self.assumes = settings.tracking == "assumed"
        self.blocks = settings.buffers != "unlimited"
        self.swaps = settings.buffers != "blocking"
        self._anchor = anchor
        self._machines = {machine.id: machine for machine in settings.machines or ()}
        self._groups: dict[str | None, list[str]] = {}
        for machine in self._machines.values():
            for group in machine.groups:
                self._groups.setdefault(group, []).append(machine.id)
        self._hours: dict[str | None, Hours] = {}
        self._setups = {(setup.machine, setup.from_, setup.to): setup.duration for setup in settings.setups}

    def updated(self, event: ShopConfigured) -> "Layout":
        """This layout with the fields that `event` names."""
        named = event.model_fields_set & ShopConfigured.model_fields.keys()
        changes = {name: getattr(event, name) for name in named}
        return Layout(self.settings.model_copy(update=changes), self._anchor)

    def lacks_a_calendar(self) -> bool:
        named = {machine.calendar for machine in self._machines.values() if machine.calendar}
        return not named <= self.settings.calendars.keys()

    def floor(self, instant: int) -> int:
        return instant - (instant - self._anchor) % self.tick

    def ceiling(self, instant: int) -> int:
        return instant + (self._anchor - instant) % self.tick

    def length(self, seconds: float) -> int:
        """A duration, rounded up to whole ticks."""
        return -(-span_micros(seconds) // self.tick) * self.tick

    def has(self, machine: str) -> bool:
        """Where no machines are listed, the shop has whichever its jobs name."""
        return self.settings.machines is None or machine in self._machines

    def options(self, operation: Operation) -> dict[str, float]:
        """The seconds that an operation takes on each machine that it names, or that is in its group."""
        if operation.machines is not None:
            return operation.machines
        return dict.fromkeys(self._groups.get(operation.group, ()), operation.duration or 0.0)

    def hours(self, machine: str) -> Hours:
        name = self._machines[machine].calendar if machine in self._machines else None
        if name not in self._hours:
            calendar = self.settings.calendars.get(name) if name else None
            self._hours[name] = Hours(calendar, self.zone or UTC, self.tick, self._anchor)
        return self._hours[name]

    def setup(self, machine: str, before: str | None, after: str | None) -> int:
        """The length of the changeover between two families."""
        if not self._setups or (before is None and after is None):
            return 0
        sides = [(before, after)] if before == after else product((before, None), (after, None))
        matches = [key for side in sides for key in ((machine, *side), (None, *side)) if key in self._setups]
        return self.length(self._setups[max(matches, key=_specificity)]) if matches else 0


def _specificity(key: tuple[str | None, ...]) -> tuple[int, list[bool]]:
    named = [field is not None for field in key]
    return sum(named), named
