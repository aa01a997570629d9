"""Order books: a row for each operation and each machine that can do it."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

from ..errors import InputError, listed, quote
from ..limits import Limits
from ..values import EPOCH, given
from .account import NAMES_SHOWN, Account, counted
from .amounts import check_capacities, machine_capacity
from .cell_reader import CellReader, agreed, apply_row_units
from .forms import AMOUNTS, INSTANTS, NEEDS, ORDER_BOOK, PLACES, RUN_TIMES
from .headings import Choice, plant_table
from .ids import require_legible
from .instance import Closed, Document, Instance, assemble
from .links import order_links
from .machine_names import MachineNames
from .materials import Materials, consumption
from .needs import Resources, doubt_resource_column
from .options import SheetOptions
from .routings import Step, check_sequence, operations_of, predecessors, steps_of
from .status import closed, doubt_status, tell_closed
from .table import Cell, NoHeadings, Record, Table, cells_of, find_table, first_of, require_chosen
from .timeaxis import EARLIEST_RELEASE, TimeAxis, tell_start
from .workbook import Workbook

_NAMING = ("operation", "sequence")
_READ_IF_NEEDED = ("part", "unit", "quantity", "material", *AMOUNTS, "stock")


def has_own_headings(book: Workbook) -> bool:
    """Whether some sheet has the columns job, operation, machine and duration by those names."""
    for title in book.visible:
        with suppress(NoHeadings):
            if find_table(book.rows(title), ORDER_BOOK, ()).headings.are_own_names:
                return True
    return False


def find_order_book(book: Workbook, options: SheetOptions, limits: Limits) -> tuple[str, Table]:
    """The sheet that `--sheet` names, or else the only one that has the headings, and its table."""
    choices = [Choice.of(text, [ORDER_BOOK]) for text in options.columns]
    tables, misses = {}, [NoHeadings(ORDER_BOOK)]
    for title in _candidates(book, options.sheet):
        try:
            tables[title] = find_table(book.rows(title), ORDER_BOOK, choices)
        except NoHeadings as miss:
            misses.append(miss)
    tables = {title: table for title, table in tables.items() if table.headings.are_own_names} or tables
    if len(tables) > 1:
        raise InputError(f"the sheets {' and '.join(map(quote, tables))} hold orders: choose with --sheet")
    if not tables:
        raise max(misses, key=lambda miss: miss.nearness)
    title, table = tables.popitem()
    if book.count_rows(title) > limits.open_operations:  # An operation may have a row for each machine.
        step = next(name for name in _NAMING if name in table.headings.columns)
        operations = set(book.stored(title, table, step, "job"))
        limits.require("open_operations", len(operations), "the number of operations")
    return title, table


def _candidates(book: Workbook, name: str | None) -> list[str]:
    if name is None:
        return book.visible
    if named := [title for title in book.titles if title.strip().casefold() == name.strip().casefold()]:
        return named
    raise InputError(f"--sheet: there is no {quote(name)}, only {', '.join(map(quote, book.titles))}")


def read_order_book(
    table: Table, options: SheetOptions, limits: Limits, other_sheets: Sequence[str] = ()
) -> Instance:
    """The jobs of a table. Its workbook may have `other_sheets`."""
    account = Account("an order book")
    require_chosen([Choice.of(text, [ORDER_BOOK]) for text in options.columns], [table])
    records = _records(table, limits, account)
    apply_row_units(table, records)
    reader = CellReader(records, [table], options, limits, account)
    check_sequence(table, records, reader)
    check_capacities(table, records, reader)
    table.tell(account, "columns")
    doubt_resource_column(table, account)
    if other_sheets:
        account.note("not read", listed(map(quote, other_sheets), NAMES_SHOWN))
    if tables := [quote(title) for title in other_sheets if plant_table(title) and not options.sheet]:
        cause = "only a plant workbook, with Orders, Routings and Machines, has several tables"
        account.doubt(f"the order book is read without {listed(tables, NAMES_SHOWN)}: {cause}")
    return _OrderBook(_without_copy(records, reader), table, reader).instance()


def _records(table: Table, limits: Limits, account: Account) -> list[Record]:
    """The table's rows, refused as soon as they are too many."""
    records, operations, machines = [], set(), set()
    for record in table.records(account, lambda record: bool(closed(record))):
        for cell in record.values():
            if cell.column not in _READ_IF_NEEDED:
                require_legible(cell)
        records.append(record)
        if not closed(record):
            place = record["job"].place
            operations.add((record["job"].value, first_of(record, *_NAMING).value))
            machines.add(record["machine"].value if "machine" in record else None)
            limits.require("open_operations", len(operations), f"{place}: the number of operations")
            limits.require("machines", len(machines), f"{place}: the number of machines")
    if not records:
        raise InputError(f"no orders follow the headings in {table.top.place}")
    return records


