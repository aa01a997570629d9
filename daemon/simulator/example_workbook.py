"""The demo's metal shop as a plant workbook, with orders that are due in the days ahead."""

import io
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import islice

import numpy as np

from ...schemas.events import JobArrived
from .metal_shop import CELLS, PARTS, RESOURCES, SHIFTS, MetalShop

_ORDERS, _LOTS_PER_ORDER, _DUE_PER_DAY = 64, 3, 12
"""The shop does a little less in a day, so some orders are late."""
_COLUMN_WIDTH = 16

Rows = Iterator[Sequence[object]]


def _orders(orders: list[JobArrived], today: date) -> Rows:
    yield ["Order", "Customer", "Part", "Quantity", "Due", "Weight"]
    for number, order in enumerate(orders):
        due = np.busday_offset(today, 1 + number // _DUE_PER_DAY, roll="forward").item()
        labels, quantity = order.labels or {}, _LOTS_PER_ORDER * (order.quantity or 1)
        yield [f"WO-{1001 + number}", labels["customer"], labels["part"], quantity, due, order.weight]


def _routings() -> Rows:
    yield ["Part", "Step", "Work centre", "Setup min", "Min per piece", "Skill", "Setup skill"]
    for name, part in PARTS.items():
        for number, (centre, minutes) in enumerate(part.routing.items(), 1):
            _, skill, setup = CELLS[centre]
            yield [name, 10 * number, centre, setup, minutes, skill, "setter" if setup else None]


def _machines() -> Rows:
    yield ["Machine", "Work centre", "Calendar"]
    for centre, machines in zip(CELLS, MetalShop().groups(), strict=True):
        yield from ([machine, centre, "two shifts"] for machine in machines)


def _shifts() -> Rows:
    yield ["Calendar", "Days", "Start", "End"]
    yield from ([name, "Mon-Fri", *hours] for name, hours in SHIFTS.items())


def _operators() -> Rows:
    yield ["Name", "Capacity", "Skills", "Calendar"]
    for one in RESOURCES:
        yield [one["id"], one.get("capacity", 1), "; ".join(one.get("groups", ())), one["calendar"]]


@lru_cache(maxsize=1)
def example_workbook(today: date) -> bytes:
    """The bytes of an xlsx file. Only the due dates depend on the day."""
    from openpyxl import Workbook

    orders = list(islice(MetalShop().orders(np.random.default_rng(0)), _ORDERS))
    tables = {
        "Orders": _orders(orders, today),
        "Routings": _routings(),
        "Machines": _machines(),
        "Shifts": _shifts(),
        "Operators": _operators(),
    }
    book, file = Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        sheet.sheet_format.defaultColWidth = _COLUMN_WIDTH
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
