"""A plant's calendars, from its tables Shifts and Holidays."""

import re
from datetime import date, timedelta

from ...errors import quote, suggest
from ...layout import DAYS
from ..cell_reader import CellReader
from ..dates import hyphenated, is_day
from ..headings import DAY, HOUR, words
from ..ids import Names
from ..instance import Document
from ..quantities import elapsed
from ..routings import listed_names
from ..table import Cell, Record, cells_of

_UNNAMED, _ALWAYS = "shifts", "round the clock"
"""The calendar of shifts that name none, and that of machines which have only the holidays."""
_EVERY = ("*", "all", "any")
_ALWAYS_OPEN = (_ALWAYS, "24 per 7", "24x7", "24 7", "continuous", "always")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {
    **dict.fromkeys(("daily", "every day", "everyday", "all", "all days", "*"), "mon-sun"),
    **dict.fromkeys(("weekdays", "weekday", "workdays", "working days"), "mon-fri"),
    **dict.fromkeys(("weekend", "weekends"), "sat-sun"),
}
_RANGE = re.compile(r"\s*(?:[-\u2010-\u2015]|\.\.|\bto\b|\bthrough\b|\bthru\b)\s*")
_TIME = re.compile(r"(\d{1,2})(?::?([0-5]\d)(?::([0-5]\d))?|[.,]0+)? ?(?:([ap])\.?m\.?|h)?")
_LONGEST_HOLIDAY = 366


class Calendars:
    """Shifts and closed days by calendar. `documents` has them once `follow` has heard of every machine."""

    def __init__(self, shifts: list[Record], holidays: list[Record], reader: CellReader) -> None:
        self._reader, self._holidays, self._names = reader, holidays, Names(reader.account)
        self._shifts: dict[str, list[Document]] = {}
        self._followed: set[str] = set()
        self._are_for_all = all(map(_is_for_all, shifts))
        are_named = bool(cells_of(shifts, "calendar"))
        for row in sorted(shifts, key=_is_for_all):
            if are_named and "calendar" not in row:
                raise row["start"].fault("has no calendar, though other shifts do: name one, or write 'all'")
            if _is_for_all(row):  # With no other calendar, a machine may name this one.
                names = list(self._shifts) or (self._named(row) if are_named else [_UNNAMED])
            else:
                names = self._named(row)
            for name in names:
                self._shifts.setdefault(name, []).append(_shift(row, reader))
        self._closing = [None if _is_for_all(row) else self._listed(row) for row in holidays]

    def _named(self, row: Record) -> list[str]:
        cell = row["calendar"]
        return [self._names.spelling(self._reader.name(cell), cell)]

    def _listed(self, row: Record) -> list[str]:
        """The calendars that a holiday names."""
        cell = row["calendar"]
        if self._reader.name(cell) in self._names:
            return self._named(row)
        return [self._names.spelling(name, cell) for name in listed_names(cell, self._reader)]

    def follow(self, cell: Cell | None, machine: Cell, names: list[str], *, may_guess: bool) -> str | None:
        """The calendar that `cell` names for a machine, or else the one for its own `names`.

        If the table of machines has no calendars, it `may_guess` that the only one is meant.
        """
        name = self._stated(cell) if cell else self._implied(machine, names, may_guess)
        if name is not None:
            self._followed.add(name)
        return name

    def follow_named(self, cell: Cell) -> str:
        """The calendar that `cell` names for a resource."""
        self._followed.add(name := self._stated(cell))
        return name

    def _stated(self, cell: Cell) -> str:
        name = self._reader.name(cell)
        if name not in self._names and " ".join(words(name)) not in _ALWAYS_OPEN:
            raise cell.fault(f"has no rows in Shifts{suggest(name, self._shifts)}")
        name = self._names.spelling(name, cell)
        if name not in self._shifts and " ".join(words(name)) not in _ALWAYS_OPEN:
            self._reader.account.doubt(
                f"the calendar {quote(name)} has no shifts, so it is open round the clock"
            )
        return name

    def _implied(self, machine: Cell, names: list[str], may_guess: bool) -> str | None:
        if own := next((name for name in names if name in self._names), None):
            return self._names.spelling(own, machine)
        if self._shifts and (self._are_for_all or (may_guess and len(self._shifts) == 1)):
            return next(iter(self._shifts))
        if self._shifts:
            self._reader.account.doubt(
                machine.told("has no calendar, so it works round the clock"), "no calendar"
            )
        return _ALWAYS if None in self._closing else None

    def documents(self) -> dict[str, Document]:
        """The calendars, as `shop.configured` has them."""
        calendars: dict[str, Document] = {name: {"shifts": shifts} for name, shifts in self._shifts.items()}
        calendars |= {name: {} for name in sorted(self._followed - calendars.keys())}
        for name in sorted(calendars.keys() - self._followed):
            self._reader.account.doubt(
                f"no machine or resource follows the calendar {quote(name)}", "unused calendar"
            )
        for row, names in zip(self._holidays, self._closing, strict=True):
            for name in names or calendars:
                if name not in calendars:
                    raise row["calendar"].fault(
                        f"is in neither Shifts nor Machines{suggest(name, calendars)}"
                    )
                calendars[name]["closed"] = sorted(
                    {*calendars[name].get("closed", ()), *_closed(row, self._reader)}
                )
        return calendars


