"""Jobs in their last form: a later arrival or the end of a hold is a release, and cancelled jobs are gone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from ... import events
from ...errors import quote
from ..instance import Entry

Warn = Callable[[int, str], None]
"""Hears a line, and how its event is not taken as it was meant."""


@dataclass
class _Job:
    """One job's events so far. Those that count are `kept`, and `work` is what its latest definition asks."""

    name: str
    arrival: datetime
    release: datetime
    origin: datetime
    warn: Warn
    kept: list[tuple[int, events.Event]] = field(default_factory=list)
    work: object = None
    after: list[str] = field(default_factory=list)
    cancelled: Entry | None = None
    paused: Entry | None = None
    resumed: Entry | None = None

    def take(self, entry: Entry) -> None:
        match event := entry.event:
            case events.JobArrived() | events.JobReplaced():
                self._define(entry, event)
            case _ if self.cancelled:
                pass
            case events.JobCancelled():
                self._warn_if_begun(entry, "is cancelled", "none of its work so far is planned")
                self.cancelled, self.paused, self.resumed = entry, None, None
            case events.JobPaused():
                self.paused = self.paused or entry
            case events.JobResumed():
                self._resume(entry)
            case events.JobUpdated():
                self._update(entry, event)
            case _:
                if isinstance(event, events.DurationUpdated) and event.remaining is not None:
                    self._warn_if_begun(entry, "has a remaining time", "that is taken as the whole duration")
                self.kept.append((entry.line, event))

    def restated(self, cancellations: Mapping[str, Entry]) -> Iterator[tuple[int, events.Event]]:
        """Every definition has the last links. A link to a cancelled job becomes a release."""
        links = {"after": [name for name in self.after if name not in cancellations] or None}
        for line, event in self.kept:
            relinked = isinstance(event, events.JobDefinition) and event.after != links["after"]
            yield line, event.model_copy(update=links) if relinked else event
        waits = filter(None, [self.resumed, *map(cancellations.get, self.after)])
        if (last := max(waits, key=lambda entry: entry.clock, default=None)) and last.clock > self.release:
            yield last.line, events.JobUpdated(job=self.name, release=last.clock)

    def _warn_if_begun(self, entry: Entry, change: str, outcome: str) -> None:
        if entry.clock > max(self.arrival, self.release):
            self.warn(entry.line, f"job {quote(self.name)} {change} when it may have begun, and {outcome}")

    def _release(self, release: datetime | None) -> dict[str, datetime]:
        """Take a stated release. Returns the field that an event without one needs."""
        self.release = release or self.arrival
        return {"release": self.release} if self.release > self.origin else {}

    def _define(self, entry: Entry, event: events.JobArrived | events.JobReplaced) -> None:
        work = (event.operations, event.quantity, event.parallel, event.release, set(event.after or ()))
        if self.cancelled:
            self.cancelled, self.arrival, self.kept = None, entry.clock, []
        elif self.kept and work != self.work:
            self._warn_if_begun(entry, "is replaced", "its new form holds from the start")
        self.work, self.after = work, event.after or []
        self.kept.append((entry.line, event.model_copy(update=self._release(event.release))))

    def _update(self, entry: Entry, event: events.JobUpdated) -> None:
        if event.quantity is not None or "release" in event.model_fields_set:
            self._warn_if_begun(entry, "gets a new quantity or release", "that holds from the start")
        if "release" in event.model_fields_set and event.operation is None:
            event = event.model_copy(update=self._release(event.release))
        self.kept.append((entry.line, event))

    def _resume(self, entry: Entry) -> None:
        if self.paused is not None and entry.clock > self.paused.clock:
            self._warn_if_begun(self.paused, "is put on hold", "all of it waits until it is resumed")
            self.resumed = entry
        self.paused = None


def restate_jobs(entries: list[Entry], origin: datetime, warn: Warn) -> Iterator[tuple[int, events.Event]]:
    """The events about jobs, job by job, each with its line. An event waits for its job to arrive."""
    jobs: dict[str, _Job] = {}
    waiting: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if not isinstance(event := entry.event, events.JobEvent):
            continue
        if event.job in jobs:
            jobs[event.job].take(entry)
        elif isinstance(event, events.JobDefinition):
            jobs[event.job] = _Job(event.job, entry.clock, entry.clock, origin, warn)
            for one in (entry, *waiting.pop(event.job, ())):
                jobs[event.job].take(one._replace(clock=entry.clock))
        else:
            waiting[event.job].append(entry)
    cancellations = {name: job.cancelled for name, job in jobs.items() if job.cancelled}
    left_out = cancellations.keys() | _held_for_good(jobs, warn)
    for job in jobs.values():
        if job.name not in left_out:
            yield from job.restated(cancellations)


def _held_for_good(jobs: dict[str, _Job], warn: Warn) -> set[str]:
    """The jobs that stay on hold, and all that wait for them."""
    followers: dict[str, list[str]] = defaultdict(list)
    for job in jobs.values():
        for name in () if job.cancelled else job.after:
            followers[name].append(job.name)
    pending = [(name, job.paused.line, "stays on hold") for name, job in jobs.items() if job.paused]
    held = set()
    for name, line, cause in pending:
        if name not in held:
            held.add(name)
            warn(line, f"job {quote(name)} {cause}, so it is left out")
            pending += [(other, line, f"waits for job {quote(name)}") for other in followers[name]]
    return held
