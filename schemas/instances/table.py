"""A table's rows under their headings, whichever kind of file they came from."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ..errors import InputError, listed, prefixed, quote
from .account import Account
from .forms import Form
from .headings import Choice, Headings, split_unit, words

HEADER_ROWS = 50
"""How far down the headings are looked for."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_AS_TEXT = re.compile(r'="([^"]*)"')
_TOTAL = re.compile(r"\b(sub)?totals?\b|^sum\b", re.IGNORECASE)
_HEADINGS_SHOWN = 30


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

    def told(self, cause: str) -> str:
        """A sentence about the cell."""
        return f"{self.place}: {self.column} {quote(str(self.value))} {cause}"

    def fault(self, cause: str) -> InputError:
        return InputError(self.told(cause))


Record = dict[str, Cell]


def cells_of(records: Iterable[Record], *columns: str) -> list[Cell]:
    """Those cells of some columns that are not blank."""
    return [record[column] for record in records for column in columns if column in record]


def first_of(record: Record, *columns: str) -> Cell:
    """The first of some cells, of which the record has one."""
    return next(record[column] for column in columns if column in record)


class NoHeadings(InputError):
    """No row names all the required columns. `nearness` is greater for a row that comes closer."""

    def __init__(self, form: Form, place: str = "", headings: Headings | None = None) -> None:
        needs = f"{form.name} needs {', '.join(names[0] for names in form.required)}"
        self.nearness = (0, 0)
        if headings is None or not headings.texts:
            super().__init__(f"no row has headings: {needs}")
            return
        self.nearness = len(form.required) - len(headings.missing), len(headings.texts)
        found = listed(map(quote, headings.texts.values()), _HEADINGS_SHOWN)
        super().__init__(
            f"{place} has no column {' or '.join(headings.missing)}: {needs}. Its headings are {found}; "
            f"name the right one with --column {headings.missing[0]}=HEADING"
        )


@dataclass
class Table:
    """The rows below the `top` one. Where commas part the cells, a point is no mark of thousands."""

    top: Row
    headings: Headings
    rows: Iterator[Row]
    commas_part_cells: bool = False
    _filled: set[int] = field(default_factory=set)
    """The positions of the ignored columns that have a value."""
    _totals: list[str] = field(default_factory=list)

    def records(
        self, account: Account, is_closed: Callable[[Record], bool] | None = None
    ) -> Iterator[Record]:
        """The known columns' cells of each row, without empty rows, comments, totals and repeated headings.

        A row that `is_closed` needs only the first of the required fields.
        """
        with prefixed(self.top.place):
            self.headings.require_clear()
        columns, required = self.headings.columns.items(), self.headings.form.required
        top, ignored = [tidy(value) for value in self.top.values], self.headings.ignored
        for row in self.rows:
            values = [tidy(value) for value in row.values]
            record = {
                name: Cell(row.place, name, values[at], unit)
                for name, (at, _, unit) in columns
                if at < len(values) and values[at] is not None
            }
            if all(record[name].value == top[at] for name, (at, _, _) in columns if name in record):
                continue
            missing = [names for names in required if record.keys().isdisjoint(names)]
            if (missing or len(required) == 1) and self._is_remark(row.place, values, is_whole=not missing):
                continue
            if self.commas_part_cells and any(value is not None for value in values[len(top) :]):
                raise InputError(f"{row.place} has more cells than the headings: quote a value with a comma")
            if missing and (required[0] in missing or not (is_closed and is_closed(record))):
                name = next(name for name in missing[0] if name in self.headings.columns)
                if len(missing) < len(required) or len(record) > 1:
                    raise InputError(f"{row.place} has no {name}")
                account.doubt(f"{row.place} is left out, since it has no {name}", "stray row")
                continue
            self._filled.update(at for at in ignored if at < len(values) and values[at] is not None)
            yield record

    def _is_remark(self, place: str, values: list[object], *, is_whole: bool) -> bool:
        """Whether a row is a comment or a total. One that `is_whole` must be more plainly so."""
        if isinstance(values[0], str) and values[0].startswith("# " if is_whole else "#"):
            return True
        first = next((value[:200] for value in values if isinstance(value, str)), "")
        if is_total := bool(_TOTAL.fullmatch(first) if is_whole else _TOTAL.search(first)):
            self._totals.append(place)
        return is_total

    def ignore(self, name: str, records: Iterable[Record]) -> None:
        """Take back a column whose cells show that it holds something else."""
        self.headings.columns.pop(name, None)
        for record in records:
            record.pop(name, None)

    def tell(self, account: Account, topic: str) -> None:
        """Account for the columns, once the records have been read."""
        columns = sorted(self.headings.columns.items(), key=lambda pair: pair[1].position)
        account.note(topic, ", ".join(_as_read(name, column.heading) for name, column in columns))
        if ignored := self.headings.ignored:
            account.note("", f"ignored: {listed(ignored.values(), _HEADINGS_SHOWN)}")
        if self._totals:
            account.note("", f"left out as a total: {listed(self._totals, 3)}")
        for at in sorted(self._filled):
            if cause := self.headings.doubt_about(at):
                account.doubt(f"{self.top.place}: the column {quote(ignored[at])} is ignored: {cause}")


def find_table(rows: Iterable[Row], form: Form, choices: Sequence[Choice]) -> Table:
    """The table under the first row that names the required columns."""
    remaining = iter(rows)
    best = NoHeadings(form)
    for row in islice(remaining, HEADER_ROWS):
        headings = Headings([tidy(value) for value in row.values], form, choices)
        if not headings.missing:
            return Table(row, headings, remaining)
        best = max(best, NoHeadings(form, row.place, headings), key=lambda miss: miss.nearness)
    raise best


def require_chosen(choices: Iterable[Choice], tables: Sequence[Table]) -> None:
    """Refuse a `--column` whose heading no table has."""
    for choice in choices:
        if not any(choice in table.headings.chosen for table in tables):
            meant = (table.headings for table in tables if choice.field_in(table.headings.form))
            found = listed((quote(text) for one in meant for text in one.texts.values()), _HEADINGS_SHOWN)
            raise InputError(
                f"--column {quote(choice.text)}: no such heading is among {found or 'the tables'}"
            )


def tidy(value: object) -> object:
    """A cell's value without the spaces and marks that no one sees; None where it is blank."""
    if not isinstance(value, str):
        return value
    if not value.isascii():
        value = unicodedata.normalize("NFC", value.translate(_INVISIBLE)).replace("\xa0", " ")
    if match := _AS_TEXT.fullmatch(value):
        value = str(match[1])
    return value.rstrip("\0").strip() or None


def _as_read(name: str, heading: str) -> str:
    field = name.partition(" ")[0]
    return heading if words(name) in (words(heading), split_unit(heading)[0]) else f"{heading} as {field}"
