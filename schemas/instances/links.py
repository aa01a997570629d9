"""The orders that an order waits for."""

import re
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from ..errors import listed, quote
from .amounts import is_nothing
from .cell_reader import CellReader
from .table import Cell, Record, cells_of

_MARKS = re.compile(r"[,;|\n]| [+&] | and ")
_UNKNOWN = {
    "after_order": "is no order of the file, and is taken to be finished",
    "parent": "is no order of the file, so nothing waits for this one",
}


def order_links(
    rows: Mapping[str, list[Record]], orders: Mapping[str, Collection[str]], reader: CellReader
) -> dict[str, list[str]]:
    """For the open jobs, whose `rows` these are, those that each waits for.

    `orders` has the jobs of every order in the file.
    """
    after: dict[str, dict[str, Cell]] = {job: {} for job in rows}
    for job, own in rows.items():
        for cell in cells_of(own, *_UNKNOWN):
            for name in named_orders(cell, orders, reader):
                if name not in orders:
                    cause = _UNKNOWN[cell.column]
                    reader.account.doubt(cell._replace(value=name).told(cause), cause)
                # An order at the top of its structure is often its own parent.
                for other in (one for one in orders.get(name, ()) if one in rows and one != job):
                    first, second = (job, other) if cell.column == "parent" else (other, job)
                    after[second][first] = cell
    try:
        TopologicalSorter(after).prepare()
    except CycleError as error:
        cycle = error.args[1]
        cause = f"makes orders wait for each other: {listed(map(quote, cycle[1:]))}"
        raise after[cycle[1]][cycle[0]].fault(cause) from None
    return {job: list(before) for job, before in after.items()}


def named_orders(cell: Cell, orders: Collection[str], reader: CellReader) -> list[str]:
    """One order's name, or several. Spaces and slashes part only names that are all known."""

    def read(value: object) -> str:
        return reader.name(cell._replace(value=value))

    text = str(cell.value)
    if len(text) <= reader.limits.id_length and read(cell.value) in orders:
        return [read(cell.value)]
    names: list[str] = []
    for part in (part.strip() for part in _MARKS.split(text) if not is_nothing(part)):
        pieces = re.split(r"[\s/+]+", part)
        names += pieces if part not in orders and all(one in orders for one in pieces) else [read(part)]
    return names
