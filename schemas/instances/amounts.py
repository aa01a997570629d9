"""Cells with a name and an amount, such as `2 x clamp` or `sheet: 1.5 kg`, and cells with a capacity."""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

from .cell_reader import CellReader
from .forms import MEASURES
from .headings import PIECES, words
from .table import Cell, Record, Table, cells_of

AMOUNT = rf"(?P<amount>\d[\d.,]*(?: ?(?:{'|'.join((*MEASURES, *PIECES))})\b\.?)?)"
_NAME, _TIMES = r"(?P<name>.+?)", "*\u00d7"
_PLAIN = (rf"{AMOUNT} ?(?:x |[{_TIMES}] ?)(?P<name>\D.*)", rf"{_NAME}(?: ?[:={_TIMES}]| x) ?{AMOUNT}")
_LOOSE = (rf"{AMOUNT} ?[x ]{_NAME}s?", rf"{_NAME} ?\(x? ?{AMOUNT} ?x?\)", rf"{_NAME} {AMOUNT}(?<=[a-z.])")
"""Forms that a name may have of itself. They count only around a name that is known."""
_NOTHING = (
    *("", "0", "no", "false", "none", "n per a", "na", "null", "nil", "tbd", "tba", "unassigned"),
    *("not required", "not needed", "nobody", "unmanned", "unattended"),
)
_UNLIMITED = ("unlimited", "infinite", "inf", "no limit", "any", "\u221e")
_LIKE_HOURS = 7


class Counted(NamedTuple):
    """A name, and the text of its amount if it has one."""

    name: str
    amount: str | None = None


def is_nothing(value: object) -> bool:
    """Whether a cell says `none`, in a word or with a dash."""
    return " ".join(words(value)) in _NOTHING


def counted_names(text: str, marks: re.Pattern[str], is_known: Callable[[str], bool]) -> list[Counted]:
    """The items of a list. A known name stays whole, whatever marks and numbers it has."""
    if is_known((whole := _counted(" ".join(text.split()), is_known)).name):
        return [whole]
    parts = (" ".join(part.split()) for part in marks.split(text))
    return [_counted(part, is_known) for part in parts if part]


def _counted(text: str, is_known: Callable[[str], bool]) -> Counted:
    if is_known(text) or len(text) > 300:
        return Counted(text)
    found = {
        form: Counted(match["name"], match["amount"])
        for form in (*_PLAIN, *_LOOSE)
        if (match := re.fullmatch(form, text, re.IGNORECASE))
    }
    known = (one for one in found.values() if is_known(one.name))
    return next(known, None) or next((found[form] for form in _PLAIN if form in found), Counted(text))


def check_capacities(table: Table, records: list[Record], reader: CellReader, *, doubt: bool = True) -> None:
    """Take back a column of capacities that holds hours or percentages. `doubt` one that may."""
    if not (cells := cells_of(records, "capacity")):
        return
    heading = table.headings.columns["capacity"].heading
    odd = (cell for cell in cells if "%" in heading or capacity(cell, reader) is None)
    if cell := next(odd, None):
        reader.account.doubt(cell.told("is no number of operations at once, so its column is ignored"))
        table.ignore("capacity", records)
    elif doubt and words(heading) == ["capacity"]:
        cause = "is read as so many at once, not as hours or percent; the heading 'Slots' says so"
        for cell in cells:
            if isinstance(number := capacity(cell, reader), int) and number >= _LIKE_HOURS:
                reader.account.doubt(cell.told(f"{cause}, and --column capacity= ignores it"), "capacity")


def capacity(cell: Cell, reader: CellReader) -> int | Literal["unlimited"] | None:
    """A whole number, or `unlimited`; None for anything else. A dash is 1."""
    if (text := str(cell.value).casefold()) in _UNLIMITED:
        return "unlimited"
    number = 1.0 if text == "-" else reader.numbers.number(cell)
    return int(number) if number is not None and number.is_integer() and 0 <= number <= 10**6 else None


def machine_capacity(cell: Cell, reader: CellReader) -> int | str | None:
    """As `capacity`, of which a machine has at least 1."""
    if capacity(cell, reader) == 0:
        reader.account.doubt(cell.told("is read as 1: leave out a machine that is not in use"), "capacity 0")
    return capacity(cell, reader) or 1
