"""A plant workbook as its layout, absences and materials, and a `job.arrived` for each open order."""

from datetime import UTC, datetime, time

from ...decoding import to_event
from ...errors import InputError, listed, prefixed, quote
from ...limits import Limits
from ...unplanned import unplanned_feature
from ...values import given
from ..account import NAMES_SHOWN, Account
from ..amounts import check_capacities
from ..cell_reader import CellReader, agreed, apply_row_units
from ..dates import hyphenated, is_day
from ..forms import (
    ABSENCES,
    DELIVERIES,
    HOLIDAYS,
    MACHINES,
    MATERIALS,
    ORDERS,
    PLANT_TABLES,
    ROUTINGS,
    SETUPS,
    SHIFTS,
    TOOLING,
    Form,
)
from ..headings import words
from ..ids import Names, require_legible
from ..instance import Closed, Document, Instance, arrival
from ..links import order_links
from ..materials import Materials
from ..needs import doubt_resource_column
from ..options import SheetOptions
from ..routings import check_sequence
from ..status import closed, doubt_status, tell_closed
from ..table import Cell, Record, Table, cells_of
from ..timeaxis import EARLIEST_RELEASE, tell_start
from .calendars import Calendars
from .machines import Machines, changeovers
from .resources import RESOURCE_TABLES, ListedResources, add_skill_columns
from .routings import Routings
from .tables import PlantTables

Rows = dict[Form, list[Record]]
_LINKS = ("after_order", "parent")
_HARMLESS = {"notes", "note", "readme", "read", "info", "help", "about", "instructions", "plan", "customers"}
"""Words in the names of other sheets that are no cause for doubt."""


def read_plant(found: PlantTables, options: SheetOptions, limits: Limits) -> Instance:
    """The events state only what the tables do, so the same workbook always gives the same ones."""
    rows, reader = _rows(found, options, limits)
    account, tables = reader.account, found.tables
    _tell_tables(found, rows, account)
    if not rows[MACHINES]:
        raise InputError(f"no machines follow the headings in {tables[MACHINES].top.place}")

    has_capacities = "capacity" in tables[MACHINES].headings.columns
    centres = cells_of(rows[ROUTINGS], "work_centre")
    machines = Machines(rows[MACHINES], centres, reader, has_capacities=has_capacities)
    calendars, families = Calendars(rows[SHIFTS], rows[HOLIDAYS], reader), Names(account)
    listing, materials = ListedResources(tables, rows, calendars, reader), _materials(tables, rows, reader)
    layout = given(
        type="shop.configured",
        machines=machines.documents(calendars),
        timezone=options.timezone,
        calendars=calendars.documents() if tables.keys() & {SHIFTS, HOLIDAYS} else None,
        setups=changeovers(rows[SETUPS], machines, families, reader) if SETUPS in tables else None,
    )
    routings = Routings(rows, machines, listing.resources, materials, reader)
    orders = _Orders(rows[ORDERS], routings, families, reader)
    orders.link(are_stated=not tables[ORDERS].headings.columns.keys().isdisjoint(_LINKS))
    if listing.resources.documents:
        layout["resources"] = list(listing.resources.documents.values())
    reader.tell_units()
    listing.resources.tell()
    tell_closed(orders.closed, account)
    origin = orders.start()
    events = [to_event(layout, limits), *listing.absences(origin), *materials.events()]
    for job, row in zip(orders.jobs, orders.rows, strict=True):
        with prefixed(row["order"].place):
            events.append(arrival(job, limits))
    has_absences = any(
        {"date", "until"} & tables[form].headings.columns.keys() for form in RESOURCE_TABLES.keys() & tables
    )
    names = frozenset(form.name for form in (*tables, *[ABSENCES] * has_absences))
    return Instance(events, origin, is_plant=True, tables=names, closed_jobs=orders.closed, account=account)


def _rows(found: PlantTables, options: SheetOptions, limits: Limits) -> tuple[Rows, CellReader]:
    """The rows of every table, and a reader for their cells."""
    account = Account("a plant workbook")
    rows: Rows = {form: [] for form in PLANT_TABLES}
    for form, table in found.tables.items():
        if form in RESOURCE_TABLES:
            add_skill_columns(table, rows[ROUTINGS])
        rows[form] = list(table.records(account, lambda record: bool(closed(record))))
        for cell in (cell for record in rows[form] for cell in record.values()):
            require_legible(cell)
        apply_row_units(table, rows[form])
    every = [record for records in rows.values() for record in records]
    reader = CellReader(every, list(found.tables.values()), options, limits, account)
    check_sequence(found.tables[ROUTINGS], rows[ROUTINGS], reader)
    for form, table in found.tables.items():
        check_capacities(table, rows[form], reader, doubt=form not in (TOOLING, ABSENCES))
    return rows, reader


