"""From an admitted event to its handler."""

from ...schemas import events
from ...schemas.checkpoint import JobState, OperationState, Origin
from ...schemas.errors import InputError, quote
from ...schemas.events import Event
from ..shop import plausibility, revisions
from ..shop.handlers import configuration, durations, jobs, machines, reports
from ..shop.handlers.replacement import Replacement
from ..shop.history import past_key
from ..shop.names import name_of
from ..shop.shop import Shop
from . import pins
from .draft import Draft


def apply(shop: Shop, draft: Draft, event: Event, time: int, origin: Origin) -> bool:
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
            return revisions.apply(shop, event, time)
        case events.MachineDown():
            machines.go_down(shop, event, time)
        case events.MachineUp():
            machines.come_up(shop, event.machine, time)
        case events.DowntimeCancelled():
            return machines.cancel_downtime(shop, event, time)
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
        plausibility.warn_of_unplannable(shop, [] if operation.pausable else [job])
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
        return reports.pause(shop, operation, event, time)
    machine = event.__dict__.get("machine") or _planned_machine(shop, draft, operation)
    if isinstance(event, events.OperationProgressed):
        return reports.progress(shop, job, operation, event, machine, time)
    had_slot = operation.slot is not None
    if isinstance(event, reports.Start):
        reports.start(shop, job, operation, event, machine, time)
    else:
        reports.complete(shop, job, operation, event, machine, time)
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
