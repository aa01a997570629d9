"""The values of cells, in the conventions that their file shows as a whole."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from typing import TypeVar

from ..errors import InputError, quote
from ..limits import Limits
from .account import Account
from .dates import Dates, hyphenated
from .forms import COSTS, INSTANTS, MEASURED, RUN_TIMES, SPANS
from .headings import DAY, HOUR, MINUTE, PIECES, UNITS, split_unit
from .ids import Ids
from .options import SheetOptions
from .quantities import Numbers
from .table import Cell, Record, Table, cells_of

T = TypeVar("T")
_ANSWERS = {
    **dict.fromkeys(("yes", "true", "y", "x", "1"), True),
    **dict.fromkeys(("no", "false", "n", "0"), False),
}
_UNIT_NAMES = {1: "seconds", MINUTE: "minutes", HOUR: "hours", DAY: "days"}
_COUNTED = re.compile(rf"(?<=\d) ?({'|'.join(PIECES)})\.?$", re.IGNORECASE)
_TWO_PARTS = re.compile(r"\d+:\d\d")


class CellReader:
    """Reads the cells of `records`, and keeps the `account` of what it assumes."""

    def __init__(
        self,
        records: list[Record],
        tables: Sequence[Table],
        options: SheetOptions,
        limits: Limits,
        account: Account,
    ) -> None:
        self.options, self.limits, self.account, self._records = options, limits, account, records
        numeric = cells_of(records, *SPANS, *INSTANTS, *COSTS, "quantity", "transfer_batch")
        numeric += cells_of((record for record in records if "material" in record), *MEASURED)
        self.numbers = Numbers(numeric, options.decimal, any(table.commas_part_cells for table in tables))
        self._start = [] if options.start is None else [Cell("--start", "the value", options.start.strip())]
        dated = [*cells_of(records, *INSTANTS, "date", "until", "days"), *self._start]
        self.dates = Dates(dated, options.dates, options.timezone)
        if options.unit is not None and options.unit.lower() not in UNITS:
            raise InputError(f"--unit takes s, min or h, not {quote(options.unit)}")
        self._given_unit = UNITS[options.unit.lower()] if options.unit else None
        run_times = cells_of(records, "duration", "per_piece")
        self._run_unit = next((cell.unit for cell in run_times if cell.unit), None)
        self._bare: dict[int, dict[str, None]] = {}
        self._ids: dict[str, Ids] = {}

    def start(self) -> datetime | None:
        """The instant of `--start`."""
        instant = self.dates.instant(self._start[0]) if self._start else None
        if self._start and instant is None:
            raise self._start[0].fault("is not an instant such as 2026-03-02T06:00")
        return instant

    def instant(self, cell: Cell, *, day_ends: bool = False) -> datetime:
        """The instant in a cell that must hold a date."""
        if (instant := self.dates.instant(hyphenated(cell), day_ends=day_ends)) is None:
            raise cell.fault("is not a date such as 2026-03-02 or 2026-03-02 14:00")
        return instant

    def name(self, cell: Cell) -> str:
        if cell.column not in self._ids:
            self._ids[cell.column] = Ids(cells_of(self._records, cell.column), self.limits)
        return self._ids[cell.column].name(cell)

    def seconds(self, cell: Cell) -> float | None:
        """The cell as a length of time, if it is one. A bare number is in the unit of the run times."""
        unit = cell.unit or self._given_unit
        if cell.unit is None and self.numbers.number(cell):
            unit = unit or (None if cell.column in RUN_TIMES else self._run_unit) or 1
            self._bare.setdefault(unit, {})[cell.column] = None
        elif unit == MINUTE and _TWO_PARTS.fullmatch(str(cell.value)):
            cause = "is read as minutes and seconds, since its unit is minutes; h:mm:ss gives hours"
            self.account.doubt(cell.told(cause), "m:ss")
        elif unit == MINUTE and isinstance(cell.value, time | timedelta | datetime):
            self.account.doubt(cell.told("is a time cell, read as h:mm:ss and not in minutes"), "time cell")
        if unit == DAY and cell.column in (*RUN_TIMES, "setup"):
            self.account.doubt(f"{cell.column} is in days, and each is taken as 24 hours of work")
        return self.numbers.seconds(cell._replace(unit=unit))

    def duration(self, cell: Cell) -> float:
        """The seconds in a cell that must hold a length of time. Those of a rate are for one piece."""
        if cell.column == "rate":
            if not (cell.unit and (pieces := self.number(cell))):
                raise cell.fault("is not a number of pieces above 0, under a heading with a unit of time")
            return cell.unit / pieces
        seconds = self.seconds(cell)
        if seconds is None or seconds < 0:
            raise cell.fault("is not a length of time such as 90, 1:30, 1.5 h or PT90M")
        self.limits.require("duration", seconds, f"{cell.place}: the duration in seconds")
        return seconds

    def number(self, cell: Cell) -> float:
        number = self.numbers.number(cell)
        if number is None or number < 0:
            raise cell.fault("is not a number from 0")
        return number

    def count(self, cell: Cell) -> float:
        """A number of pieces, which may be followed by a word such as `pcs`."""
        bare = cell._replace(value=_COUNTED.sub("", cell.value)) if isinstance(cell.value, str) else cell
        return self.number(bare)

    def quantity(self, cell: Cell) -> float:
        """A job's `count`."""
        if not (number := self.count(cell)):
            self.account.doubt(cell.told("leaves no time for the work per piece"), "no pieces")
        return number

    def costs(self, records: Sequence[Record]) -> dict[str, object]:
        """What a job's rows say about its weights, and whether it is parallel."""
        weights = {column: agreed(cells_of(records, column), self.number) for column in COSTS}
        return weights | {"parallel": agreed(cells_of(records, "parallel"), answer)}

    def tell_units(self) -> None:
        """Account for the numbers that had no unit, once all have been read."""
        for unit, columns in self._bare.items():
            text = f"bare numbers under {', '.join(columns)} are read as {_UNIT_NAMES[unit]}"
            if self._given_unit:
                self.account.note("units", text)
            else:
                cause = "" if unit == 1 else ", like the run times"
                self.account.doubt(f"{text}{cause}: give --unit s, min or h, or put the unit in the heading")


