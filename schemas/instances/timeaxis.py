"""An order book's releases and due dates on one axis of time, and when a plan starts."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from ..errors import listed, quote
from ..values import EPOCH
from .account import counted
from .cell_reader import CellReader
from .dates import hyphenated, is_day
from .instance import Document
from .quantities import is_time_of_day
from .table import Cell

EARLIEST_RELEASE = "the earliest release"
_DAY_NUMBERS = range(44_000, 50_000)
"""What a spreadsheet shows for the dates from 2020 to 2036 once they lose their format."""


class TimeAxis:
    """Places `cells`, which hold dates or times from the start. `origin` is that start."""

    def __init__(self, cells: list[Cell], reader: CellReader) -> None:
        self._reader, self._numbers = reader, reader.numbers
        self._dated: dict[tuple[str, object], datetime] = {}
        for cell in cells:
            if (cell.column, cell.value) not in self._dated and self._numbers.seconds(cell) is None:
                self._dated[cell.column, cell.value] = self._date(cell)
        self._refuse_day_numbers(cells)
        self.origin = reader.start() or self._earliest_release(cells)

    def instant(self, cell: Cell) -> datetime:
        dated = self._dated.get((cell.column, cell.value))
        seconds = (dated - self.origin).total_seconds() if dated else self._offset(cell)
        what = f"{cell.place}: the seconds from the start to {cell.column}"
        self._reader.limits.require("clock_distance", abs(seconds), what)
        return dated or self.origin + timedelta(seconds=seconds)

    def _date(self, cell: Cell) -> datetime:
        reader, is_due = self._reader, cell.column == "due"
        instant = reader.dates.instant(cell, day_ends=is_due and reader.options.due_day == "end")
        if instant is None:
            raise cell.fault("is no date, and no number of seconds")
        if is_due and reader.options.due_day is None and is_day(cell):
            cause = (
                "has no time, so the job is late from 00:00 of that day; --due-day end allows the whole day"
            )
            reader.account.doubt(cell.told(cause), "due day")
        return instant

    def _offset(self, cell: Cell) -> float:
        """Seconds from the start, unless they look like a date that lost its format."""
        if hyphenated(cell) != cell:
            raise cell.fault(f"may be a date or seconds: write it with hyphens, or as PT{cell.value}S")
        if self.origin != EPOCH and is_time_of_day(cell):
            raise cell.fault("may be a time of day or a time from the start: add its date, or give seconds")
        return self._reader.seconds(cell) or 0.0

    def _refuse_day_numbers(self, cells: list[Cell]) -> None:
        """Numbers in their range are suspect beside dates, or where several times all crowd into it."""
        numbers = {cell: self._numbers.number(cell) for cell in cells if cell.unit is None}
        suspects = [cell for cell, number in numbers.items() if number and int(number) in _DAY_NUMBERS]
        crowded = len(suspects) == len(cells) and len(set(numbers.values())) > 2
        if suspects and (self._dated or crowded):
            remedy = f"format it as a date, or head the column '{suspects[0].column} (s)'"
            raise suspects[0].fault(f"may be a spreadsheet's day number or seconds: {remedy}")

    def _earliest_release(self, cells: list[Cell]) -> datetime:
        releases = [instant for (column, _), instant in self._dated.items() if column == "release"]
        if self._dated and not releases:
            dated = next(cell for cell in cells if (cell.column, cell.value) in self._dated)
            raise dated.fault("is a date, and no release says when the plan starts: give --start")
        return min(releases, default=EPOCH)


def tell_start(reader: CellReader, origin: datetime, jobs: Sequence[Document], source: str) -> None:
    """Account for a dated plan's start. `source` is what gave it, unless `--start` did."""
    account, options, start = reader.account, reader.options, reader.dates.spell(origin)
    zone = options.timezone or "UTC (--timezone names the plant's zone)"
    account.note("times", f"in {zone}")
    account.note("start", start if options.start else f"{start}, {source} (--start sets another)")
    remedy = "" if options.start else ": give --start if the plan should begin earlier"
    if overdue := [quote(job["job"]) for job in jobs if job.get("due", origin) < origin]:
        are = "is" if len(overdue) == 1 else "are"
        which = f"{counted(len(overdue), 'job')} ({listed(overdue, 3)}) {are}"
        account.doubt(f"{which} due before the plan starts at {start}{remedy}")
    elif remedy and source == EARLIEST_RELEASE:
        free = [quote(job["job"]) for job in jobs if "release" not in job]
        if free:
            account.doubt(
                f"the jobs with no release ({listed(free, 3)}) wait for the first, at {start}{remedy}"
            )
