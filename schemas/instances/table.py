"""An order book's rows under their headings, whichever kind of file they came from."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from ..errors import InputError, quote

REQUIRED = ("job", "operation", "machine", "duration")
COSTS = ("weight", "tardiness_weight", "completion_weight", "exponent")
COLUMNS = (*REQUIRED, "release", "due", *COSTS, "family", "after", "parallel")
UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
}
HEADER_ROWS = 50
"""How far down the headings are looked for."""

_SUFFIXES = {
    **dict.fromkeys(("job", "operation", "machine", "family"), ("id", "no", "number")),
    **dict.fromkeys(("release", "due"), ("date", "time", "at")),
}
_ALIASES = {name + suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes}
_ALIASES |= {name.replace("_", ""): name for name in COSTS}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_AS_TEXT = re.compile(r'="([^"]*)"')


class Row(NamedTuple):
    """`place` is `line 3` in a text file and `row 3` in a workbook."""

    place: str
    values: Sequence[object]


class Cell(NamedTuple):
    """A value that is not blank. `unit` is the seconds in the unit that its heading gives, if any."""

    place: str
    column: str
    value: object
    unit: int | None = None

    def fault(self, cause: str) -> InputError:
        shown = self.value if isinstance(self.value, str) else str(self.value)
        return InputError(f"{self.place}: {self.column} {quote(shown)} {cause}")


Record = dict[str, Cell]


class NoHeadings(InputError):
    """No row names all the required columns; the best one names `found` of them."""

    def __init__(self, row: Row | None, names: set[str]) -> None:
        missing = " or ".join(name for name in REQUIRED if name not in names)
        self.found = len(names & set(REQUIRED))
        cause = f"{row.place} has no column {missing}" if row and self.found else "no row has headings"
        super().__init__(f"{cause}: an order book needs job, operation, machine and duration")


@dataclass
class Table:
    """The rows below `headings`. Where commas part the cells, a point is no mark of thousands."""

    headings: Row
    rows: Iterator[Row]
    commas_part_cells: bool = False

    def place_of(self, name: str) -> int:
        """Where a required column stands, from 0."""
        return next(index for index, (found, _) in _columns(self.headings).items() if found == name)

    def records(self) -> Iterator[Record]:
        """The known columns' cells of each row, without empty rows, comments and repeated headings."""
        columns = _columns(self.headings)
        headings = [tidy(value) for value in self.headings.values]
        for row in self.rows:
            values = [tidy(value) for value in row.values]
            record = {
                name: Cell(row.place, name, values[index], unit)
                for index, (name, unit) in columns.items()
                if index < len(values) and values[index] is not None
            }
            if not record or values == headings or (len(record) < len(REQUIRED) and _is_comment(values)):
                continue
            if self.commas_part_cells and any(value is not None for value in values[len(headings) :]):
                raise InputError(f"{row.place} has more cells than the headings: quote a value with a comma")
            if missing := [name for name in REQUIRED if name not in record]:
                raise InputError(f"{row.place} has no {missing[0]}")
            yield record


def find_table(rows: Iterable[Row]) -> Table:
    """The table under the first row that names the required columns."""
    remaining = iter(rows)
    best = NoHeadings(None, set())
    for row in islice(remaining, HEADER_ROWS):
        names = {_heading(value)[0] for value in row.values}
        if names.issuperset(REQUIRED):
            return Table(row, remaining)
        best = max(best, NoHeadings(row, names), key=lambda miss: miss.found)
    raise best


def tidy(value: object) -> object:
    """A cell's value without the spaces and marks that no one sees; None where it is blank."""
    if not isinstance(value, str):
        return value
    if not value.isascii():
        value = unicodedata.normalize("NFC", value.translate(_INVISIBLE)).replace("\xa0", " ")
    if match := _AS_TEXT.fullmatch(value):
        value = str(match[1])
    return value.rstrip("\0").strip() or None


def _is_comment(values: list[object]) -> bool:
    return isinstance(values[0], str) and values[0].startswith("#")


def _words(value: object) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(value or "")[:200]).casefold())


def _heading(value: object) -> tuple[str, int | None]:
    """The name that a heading stands for, and the seconds in the unit that it may give."""
    words = _words(value)
    if len(words) > 1 and words[0] in ("duration", "release", "due"):
        if words[-1] in UNITS and words[1:-1] in ([], ["in"]):
            return words[0], UNITS[words[-1]]
        if words[1:] in (["h", "mm"], ["hh", "mm"], ["h", "mm", "ss"], ["hh", "mm", "ss"]):
            return words[0], None
    name = "".join(words)
    return _ALIASES.get(name, name), None


def _columns(headings: Row) -> dict[int, tuple[str, int | None]]:
    """The known columns by position. Others are passed over, unless they look like a misspelling."""
    read = [_heading(value) for value in headings.values]
    absent = [name for name in COLUMNS if all(name != found for found, _ in read)]
    columns: dict[int, tuple[str, int | None]] = {}
    for index, (name, unit) in enumerate(read):
        heading = f"{headings.place}: the column {quote(headings.values[index])}"
        if any(name == taken for taken, _ in columns.values()):
            raise InputError(f"{heading} is the second for {name}: rename one")
        if name in COLUMNS:
            columns[index] = name, unit
        elif near := _near(name, _words(headings.values[index]), absent):
            raise InputError(
                f"{heading} is not known: call it {near!r} to have it read, else something unlike"
            )
    return columns


def _near(name: str, words: list[str], absent: list[str]) -> str | None:
    if words and words[0] in absent and words[0] in ("release", "due"):
        return words[0]
    return next(iter(get_close_matches(name, absent, n=1, cutoff=0.87)), None)
