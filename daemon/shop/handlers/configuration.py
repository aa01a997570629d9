"""`shop.configured`, and the events that change one calendar or one machine."""

from typing import Any

from ....schemas.checkpoint import Configuration, Slot
from ....schemas.errors import InputError, quote
from ....schemas.events import CalendarUpdated, Envelope, MachineAdded, MachineRemoved, ShopConfigured
from ....schemas.layout import MOST_SHIFTS, Calendar, Machine
from ..blocking import occupancy
from ..committed_repair import repair_committed
from ..layout import Layout
from ..progress import bank
from ..shop import Shop, slot_of
from ..stopping import suspend
from .supplies import follow_layout

LayoutEvent = ShopConfigured | CalendarUpdated | MachineAdded | MachineRemoved
_SETTINGS = ShopConfigured.model_fields.keys() - Envelope.model_fields.keys()


def stated_layout(shop: Shop) -> dict[str, Any]:
    """The `shop.configured` that would give a new shop this one's layout."""
    layout = shop.layout
    known = (name for name in dict.fromkeys([*layout.listed, *shop.machines]) if layout.has(name))
    machines = [layout.listed.get(name) or Machine.model_construct(id=name) for name in known]
    fields = layout.config.model_copy(update={"machines": machines}).model_dump(
        mode="json", include=_SETTINGS, exclude_none=True
    )
    for machine in (machine for machine in fields["machines"] if machine["capacity"] == 1):
        del machine["capacity"]
    if not fields["resources"]:
        del fields["resources"]
    for shift in (shift for calendar in fields["calendars"].values() for shift in calendar["shifts"]):
        if "date" in shift:
            del shift["days"]
    return {"type": "shop.configured", "shop": shop.name, **fields}


def combined(config: Configuration, event: LayoutEvent) -> Configuration:
    """The configuration as the event leaves it."""
    match event:
        case ShopConfigured():
            named = (event.model_fields_set & _SETTINGS) | {"type"}  # Stored even where it names nothing.
            changes = {name: getattr(event, name) for name in named}
            changes |= {"open_list": False, "removed": []} if "machines" in named else {}
        case CalendarUpdated():
            calendar = _updated(config.calendars.get(event.calendar), event)
            changes = {"calendars": config.calendars | {event.calendar: calendar}}
        case _:
            changes = _machine_list(config, event)
    return config.model_copy(update=changes)


def _machine_list(config: Configuration, event: MachineAdded | MachineRemoved) -> dict[str, Any]:
    machines = {machine.id: machine for machine in config.machines or ()}
    is_open = config.machines is None or config.open_list
    removed = [name for name in config.removed if name != event.machine]
    if isinstance(event, MachineRemoved):
        machines.pop(event.machine, None)
        removed += [event.machine] * is_open
    else:
        named = event.model_dump(include={"groups", "calendar", "capacity"}, exclude_none=True)
        known = machines.get(event.machine) or Machine.model_construct(id=event.machine)
        machines[event.machine] = known.model_copy(update=named)
    return {"machines": list(machines.values()), "open_list": is_open, "removed": removed}


def _updated(calendar: Calendar | None, event: CalendarUpdated) -> Calendar:
    if calendar is None:
        return Calendar(shifts=event.shifts or Calendar().shifts, closed=event.closed)
    shifts = [left for shift in calendar.shifts if (left := shift.without(event.remove.shifts))]
    for shift in event.shifts:
        shifts += filter(None, [shift.without(shifts)])
    if not shifts:
        raise InputError(f"remove.shifts: calendar {quote(event.calendar)} would be left without any")
    if len(shifts) > MOST_SHIFTS:
        raise InputError(f"shifts: a calendar can have {MOST_SHIFTS:,}; remove past ones", "limit")
    return Calendar(
        shifts=shifts, closed=sorted({*calendar.closed} - {*event.remove.closed} | {*event.closed})
    )


def _loses_room(old: Layout, new: Layout, slot: Slot) -> bool:
    """Whether the new layout may have less of what the slot holds, and so cannot judge its past."""
    if new.capacities.get(slot.machine, 1) < old.capacities.get(slot.machine, 1):
        return True
    return any(old.resources.get(use.resource) != new.resources.get(use.resource) for use in slot.uses)


def _leave_one_running(shop: Shop, machine: str) -> None:
    """The machine is left with one place, which the work keeps that began first."""
    begun = (one for one in shop.lines[machine] if shop.has_begun(one) and not shop.is_finished(one))
    for operation in [one for one in begun if slot_of(one).start < slot_of(one).end][1:]:
        suspend(shop, operation, shop.now, "reconfigured")


def configure(shop: Shop, event: LayoutEvent) -> None:
    """Replace the layout. What has happened so far stays as the old one had it."""
    layout = Layout(combined(shop.layout.config, event))
    unfinished = (one for line in shop.lines.values() for one in line if not shop.is_finished(one))
    since = min((slot_of(one).end for one in unfinished), default=None)
    if layout.is_blocking != shop.layout.is_blocking:
        (occupancy.begin_blocking if layout.is_blocking else occupancy.end_blocking)(shop)
    for operation in [operation for line in shop.lines.values() for operation in line]:
        if shop.has_begun(operation):
            if not shop.is_finished(operation):
                bank(shop, operation, shop.now)
            if layout.reported or _loses_room(shop.layout, layout, slot_of(operation)):
                operation.started, operation.completed = True, shop.is_finished(operation)
                shop.touch(shop.jobs[operation.job])
        elif (shop.layout.reported and not layout.reported and operation.paused) or any(
            layout.pools.get(need.name) != shop.layout.pools.get(need.name)
            for need in layout.needs_of(operation)
        ):
            shop.revoke(operation, "reconfigured")
    for machine in shop.layout.capacities:
        if machine not in layout.capacities and layout.has(machine):
            _leave_one_running(shop, machine)
    follow_layout(shop, layout)
    shop.configure(layout)
    for machine in layout.listed:
        shop.machine(machine)
    for job in shop.jobs.values():
        for operation in job.operations:
            if operation.held_on and not layout.has(operation.held_on) and not shop.is_finished(operation):
                shop.discard(operation, "reconfigured")
    repair_committed(shop, "reconfigured", since)
