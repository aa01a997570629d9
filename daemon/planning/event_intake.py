"""What becomes of an event: it is dropped as a repeat, held, rejected, or applied by its handler."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

from ...schemas import events
from ...schemas.checkpoint import HeldEvent, JobState, OperationState, Origin
from ...schemas.decoding import unread_fields
from ...schemas.errors import InputError, quote
from ...schemas.events import Event, JobDefinition, PolicyEvent, ShopConfigured, ShopRemoved
from ..shop import plausibility, policy_versions
from ..shop.admission import JobNotHereError, admit
from ..shop.bounded_memory import past_key
from ..shop.handlers import configuration, downtime, durations, floor_reports, jobs, supplies
from ..shop.handlers.job_replacement import Replacement
from ..shop.names import name_of
from ..shop.plausibility import review_job_name
from ..shop.shop import Shop
from . import duplicate_events, held_events, pins
from .draft import Draft
from .local_times import disambiguated
from .output import Output

Clock = Literal["wall", "event"]
Verdict = Literal["applied", "duplicate", "held", "rejected"]


def cause_of(origin: Origin, event: Event) -> str:
    """How a segment names an event that led to it."""
    return event.id or f"{origin.partition}:{origin.offset}"


class EventIntake:
    """Takes in one shop's events. `advance` moves the event clock, and `changed` hears of each cause."""

    def __init__(
        self,
        shop: Shop,
        draft: Draft,
        clock: Clock,
        output: Output,
        *,
        advance: Callable[[int], None],
        changed: Callable[[str], None],
    ) -> None:
        self._shop, self._draft, self._clock, self._output = shop, draft, clock, output
        self._advance, self._changed = advance, changed
        self._reject = partial(output.reject, shop.name)

    def receive(self, event: Event, origin: Origin, logged: int, refusal: InputError | None) -> Verdict:
        """Apply an event that was logged at `logged`."""
        shop = self._shop
        if duplicate_events.is_repeat(shop, event):
            self._output.pass_on(shop, origin)
            return "duplicate"
        try:
            self._judge_leap(event, logged)
            if refusal is not None:
                admit(shop, event, logged)  # The event's own faults are told first.
                raise refusal
            verdict = self._admit_and_apply(event, origin, logged)
        except InputError as error:
            self._refuse(origin, error)
            return "rejected"
        duplicate_events.remember(shop, event)
        shop.header.removed = False
        for code, message in dict.fromkeys(unread_fields(event)):
            shop.warnings.add(code, message, once=True)
        self._pass_on(origin)
        return verdict

    def _pass_on(self, origin: Origin | None) -> None:
        if self._shop.warnings.pending:
            self._output.pass_on(self._shop, origin)

    def _refuse(self, origin: Origin, error: InputError) -> None:
        self._shop.warnings.pending.clear()
        self._reject(origin, error)

    def _refuse_held(self, held: HeldEvent, error: InputError) -> None:
        duplicate_events.forget(self._shop, held_events.event_of(self._shop, held))
        self._refuse(held.origin, error)

    def _admit_and_apply(self, event: Event, origin: Origin, logged: int, *, held: bool = False) -> Verdict:
        shop = self._shop
        event = disambiguated(shop, event, logged if self._clock == "wall" else None)
        try:
            time = admit(shop, event, logged)
        except JobNotHereError as error:
            held_events.hold_for_job(shop, event, origin, logged, error)
            review_job_name(shop, error.job)
            return "held"
        self._pass_on(origin)
        if time is not None and isinstance(event, ShopRemoved) and held_events.is_leap(shop, time):
            time = None
        if time is not None and self._clock == "event":
            if not held and held_events.hold_if_leap(shop, event, origin, time):
                return "held"
            self._advance(time)
        elif shop.header.clock is None and not isinstance(event, PolicyEvent | ShopConfigured):
            shop.set_clock(logged)
        unstated = logged if self._clock == "wall" else shop.clock
        happened = min(shop.clock, unstated if time is None else time)
        if _apply(shop, self._draft, event, logged if isinstance(event, PolicyEvent) else happened, origin):
            self._changed(cause_of(origin, event))
        self._pass_on(origin)
        if shop.held and isinstance(event, JobDefinition):
            self._apply_held(event.job, logged)
        return "applied"

    def _apply_held(self, job: str, logged: int) -> None:
        for held in held_events.take(self._shop, lambda held: held.job == job):
            try:
                self._admit_and_apply(held_events.event_of(self._shop, held), held.origin, logged, held=True)
            except InputError as error:
                self._refuse_held(held, error)

    def _judge_leap(self, event: Event, logged: int) -> None:
        """An event that was held for its time is applied if the next one is far ahead too, else rejected."""
        shop = self._shop
        if event.time is None or not any(held.job == held_events.LEAP for held in shop.held):
            return
        if held_events.is_leap(shop, shop.layout.instant(event.time, "time")):
            self._apply_held(held_events.LEAP, logged)
        for held in held_events.take(shop, lambda held: held.job == held_events.LEAP):
            self._refuse_held(held, held_events.leap_error(shop))

    def expire_held(self, time: float) -> None:
        """Reject the events that have waited for their job until `time`."""
        for held in held_events.take(self._shop, lambda held: held.until <= time):
            self._refuse_held(held, JobNotHereError(held.job))

    def close(self) -> None:
        """No more events will come: apply one that leaps ahead, and reject those that wait for a job."""
        self._apply_held(held_events.LEAP, self._shop.clock)
        self.expire_held(math.inf)


