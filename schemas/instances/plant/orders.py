"""A plant workbook as one `shop.configured`, and a `job.arrived` for each open order."""

from datetime import UTC, datetime, time

from ...decoding import to_event
from ...errors import InputError, listed, prefixed, quote, suggest
from ...limits import Limits
from ...values import given
from ..account import NAMES_SHOWN, Account
from ..cell_reader import CellReader, agreed, apply_row_units
from ..dates import hyphenated, is_day
from ..forms import HOLIDAYS, MACHINES, ORDERS, PLANT_TABLES, ROUTINGS, RUN_TIMES, SETUPS, SHIFTS, Form
from ..headings import words
from ..ids import Names, require_legible
from ..instance import Closed, Document, Instance, arrival
from ..options import SheetOptions
from ..routings import Step, check_sequence, operations_of, steps_of
from ..status import closed, doubt_status, tell_closed
from ..table import Cell, Record, cells_of, first_of
from ..timeaxis import EARLIEST_RELEASE, tell_start
from .calendars import Calendars
from .machines import Machines, changeovers
from .tables import PlantTables

_NAMING = ("sequence", "operation")
_HARMLESS = {"notes", "note", "readme", "read", "info", "help", "about", "instructions", "plan", "customers"}
"""Words in the names of other sheets that are no cause for doubt."""


def read_plant(found: PlantTables, options: SheetOptions, limits: Limits) -> Instance:
    """The events state only what the tables do, so the same workbook always gives the same ones."""
    account = Account("a plant workbook")
    rows: dict[Form, list[Record]] = {form: [] for form in PLANT_TABLES}
    for form, table in found.tables.items():
        rows[form] = list(table.records(account, lambda record: bool(closed(record))))
        for cell in (cell for record in rows[form] for cell in record.values()):
            require_legible(cell)
        apply_row_units(table, rows[form])
    every = [record for records in rows.values() for record in records]
    reader = CellReader(every, list(found.tables.values()), options, limits, account)
    check_sequence(found.tables[ROUTINGS], rows[ROUTINGS], reader)
    for form, table in found.tables.items():
        table.tell(account, form.name)
    _tell_unread(found.unread, account)
    if found.blank:
        account.doubt(
            f"there is nothing in {listed(map(quote, found.blank), NAMES_SHOWN)}, not even headings"
        )
    if empty := [form.name for form in found.tables if not rows[form]]:
        account.note("no rows", ", ".join(empty))
    if not rows[MACHINES]:
        raise InputError(f"no machines follow the headings in {found.tables[MACHINES].top.place}")

    machines = Machines(rows[MACHINES], cells_of(rows[ROUTINGS], "work_centre"), reader)
    calendars, families = Calendars(rows[SHIFTS], rows[HOLIDAYS], reader), Names(account)
    layout = given(
        type="shop.configured",
        machines=machines.documents(calendars),
        timezone=options.timezone,
        calendars=calendars.documents() if found.tables.keys() & {SHIFTS, HOLIDAYS} else None,
        setups=changeovers(rows[SETUPS], machines, families, reader) if SETUPS in found.tables else None,
    )
    orders = _Orders(rows[ORDERS], _Routings(rows[ROUTINGS], machines, reader), families, reader)
    reader.tell_units()
    tell_closed(orders.closed, account)
    origin = orders.start()
    events = [to_event(layout, limits)]
    for job, row in zip(orders.jobs, orders.rows, strict=True):
        with prefixed(row["order"].place):
            events.append(arrival(job, limits))
    return Instance(events, origin, is_plant=True, closed_jobs=orders.closed, account=account)


def _tell_unread(names: list[str], account: Account) -> None:
    if names:
        account.note("not read", listed(map(quote, names), NAMES_SHOWN))
    if doubtful := [quote(name) for name in names if _HARMLESS.isdisjoint(words(name))]:
        tables = ", ".join(form.name for form in PLANT_TABLES)
        unread = listed(doubtful, NAMES_SHOWN)
        account.doubt(f"the plan takes no account of {unread}: the tables that are read are {tables}")


class _Routings:
    """Each part's operations. A routing is checked once an open order needs it."""

    def __init__(self, rows: list[Record], machines: Machines, reader: CellReader) -> None:
        self._machines, self._reader, self._parts = machines, reader, Names(reader.account)
        self._rows: dict[str, list[Record]] = {}
        self._operations: dict[str, list[Document]] = {}
        self.has_families = bool(cells_of(rows, "family"))
        for row in rows:
            self._rows.setdefault(self._parts.spelling(reader.name(row["part"]), row["part"]), []).append(row)

    def part(self, cell: Cell) -> str:
        """The part that an order names."""
        if (name := self._reader.name(cell)) not in self._parts:
            raise cell.fault(f"has no rows in Routings{suggest(name, self._rows)}")
        return self._parts.spelling(name, cell)

    def operations(self, part: str) -> list[Document]:
        if part not in self._operations:
            steps = steps_of(self._rows[part], self._reader, _NAMING, self._machines.of)
            operations = operations_of(steps, self._reader, _NAMING)
            self._operations[part] = [
                one | self._work(step) for one, step in zip(operations, steps, strict=True)
            ]
        return self._operations[part]

    def _work(self, step: Step) -> Document:
        """Where a step can be done, and how long it takes."""
        cells = [first_of(row, "per_piece", "rate", "duration") for row in step.rows]
        per_piece = agreed(cells, lambda cell: cell.column != "duration", ": only one of them is per piece")
        if len(times := cells_of(step.rows[:1], *RUN_TIMES)) > 1:
            unused = next(cell for cell in times if cell != cells[0])
            self._reader.account.doubt(
                unused.told("is not used, since the row has a time per piece"), "two times"
            )
        if len(step.rows) == 1 and (group := self._machines.centre(step.rows[0])):
            return {"group": group, "duration": self._reader.duration(cells[0]), "per_piece": per_piece}
        durations: dict[str, float] = {}
        for row, cell in zip(step.rows, cells, strict=True):
            for machine in self._machines.of(row):
                if machine in durations:
                    raise first_of(row, *_NAMING).fault(f"is listed twice for the machine {quote(machine)}")
                durations[machine] = self._reader.duration(cell)
        return {"machines": durations, "per_piece": per_piece}


