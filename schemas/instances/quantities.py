"""Numbers and durations in cells, as the file's locale spells them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, time, timedelta

from ..errors import InputError, quote
from ..values import read_seconds
from .headings import MINUTE, UNITS
from .table import Cell

_MARKS = {"point": (".", ","), "comma": (",", ".")}
_SPELLINGS = {
    name: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} '\u2019]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for name, (mark, group) in _MARKS.items()
}
_WITH_UNIT = re.compile(r"(.*[\d.,]) ?([a-z]+)", re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_HOURS_AND_MINUTES = re.compile(
    r"(\d{1,9}) ?h(?:rs?|ours?)? ?([0-5]?\d) ?(?:m|mins?|minutes?)", re.IGNORECASE
)
_SPREADSHEET_EPOCH, _MAC_EPOCH = datetime(1899, 12, 31), datetime(1904, 1, 1)


class Numbers:
    """Reads with one decimal mark: the one given, or else the one that some cell of the file proves."""

    def __init__(self, cells: Iterable[Cell], decimal: str | None, commas_part_cells: bool) -> None:
        if decimal not in (None, *_MARKS):
            raise InputError(f"--decimal takes point or comma, not {quote(decimal)}")
        self._decimal = decimal or _proven_mark(cells)
        self._commas_part_cells = commas_part_cells

    def number(self, cell: Cell) -> float | None:
        """The cell as a plain number, if it is one."""
        if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
            return float(cell.value) if abs(cell.value) < 1e300 else None
        return self._parse(cell, cell.value) if isinstance(cell.value, str) else None

    def seconds(self, cell: Cell) -> float | None:
        """The cell as a length of time, if it is one."""
        if (number := self.number(cell)) is not None:
            return round(number * (cell.unit or 1), 6)
        if not isinstance(cell.value, str):
            return elapsed(cell.value)
        if match := _HOURS_AND_MINUTES.fullmatch(cell.value):
            return int(match[1]) * 3600 + int(match[2]) * 60
        text, unit = _split_unit(cell.value)
        if unit and (number := self._parse(cell, text)) is not None:
            return round(number * unit, 6)
        if match := _CLOCK.fullmatch(cell.value):
            if cell.unit == MINUTE and match[3] is None:
                return int(match[1]) * 60 + int(match[2])
            return int(match[1]) * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))
        try:
            return read_seconds(cell.value) if cell.value[0] in "Pp" else None
        except InputError:
            return None

    def _parse(self, cell: Cell, text: str) -> float | None:
        readings = _readings(text)
        if self._decimal and readings and self._decimal not in readings:
            raise cell.fault(f"is not a number with a decimal {self._decimal}")
        if self._decimal or (self._commas_part_cells and "," not in text):
            return readings.get(self._decimal or "point")
        if len(set(readings.values())) > 1:
            both = (f"{reading:g} with --decimal {name}" for name, reading in readings.items())
            raise cell.fault(f"is {' and '.join(both)}: say which")
        return next(iter(readings.values()), None)


def is_time_of_day(cell: Cell) -> bool:
    """Whether the cell could be read off a clock."""
    return isinstance(cell.value, time) or (
        isinstance(cell.value, str) and bool(_CLOCK.fullmatch(cell.value))
    )


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark with which `text` is a number."""
    if len(text) > 60:
        return {}
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    values = {
        name: float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))
        for name, (mark, _) in _MARKS.items()
        if _SPELLINGS[name].fullmatch(text)
    }
    return {name: value for name, value in values.items() if math.isfinite(value)}


def _split_unit(text: str) -> tuple[str, int | None]:
    match = _WITH_UNIT.fullmatch(text[:80])
    return (match[1], UNITS[match[2].lower()]) if match and match[2].lower() in UNITS else (text, None)


def _proven_mark(cells: Iterable[Cell]) -> str | None:
    proofs: dict[str, Cell] = {}
    for cell in cells:
        if isinstance(cell.value, str) and not cell.value.isdigit():
            readings = _readings(_split_unit(cell.value)[0])
            if len(readings) == 1:
                proofs.setdefault(readings.popitem()[0], cell)
    if len(proofs) > 1:
        point = proofs["point"]
        raise proofs["comma"].fault(f"has a decimal comma, but {quote(point.value)} in {point.place} a point")
    return next(iter(proofs), None)


def elapsed(value: object) -> float | None:
    """A workbook's time cell. One of a day or more comes as a date in early 1900, or in 1904."""
    if isinstance(value, time):
        value = datetime.combine(_SPREADSHEET_EPOCH, value)
    if isinstance(value, datetime) and value < datetime(1900, 3, 1):
        value = value - _SPREADSHEET_EPOCH
    if isinstance(value, datetime) and value.year == _MAC_EPOCH.year:
        value = value - _MAC_EPOCH
    return value.total_seconds() if isinstance(value, timedelta) else None
