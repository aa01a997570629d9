"""Order books: a row for each operation and each machine that can do it."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import TypeVar

from ..errors import InputError, quote
from ..limits import Limits
from .delimited import read_delimited
from .ids import Ids, require_legible
from .instance import Document, Instance, assemble
from .options import SheetOptions
from .quantities import Numbers
from .table import COSTS, Cell, Record, Table
from .timeaxis import TimeAxis
from .workbook import is_workbook, read_workbook

T = TypeVar("T")
Route = dict[str, list[Record]]
"""A job's rows by operation, in order of first appearance."""

_NOTHING = ("-", "none")
_ANSWERS = dict.fromkeys(("yes", "true", "y", "x", "1"), True) | dict.fromkeys(
    ("no", "false", "n", "0"), False
)


def read_order_book(data: bytes, options: SheetOptions, limits: Limits) -> Instance:
    """Read CSV or xlsx, whichever the content is."""
    if is_workbook(data):
        table = read_workbook(data, options.sheet, limits)
    else:
        table = read_delimited(data, options.encoding)
    return _OrderBook(table, options, limits).instance()


def _records(table: Table, limits: Limits) -> list[Record]:
    """The table's rows, refused as soon as they are too many."""
    records, operations, machines = [], set(), set()
    for record in table.records():
        for cell in record.values():
            require_legible(cell)
        records.append(record)
        operations.add((record["job"].value, record["operation"].value))
        machines.add(record["machine"].value)
        limits.require("open_operations", len(operations), f"{record['job'].place}: the number of operations")
        limits.require("machines", len(machines), f"{record['job'].place}: the number of machines")
    if not records:
        raise InputError(f"no orders follow the headings in {table.headings.place}")
    return records


def _cells(records: Iterable[Record], *columns: str) -> list[Cell]:
    return [record[column] for record in records for column in columns if column in record]


def _agreed(cells: list[Cell], read: Callable[[Cell], T]) -> T | None:
    """The one value of cells that say the same thing."""
    values = [read(cell) for cell in cells]
    for cell, value in zip(cells, values, strict=True):
        if value != values[0]:
            raise cell.fault(f"contradicts {quote(str(cells[0].value))} in {cells[0].place}")
    return values[0] if values else None


def _given(**fields: object) -> Document:
    return {name: value for name, value in fields.items() if value is not None}


class _OrderBook:
    """Reads the rows in the conventions that the file shows as a whole."""

    def __init__(self, table: Table, options: SheetOptions, limits: Limits) -> None:
        self._limits = limits
        self._records = records = _records(table, limits)
        numeric = _cells(records, "duration", "release", "due", *COSTS)
        self._numbers = Numbers(numeric, options.decimal, table.commas_part_cells)
        self._axis = TimeAxis(_cells(records, "release", "due"), self._numbers, options, limits)
        named = ("job", "operation", "machine", "family")
        self._names = {column: Ids(_cells(records, column), limits) for column in named}
        self._instants = [self._axis.origin]

    def instance(self) -> Instance:
        routes: dict[str, Route] = {}
        for record in self._records:
            route = routes.setdefault(self._name(record["job"]), {})
            route.setdefault(self._name(record["operation"]), []).append(record)
        jobs = [self._job(name, route) for name, route in routes.items()]
        machines = dict.fromkeys(
            name for job in jobs for step in job["operations"] for name in step["machines"]
        )
        fractions = (instant.microsecond / 1e6 for instant in self._instants)
        return assemble(machines, jobs, self._limits, self._axis.origin, fractions)

    def _job(self, name: str, route: Route) -> Document:
        records = [record for rows in route.values() for record in rows]
        operations = [self._operation(operation, route) for operation in route]
        return _given(
            job=name,
            operations=operations,
            release=_lift(operations, "release", min),
            due=_lift(operations, "due", max),
            **{column: _agreed(_cells(records, column), self._cost) for column in COSTS},
            parallel=_agreed(_cells(records, "parallel"), _answer),
        )

    def _operation(self, name: str, route: Route) -> Document:
        rows = route[name]
        durations: dict[str, list[Cell]] = {}
        for row in rows:
            durations.setdefault(self._name(row["machine"]), []).append(row["duration"])
        return _given(
            id=name,
            machines={machine: _agreed(cells, self._duration) for machine, cells in durations.items()},
            release=_agreed(_cells(rows, "release"), self._instant),
            due=_agreed(_cells(rows, "due"), self._instant),
            family=_agreed(_cells(rows, "family"), self._name),
            after=_agreed(_cells(rows, "after"), lambda cell: self._after(cell, route)),
        )

    def _name(self, cell: Cell) -> str:
        return self._names[cell.column].name(cell)

    def _instant(self, cell: Cell) -> datetime:
        self._instants.append(self._axis.instant(cell))
        return self._instants[-1]

    def _duration(self, cell: Cell) -> float:
        seconds = self._numbers.seconds(cell)
        if seconds is None or seconds < 0:
            raise cell.fault("is not a length of time such as 90, 1:30, 1.5 h or PT90M")
        self._limits.require("duration", seconds, f"{cell.place}: the duration in seconds")
        return seconds

    def _cost(self, cell: Cell) -> float:
        number = self._numbers.number(cell)
        if number is None or number < 0:
            raise cell.fault("is not a number from 0")
        return number

    def _after(self, cell: Cell, route: Route) -> list[str]:
        """One operation's id, several parted by commas, semicolons or spaces, or a dash for none."""
        read, text = self._names["operation"].name, str(cell.value)
        if len(text) <= self._limits.id_length and read(cell) in route:
            return [read(cell)]
        if text.lower() in _NOTHING:
            return []
        parts = (part.strip() for part in re.split(r"[,;|]", text))
        words = (word for part in parts for word in ([part] if part in route else part.split()))
        names = [read(cell._replace(value=word)) for word in words]
        if unknown := [name for name in names if name not in route]:
            raise cell.fault(f"names {quote(unknown[0])}, which is no operation of the job")
        return sorted(set(names))


def _answer(cell: Cell) -> bool:
    if (answer := _ANSWERS.get(str(cell.value).lower())) is None:
        raise cell.fault("is neither yes nor no")
    return answer


def _lift(
    operations: list[Document], field: str, pick: Callable[[set[datetime]], datetime]
) -> datetime | None:
    """The job's release or due date. Operations keep their own only where these differ."""
    instants = {operation[field] for operation in operations if field in operation}
    if len(instants) == 1:
        for operation in operations:
            operation.pop(field, None)
    return pick(instants) if instants else None
