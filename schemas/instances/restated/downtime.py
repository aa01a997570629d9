"""Each stop as it turns out, after all that moves, ends or withdraws it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

from ...events import DowntimeCancelled, Event, MachineDown, MachineUp
from ..instance import Entry

NEVER = datetime.max.replace(tzinfo=UTC)


@dataclass(eq=False)
class Stop:
    """A machine's downtime, and the line that last stated it."""

    line: int
    machine: str
    start: datetime
    end: datetime
    planned: bool = False
    name: str | None = None

    def is_in_force(self, time: datetime) -> bool:
        return self.start <= time < self.end

    def withdraw(self, time: datetime) -> None:
        """Keep only what lies before `time`, and give up the name."""
        self.end, self.name = max(self.start, min(self.end, time)), None

    def as_event(self, name: str) -> MachineDown:
        until = None if self.end == NEVER else self.end
        return MachineDown.model_construct(
            machine=self.machine, downtime=name, planned=self.planned, from_=self.start, until=until
        )


@dataclass
class _Machine:
    stops: list[Stop] = field(default_factory=list)
    up_at: datetime | None = None

    def go_down(self, entry: Entry, event: MachineDown) -> None:
        stop, end = self._meant(event, entry.time), event.until or NEVER
        planned = bool(stop and stop.name and stop.planned) if event.planned is None else event.planned
        start = event.from_ or (
            stop.start if stop and stop.name and stop.is_in_force(entry.time) else entry.time
        )
        if event.from_ is None and self.up_at is not None and self.up_at > entry.time:
            end = min(end, self.up_at)
        if stop is not None and start >= entry.time:
            stop.withdraw(entry.time)
        elif stop is not None:
            self.stops.remove(stop)
        self.stops.append(Stop(entry.line, event.machine, start, end, planned, event.downtime))

    def come_up(self, time: datetime) -> None:
        self.up_at = max(time, self.up_at or time)
        for stop in self.stops:
            if stop.is_in_force(time):
                stop.end = time

    def named(self, name: str | None) -> list[Stop]:
        return [stop for stop in reversed(self.stops) if stop.name == name]

    def _meant(self, event: MachineDown, time: datetime) -> Stop | None:
        """The stop that the event states anew."""
        stops = [stop for stop in self.named(event.downtime) if stop.name or stop.start < stop.end]
        if event.downtime is None:
            stops = [
                one for one in stops if (one.start == event.from_ if event.from_ else one.is_in_force(time))
            ]
        return stops[0] if stops else None


def restate_downtime(
    entries: list[Entry], absences: list[Stop], known: set[str]
) -> Iterator[tuple[int, Event]]:
    """One `machine.down` and its line for each stop or absence. All are named, so none replaces another."""
    machines: dict[str, _Machine] = defaultdict(_Machine)
    for entry in entries:
        match event := entry.event:
            case MachineDown():
                machines[event.machine].go_down(entry, event)
            case MachineUp():
                machines[event.machine].come_up(entry.time)
            case DowntimeCancelled():
                for stop in machines[event.machine].named(event.downtime):
                    stop.withdraw(entry.time)
    stops = [stop for name, machine in machines.items() if name in known for stop in machine.stops]
    for number, stop in enumerate((*absences, *stops), 1):
        if stop.start < stop.end:
            yield stop.line, stop.as_event(str(number))
