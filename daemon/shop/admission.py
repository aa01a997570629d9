"""Whether the shop can apply an event. Nothing here changes the shop, so a refused event leaves no trace."""

from collections.abc import Collection, Iterable
from datetime import datetime

from ...schemas import events
from ...schemas.checkpoint import JobState
from ...schemas.errors import InputError, quote, suggest
from ...schemas.events import Event
from ...schemas.values import SECOND, spell
from . import job_links, policy_versions
from .blocking import support
from .bounded_memory import past_key
from .definitions import operation_state, stated_seconds
from .handlers.configuration import LayoutEvent, combined
from .history import open_count
from .layout import Layout
from .setups import cell_count
from .shop import Shop

_LAST_INSTANT = 7_258_118_400 * SECOND  # The year 2200.


class JobNotHereError(InputError):
    """The event is about a job that has not arrived."""

    def __init__(self, job: str) -> None:
        super().__init__(f"job: {quote(job)} has not arrived", "unknown_job")
        self.job = job


def admit(shop: Shop, event: Event, present: int) -> int | None:
    """Raise `InputError` unless the event can be applied; return its `time`."""
    is_about_job = isinstance(event, events.JobEvent)
    layout = _next_layout(shop, event) if not is_about_job and isinstance(event, LayoutEvent) else shop.layout
    time = layout.stated_instant(event.time, "time")
    for field, value in _instants(event):
        instant = layout.instant(value, field)
        distance = abs(instant - _reference(shop, time, present)) / SECOND
        shop.limits.require("clock_distance", distance, f"{field}: its distance from the clock in seconds")
        if not 0 <= instant <= _LAST_INSTANT:
            raise InputError(f"{field}: {value.isoformat()} is not between the years 1970 and 2200")
    if shop.layout.is_blocking:
        support.require_support(event)
    if isinstance(event, events.JobDefinition):
        _check_definition(shop, event)
    elif isinstance(event, events.JobEvent):
        _check_job(shop, event)
    elif isinstance(event, events.PolicyEvent):
        policy_versions.check(shop, event)
    elif isinstance(event, events.MaterialUpdated):
        count = len(shop.materials) + (event.material not in shop.materials)
        shop.limits.require("materials", count, "material: the number of the shop's materials")
    elif isinstance(event, events.MachineDown | events.ResourceUpdated) and event.until is not None:
        start = time if event.from_ is None else layout.instant(event.from_, "from")
        if start is not None and layout.instant(event.until, "until") < start:
            what = "downtime" if isinstance(event, events.MachineDown) else "change"
            raise InputError(
                f"until: {event.until.isoformat()} is before the {what} starts, at {spell(start)}"
            )
    if isinstance(event, events.ResourceUpdated):
        _check_resources([event.resource], shop.layout.resources, "resource", "resource")
    elif isinstance(event, events.OperationStarted):
        _check_resources(event.resources or (), shop.layout.resources, "resources", "resource")
    if (machine := event.__dict__.get("machine")) is not None:
        _check_machines(shop, [machine], "machine", layout if event.type == "machine.added" else shop.layout)
        if isinstance(event, events.OperationEvent) and not shop.layout.has(machine):
            raise InputError(f"machine: {quote(machine)} has been removed from the shop", "unknown_machine")
    return time


def _reference(shop: Shop, time: int | None, present: int) -> int:
    """What the event's instants must lie near: as a rule, the clock.

    A shop's first event may be of any past, but of no far future. If that past was a mistake, events of
    the present still get in.
    """
    clock, reach = shop.header.clock, shop.limits.clock_distance * SECOND
    if clock is None:
        return present if time is None or time > present + reach else time
    return time if time is not None and present - clock > reach >= abs(time - present) else clock


def _instants(event: Event) -> list[tuple[str, datetime]]:
    found = [(name.rstrip("_"), value) for name, value in event.__dict__.items() if type(value) is datetime]
    for position, operation in enumerate(event.operations if isinstance(event, events.JobDefinition) else ()):
        for name, value in (("release", operation.release), ("due", operation.due)):
            if value is not None:
                found.append((f"operations[{position}].{name}", value))
    for position, delivery in enumerate(event.__dict__.get("deliveries") or ()):
        found.append((f"deliveries[{position}].time", delivery.time))
    return found


def _check_resources(names: Iterable[str], known: Collection[str], field: str, kind: str) -> None:
    for name in names:
        if name not in known:
            hint = suggest(name, known) if known else "; list them under `resources` in shop.configured"
            raise InputError(f"{field}: the shop has no {kind} {quote(name)}{hint}", "unknown_resource")


def _check_machines(shop: Shop, names: Iterable[str], field: str, layout: Layout | None = None) -> None:
    """A machine must be in the shop, or have been; without a list of machines it is new, within the limit."""
    new = [name for name in names if name not in shop.machines]
    for name in new:
        if not (layout or shop.layout).has(name):
            raise InputError(
                f"{field}: the shop has no machine {quote(name)}{suggest(name, shop.machines)}",
                "unknown_machine",
            )
    if new:
        shop.limits.require(
            "machines", len(shop.machines) + len(new), f"{field}: the number of the shop's machines"
        )