def _without_copy(records: list[Record], reader: CellReader) -> list[Record]:
    """The first half of a book of several jobs that was pasted twice; any other as it is."""

    def values(record: Record) -> list[object]:
        return [cell.value for cell in record.values()]

    half, odd = divmod(len(records), 2)
    if (
        odd
        or reader.options.repeats
        or any(values(records[at]) != values(records[half + at]) for at in range(half))
    ):
        return records
    if len({record["job"].value for record in records}) == 1:
        return records
    reader.account.doubt(f"from {records[half]['job'].place} the file repeats itself, and that is left out")
    return records[:half]


class _OrderBook:
    """Makes jobs of the rows."""

    def __init__(self, records: list[Record], table: Table, reader: CellReader) -> None:
        self._reader, self._account = reader, reader.account
        every = _rows_by_job(records, reader)
        self._orders = {name: [name] for name in every}
        for name, own in every.items():
            if (order := reader.name(own[0]["job"])) != name:
                self._orders.setdefault(order, []).append(name)
        self._jobs, self._closed = _open_and_closed(every)
        rows = [row for rows in self._jobs.values() for row in rows]
        self._axis = TimeAxis(cells_of(rows, *INSTANTS), reader)
        self._machines = MachineNames(rows, reader)
        self._has_quantities = any("quantity" in row for row in rows)
        self._instants = [self._axis.origin]
        self._closed_steps = 0
        self._resources, self._materials = Resources(reader), Materials({ORDER_BOOK: table}, reader)
        fields = {name.partition(" ")[0] for name in table.headings.columns}
        self._has_needs = not fields.isdisjoint((*NEEDS, "material"))
        self._resources.learn_skills([row for row in rows if not closed(row)])
        self._materials.add(ORDER_BOOK, [row for row in records if "stock" in row])

    def instance(self) -> Instance:
        reader, origin = self._reader, self._axis.origin
        jobs = [self._job(name, rows) for name, rows in self._jobs.items()]
        self._closed |= {job["job"]: "finished" for job in jobs if not job["operations"]}
        if not (jobs := [job for job in jobs if job["operations"]]):
            raise InputError("every order is finished or cancelled; --column status= plans them all the same")
        links = order_links({job["job"]: self._jobs[job["job"]] for job in jobs}, self._orders, reader)
        jobs = [job | given(after=links[job["job"]] or None) for job in jobs]
        operations = [operation for job in jobs for operation in job["operations"]]
        machines = dict.fromkeys(name for operation in operations for name in operation["machines"])
        times = [instant.microsecond / 1e6 for instant in self._instants]
        times += (operation.get(name, 0) for operation in operations for name in ("setup", "min_lag"))
        reader.tell_units()
        self._resources.tell()
        tell_closed(self._closed, self._account)
        if self._closed_steps:
            self._account.note("left out", f"{counted(self._closed_steps, 'closed step')} of open jobs")
        if origin != EPOCH:
            tell_start(reader, origin, jobs, EARLIEST_RELEASE)
        if not any(seconds for operation in operations for seconds in operation["machines"].values()):
            self._account.doubt("every duration is 0: --column duration=HEADING reads another column")
        resources, zone = list(self._resources.documents.values()), reader.options.timezone
        instance = assemble(
            self._with_capacities(machines), jobs, reader.limits, origin, times, zone, resources
        )
        events = [instance.events[0], *self._materials.events(), *instance.events[1:]]
        return replace(instance, events=events, closed_jobs=self._closed, account=self._account)

    def _with_capacities(self, machines: Iterable[str]) -> list[Document]:
        """A machine's capacity is on any of its rows."""
        cells: dict[str, list[Cell]] = {name: [] for name in machines}
        for row in (row for rows in self._jobs.values() for row in rows if "capacity" in row):
            for name in self._eligible(row):
                cells.get(name, []).append(row["capacity"])
        read = partial(machine_capacity, reader=self._reader)
        return [given(id=name, capacity=agreed(own, read)) for name, own in cells.items()]

    def _job(self, name: str, rows: list[Record]) -> Document:
        reader = self._reader
        named = [row for row in rows if not row.keys().isdisjoint(_NAMING)]
        steps = steps_of(named, reader, _NAMING, self._eligible)
        operations = operations_of(steps, reader, _NAMING, self._orders)
        for step, operation in zip(steps, operations, strict=True):
            operation |= given(**{one: agreed(cells_of(step.rows, one), self._instant) for one in INSTANTS})
            operation["machines"] = self._durations(step, rows)
            operation |= self._needs(step, rows, has_setup="setup" in operation)
        quantity = self._lot_size(steps, operations, rows)
        release, due = self._release(steps, operations), _job_instant(operations, "due", max)
        kept = _without_closed(operations)
        self._closed_steps += len(operations) - len(kept) if kept else 0
        if len(statuses := cells_of(rows, "status")) == 1 and closed(rows[0]) == "cancelled":
            self._account.doubt(
                statuses[0].told("holds for its row, and not for the job's others"), "one status"
            )
        return given(
            job=name, operations=kept, release=release, due=due, quantity=quantity, **reader.costs(rows)
        )

    def _needs(self, step: Step, job: list[Record], *, has_setup: bool) -> Document:
        """The resources and materials of a step's open rows."""
        if not self._has_needs or any(closed(row) == "finished" for row in step.rows):
            return {}
        rows = [row for row in step.rows if not closed(row)]
        needs = self._resources.needs(rows, has_setup=has_setup)
        uses = self._materials.of_step(ORDER_BOOK, rows, per_piece=False)
        each = next((use.cell for use in uses if use.per_piece), None)
        return needs | given(consumes=consumption(uses, self._quantity(each, step, job) if each else 1))

    def _lot_size(self, steps: list[Step], operations: list[Document], job: list[Record]) -> float | None:
        """The job's quantity, where transfer batches need one. That of a step with its own is scaled."""
        size = None
        for step, operation in zip(steps, operations, strict=True):
            if "transfer_batch" in operation:
                own = self._quantity(cells_of(step.rows, "transfer_batch")[0], step, job) or 1
                size = size or own
                operation["transfer_batch"] *= size / own
        return size

    def _eligible(self, row: Record) -> list[str]:
        return [] if row.keys().isdisjoint(PLACES) else self._machines.of(row)

    def _durations(self, step: Step, job: list[Record]) -> dict[str, float | None]:
        """By machine; none for a step that is finished, or cancelled on every machine."""
        if finished := [row for row in step.rows if closed(row) == "finished"]:
            if not all(map(closed, step.rows)):
                cause = "also closes the other rows of its step; --repeats steps makes each row a step"
                self._account.doubt(finished[0]["status"].told(cause), "finished alternative")
            return {}
        rows: dict[str, list[Record]] = {}
        for row in (row for row in step.rows if not closed(row)):
            doubt_status(row, self._account)
            for machine in self._machines.of(row):
                rows.setdefault(machine, []).append(row)
        return {machine: self._duration(alike, step, job) for machine, alike in rows.items()}

    def _duration(self, rows: list[Record], step: Step, job: list[Record]) -> float | None:
        """That of the rows that name one step on one machine."""
        cells = [first_of(row, *RUN_TIMES) for row in rows]
        remedy = "--repeats steps makes each row a step"
        seconds = agreed(cells, self._reader.duration, f": {remedy}")
        if len(rows) > 1 and self._reader.options.repeats is None:
            cause = f"repeats {cells[0].place}, and is counted once; {remedy}"
            self._account.doubt(first_of(rows[1], *_NAMING).told(cause), "repeated row")
        if cells[0].column != "duration":
            return math.ceil(round((seconds or 0) * self._quantity(cells[0], step, job), 6))
        if others := cells_of(rows, "per_piece", "rate"):
            cause = "is not used, since the row has a duration; --column duration= leaves that out"
            self._account.doubt(others[0].told(cause), "two run times")
        elif many := [cell for cell in cells_of(rows, "quantity") if str(cell.value) not in ("1", "1.0")]:
            cause = "does not multiply a plain duration; --column per_piece=HEADING reads it per piece"
            self._account.doubt(many[0].told(cause), "quantity")
        return seconds

    def _quantity(self, cause: Cell, step: Step, job: list[Record]) -> float:
        """The step's own quantity, or else the one that its job's rows have."""
        cells = cells_of(step.rows, "quantity") or cells_of(job, "quantity")
        for cell in cells:
            require_legible(cell)
        if (quantity := agreed(cells, self._reader.quantity)) is not None:
            return quantity
        if self._has_quantities:
            raise cause.fault("goes by the piece, but the job has no quantity")
        what = "times are per piece" if cause.column in RUN_TIMES else f"{cause.column} goes by the piece"
        self._account.doubt(f"{what}, but no quantity is read: give --column quantity=HEADING")
        return 1

    def _release(self, steps: list[Step], operations: list[Document]) -> datetime | None:
        """The job's release. One that only a later step states holds the whole job, unless told otherwise."""
        later = cells_of((row for step in steps for row in step.rows), "release")
        if later and "release" not in operations[0]:
            if self._reader.options.releases == "step":
                return None
            if self._reader.options.releases is None:
                cause = "also holds the job's earlier steps; --releases step holds only its own"
                self._account.doubt(min(later, key=self._instant).told(cause), "later release")
        return _job_instant(operations, "release", min)

    def _instant(self, cell: Cell) -> datetime:
        self._instants.append(self._axis.instant(cell))
        return self._instants[-1]