def _materials(tables: dict[Form, Table], rows: Rows, reader: CellReader) -> Materials:
    """A list of materials with no column for stock or deliveries checks nothing."""
    materials = Materials(tables, reader)
    for form in (form for form in (MATERIALS, DELIVERIES) if form in tables):
        if tables[form].headings.columns.keys() & {"stock", "delivery_quantity"}:
            materials.add(form, rows[form])
        else:
            reader.account.doubt(f"{form.name} has no stock: --column stock=HEADING reads it")
    return materials


def _tell_tables(found: PlantTables, rows: Rows, account: Account) -> None:
    for form, table in found.tables.items():
        table.tell(account, form.name)
    if found.tables.keys().isdisjoint(RESOURCE_TABLES):
        doubt_resource_column(found.tables[ROUTINGS], account)
    _tell_unread(found.unread, account)
    for misfit in found.misfits:
        account.doubt(misfit)
    if found.blank:
        account.doubt(
            f"there is nothing in {listed(map(quote, found.blank), NAMES_SHOWN)}, not even headings"
        )
    if empty := [form.name for form in found.tables if not rows[form]]:
        account.note("no rows", ", ".join(empty))


def _tell_unread(names: list[str], account: Account) -> None:
    if names:
        account.note("not read", listed(map(quote, names), NAMES_SHOWN))
    features = {name: unplanned_feature(name.removesuffix(".csv")) for name in names}
    for name, feature in features.items():
        if feature:
            account.doubt(f"the table {quote(name)} is ignored: {feature}")
    if doubtful := [
        quote(name) for name in names if _HARMLESS.isdisjoint(words(name)) and not features[name]
    ]:
        tables = ", ".join(form.name for form in PLANT_TABLES)
        unread = listed(doubtful, NAMES_SHOWN)
        account.doubt(f"the plan takes no account of {unread}: the tables that are read are {tables}")


class _Orders:
    """The `jobs` of the open orders, their `rows`, and the orders that are `closed`."""

    def __init__(self, rows: list[Record], routings: Routings, families: Names, reader: CellReader) -> None:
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

    def link(self, *, are_stated: bool) -> None:
        """Give each job those that it waits for. Where links `are_stated`, even a job with none says so."""
        if are_stated:
            rows = {job["job"]: [row] for job, row in zip(self.jobs, self.rows, strict=True)}
            links = order_links(rows, {name: [name] for name in (*rows, *self.closed)}, self._reader)
            for job in self.jobs:
                job["after"] = links[job["job"]]

    def _job(self, name: str, row: Record) -> Document:
        reader, part = self._reader, self._routings.part(row["part"])
        doubt_status(row, reader.account)
        quantity = self._quantity(row, part)
        steps = self._routings.operations(part, 1 if quantity is None else quantity)
        operations = [self._with_family(operation, part, row) for operation in steps]
        return given(
            job=name,
            operations=operations,
            quantity=quantity,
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

    def _quantity(self, row: Record, part: str) -> float | None:
        account, per_piece = self._reader.account, self._routings.is_per_piece(part)
        quantity = agreed(cells_of([row], "quantity"), self._reader.quantity)
        if quantity is None and (per_piece or self._routings.is_per_piece(part, in_material=True)):
            what = "times" if per_piece else "materials"
            if self._has_quantities:
                raise row["order"].fault(f"has no quantity, and the {what} of its part are per piece")
            account.doubt(f"{what} are per piece, but no quantity is read: give --column quantity=HEADING")
        if quantity not in (None, 1) and not per_piece:
            cause = (
                "multiplies no time of its part; if they are for one piece, give --column per_piece=HEADING"
            )
            account.doubt(row["quantity"].told(cause), "quantity")
        return quantity

    def _instant(self, cell: Cell) -> datetime:
        reader, dated = self._reader, hyphenated(cell)
        day_ends = cell.column == "due" and reader.options.due_day != "start"
        instant = reader.instant(cell, day_ends=day_ends)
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
