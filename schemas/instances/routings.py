"""The rows of a job, or of a part's routing, as operations in their order."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from ..errors import listed, quote
from ..values import given
from .amounts import is_nothing
from .cell_reader import CellReader, agreed, answer
from .instance import Document
from .links import named_orders
from .table import Cell, Record, Table, cells_of, first_of

_NOTHING = ("-", "none")
_NUMBERED = re.compile(r"(\D{0,20})(\d{1,18}(?:[.,]\d{1,9})?)([a-zA-Z]?)")
LIST_MARKS = re.compile(r"[,;|\n]| or ")


@dataclass
class Step:
    """One operation, with a row for each alternative. Its `id` is its `name`, made unique in the job."""

    name: str
    rows: list[Record]
    id: str = ""


def check_sequence(table: Table, records: list[Record], reader: CellReader) -> None:
    """Take back a sequence column that does not hold numbers, where another column names the steps."""
    if all("operation" in record for record in records):
        cells = cells_of(records, "sequence")
        if odd := next((cell for cell in cells if not _NUMBERED.fullmatch(str(cell.value))), None):
            reader.account.doubt(odd.told("is no number, so the steps run in the order of their rows"))
            table.ignore("sequence", records)


def steps_of(
    rows: list[Record], reader: CellReader, naming: Sequence[str], machines: Callable[[Record], Iterable[str]]
) -> list[Step]:
    """Group rows into steps, each named by the first of the columns `naming` that it has."""
    is_sequenced = all("sequence" in row for row in rows)
    if not is_sequenced and (stray := cells_of(rows, "sequence")):
        cause = "is not used, since other steps of the job have none: they run in the order of their rows"
        reader.account.doubt(stray[0].told(cause), "partial sequence")

    def label(row: Record) -> tuple[str, str]:
        return reader.name(first_of(row, *naming)), reader.name(row["sequence"]) if is_sequenced else ""

    steps: list[Step] = []
    latest: dict[tuple[str, str], Step] = {}
    for key, group in groupby(rows, label):
        run = list(group)
        if reader.options.repeats == "steps":
            steps += (Step(key[0], [row]) for row in run)
        elif key in latest and _continues(latest[key], run, first_of(run[0], *naming), reader, machines):
            latest[key].rows += run
        else:
            latest[key] = Step(key[0], run)
            steps.append(latest[key])
    steps = _in_sequence(steps, reader) if is_sequenced else _as_listed(steps, reader)
    _give_ids(steps)
    if reader.options.repeats is None and any(len(step.rows) > 1 for step in steps):
        reader.account.note("repeats", "rows of one step are its alternative machines (or --repeats steps)")
    return steps


def _continues(
    step: Step, run: list[Record], cell: Cell, reader: CellReader, machines: Callable[[Record], Iterable[str]]
) -> bool:
    """Whether rows that name a step again, after other steps, are more of its alternatives."""
    if reader.options.repeats == "alternatives":
        return True
    known = {name for row in step.rows for name in machines(row)}
    is_other = known.isdisjoint(name for row in run for name in machines(row))
    if not is_other:
        cause = "is read as a second step; --repeats alternatives makes it the same one"
    elif "sequence" in run[0] or _NUMBERED.fullmatch(step.name):
        return True
    else:
        cause = "is read as another machine for that step; --repeats steps makes it a step of its own"
    first = next(iter(step.rows[0].values())).place
    reader.account.doubt(cell.told(f"is also in {first}, and {cause}"), cause)
    return is_other


def _positions(names: list[str]) -> list[tuple[float, str]] | None:
    """Keys that sort names such as 10, 20A or OP30, if all are numbered alike."""
    matches = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(matches) < len(names) or len({match[1].casefold() for match in matches}) > 1:
        return None
    return [(float(match[2].replace(",", ".")), match[3].casefold()) for match in matches]


def _in_sequence(steps: list[Step], reader: CellReader) -> list[Step]:
    cells = [step.rows[0]["sequence"] for step in steps]
    if (positions := _positions([reader.name(cell) for cell in cells])) is None:
        return steps
    if len(set(positions)) == 1:
        return _as_listed(steps, reader)
    return [step for _, step in sorted(zip(positions, steps, strict=True), key=lambda pair: pair[0])]


def _as_listed(steps: list[Step], reader: CellReader) -> list[Step]:
    """The steps in the order of their rows, with a warning where their numbers say otherwise."""
    names = list(dict.fromkeys(step.name for step in steps))
    positions, first = _positions(names), steps[0].rows[0]
    is_linked = any(cells_of(step.rows, "after", "parallel") for step in steps)
    if positions and positions != sorted(positions) and not is_linked:
        reader.account.doubt(
            f"{first_of(first, 'operation', 'sequence').place}: the steps run in the order of their rows, "
            f"{listed(names, 5)}; --column sequence=HEADING runs them by the numbers in that column",
            "out of order",
        )
    return steps


def _give_ids(steps: list[Step]) -> None:
    """A second `wash` is `wash (2)`."""
    names, seen = {step.name for step in steps}, Counter[str]()
    for step in steps:
        seen[step.name] += 1
        while seen[step.name] > 1 and f"{step.name} ({seen[step.name]})" in names:
            seen[step.name] += 1
        step.id = step.name if seen[step.name] == 1 else f"{step.name} ({seen[step.name]})"


def operations_of(
    steps: list[Step], reader: CellReader, naming: Sequence[str], orders: Collection[str] = ()
) -> list[Document]:
    """Each step's fields but for its machines, run time and needs. A predecessor may be one of `orders`."""
    _adopt_predecessors(steps, naming, orders, reader)
    ids = {step.name: step.id for step in reversed(steps)}
    operations = []
    for step in steps:
        operations.append(_operation(step, first_of(step.rows[0], *naming).column, ids, reader))
        ids[step.name] = step.id
    _add_lags(steps, operations, reader)
    return operations