def agreed(cells: list[Cell], read: Callable[[Cell], T], remedy: str = "") -> T | None:
    """The one value of cells that say the same thing."""
    values = [read(cell) for cell in cells]
    for cell, value in zip(cells, values, strict=True):
        if value != values[0]:
            raise cell.fault(f"contradicts {quote(str(cells[0].value))} in {cells[0].place}{remedy}")
    return values[0] if values else None


def answer(cell: Cell) -> bool:
    if (said := _ANSWERS.get(str(cell.value).lower().removesuffix(".0"))) is None:
        raise cell.fault("is neither yes nor no")
    return said


def apply_row_units(table: Table, records: list[Record]) -> None:
    """Give each row's times what its other cells say of them: their unit, and whether they are per piece."""
    for column in ("setup_unit", "unit"):
        units = {cell.value: split_unit(str(cell.value)) for cell in cells_of(records, column)}
        if not any(unit for _, unit in units.values()):  # It is the unit of the quantity.
            table.ignore(column, records)
        for record in (record for record in records if column in record):
            rest, unit = units[record[column].value]
            if unit is None or rest not in ([], ["per", "piece"]):
                raise record[column].fault("is not a unit of time such as s, min, h or min/pc")
            for name in ("setup",) if column == "setup_unit" else SPANS:
                if name in record and record[name].unit is None:
                    record[name] = record[name]._replace(unit=unit)
            if rest and column == "unit":
                _make_per_piece(record)
    marked = [record for record in records if "per_piece" in record]
    if all("duration" in one and str(one["per_piece"].value).lower() in _ANSWERS for one in marked):
        for record in marked:
            if answer(record.pop("per_piece")):
                _make_per_piece(record)


def _make_per_piece(record: Record) -> None:
    if "duration" in record:
        record["per_piece"] = record.pop("duration")._replace(column="per_piece")
