"""From one shop's events to its facts."""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime

from ...schemas import events as ev
from ...schemas.limits import DEFAULT_LIMITS
from ...schemas.values import SECOND
from . import floor, pins, supplies
from .facts import Change, Facts
from .job_events import JobEvents
from .layout import Layout, LayoutEvent
from .present import Present, Refused
from .published import Published
from .stops import Stops
from .timeline import FOREVER, Timeline

Heard = tuple[ev.Event, bool]
"""An event, and whether it is known to have been rejected."""


def identity(event: ev.Event) -> tuple[str | None, str] | None:
    """What a repeat of the event has in common with it."""
    return None if event.id is None else (event.ce_source, event.id)


class History:
    """Gathers `facts` from events in log order. Without `published` segments the instance is static.

    Some things cannot be told from events: which clock a `time` in the repeated hour was read on, whether a
    rejected pin was applied first, so that its id counts, and whether the clock moved before a blocking shop
    refused a new routing. The `alternative` reading is the wall clock, that it was, and that it did.
    """

    def __init__(
        self, origin: int, published: Published | None = None, *, anchor: int = 0, alternative: bool = False
    ) -> None:
        self.facts = Facts(origin, Timeline(Layout(ev.ShopConfigured(), anchor)))
        self.is_ambiguous = False
        """Whether the alternative could give other facts."""
        static = published is None
        self.present = Present(self.facts, published or Published(), static, origin - static, origin)
        self._jobs, self._stops = JobEvents(self.present), Stops(self.present)
        self._alternative, self._timed = alternative, False
        self._seen: set[tuple[str | None, str] | None] = set()
        self._early: dict[str, list[tuple[ev.JobEvent, int]]] = defaultdict(list)

    def read(self, events: list[Heard], exhaustive: bool = False) -> Facts:
        """Take in the events. If those marked as rejected are `exhaustive`, the others were accepted."""
        self.present.knows_rejections = exhaustive
        self._jobs.expect(event for event, rejected in events if not rejected)
        for event, rejected in events:
            before = self.present.clock, self._timed
            try:
                if rejected:
                    self._lapse(event)
                elif event.id is None or identity(event) not in self._seen:
                    self._take(event)
                    self._seen.add(identity(event))
            except Refused:
                self.present.clock, self._timed = before
        return self.facts

    def _take(self, event: ev.Event) -> None:
        is_amendment = not isinstance(event, ev.JobDefinition)
        if is_amendment and isinstance(event, ev.JobEvent) and event.job not in self.facts.jobs:
            self._early[event.job].append((event, self._time_of(event)))
        else:
            self._advance(event)
            self._apply(event)

    def _time_of(self, event: ev.Event) -> int:
        present = self.present
        if present.static or event.time is None:
            return present.time if present.static else present.clock
        layout = present.layout.updated(event) if isinstance(event, ev.ShopConfigured) else None
        time = self._choose(event.time, layout)
        if self._timed and abs(time - present.clock) > DEFAULT_LIMITS.clock_distance * SECOND:
            raise Refused
        return time

    def _choose(self, time: datetime, layout: Layout | None) -> int:
        earlier, later = self.present.readings(time, layout)
        self.is_ambiguous |= earlier != later
        threshold = (earlier + later) // 2 if self._alternative else earlier
        return later if threshold < self.present.clock else earlier

    def _advance(self, event: ev.Event) -> None:
        self._move_to(self._time_of(event))
        self._timed |= event.time is not None

    def _move_to(self, time: int) -> None:
        if not self.present.static:
            self.present.time, self.present.clock = time, max(self.present.clock, time)

    def _apply(self, event: ev.Envelope) -> None:
        if isinstance(event, LayoutEvent):
            self._configure(event)
        elif isinstance(event, ev.MachineDown | ev.MachineUp | ev.DowntimeCancelled):
            self._stops.apply(event)
        elif isinstance(event, ev.ResourceUpdated):
            supplies.update_resource(self.present, event)
        elif isinstance(event, ev.MaterialUpdated):
            supplies.update_material(self.present, event)
        elif isinstance(event, ev.JobDefinition):
            self._jobs.define(event)
            self._apply_early(event.job)
        elif isinstance(event, ev.OperationEvent):
            self._amend_step(event)
        elif isinstance(event, ev.JobEvent):
            self._jobs.amend(event)

    def _apply_early(self, job: str) -> None:
        for event, time in self._early.pop(job, ()):
            with suppress(Refused):
                self._move_to(time)
                self._apply(event)

    def _lapse(self, event: ev.Event) -> None:
        """A rejected pin may have moved the clock, and have held for a while. So may a new routing."""
        if isinstance(event, ev.JobDefinition) and self._jobs.may_be_refused_as_begun(event):
            self.is_ambiguous = True
            if self._alternative:
                self._advance(event)
        if isinstance(event, ev.OperationPinned) and (
            step := self.facts.steps.get((event.job, event.operation))
        ):
            if pins.is_admissible(self.present, step, event.machine):
                self._advance(event)
                self.is_ambiguous |= event.id is not None
                self._seen.update([identity(event)] * self._alternative)
            pins.doubt(self.present, step)

    def _configure(self, event: LayoutEvent) -> None:
        present = self.present
        if isinstance(event, ev.MachineRemoved) and not present.has_had(event.machine):
            raise Refused
        layout = present.layout.updated(event)
        if not layout.is_valid() or (
            layout.blocks and not present.layout.blocks and self._jobs.need_buffers()
        ):
            raise Refused
        supplies.follow_layout(present, layout)
        self.facts.layouts.change(present.clock, layout)
        self.facts.changes.append(Change(present.clock, [], (present.clock, FOREVER)))

    def _amend_step(self, event: ev.OperationEvent) -> None:
        step = self.facts.steps.get((event.job, event.operation))
        machine = vars(event).get("machine")
        if step is None or (machine is not None and not self.present.layout.has(machine)):
            raise Refused
        if isinstance(event, ev.DurationUpdated):
            floor.estimate(self.present, step, event)
        elif isinstance(event, ev.FloorReport):
            floor.report(self.present, self._stops, step, event)
        else:
            pins.change(self.present, step, event)
        self.present.review([step])