def _operation(step: Step, naming: str, ids: dict[str, str], reader: CellReader) -> Document:
    setups = [(reader.duration(cell), cell) for cell in cells_of(step.rows, "setup")]
    setup, longest = max(setups, key=lambda pair: pair[0], default=(0.0, None))
    if longest and any(seconds != setup for seconds, _ in setups):
        reader.account.doubt(
            longest.told("holds for all machines of its step, which has one setup"), "setups"
        )
    return given(
        id=step.id,
        family=agreed(cells_of(step.rows, "family"), reader.name),
        after=agreed(cells_of(step.rows, "after"), lambda cell: _after(cell, naming, ids, reader)),
        setup=setup or None,
        pausable=agreed(cells_of(step.rows, "pausable"), answer),
        transfer_batch=agreed(cells_of(step.rows, "transfer_batch"), lambda cell: _batch(cell, reader)),
    )


def _batch(cell: Cell, reader: CellReader) -> float | None:
    """The pieces that move on together; None for the whole lot."""
    if is_nothing(cell.value) or not (pieces := reader.count(cell)):
        return None
    if pieces < 1:
        reader.account.doubt(cell.told("is read as pieces, and not as a share of the lot"), "share of a lot")
    return pieces


def _after(cell: Cell, naming: str, ids: dict[str, str], reader: CellReader) -> list[str]:
    names = _named_steps(cell, naming, ids, reader)
    if unknown := [name for name in names if name not in ids]:
        raise cell.fault(f"names {quote(unknown[0])}, which is no operation of the job")
    return sorted({ids[name] for name in names})


def _named_steps(cell: Cell, naming: str, known: Container[str], reader: CellReader) -> list[str]:
    """One step's name, several parted by commas, semicolons or spaces, or a dash for none."""

    def read(value: object) -> str:
        return reader.name(cell._replace(column=naming, value=value))

    text = str(cell.value)
    if len(text) <= reader.limits.id_length and read(cell.value) in known:
        return [read(cell.value)]
    if text.lower() in _NOTHING:
        return []
    parts = (part.strip() for part in re.split(r"[,;|]", text))
    return [read(word) for part in parts for word in ([part] if part in known else part.split())]


def _adopt_predecessors(
    steps: list[Step], naming: Sequence[str], orders: Collection[str], reader: CellReader
) -> None:
    """Read a predecessor as `after` where it names other steps of the job, or else as `after_order`."""
    names = {step.name for step in steps}
    for step, row in ((one, row) for one in steps for row in one.rows):
        for cell in cells_of([row], "after", "predecessor")[:1]:
            named = _named_steps(cell, first_of(row, *naming).column, names, reader)
            if names.issuperset(named) and step.name not in named:
                row["after"] = cell
            elif any(name in orders for name in named_orders(cell, orders, reader)):
                _part_steps_from_orders(cell, row, names - {step.name}, orders, reader)
            elif cell.column == "predecessor":
                cause = "is ignored: it is no other step of the job, and no order that it can wait for"
                reader.account.doubt(cell.told(cause), "predecessor")
    links = [
        [one for one in cells_of(step.rows, "after_order") if not is_nothing(one.value)] for step in steps
    ]
    for cell in (cell for cells in links[1:] for cell in cells):
        if all(cell.value != first.value for first in links[0]):
            cause = "also holds the job's earlier steps, since a job waits as a whole"
            reader.account.doubt(cell.told(cause), "later link")


def _part_steps_from_orders(
    cell: Cell, row: Record, steps: set[str], orders: Collection[str], reader: CellReader
) -> None:
    named = named_orders(cell, orders, reader)
    row.pop("after", None)
    if own := [name for name in named if name in steps]:
        row["after"] = cell._replace(value=";".join(own))
    stated = [str(one.value) for one in cells_of([row], "after_order")]
    others = [name for name in named if name not in steps]
    row["after_order"] = cell._replace(column="after_order", value=";".join([*stated, *others]))


def predecessors(operations: list[Document]) -> list[list[str]]:
    """For each operation, the ids of those that it comes after."""
    previous = [[], *([operation["id"]] for operation in operations)]
    return [operation.get("after", before) for operation, before in zip(operations, previous, strict=False)]


def _add_lags(steps: list[Step], operations: list[Document], reader: CellReader) -> None:
    """An operation waits for its own lag, and for the longest that a predecessor has after it."""
    waits = {step.id: agreed(cells_of(step.rows, "lag_after"), reader.duration) or 0.0 for step in steps}
    graph = predecessors(operations)
    followed = {name for before in graph for name in before}
    for step, operation, before in zip(steps, operations, graph, strict=True):
        own = agreed(cells_of(step.rows, "lag"), reader.duration) or 0.0
        if own and not before:
            cause = "has no effect, since no step comes before; --column lag_after=HEADING waits after a step"
            reader.account.doubt(cells_of(step.rows, "lag")[0].told(cause), "first lag")
        if waits[step.id] and step.id not in followed:
            cause = "is not counted, since the job ends with this step"
            reader.account.doubt(cells_of(step.rows, "lag_after")[0].told(cause), "last lag")
        if before and (lag := own + max(waits[name] for name in before)):
            operation["min_lag"] = lag


def listed_names(cell: Cell, reader: CellReader, marks: re.Pattern[str] = LIST_MARKS) -> list[str]:
    """The names in a cell that lists some."""
    parts = marks.split(cell.value) if isinstance(cell.value, str) else [cell.value]
    values = (part.strip() if isinstance(part, str) else part for part in parts)
    if names := [reader.name(cell._replace(value=value)) for value in values if value != ""]:
        return names
    raise cell.fault("has no name")
