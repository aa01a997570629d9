"""How a workbook's machines, calendars and setups differ from a shop's."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import from_json

from ...schemas.errors import quote
from ...schemas.events import ShopConfigured
from ...schemas.layout import Calendar, Machine
from .changes import Change, Differences


def _machine(machine: Machine) -> dict[str, Any]:
    return {"work centres": set(machine.groups), "calendar": machine.calendar}


def _calendar(calendar: Calendar) -> dict[str, Any]:
    shifts = {(day, shift.hours()) for shift in calendar.shifts for day in [shift.date] if day}
    weekly = {(day, shift.hours()) for shift in calendar.shifts if not shift.date for day in shift.days}
    return {"shifts": weekly, "dated shifts": shifts, "holidays": set(calendar.closed)}


def _compare(kind: str, new: Mapping[str, dict[str, Any]], old: Mapping[str, dict[str, Any]]) -> list[Change]:
    changes = [Change("remove", f"{kind} {quote(name)}") for name in old if name not in new]
    for name, fields in new.items():
        if name not in old:
            changes.append(Change("add", f"{kind} {quote(name)}"))
        elif differing := [field for field, value in fields.items() if value != old[name][field]]:
            changes.append(Change("change", f"{kind} {quote(name)}", ", ".join(differing)))
    return changes


def _calendars(new: ShopConfigured, old: ShopConfigured, notes: list[str]) -> dict[str, Calendar]:
    """Overtime that was added in the running shop stays, unless the workbook has dated shifts of its own."""
    calendars = old.calendars | new.calendars
    if any(shift.date for calendar in new.calendars.values() for shift in calendar.shifts):
        return calendars
    for name in sorted(new.calendars.keys() & old.calendars.keys()):
        if dated := [shift for shift in old.calendars[name].shifts if shift.date]:
            calendars[name] = calendars[name].model_copy(update={"shifts": [*calendars[name].shifts, *dated]})
            notes.append(f"calendar {quote(name)} keeps {len(dated):,} dated shifts that the workbook lacks")
    return calendars


def _with_calendars_kept(new: ShopConfigured, old: ShopConfigured) -> ShopConfigured:
    """Where the workbook gives no machine a calendar, each keeps its own."""
    if any(machine.calendar for machine in new.machines or ()):
        return new
    kept = {machine.id: {"calendar": machine.calendar} for machine in old.machines or () if machine.calendar}
    machines = [machine.model_copy(update=kept.get(machine.id)) for machine in new.machines or ()]
    return new.model_copy(update={"machines": machines})


def layout_differences(new: ShopConfigured, old: ShopConfigured) -> Differences:
    """One `shop.configured` states the fields that differ. What the workbook has no table for stays."""
    found, stated, new = Differences(), new.model_fields_set, _with_calendars_kept(new, old)
    calendars = _calendars(new, old, found.notes)
    machines = ({machine.id: _machine(machine) for machine in one.machines or ()} for one in (new, old))
    hours = (
        {name: _calendar(calendar) for name, calendar in one.items()} for one in (calendars, old.calendars)
    )
    by_field = {"machines": _compare("machine", *machines), "calendars": _compare("calendar", *hours)}
    if "setups" in stated and [one.model_dump() for one in new.setups] != [
        one.model_dump() for one in old.setups
    ]:
        by_field["setups"] = [Change("change", "the setups")]
    if "timezone" in stated and new.timezone != old.timezone:
        by_field["timezone"] = [
            Change("change", "the time zone", f"{old.timezone or 'none'} -> {new.timezone}")
        ]
    found.changes = [change for changes in by_field.values() for change in changes]
    found.dropped, found.droppable = found.count("remove"), len(old.machines or ())
    if found.changes:
        whole = from_json(new.model_copy(update={"calendars": calendars}).encode())
        event = {"type": "shop.configured"} | {
            name: whole[name] for name, changes in by_field.items() if changes
        }
        found.changes[0] = found.changes[0]._replace(event=event)
    return found