class _Orders:
    """The `jobs` of the open orders, their `rows`, and the orders that are `closed`."""

    def __init__(self, rows: list[Record], routings: _Routings, families: Names, reader: CellReader) -> None:
        self._routings, self._families, self._reader = routings, families, reader
        self._changed_over = list(families)
        self._has_quantities = bool(cells_of(rows, "quantity"))
        self._parts_are_families = not routings.has_families and not cells_of(rows, "family")
        self.closed: dict[str, Closed] = {}
        self.jobs: list[Document] = []
        self.rows: list[Record] = []
        places: dict[str, str] = {}
        operations = 0
        for row in rows:
            name, place = reader.name(row["order"]), row["order"].place
            if places.setdefault(name, place) != place:
                raise row["order"].fault(f"is listed twice, first in {places[name]}")
            if how := closed(row):
                self.closed[name] = how
                continue
            self.jobs.append(self._job(name, row))
            self.rows.append(row)
            operations += len(self.jobs[-1]["operations"])
            reader.limits.require("open_operations", operations, f"{place}: the number of operations")
        if self.jobs and not any("due" in job for job in self.jobs):
            reader.account.doubt("no open order has a due date: --column due=HEADING reads them")
        used = {operation.get("family") for job in self.jobs for operation in job["operations"]}
        if self.jobs and self._changed_over and used.isdisjoint(self._changed_over):
            named = listed(map(quote, self._changed_over), 3)
            reader.account.doubt(f"no open order has a family that Setups names ({named})")

    def _job(self, name: str, row: Record) -> Document:
        reader, part = self._reader, self._routings.part(row["part"])
        doubt_status(row, reader.account)
        operations = [
            self._with_family(operation, part, row) for operation in self._routings.operations(part)
        ]
        return given(
            job=name,
            operations=operations,
            quantity=self._quantity(row, any(operation["per_piece"] for operation in operations)),
            release=agreed(cells_of([row], "release"), self._instant),
            due=agreed(cells_of([row], "due"), self._instant),
            labels=given(part=part, customer=agreed(cells_of([row], "customer"), _label)),
            **reader.costs([row]),
        )

    def _with_family(self, operation: Document, part: str, row: Record) -> Document:
        """A step's family is its own, or its order's. Where no table has families, Setups can name parts."""
        family = operation.get("family") or agreed(cells_of([row], "family"), self._reader.name)
        if self._parts_are_families and self._changed_over:
            self._reader.account.note("families", "each part is a family of its own")
            family = part
        if family is None:
            return operation
        return operation | {"family": self._families.spelling(family, row["part"]._replace(column="family"))}

    def _quantity(self, row: Record, per_piece: bool) -> float | None:
        account = self._reader.account
        quantity = agreed(cells_of([row], "quantity"), self._reader.quantity)
        if quantity is None and per_piece:
            if self._has_quantities:
                raise row["order"].fault("has no quantity, and the times of its part are per piece")
            account.doubt("times are per piece, but no quantity is read: give --column quantity=HEADING")
        if quantity not in (None, 1) and not per_piece:
            cause = (
                "multiplies no time of its part; if they are for one piece, give --column per_piece=HEADING"
            )
            account.doubt(row["quantity"].told(cause), "quantity")
        return quantity

    def _instant(self, cell: Cell) -> datetime:
        reader, dated = self._reader, hyphenated(cell)
        day_ends = cell.column == "due" and reader.options.due_day != "start"
        if (instant := reader.dates.instant(dated, day_ends=day_ends)) is None:
            raise cell.fault("is not a date such as 2026-03-02 or 2026-03-02 14:00")
        if day_ends and is_day(dated):
            reader.account.note("due", "a day with no time means its end (or --due-day start)")
        elif day_ends and instant.astimezone(reader.dates.zone).time() == time():
            cause = "is the start of that day; with no time it would be its end"
            reader.account.doubt(cell.told(cause), "due at midnight")
        return instant

    def start(self) -> datetime:
        """`--start`, or else the earliest release, which for an order with none is the present."""
        reader = self._reader
        present = reader.options.default_start or datetime.now(UTC).replace(second=0, microsecond=0)
        origin = reader.start() or min((job.get("release", present) for job in self.jobs), default=present)
        default = "by default" if reader.options.default_start else "now"
        tell_start(reader, origin, self.jobs, default if origin == present else EARLIEST_RELEASE)
        for job, row in zip(self.jobs, self.rows, strict=True):
            for cell in cells_of([row], "release", "due"):
                what = f"{cell.place}: the seconds from the start to {cell.column}"
                reader.limits.require(
                    "clock_distance", abs((job[cell.column] - origin).total_seconds()), what
                )
        return origin


def _label(cell: Cell) -> str:
    return str(int(cell.value) if isinstance(cell.value, float) and cell.value.is_integer() else cell.value)
