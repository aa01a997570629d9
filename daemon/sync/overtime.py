"""Overtime of one machine or resource. It is in a copy of its calendar, named `CALENDAR + ID`."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from ...schemas.layout import Calendar, Machine, Resource

Member = TypeVar("Member", Machine, Resource)


def _renewed(copy: Calendar, before: Calendar | None, after: Calendar) -> Calendar:
    """The original as it will be, with the dated shifts that only the copy has."""
    shared = [*after.shifts, *(before.shifts if before else ())]
    own = [shift for shift in copy.shifts if shift.date and shift.without(shared)]
    return Calendar(shifts=[*after.shifts, *own], closed=after.closed)


def with_overtime_kept(
    new: Sequence[Member],
    old: Sequence[Member],
    calendars: dict[str, Calendar],
    before: Mapping[str, Calendar],
) -> list[Member]:
    """A member stays on its copy of the workbook's calendar, which is renewed in `calendars`."""
    present, members = {one.id: one.calendar for one in old}, []
    for member in new:
        name = f"{member.calendar} + {member.id}"
        has_copy = present.get(member.id) == name and member.calendar in calendars
        if has_copy and member.calendar is not None:
            calendars[name] = _renewed(before[name], before.get(member.calendar), calendars[member.calendar])
        members.append(member.model_copy(update={"calendar": name}) if has_copy else member)
    return members
