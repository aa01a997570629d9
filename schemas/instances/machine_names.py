"""The machines that an order book's rows name: one, a list, or a work centre."""

import re

from ..errors import quote
from .cell_reader import CellReader
from .ids import Names
from .routings import LIST_MARKS, listed_names
from .table import Cell, Record, cells_of

_MARKS = re.compile(rf"{LIST_MARKS.pattern}|/")
_TOGETHER = re.compile(r"[+&]| and ")


class MachineNames:
    """An order book has no list of machines, so its rows as a whole show which there are."""

    def __init__(self, records: list[Record], reader: CellReader) -> None:
        self._reader, self._names = reader, Names(reader.account)
        self._read: dict[tuple[str, object], list[str]] = {}
        cells = {cell.value: cell for cell in reversed(cells_of(records, "machine", "work_centre"))}.values()
        self._stems = {_stem(str(cell.value)) for cell in cells if not _MARKS.search(str(cell.value))}
        self._centres: dict[str, dict[str, None]] = {}
        self._centre_names = Names(reader.account)
        for record in records:
            if "work_centre" in record and (own := self._own(record)):
                self._centres.setdefault(self._centre(record), {}).update(dict.fromkeys(own))

    def of(self, record: Record) -> list[str]:
        """The machines that can do a row's work."""
        if machines := self._own(record) or list(self._centres.get(self._centre(record), ())):
            return machines
        self._reader.account.note("machines", "a work centre with no machine named in it is one machine")
        return self._in(record["work_centre"])

    def _centre(self, record: Record) -> str:
        cell = record["work_centre"]
        return self._centre_names.spelling(self._reader.name(cell), cell)

    def _own(self, record: Record) -> list[str]:
        cells = cells_of([record], "machine", "machines")
        if len(cells) == 2 and str(cells[1].value).isdigit() and not str(cells[0].value).isdigit():
            self._reader.account.doubt(cells.pop().told("is ignored: a step takes one machine"), "count")
        return list(dict.fromkeys(name for cell in cells for name in self._in(cell)))

    def _in(self, cell: Cell) -> list[str]:
        if (key := (cell.column, cell.value)) not in self._read:
            self._read[key] = [self._names.spelling(name, cell) for name in self._split(cell)]
        return self._read[key]

    def _split(self, cell: Cell) -> list[str]:
        """A name may have a comma or a slash of its own. A list has names that look like other machines'."""
        reader, text = self._reader, str(cell.value)
        if cell.column == "machines":
            return listed_names(cell, reader, _MARKS if not LIST_MARKS.search(text) else LIST_MARKS)
        if _MARKS.search(text) and _MARKS.sub("", text).strip():
            names = listed_names(cell, reader, LIST_MARKS if LIST_MARKS.search(text) else _MARKS)
            stems = [_stem(name) for name in names]
            alike = [stem in self._stems or stems.count(stem) > 1 for stem in stems]
            if all(alike) and (LIST_MARKS.search(text) or all(stems)):
                reader.account.note("machines", "a list of machines lets any one of them do the step")
                return names
            if LIST_MARKS.search(text) and any(alike):
                cause = f"is read as a choice of the machines {', '.join(map(quote, names))}"
                reader.account.doubt(cell.told(cause), "list")
                return names
            if LIST_MARKS.search(text) or any(alike):
                cause = "is read as one machine; --column machines=HEADING reads that column as lists"
                reader.account.doubt(cell.told(cause), "no list")
        elif len(parts := _TOGETHER.split(text)) > 1 and any(_stem(part) in self._stems for part in parts):
            cause = "is read as a machine of its own: taktd does not plan a step on two machines at once"
            reader.account.doubt(cell.told(cause), "together")
        return [reader.name(cell)]


def _stem(name: str) -> str:
    """A name's letters, which `bench-1` and `Bench 2` share."""
    return "".join(filter(str.isalpha, name.casefold()))
