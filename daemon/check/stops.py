"""From the events about downtime to its facts."""

from ...schemas.events import DowntimeCancelled, MachineDown, MachineUp
from .facts import Change, Downtime
from .present import Present, Refused
from .timeline import FOREVER, Timeline


class Stops:
    """Stops as they are announced, moved, withdrawn and ended."""

    def __init__(self, present: Present) -> None:
        self._present, self._facts = present, present.facts
        self._last_up: dict[str, int] = {}
        self._named: dict[tuple[str, str], Downtime] = {}
        self._perhaps_cancelled: set[tuple[str, str]] = set()
        """The names that may or may not still stand for a planned stop."""

    @property
    def _now(self) -> int:
        return max(self._present.clock, self._present.time)

    def apply(self, event: MachineDown | MachineUp | DowntimeCancelled) -> None:
        """Take in one event."""
        if not self._present.has_had(event.machine):
            raise Refused
        if isinstance(event, MachineDown):
            self._go_down(event)
        elif isinstance(event, MachineUp):
            self._come_up(event)
        else:
            self._cancel(event)

    def _cancel(self, event: DowntimeCancelled) -> None:
        """A stop that is over stays as it is, and keeps its name."""
        key = event.machine, event.downtime
        stop = self._named.get(key)
        if stop is None or (stop.until.latest <= self._present.time and not stop.doubtful):
            return
        if stop.doubtful and stop.planned:
            self._perhaps_cancelled.add(key)
        else:
            del self._named[key]
        self._withdraw(event.machine, stop)

    def _come_up(self, event: MachineUp) -> None:
        present = self._present
        self._last_up[event.machine] = max(self._last_up.get(event.machine, 0), present.time)
        self.end(event.machine)
        if event.time is not None and len(set(present.readings(event.time))) > 1:
            for stop in self._facts.downtimes[event.machine].in_force(self._now):
                if stop.until.latest == FOREVER:
                    stop.until.change(present.clock, self._now)
                    stop.doubtful = True

    def end(self, machine: str, sure: bool = True) -> None:
        """End the stops that are in force at the event's time."""
        present, now = self._present, self._now
        self._doubt_the_past(machine)
        for stop in self._in_force(machine):
            stop.until.change(present.clock, now)
            # A late event may or may not have been taken to mean this stop, at either time.
            stop.doubtful |= present.time < now or not sure
        self._facts.changes.append(Change(present.clock, [], (now, now + 1), machine))

    def _in_force(self, machine: str) -> list[Downtime]:
        stops = self._facts.downtimes[machine].in_force(self._now)
        return [stop for stop in stops if stop.since <= self._present.time]

    def _doubt_the_past(self, machine: str) -> None:
        """A late event can shorten a stop that is already over."""
        present = self._present
        for stop in self._facts.downtimes[machine].all if present.is_late else ():
            stop.doubtful |= stop.since <= present.time < stop.until.latest <= present.clock

    def _go_down(self, event: MachineDown) -> None:
        present = self._present
        old = self._named.get((event.machine, event.downtime)) if event.downtime else None
        since, until = self._span(event, old)
        if event.downtime is None:
            self._state_unnamed(event, since, until)
        else:
            if old is not None:
                self._withdraw(event.machine, old, since)
            planned = bool(old and old.planned) if event.planned is None else event.planned
            key = event.machine, event.downtime
            stop = self._named[key] = self._add(event, since, until, planned)
            if old is None or event.planned is not None:
                self._perhaps_cancelled.discard(key)
            stop.doubtful |= key in self._perhaps_cancelled
            # Without `from`, it keeps its start only if it was under way.
            stop.doubtful |= old is not None and old.doubtful and event.from_ is None
        self._facts.changes.append(Change(present.clock, [], (min(since, self._now), until), event.machine))
        if since < present.clock:
            present.correct_the_past()

    def _span(self, event: MachineDown, old: Downtime | None) -> tuple[int, int]:
        present = self._present
        since = present.time if event.from_ is None else present.readings(event.from_)[0]
        until = FOREVER
        if event.until is not None:
            earlier, later = present.readings(event.until)
            until = earlier if earlier > since else later
        if until < since:
            raise Refused
        if event.from_ is None and self._last_up.get(event.machine, 0) > since:
            until = min(until, self._last_up[event.machine])
        if event.from_ is None and old is not None and old.since <= present.time < old.until.latest:
            since = old.since
        return since, until

    def _state_unnamed(self, event: MachineDown, since: int, until: int) -> None:
        """It replaces the end of the unnamed stop with the same `from`, or without one of that in force."""
        present, machine = self._present, event.machine
        if event.from_ is None:
            self._doubt_the_past(machine)
            same = [stop for stop in self._in_force(machine) if not stop.named]
        else:
            stops = self._facts.downtimes[machine].all
            same = [stop for stop in stops if not stop.named and since in stop.starts]
        planned = any(stop.planned for stop in same) if event.planned is None else event.planned
        if len(same) == 1 and not same[0].doubtful and same[0].planned == bool(event.planned):
            self._facts.downtimes[machine].move_end(same[0], present.clock, until)
            same[0].starts.add(since)
            same[0].doubtful |= len(same[0].starts) > 1 and event.from_ is not None
            return
        for stop in same:
            # Which of several stops gets the new end is the planner's choice.
            self._facts.downtimes[machine].move_end(stop, present.clock, until)
            stop.doubtful = True
        self._add(event, since, until, planned).doubtful |= planned != bool(event.planned)

    def _add(self, event: MachineDown, since: int, until: int, planned: bool) -> Downtime:
        present, machine = self._present, event.machine
        is_listed = present.layout.settings.machines is not None or present.layout.names(machine)
        is_known = is_listed or present.static or machine in self._facts.named_machines
        stop = Downtime(
            present.clock, since, Timeline(until), {since}, planned, bool(event.downtime), not is_known
        )
        self._facts.downtimes[machine].add(stop)
        return stop

    def _withdraw(self, machine: str, stop: Downtime, moved_to: int = FOREVER) -> None:
        """A stop that is under way ends at the event's time, and one that is ahead never begins."""
        present = self._present
        stop.until.change(present.clock, max(stop.since, min(stop.until.latest, self._now)))
        if stop.since < present.clock and (present.is_late or moved_to <= present.clock):
            stop.doubtful |= present.is_late or moved_to > stop.since
            present.correct_the_past()
        self._facts.changes.append(Change(present.clock, [], (self._now, self._now + 1), machine))