def _rows_by_job(records: list[Record], reader: CellReader) -> dict[str, list[Record]]:
    """An order whose items have steps of the same name is a job for each item."""
    orders: dict[str, list[Record]] = {}
    for record in records:
        orders.setdefault(reader.name(record["job"]), []).append(record)
    jobs = {}
    for order, rows in orders.items():
        items = _rows_by_item(rows)
        routes = [{cell.value for cell in cells_of(item, *_NAMING)} for item in items.values()]
        if len(items) == 1:
            jobs[order] = rows
        elif sum(map(len, routes)) == len(set().union(*routes)):
            cause = "has several parts, whose steps run one after the other as one job"
            reader.account.doubt(rows[0]["job"].told(cause), "parts in a row")
            jobs[order] = rows
        else:
            reader.account.note("items", "an order with several items is a job for each, named order/item")
            for item in items.values():
                require_legible(cell := cells_of(item, "part")[0])
                if (name := f"{order}/{reader.name(cell)}") in orders or name in jobs:
                    raise cell.fault(f"would be the job {quote(name)}, which is there already")
                jobs[name] = item
    return jobs


def _rows_by_item(rows: list[Record]) -> dict[object, list[Record]]:
    """A row with no part belongs to that of the row above."""
    items: dict[object, list[Record]] = {}
    item = next((cell.value for cell in cells_of(rows, "part")), None)
    for row in rows:
        item = row["part"].value if "part" in row else item
        items.setdefault(str(item), []).append(row)
    return items