def _check_quantity(shop: Shop, quantity: float, seconds: Iterable[float], field: str) -> None:
    shop.limits.require(
        "duration", quantity * max(seconds), f"{field}: the duration of all pieces in seconds"
    )


def _check_definition(shop: Shop, event: events.JobDefinition) -> None:
    known = shop.jobs.get(event.job) or shop.finished.get(event.job)
    if isinstance(event, events.JobArrived) and not _is_free(shop, event.job, known):
        raise InputError(
            f"job: {quote(event.job)} has already arrived; to change it, send job.replaced", "duplicate_job"
        )
    total = shop.open_operations + len(event.operations) - (open_count(known) if known else 0)
    shop.limits.require("open_operations", total, "operations: the number open in the shop")
    if event.after:
        job_links.require_no_cycle(shop, event)
    settled = {one.id for one in known.operations if shop.has_begun(one)} if known else ()
    for position, operation in enumerate(event.operations):
        field, group = f"operations[{position}]", operation.group
        if operation.per_piece:
            _check_quantity(
                shop, event.quantity, (operation.machines or {}).values() or [operation.duration or 0], field
            )
        if settled and (operation.id or str(position)) in settled:
            continue
        if group is not None and group not in shop.layout.groups:
            raise InputError(
                f"{field}.group: no machine is in group {quote(group)}{suggest(group, shop.layout.groups)}",
                "unknown_machine",
            )
        _check_machines(shop, operation.machines or (), f"{field}.machines")
        for name, needs in (("needs", operation.needs), ("setup_needs", operation.setup_needs)):
            if needs:
                _check_resources(needs, shop.layout.pools, f"{field}.{name}", "resource or group")
        if operation.machines and not any(map(shop.layout.has, operation.machines)):
            raise InputError(
                f"{field}.machines: all of them have been removed from the shop", "unknown_machine"
            )
        if not operation.pausable and not shop.layout.durations(operation_state(shop, event, "", operation)):
            raise InputError(f"{field}.pausable: it is false, but no shift of its machines is long enough")
    _check_machines(
        shop, {name for operation in event.operations for name in operation.machines or ()}, "operations"
    )


def _is_free(shop: Shop, name: str, known: JobState | None) -> bool:
    """Whether a job may arrive under the name: none has it, or one that was cancelled."""
    if known is None:
        return past_key(name, ran=True) not in shop.past_jobs
    return known.cancelled and not (shop.layout.is_blocking and any(one.slot for one in known.operations))


def _check_job(shop: Shop, event: events.JobEvent) -> None:
    job = shop.jobs.get(event.job)
    if job is None:
        if not any(past_key(event.job, ran=ran) in shop.past_jobs for ran in (True, False)):
            raise JobNotHereError(event.job)
        return
    if isinstance(event, events.JobUpdated) and event.quantity is not None:
        for one in (one for one in job.operations if one.per_piece):
            _check_quantity(shop, event.quantity, stated_seconds(one).values(), "quantity")
    if not isinstance(event, (events.OperationEvent, events.JobUpdated)) or event.operation is None:
        return
    operation = next((operation for operation in job.operations if operation.id == event.operation), None)
    if operation is None:
        raise InputError(
            f"operation: job {quote(job.id)} has no operation {quote(event.operation)}", "unknown_operation"
        )
    if isinstance(event, (events.DurationUpdated, events.OperationPinned)) and event.machine is not None:
        there = operation.slot is not None and operation.slot.machine == event.machine
        if not there and event.machine not in shop.layout.durations(operation):
            raise InputError(
                f"machine: {quote(event.machine)} cannot do operation {quote(operation.id)}",
                "unknown_machine",
            )


def _next_layout(shop: Shop, event: LayoutEvent) -> Layout:
    config = combined(shop.layout.config, event)
    if config.buffers != "unlimited":
        support.require_blockable(shop, config)
    for kind, members in (("machines", config.machines or []), ("resources", config.resources)):
        for position, name in enumerate(member.calendar for member in members):
            if name is not None and name not in config.calendars:
                field = (
                    "calendar" if isinstance(event, events.MachineAdded) else f"{kind}[{position}].calendar"
                )
                raise InputError(f"{field}: calendars has no {quote(name)}{suggest(name, config.calendars)}")
    listed = set() if config.open_list else {machine.id for machine in config.machines or ()}
    for position, setup in enumerate(event.setups if isinstance(event, events.ShopConfigured) else ()):
        if listed and setup.machine is not None and setup.machine not in listed:
            raise InputError(
                f"setups[{position}].machine: the shop has no machine {quote(setup.machine)}",
                "unknown_machine",
            )
    shop.limits.require("setup_cells", cell_count(config.setups), "setups: families squared times machines")
    return Layout(config)
