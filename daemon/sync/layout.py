"""How a workbook's machines, resources, calendars and setups differ from a shop's."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic_core import from_json

from ...schemas.errors import quote
from ...schemas.events import ShopConfigured
from ...schemas.layout import Calendar, Resource
from .changes import Change, Differences
from .overtime import Member, with_overtime_kept


def _members(members: Sequence[Member] | None, groups: str) -> dict[str, dict[str, Any]]:
    return {
        one.id: {groups: set(one.groups), "calendar": one.calendar, "capacity": one.capacity}
        for one in members or ()
    }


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


def _with_unstated_kept(new: Sequence[Member], old: Sequence[Member], *fields: str) -> list[Member]:
    """Where the workbook gives none of them one of these fields, each keeps its own."""
    unstated = {name for name in fields if not any(name in one.model_fields_set for one in new)}
    kept = {one.id: one.model_dump(include=unstated, exclude_defaults=True) for one in old}
    return [one.model_copy(update=kept.get(one.id)) for one in new]


def merged_resources(new: ShopConfigured, old: ShopConfigured, *, are_listed: bool) -> list[Resource]:
    """The shop's resources after a sync. Those that only the routings name are added where it lacks them."""
    if are_listed:
        return _with_unstated_kept(new.resources, old.resources, "calendar", "capacity", "groups")
    merged = {one.id: one for one in old.resources}
    groups = {group for one in old.resources for group in one.groups}
    for one in (one for one in new.resources if one.id not in groups):
        known = merged.setdefault(one.id, one)
        if added := [group for group in one.groups if group not in known.groups]:
            merged[one.id] = known.model_copy(update={"groups": [*known.groups, *added]})
    return list(merged.values())


def layout_differences(
    new: ShopConfigured, old: ShopConfigured, *, lists_resources: bool = False
) -> Differences:
    """One `shop.configured` states the fields that differ. What the workbook has no table for stays."""
    found, stated = Differences(), new.model_fields_set
    calendars = _calendars(new, old, found.notes)
    machines = _with_unstated_kept(new.machines or [], old.machines or [], "calendar", "capacity")
    resources = merged_resources(new, old, are_listed=lists_resources)
    members = {
        "machines": with_overtime_kept(machines, old.machines or [], calendars, old.calendars),
        "resources": with_overtime_kept(resources, old.resources, calendars, old.calendars),
    }
    new = new.model_copy(update=members)
    hours = (
        {name: _calendar(calendar) for name, calendar in one.items()} for one in (calendars, old.calendars)
    )
    by_field = {
        "machines": _compare("machine", *(_members(one.machines, "work centres") for one in (new, old))),
        "resources": _compare("resource", *(_members(one.resources, "skills") for one in (new, old))),
        "calendars": _compare("calendar", *hours),
    }
    if "setups" in stated and [one.model_dump() for one in new.setups] != [
        one.model_dump() for one in old.setups
    ]:
        by_field["setups"] = [Change("change", "the setups")]
    if "timezone" in stated and new.timezone != old.timezone:
        by_field["timezone"] = [
            Change("change", "the time zone", f"{old.timezone or 'none'} -> {new.timezone}")
        ]
    found.changes = [change for changes in by_field.values() for change in changes]
    for kind, members_before in (("resources", old.resources), ("machines", old.machines or [])):
        if not found.drops_many:
            found.dropped = sum(change.verb == "remove" for change in by_field[kind])
            found.droppable, found.dropped_kind = len(members_before), kind
    if found.changes:
        whole = from_json(new.model_copy(update={"calendars": calendars}).encode())
        event = {"type": "shop.configured"} | {
            name: whole[name] for name, changes in by_field.items() if changes
        }
        found.changes[0] = found.changes[0]._replace(event=event)
    return found