def _open_and_closed(jobs: dict[str, list[Record]]) -> tuple[dict[str, list[Record]], dict[str, Closed]]:
    """A job is closed where all of its rows are."""
    ended: dict[str, Closed] = {}
    for name, rows in jobs.items():
        if all(map(closed, rows)):
            ended[name] = "cancelled" if any(closed(row) == "cancelled" for row in rows) else "finished"
    return {name: rows for name, rows in jobs.items() if name not in ended}, ended


def _without_closed(operations: list[Document]) -> list[Document]:
    """The operations that have machines. What waited for another waits for that one's predecessors."""
    kept = [operation for operation in operations if operation["machines"]]
    if len(kept) == len(operations) or not any("after" in operation for operation in operations):
        return kept
    graph = {one["id"]: set(before) for one, before in zip(operations, predecessors(operations), strict=True)}
    for gone in (operation["id"] for operation in operations if not operation["machines"]):
        inherited = graph.pop(gone) - {gone}
        graph = {
            name: before - {gone} | inherited if gone in before else before for name, before in graph.items()
        }
    return [operation | {"after": sorted(graph[operation["id"]])} for operation in kept]


def _job_instant(
    operations: list[Document], field: str, pick: Callable[[set[datetime]], datetime]
) -> datetime | None:
    """The job's release or due date. Operations keep their own only where these differ."""
    instants = {operation[field] for operation in operations if field in operation}
    if len(instants) == 1:
        for operation in operations:
            operation.pop(field, None)
    return pick(instants) if instants else None
