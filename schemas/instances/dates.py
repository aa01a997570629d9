"""Dates in cells, as the file's locale spells them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from ..errors import InputError, quote
from .table import Cell

_ORDERS = ("dmy", "mdy")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DAY = rf"{_PART}[-/., ]+{_PART}[-/., ]+(\d{{1,4}})\.?"
_TIME = r"(?:(?:t|,? +(?:at +)?)(\d{1,2})(:\d\d(?::\d\d(?:[.,]\d+)?)?)? ?(?:([ap])\.?m\.?)?)?"
_ZONE = r" ?(z|utc|gmt)?([+-]\d\d(?::?\d\d)?)?"
_DATE = re.compile(_WEEKDAY + _DAY + _TIME + _ZONE)
_COMPACT_DATE = re.compile(r"(20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


class Dates:
    """Reads with one order of day and month: the one given, or else the one that some cell proves."""

    def __init__(self, cells: Iterable[Cell], order: str | None, timezone: str | None) -> None:
        if order not in (None, *_ORDERS):
            raise InputError(f"--dates takes dmy or mdy, not {quote(order)}")
        self._order = order or _proven_order(cells)
        self.zone = _zone(timezone)

    def instant(self, cell: Cell, *, day_ends: bool = False) -> datetime | None:
        """The cell as an instant in UTC, if it is a date. A day alone is its start, unless `day_ends`."""
        if (local := self.local(cell)) is None:
            return None
        local += timedelta(days=day_ends and is_day(cell))
        return local.replace(tzinfo=local.tzinfo or self.zone).astimezone(UTC)

    def local(self, cell: Cell) -> datetime | None:
        """The date and time as the cell has them, if it is a date."""
        value = self._choose(cell, cell.value) if isinstance(cell.value, str) else cell.value
        if not isinstance(value, date):
            return None
        local = value if isinstance(value, datetime) else datetime.combine(value, time())
        if not 1970 <= local.year < 3000:
            raise cell.fault("is not a date from 1970 to 2999")
        return local

    def spell(self, instant: datetime) -> str:
        """An instant as the plant's clocks show it."""
        return local_time(instant, self.zone)

    def _choose(self, cell: Cell, text: str) -> datetime | None:
        readings = _readings(text)
        if self._order and readings and self._order not in readings:
            raise cell.fault(f"is not a date in the order {self._order}")
        # No locale puts the month first and parts it from the day with a point.
        order = self._order or ("dmy" if re.match(r"\d+\.", text) else None)
        if order is None and len(set(readings.values())) > 1:
            both = (f"{reading:%Y-%m-%d} with --dates {name}" for name, reading in readings.items())
            raise cell.fault(f"is {' and '.join(both)}: say which")
        return readings.get(order or "dmy")


def local_time(instant: datetime, zone: tzinfo) -> str:
    """An instant as clocks in a zone show it, with seconds only where it has some."""
    local = instant.astimezone(zone)
    return f"{local:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def hyphenated(cell: Cell) -> Cell:
    """The cell with 20260302 spelt as a date, for where it cannot be a number."""
    match = _COMPACT_DATE.fullmatch(str(cell.value))
    return cell._replace(value="-".join(match.groups())) if match else cell


def is_day(cell: Cell) -> bool:
    """Whether a date has no time. A workbook stores such a one as its midnight."""
    if isinstance(cell.value, str):
        match = _match(cell.value)
        return match is not None and match[4] is None
    return not isinstance(cell.value, datetime) or cell.value.time() == time()


def _match(text: str) -> re.Match[str] | None:
    return _DATE.fullmatch(" ".join(text[:80].lower().split()))


def _zone(name: str | None) -> tzinfo:
    try:
        return UTC if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone takes an IANA zone such as Europe/Berlin, not {quote(name)}") from None


def _proven_order(cells: Iterable[Cell]) -> str | None:
    proofs: dict[str, Cell] = {}
    for cell in cells:
        if isinstance(cell.value, str) and len(readings := _readings(cell.value)) == 1:
            proofs.setdefault(readings.popitem()[0], cell)
    if len(proofs) > 1:
        day = proofs["dmy"]
        raise proofs["mdy"].fault(f"has the month first, but {quote(day.value)} in {day.place} the day")
    return next(iter(proofs), None)


def _readings(text: str) -> dict[str, datetime]:
    """The value under each order with which `text` is a date."""
    if (match := _match(text)) is None:
        return {}
    first, second, third, *clock = match.groups()
    readings = {}
    for order in _ORDERS:
        with suppress(ValueError):
            day = _day(first, second, third, order)
            readings[order] = datetime.fromisoformat(f"{day}T{_time_of_day(*clock)}")
    return readings


def _day(first: str, second: str, third: str, order: str) -> date:
    if first.isdigit() and len(first) == 4:
        return date(int(first), _month(second), int(third))
    if len(third) not in (2, 4):
        raise ValueError(third)
    month_first = first.isalpha() or (order == "mdy" and second.isdigit())
    month, day = (first, second) if month_first else (second, first)
    return date(int(third) + (2000 if len(third) == 2 else 0), _month(month), int(day))


def _month(text: str) -> int:
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text)), 0) or int(text)


def _time_of_day(
    hour: str | None, rest: str | None, half: str | None, utc: str | None, offset: str | None
) -> str:
    hours = int(hour or 0)
    if half and not 1 <= hours <= 12:
        raise ValueError(hour)
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    return f"{hours:02}{rest or ':00'}{offset or ('Z' if utc else '')}"
