"""From an admitted event to its handler."""

from ...schemas import events
from ...schemas.checkpoint import OperationState, Origin
from ...schemas.errors import InputError
from ...schemas.events import Event
from ..shop import occupancy, revisions
from ..shop.handlers import configuration, durations, jobs, machines, reports
from ..shop.shop import Shop
from . import pins
from .draft import Draft


def apply(shop: Shop, draft: Draft, event: Event, time: int, origin: Origin) -> bool:
    """Apply an event that happened at `time`; return whether the plan may need another look."""
    match event:
        case events.ClockTicked():
            return False
        case events.ShopConfigured():
            _configure(shop, event)
        case events.PolicyEvent():
            return revisions.apply(shop, event, time)
        case events.JobArrived():
            jobs.arrive(shop, event, time)
        case events.MachineDown():
            machines.go_down(shop, event, time)
        case events.MachineUp():
            machines.come_up(shop, event.machine, time)
        case _ if event.job not in shop.jobs or shop.jobs[event.job].cancelled:
            return False
        case events.JobUpdated():
            jobs.update(shop, shop.jobs[event.job], event)
        case events.JobCancelled():
            jobs.cancel(shop, shop.jobs[event.job])
        case _:
            operation = next(one for one in shop.jobs[event.job].operations if one.id == event.operation)
            return not operation.archived and _apply_to(shop, draft, operation, event, time, origin)
    return True


def _configure(shop: Shop, event: events.ShopConfigured) -> None:
    if "buffers" in event.model_fields_set and (event.buffers != "unlimited") != shop.layout.blocks:
        (occupancy.end_blocking if shop.layout.blocks else occupancy.begin_blocking)(shop)
    configuration.configure(shop, event)


def _apply_to(
    shop: Shop,
    draft: Draft,
    operation: OperationState,
    event: events.OperationEvent,
    time: int,
    origin: Origin,
) -> bool:
    match event:
        case events.DurationUpdated():
            return durations.update_duration(shop, operation, event, time)
        case events.OperationStarted():
            reports.start(shop, operation, event.machine or _planned_machine(shop, draft, operation), time)
            return bool(shop.changes)
        case events.OperationCompleted():
            reports.complete(shop, operation, event.machine or _planned_machine(shop, draft, operation), time)
            return bool(shop.changes)
        case events.OperationPinned():
            pins.pin(shop, draft, operation, event, origin)
        case _:
            pins.unpin(shop, operation)
    return True


def _planned_machine(shop: Shop, draft: Draft, operation: OperationState) -> str:
    """Where an operation most likely ran, when the report does not say."""
    planned = operation.slot.machine if operation.slot else operation.held_on or draft.machine_of(operation)
    durations = shop.layout.durations(operation)
    if planned is not None and shop.layout.has(planned):
        return planned
    if not durations:
        raise InputError("machine is required, because no machine of the shop can do the operation")
    return min(durations, key=durations.__getitem__)