def _apply(shop: Shop, draft: Draft, event: Event, time: int, origin: Origin) -> bool:
    """Apply an event that happened at `time`; return whether the plan may need another look."""
    plausibility.review(shop, event)
    match event:
        case events.JobDefinition():
            return _define(shop, event, time)
        case events.JobEvent():
            return _apply_to_job(shop, draft, event, time, origin)
        case events.ClockTicked() | events.ShopRemoved():
            return False
        case events.PolicyEvent():
            return policy_versions.apply(shop, event, time)
        case events.MachineDown():
            downtime.go_down(shop, event, time)
        case events.MachineUp():
            downtime.come_up(shop, event.machine, time)
        case events.ResourceUpdated():
            supplies.update_resource(shop, event, time)
        case events.MaterialUpdated():
            supplies.update_material(shop, event, time)
        case events.DowntimeCancelled():
            return downtime.cancel_downtime(shop, event, time)
        case _:
            configuration.configure(shop, event)
            plausibility.warn_of_unplannable(shop, shop.jobs.values())
    return True


def _define(shop: Shop, event: events.JobDefinition, time: int) -> bool:
    job = shop.jobs.get(event.job) or shop.finished.get(event.job)
    if job is None and past_key(event.job, ran=True) in shop.past_jobs:
        shop.warnings.add("no_effect", f"job {quote(event.job)} ended too long ago to be changed")
        return False
    if job is None or (job.cancelled and not any(operation.slot for operation in job.operations)):
        jobs.arrive(shop, event, time)
        return True
    changed = Replacement(shop, job, event).apply()
    plausibility.warn_of_unplannable(shop, [job])
    return changed


def _apply_to_job(shop: Shop, draft: Draft, event: events.JobEvent, time: int, origin: Origin) -> bool:
    is_report = isinstance(event, events.FloorReport)
    job = shop.jobs.get(event.job) or (shop.finished.get(event.job) if is_report else None)
    if job is None or job.cancelled:
        if not (job and isinstance(event, events.JobCancelled)):
            message = f"{event.type} changes nothing, since job {quote(event.job)} is finished or cancelled"
            shop.warnings.add("report_ignored" if is_report else "no_effect", message)
        return False
    match event:
        case events.OperationEvent():
            return _apply_to_operation(shop, draft, job, event, time, origin)
        case events.JobUpdated():
            jobs.update(shop, job, event)
            plausibility.warn_of_unplannable(shop, [] if event.quantity is None else [job])
        case events.JobPaused():
            jobs.hold(shop, job, time)
        case events.JobResumed():
            jobs.resume(shop, job)
            plausibility.warn_of_unplannable(shop, [job])
        case _:
            jobs.cancel(shop, job)
    return True


def _apply_to_operation(
    shop: Shop, draft: Draft, job: JobState, event: events.OperationEvent, time: int, origin: Origin
) -> bool:
    operation = next((one for one in job.operations if one.id == event.operation), None)
    if operation is None:  # Admission does not look into retired jobs.
        shop.warnings.add("report_ignored", f"job {quote(job.id)} had no operation {quote(event.operation)}")
        return False
    if isinstance(event, events.FloorReport):
        return _report(shop, draft, job, operation, event, time)
    if operation.archived or (operation.completed and isinstance(event, events.DurationUpdated)):
        shop.warnings.add(
            "no_effect", f"{event.type} changes nothing, since {name_of(operation)} is finished"
        )
        return False
    if isinstance(event, events.DurationUpdated):
        changed = durations.update_duration(shop, operation, event, time)
        if not operation.pausable:
            plausibility.warn_of_unplannable(shop, [job])
        return changed
    if isinstance(event, events.OperationPinned):
        pins.pin(shop, draft, operation, event, origin)
    else:
        pins.unpin(shop, operation)
    return True


def _report(
    shop: Shop, draft: Draft, job: JobState, operation: OperationState, event: events.FloorReport, time: int
) -> bool:
    if isinstance(event, events.OperationPaused):
        return floor_reports.pause(shop, operation, event, time)
    machine = event.__dict__.get("machine") or _planned_machine(shop, draft, operation)
    if isinstance(event, events.OperationProgressed):
        return floor_reports.progress(shop, job, operation, event, machine, time)
    had_slot = operation.slot is not None
    if isinstance(event, floor_reports.Start):
        floor_reports.start(shop, job, operation, event, machine, time)
    else:
        floor_reports.complete(shop, job, operation, event, machine, time)
    return bool(shop.changes) or not had_slot


def _planned_machine(shop: Shop, draft: Draft, operation: OperationState) -> str:
    """Where an operation most likely ran, when the report does not say."""
    planned = operation.slot.machine if operation.slot else operation.held_on or draft.machine_of(operation)
    durations = shop.layout.durations(operation)
    if planned is not None and shop.layout.has(planned):
        return planned
    if not durations:
        raise InputError("machine is required, because no machine of the shop can do the operation")
    return min(durations, key=durations.__getitem__)