def _is_for_all(row: Record) -> bool:
    return "calendar" not in row or str(row["calendar"].value).casefold() in _EVERY


def _shift(row: Record, reader: CellReader) -> Document:
    start, end = _time_of_day(row["start"]), _time_of_day(row["end"])
    hours = {"start": "00:00" if start == "24:00" else start, "end": end}
    if "date" in row:
        day = _day(row["date"], reader)
        if "days" in row and DAYS[day.weekday()] not in _weekdays(row["days"]):
            raise row["date"].fault(f"is not on {quote(row['days'].value)}: give either days or a date")
        return {"date": day, **hours}
    if "days" not in row:
        reader.account.doubt(row["start"].told("has no days, so the shift is worked on all seven"), "no days")
        return hours
    if reader.dates.local(row["days"]):
        return {"date": _day(row["days"], reader), **hours}
    return {"days": _weekdays(row["days"]), **hours}


def _weekdays(cell: Cell) -> list[str]:
    """Read `Mon-Fri`, `Mon, Wed`, `Sunday to Thursday` or `weekdays`."""
    text = " ".join(str(cell.value).casefold().split())
    days: set[int] = set()
    for part in re.split(
        r"(?:[,;/&+. ]|\band\b)+", _RANGE.sub("-", _DAY_SETS.get(text, text)).replace(".-", "-")
    ):
        ends = [_weekday(name, cell) for name in _DAY_SETS.get(part, part).split("-")] if part else []
        if len(ends) == 2:
            days.update((ends[0] + step) % 7 for step in range((ends[1] - ends[0]) % 7))
        days.update(ends)
    if not days:
        raise cell.fault("is not days such as Mon-Fri or Mon, Wed, nor a date")
    return [DAYS[day] for day in sorted(days)]


def _weekday(name: str, cell: Cell) -> int:
    days = [day for day, full in enumerate(_DAY_NAMES) if name and f"{full}s".startswith(name)]
    if len(days) != 1:
        raise cell.fault("is not days such as Mon-Fri or Mon, Wed, nor a date")
    return days[0]


def _time_of_day(cell: Cell) -> str:
    """Read a time cell, a share of a day, a whole hour, `6:30`, `0630` or `6:30 pm`."""
    seconds = elapsed(cell.value)
    if isinstance(cell.value, float) and 0 < cell.value < 1:
        seconds = cell.value * DAY
    elif seconds is None and (match := _TIME.fullmatch(str(cell.value).casefold())):
        hours, minutes, rest = (int(part or 0) for part in match.groups()[:3])
        if not match[4] or 1 <= hours <= 12:
            hours = hours % 12 + 12 * (match[4] == "p") if match[4] else hours
            seconds = hours * HOUR + minutes * 60 + rest
    if seconds is None or not 0 <= seconds <= DAY:
        raise cell.fault("is not a time of day such as 06:00")
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def _day(cell: Cell, reader: CellReader) -> date:
    if (local := reader.dates.local(hyphenated(cell))) is None:
        raise cell.fault("is not a date such as 2026-03-02")
    if not is_day(hyphenated(cell)) and (local.hour or local.minute):
        reader.account.doubt(cell.told("stands for the whole day, whatever its time"), "time of a day")
    return local.date()


def _closed(row: Record, reader: CellReader) -> list[date]:
    first = _day(row["date"], reader)
    days = (_day(row["until"], reader) - first).days + 1 if "until" in row else 1
    if not 1 <= days <= _LONGEST_HOLIDAY:
        raise row["until"].fault(f"is not within a year after {first}")
    return [first + timedelta(days=day) for day in range(days)]
