"""From one shop's events to its facts."""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from itertools import pairwise

from ...schemas import events as ev
from ...schemas.limits import DEFAULT_LIMITS
from ...schemas.values import SECOND, to_micros
from .facts import Change, Downtime, Estimate, Facts, Job, Pin, Report, Step
from .layout import Layout
from .published import Published
from .timeline import FOREVER, Timeline

AboutJob = ev.JobUpdated | ev.JobCancelled | ev.OperationEvent


class Inapplicable(Exception):
    """No planner can have applied the event."""


def _trace_route(job: Job, ordered: list[Step]) -> None:
    if all(first in second.predecessors and not job.parallel for first, second in pairwise(ordered)):
        job.route = ordered
        for first, second in pairwise(ordered):
            first.next = second


class History:
    """Gathers `facts` from events in log order.

    Without `published` segments the instance is static: its events all take effect just before the origin.
    """

    def __init__(self, origin: int, published: Published | None = None, anchor: int = 0) -> None:
        self.facts = Facts(origin, Timeline(Layout(ev.ShopConfigured(), anchor)))
        self._static = published is None
        self._published = published or Published()
        self._clock = origin - 1 if self._static else origin
        self._time = origin
        self._timed = False
        self._ids: set[str] = set()
        self._named_machines: set[str] = set()
        self._held: dict[str, list[tuple[AboutJob, int]]] = defaultdict(list)
        self._last_up: dict[str, int] = {}
        self._arrivals_left: dict[str, int] = defaultdict(int)

    def read(self, events: list[tuple[ev.Event, bool]]) -> Facts:
        """Take in the events, each with whether it is known to have been rejected."""
        for event, rejected in events:
            if isinstance(event, ev.JobArrived) and not rejected:
                self._arrivals_left[event.job] += 1
        for event, rejected in events:
            with suppress(Inapplicable):
                if rejected:
                    self._lapse(event)
                elif event.id is None or event.id not in self._ids:
                    self._advance(event)
                    self._apply(event)
                    self._ids.update([event.id] if event.id else [])
        return self.facts

    @property
    def _layout(self) -> Layout:
        return self.facts.layouts.latest

    def _instant(self, instant: datetime | None, layout: Layout | None = None) -> int | None:
        if instant is None:
            return None
        if instant.tzinfo is None and (layout or self._layout).zone is None:
            raise Inapplicable
        return to_micros(instant.replace(tzinfo=instant.tzinfo or (layout or self._layout).zone))

    def _advance(self, event: ev.Event) -> None:
        if self._static:
            return
        layout = self._layout.updated(event) if isinstance(event, ev.ShopConfigured) else None
        time = self._instant(event.time, layout)
        if (
            time is not None
            and self._timed
            and abs(time - self._clock) > DEFAULT_LIMITS.clock_distance * SECOND
        ):
            raise Inapplicable
        self._timed |= time is not None
        self._time = self._clock if time is None else time
        self._clock = max(self._clock, self._time)

    def _apply(self, event: ev.Event) -> None:
        if isinstance(event, ev.ShopConfigured):
            self._configure(event)
        elif isinstance(event, ev.JobArrived):
            self._arrive(event)
        elif isinstance(event, ev.MachineDown):
            self._go_down(event)
        elif isinstance(event, ev.MachineUp):
            self._last_up[event.machine] = max(self._last_up.get(event.machine, 0), self._time)
            self._end_downtime(event.machine, max(self._clock, self._time))
        elif isinstance(event, AboutJob):
            self._amend(event, self._time)

    def _lapse(self, event: ev.Event) -> None:
        """A rejected pin may have held for a while, and so have replaced the pin before it."""
        if isinstance(event, ev.OperationPinned) and (
            step := self.facts.steps.get((event.job, event.operation))
        ):
            if event.machine in self._layout.options(step.operation) and self._layout.has(event.machine):
                self._advance(event)
            step.earlier_pin = step.pin.latest or step.earlier_pin
            step.pin.change(self._clock, None)

    def _configure(self, event: ev.ShopConfigured) -> None:
        layout = self._layout.updated(event)
        if layout.lacks_a_calendar():
            raise Inapplicable
        self.facts.layouts.change(self._clock, layout)
        self.facts.changes.append(Change(self._clock, [], (self._clock, FOREVER)))

    def _arrive(self, event: ev.JobArrived) -> None:
        self._arrivals_left[event.job] -= 1
        if event.job in self.facts.jobs or not self._is_accepted(event):
            raise Inapplicable
        release, due = self._instant(event.release), self._instant(event.due)
        job = Job(
            id=event.job,
            arrival=max(self._clock, self.facts.origin),
            layout_number=len(self.facts.layouts.versions) - 1,
            parallel=event.parallel,
            release=Timeline(self._time if release is None else release),
            due=due,
            weight=event.weight,
            own_costs={name: getattr(event, name) for name in ev.OWN_COSTS},
        )
        job.steps = [
            Step(job, name, operation, self._instant(operation.release), self._instant(operation.due))
            for name, operation in zip(event.operation_ids(), event.operations, strict=True)
        ]
        for step, positions in zip(job.steps, event.predecessors(), strict=True):
            self.facts.steps[job.id, step.id] = step
            self._named_machines.update(step.operation.machines or ())
            for position in positions:
                step.predecessors.append(job.steps[position])
                job.steps[position].successors.append(step)
        _trace_route(job, [job.steps[position] for position in event.topological_order()])
        self.facts.jobs[job.id] = job
        for held, time in self._held.pop(job.id, ()):
            with suppress(Inapplicable):
                self._amend(held, time)

    def _is_accepted(self, event: ev.JobArrived) -> bool:
        """A job that names an unknown machine or group counts only where the segments show it planned."""
        options = (self._layout.options(operation) for operation in event.operations)
        if self._static or all(machines and all(map(self._layout.has, machines)) for machines in options):
            return True
        return event.job in self._published.jobs and not self._arrivals_left[event.job]

    def _go_down(self, event: ev.MachineDown) -> None:
        planned, until = self._instant(event.from_), self._instant(event.until)
        since, until = self._time if planned is None else planned, FOREVER if until is None else until
        if until <= since or not any(layout.has(event.machine) for layout in self._listing_layouts()):
            raise Inapplicable
        downtimes = self.facts.downtimes[event.machine]
        now = max(self._clock, self._time)
        if planned is None:
            self._doubt_past_downtime(event.machine)
            if self._last_up.get(event.machine, 0) > since:
                until = min(until, self._last_up[event.machine])
        current = [one for one in downtimes.in_force(now) if planned is None and one.since <= self._time]
        for downtime in current:
            downtime.until.change(self._clock, until)
            # Which of several overlapping downtimes gets the new end is the planner's choice.
            downtime.doubtful |= len(current) > 1
        if len(current) != 1 or current[0].doubtful:
            unheard_of = self._layout.settings.machines is None and event.machine not in self._named_machines
            downtimes.add(Downtime(self._clock, since, Timeline(until), unheard_of and not self._static))
        self.facts.changes.append(Change(self._clock, [], (min(since, now), until), event.machine))
        if since < self._clock:
            self.facts.corrections.append(self._clock)

    def _doubt_past_downtime(self, machine: str) -> None:
        """A late event can shorten downtime that is already over."""
        for downtime in self.facts.downtimes[machine].all if self._time < self._clock else ():
            downtime.doubtful |= downtime.since <= self._time < downtime.until.latest <= self._clock

    def _listing_layouts(self) -> list[Layout]:
        """The present layout and the earlier ones that list machines: a removed machine can still fail."""
        return [self._layout, *(one for one in self.facts.layouts.versions if one.settings.machines)]

    def _end_downtime(self, machine: str, now: int, sure: bool = True) -> None:
        self._doubt_past_downtime(machine)
        for downtime in (
            one for one in self.facts.downtimes[machine].in_force(now) if one.since <= self._time
        ):
            downtime.until.change(self._clock, now)
            # A late event may or may not have been taken to mean this downtime, at either time.
            downtime.doubtful |= self._time < now or not sure
        self.facts.changes.append(Change(self._clock, [], (now, now + 1), machine))

    def _amend(self, event: AboutJob, time: int) -> None:
        job = self.facts.jobs.get(event.job)
        if job is None:
            self._held[event.job].append((event, time))
        elif isinstance(event, ev.OperationEvent):
            self._amend_step(event, time)
        else:
            if isinstance(event, ev.JobUpdated):
                self._update(job, event)
            else:
                job.cancelled = min(job.cancelled, self._clock)
            self.facts.changes.append(Change(self._clock, job.steps))

    def _update(self, job: Job, event: ev.JobUpdated) -> None:
        release, due = self._instant(event.release), self._instant(event.due)
        if "release" in event.model_fields_set:
            job.release.change(self._clock, job.arrival if release is None else release)
        if "due" in event.model_fields_set:
            job.due = due
        if event.weight is not None:
            job.weight = event.weight
        job.own_costs |= {name: getattr(event, name) for name in event.model_fields_set & set(ev.OWN_COSTS)}

    def _amend_step(self, event: ev.OperationEvent, time: int) -> None:
        step = self.facts.steps.get((event.job, event.operation))
        machine = getattr(event, "machine", None)
        if step is None or (machine is not None and not self._layout.has(machine)):
            raise Inapplicable
        if isinstance(event, ev.DurationUpdated):
            self._estimate(step, event)
        elif isinstance(event, ev.OperationStarted | ev.OperationCompleted):
            self._report(step, event, time)
        else:
            step.earlier_pin = None
            step.pin.change(self._clock, self._pin(step, event))
        self.facts.changes.append(Change(self._clock, [step]))

    def _pin(self, step: Step, event: ev.OperationEvent) -> Pin | None:
        if not isinstance(event, ev.OperationPinned):
            return None
        start = self._instant(event.start)
        is_past = start is not None and self._layout.ceiling(start) < self._clock
        if not self._static and (is_past or event.machine not in self._layout.options(step.operation)):
            return None
        return Pin(event.machine, start)

    def _estimate(self, step: Step, event: ev.DurationUpdated) -> None:
        places = self._published.places((event.job, event.operation), self._clock)
        is_exact = event.stddev is None and all(place is None or self._clock < place.end for place in places)
        scopes = frozenset(event.machine or (place.machine if place else None) for place in places)
        if None in scopes and any(layout.resumes for layout in self.facts.layouts.versions):
            # Interrupted work is revoked, and yet belongs to its machine.
            scopes |= {self._published.last_machine((event.job, event.operation), self._clock)}
        step.estimates.append(Estimate(self._clock, event.duration if is_exact else None, scopes))
        self.facts.corrections.append(self._clock)

    def _report(self, step: Step, event: ev.OperationStarted | ev.OperationCompleted, time: int) -> None:
        completed = isinstance(event, ev.OperationCompleted)
        report = Report(
            self._clock, self._layout.ceiling(self._clock), event.machine, completed, time < self._clock
        )
        step.reports.append(report)
        self.facts.reports.append((report, step))
        self.facts.corrections.append(self._clock)
        if not completed:
            key = event.job, event.operation
            for machine in [event.machine] if event.machine else self._published.machines(key, self._clock):
                self._end_downtime(machine, self._clock, sure=not self._may_be_old_news(step))

    def _may_be_old_news(self, step: Step) -> bool:
        """Whether a planner may pass over a report of the step's start."""
        places = self._published.places((step.job.id, step.id), self._clock)
        ended = any(place and place.end <= self._layout.ceiling(self._clock) for place in places)
        return ended or step.job.cancelled <= self._clock
