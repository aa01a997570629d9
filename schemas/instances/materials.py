"""Materials: what a step consumes, the stock, and the deliveries."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..decoding import to_event
from ..errors import prefixed, quote, suggest
from ..events import Event
from ..values import given
from .amounts import counted_names, is_nothing
from .cell_reader import CellReader, agreed
from .forms import AMOUNTS, MEASURES, Form
from .headings import PIECES, words
from .ids import Names, require_legible
from .instance import Document
from .status import closed
from .table import Cell, Record, Table, cells_of

_LIST_MARKS = re.compile(r"[;+|\n]|,(?!\d)|(?<!\d),")
_ARRIVED = (["received"], ["arrived"], ["in", "stock"])
_MEASURED = re.compile(rf"(.*\d) ?({'|'.join((*MEASURES, *PIECES))})\.?", re.IGNORECASE)


class Use(NamedTuple):
    """So much of a material goes into each piece, or else into the whole operation."""

    material: str
    amount: float
    per_piece: bool
    cell: Cell


def consumption(uses: Iterable[Use], quantity: float) -> dict[str, float] | None:
    """The `consumes` of an operation on so many pieces."""
    amounts: dict[str, float] = defaultdict(float)
    for use in uses:
        amounts[use.material] += use.amount * (quantity if use.per_piece else 1)
    return {name: round(amount, 6) for name, amount in amounts.items()} or None


@dataclass
class _Material:
    place: str
    counts: list[Cell] = field(default_factory=list)
    stock: float | None = None
    deliveries: list[Document] = field(default_factory=list)
    measure: tuple[str, Cell] | None = None


class Materials:
    """The materials whose stock a file states. Others are not checked."""

    def __init__(self, tables: Mapping[Form, Table], reader: CellReader) -> None:
        self._tables, self._reader, self._account = tables, reader, reader.account
        self._names = Names(reader.account)
        self._materials: dict[str, _Material] = {}
        self._lists_deliveries = False

    def add(self, form: Form, rows: list[Record]) -> None:
        """Take the stock and the deliveries in a table. A material may have several rows."""
        self._lists_deliveries |= "delivery_quantity" in self._tables[form].headings.columns
        for row in (row for row in rows if "material" in row):
            require_legible(cell := row["material"])
            name = self._names.spelling(self._reader.name(cell), cell)
            material = self._materials.setdefault(name, _Material(cell.place))
            self._reader.limits.require("materials", len(self._materials), f"{cell.place}: their number")
            if "stock" in row:
                self._count(name, form, row)
            if "delivery_quantity" in row and _is_expected(row):
                material.deliveries += self._delivery(name, form, row)

    def _count(self, name: str, form: Form, row: Record) -> None:
        material = self._materials[name]
        material.counts = [*material.counts[:1], row["stock"]]
        stock = agreed(material.counts, lambda cell: self._amount(name, cell, form, row), ": give one stock")
        if stock is not None and stock < 0:
            self._account.doubt(row["stock"].told("is below zero, and taken as 0"), "negative stock")
        material.stock = max(stock or 0, 0)

    def _delivery(self, name: str, form: Form, row: Record) -> list[Document]:
        if (quantity := self._amount(name, row["delivery_quantity"], form, row)) <= 0:
            return []
        if "date" not in row:
            self._account.doubt(row["delivery_quantity"].told("has no date, so it is left out"), "undated")
            return []
        self._account.note("deliveries", "one on a day with no time is there from the start of that day")
        return [{"time": self._reader.instant(row["date"]), "quantity": quantity}]

    def _amount(self, name: str, cell: Cell, form: Form, row: Record) -> float:
        """A number, whose unit of measure must be the same wherever the material has one."""
        match = _MEASURED.fullmatch(str(cell.value)[:80])
        number = self._reader.numbers.number(cell._replace(value=match[1]) if match else cell)
        if number is None and cell.value != "-":
            raise cell.fault("is not an amount such as 12 or 2.5 kg")
        heading = words(self._tables[form].headings.columns[cell.column].heading)
        stated = [*([match[2]] if match else []), *(one.value for one in cells_of([row], "measure"))]
        if units := [*stated, *(word for word in heading if word in MEASURES)]:
            unit, material = "".join(words(units[0])), self._materials[name]
            material.measure = material.measure or (_measure(unit), cell)
            if _measure(unit) != material.measure[0]:
                other = f"{material.measure[0]} in {material.measure[1].place}"
                raise cell.fault(f"is in {quote(unit)}, but {quote(name)} is in {other}: use one unit")
        return number or 0.0

    def of_step(self, form: Form, rows: list[Record], *, per_piece: bool) -> list[Use]:
        """What a step's rows consume. A material that is on several, for other machines, counts once."""
        found: dict[str, Use] = {}
        for use in (use for row in rows for use in self.uses(form, row, per_piece=per_piece)):
            first = found.setdefault(use.material, use)
            if first[:3] != use[:3]:
                raise use.cell.fault(f"has another amount in {first.cell.place}, for the same step")
        return list(found.values())

    def uses(self, form: Form, row: Record, *, per_piece: bool) -> list[Use]:
        """What a row consumes. `per_piece` holds for an amount whose heading does not say."""
        if (cell := row.get("material")) is None or is_nothing(cell.value):
            return []
        stated = cells_of([row], *AMOUNTS)[:1]
        if stated and stated[0].column != "amount":
            per_piece = stated[0].column == "amount_per_piece"
        uses = []
        for name, own in self._named(cell):
            amounts = [cell._replace(value=own)] if own else stated
            if (amount := self._amount(name, amounts[0], form, row) if amounts else 1.0) < 0:
                raise amounts[0].fault("is below zero")
            basis = "each piece" if per_piece else "the whole operation"
            if not amounts:
                cause = f"has no amount, so 1 is taken for {basis}; --column amount=HEADING reads one"
                self._account.doubt(cell.told(cause), "no amount")
            elif not stated or stated[0].column == "amount":
                self._account.note(
                    "materials", f"an amount is for {basis}, unless its heading says otherwise"
                )
            uses.append(Use(name, amount, per_piece, cell))
        return uses

    def _named(self, cell: Cell) -> list[tuple[str, str | None]]:
        """The materials in a cell that are checked, each with the amount that it has there."""
        if not self._materials:
            cause = "is not checked, since no column Stock or table Materials says how much there is"
            self._account.doubt(cell.told(cause), "no stock")
            return []
        require_legible(cell)
        text = cell.value if isinstance(cell.value, str) else self._reader.name(cell)
        found = []
        for name, amount in counted_names(text, _LIST_MARKS, self._names.__contains__):
            if (name := self._reader.name(cell._replace(value=name))) in self._names:
                found.append((self._names.spelling(name, cell), amount))
            else:
                hint = "" if self._account.has_doubt("unlisted") else suggest(name, self._names)
                cause = f"is not checked, since its stock is not listed{hint}"
                self._account.doubt(cell._replace(value=name).told(cause), "unlisted")
        return found

    def events(self) -> list[Event]:
        """A `material.updated` for each that has a stock or may have deliveries."""
        events = []
        for name, material in self._materials.items():
            if material.stock is None and not material.deliveries:
                cause = "has no stock, so it has none unless a running shop knows of some"
                self._account.doubt(f"{material.place}: material {quote(name)} {cause}", "blank stock")
            deliveries = sorted(material.deliveries, key=lambda delivery: delivery["time"])
            if fields := given(
                stock=material.stock, deliveries=deliveries if self._lists_deliveries else None
            ):
                with prefixed(material.place):
                    document = {"type": "material.updated", "material": name} | fields
                    events.append(to_event(document, self._reader.limits))
        return events


def _is_expected(row: Record) -> bool:
    return not closed(row) and not any(words(one.value) in _ARRIVED for one in cells_of([row], "status"))


def _measure(unit: str) -> str:
    return "pieces" if unit in PIECES else MEASURES.get(unit, unit)
