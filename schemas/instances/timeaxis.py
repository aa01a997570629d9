"""An order book's releases and due dates, on one axis of time."""

import re
from datetime import datetime, timedelta

from ..limits import Limits
from ..values import EPOCH
from .dates import Dates
from .options import SheetOptions
from .quantities import Numbers, is_time_of_day
from .table import Cell

_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_DAY_NUMBERS = range(44_000, 50_000)
"""What a spreadsheet shows for the dates from 2020 to 2036 once they lose their format."""


class TimeAxis:
    """Places `cells`, which hold dates or times from the start. `origin` is that start."""

    def __init__(self, cells: list[Cell], numbers: Numbers, options: SheetOptions, limits: Limits) -> None:
        self._numbers = numbers
        self._limits = limits
        start = [Cell("--start", "the value", options.start.strip())] if options.start is not None else []
        dates = Dates([*cells, *start], options.dates, options.timezone)
        self._dated: dict[object, datetime] = {}
        for cell in cells:
            if cell.value not in self._dated and numbers.seconds(cell) is None:
                self._dated[cell.value] = _instant(dates, cell, "is no date, and no number of seconds")
        self._refuse_day_numbers(cells)
        if start:
            self.origin = _instant(dates, start[0], "is not an instant such as 2026-03-02T06:00")
        else:
            self.origin = self._earliest_release(cells)

    def instant(self, cell: Cell) -> datetime:
        dated = self._dated.get(cell.value)
        seconds = (dated - self.origin).total_seconds() if dated else self._offset(cell)
        what = f"{cell.place}: the seconds from the start to {cell.column}"
        self._limits.require("clock_distance", abs(seconds), what)
        return dated or self.origin + timedelta(seconds=seconds)

    def _offset(self, cell: Cell) -> float:
        """Seconds from the start, unless they look like a date that lost its format."""
        if _COMPACT_DATE.fullmatch(str(cell.value)):
            raise cell.fault(f"may be a date or seconds: write it with hyphens, or as PT{cell.value}S")
        if self.origin != EPOCH and is_time_of_day(cell):
            raise cell.fault("may be a time of day or a time from the start: add its date, or give seconds")
        return self._numbers.seconds(cell) or 0.0

    def _refuse_day_numbers(self, cells: list[Cell]) -> None:
        """Numbers in their range are suspect beside dates, or where several times all crowd into it."""
        numbers = {cell: self._numbers.number(cell) for cell in cells if cell.unit is None}
        suspects = [cell for cell, number in numbers.items() if number and int(number) in _DAY_NUMBERS]
        crowded = len(suspects) == len(cells) and len(set(numbers.values())) > 2
        if suspects and (self._dated or crowded):
            remedy = f"format it as a date, or head the column '{suspects[0].column} (s)'"
            raise suspects[0].fault(f"may be a spreadsheet's day number or seconds: {remedy}")

    def _earliest_release(self, cells: list[Cell]) -> datetime:
        dated = [cell for cell in cells if cell.value in self._dated]
        releases = [self._dated[cell.value] for cell in dated if cell.column == "release"]
        if dated and not releases:
            raise dated[0].fault("is a date, and no release says when the plan starts: give --start")
        return min(releases, default=EPOCH)


def _instant(dates: Dates, cell: Cell, otherwise: str) -> datetime:
    if instant := dates.instant(cell):
        return instant
    raise cell.fault(otherwise)
