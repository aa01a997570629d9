"""The tables of a plant workbook, from the sheets of a workbook or the files of a folder."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, listed, prefixed, quote
from ...limits import Limits
from ...text import read_bytes
from ..account import NAMES_SHOWN
from ..delimited import read_delimited
from ..forms import MACHINES, NEEDED_TABLES, ORDERS, PLANT_TABLES, RESOURCES, ROUTINGS, SIDE_TABLES, Form
from ..headings import Choice, plant_table
from ..options import SheetOptions
from ..table import HEADER_ROWS, NoHeadings, Table, find_table, require_chosen
from ..workbook import Workbook

_SUFFIXES = (".csv", ".tsv")


class PlantTables(NamedTuple):
    """The tables by their form, the sheets or files that are none of them, and those with nothing in them."""

    tables: dict[Form, Table]
    unread: list[str]
    blank: list[str]
    misfits: list[str]
    """Why a sheet that is named like one of the `SIDE_TABLES` is not read."""

    def among(self, names: Iterable[str], titles: dict[Form, str]) -> "PlantTables":
        return self._replace(unread=[name for name in names if name not in titles.values()])


def workbook_tables(book: Workbook, options: SheetOptions, limits: Limits) -> PlantTables:
    """The tables of a workbook. One that is past a limit is refused before its rows are read."""
    titles = _titles(
        [*book.visible, *(title for title in book.titles if title not in book.visible)], book.visible
    )

    def read(form: Form, choices: Sequence[Choice]) -> Table:
        rows = book.count_rows(titles[form])
        if rows > limits.open_operations + HEADER_ROWS:
            limits.require("open_operations", rows, f"the number of rows in {titles[form]}")
        return find_table(book.rows(titles[form], f"{titles[form]}, "), form, choices)

    found = _tables(titles, read, options)
    if book.count_rows(titles[ORDERS]) * book.count_rows(titles[ROUTINGS]) > limits.open_operations:
        _require_few_operations(book, titles, found.tables, limits)
    return found.among(book.visible, titles)


def folder_tables(folder: Path, options: SheetOptions, limits: Limits) -> PlantTables:
    """The tables of a folder of CSV files."""
    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror}") from None
    names = [path.name for path in files if not path.name.startswith((".", "~"))]
    titles = _titles(names, names, lambda name: Path(name).stem)

    def read(form: Form, choices: Sequence[Choice]) -> Table:
        data, name = read_bytes(folder / titles[form], limits), titles[form]
        if (lines := data.count(b"\n")) > limits.open_operations + HEADER_ROWS:
            limits.require("open_operations", lines, f"the number of lines in {name}")
        return read_delimited(data, options.encoding, form, choices, f"{name}, ")

    return _tables(titles, read, options).among(names, titles)


def _titles(
    names: Sequence[str], visible: Sequence[str], stem: Callable[[str], str] = str
) -> dict[Form, str]:
    """Each table's sheet or file. A hidden sheet counts only where no other is named for its table."""
    titles: dict[Form, str] = {}
    kinds = [plant_table(stem(name), (RESOURCES, *PLANT_TABLES)) for name in names]
    forms = (RESOURCES, *PLANT_TABLES) if MACHINES in kinds else PLANT_TABLES  # Else Resources are machines.
    for name in names:
        if (form := plant_table(stem(name), forms)) is None or (form in titles and name not in visible):
            continue
        if form in titles and form in SIDE_TABLES:
            continue
        if form in titles:
            raise InputError(
                f"both {quote(titles[form])} and {quote(name)} are named for {form.name}: rename one"
            )
        titles[form] = name
    if missing := [form.name for form in NEEDED_TABLES if form not in titles]:
        found = listed(map(quote, visible), NAMES_SHOWN) or "no CSV file"
        needs = "a plant workbook needs Orders, Routings and Machines"
        raise InputError(f"there is no table {' or '.join(missing)}: {needs}, and this has {found}")
    return titles


def _tables(
    titles: dict[Form, str], read: Callable[[Form, Sequence[Choice]], Table], options: SheetOptions
) -> PlantTables:
    """An optional table may be left wholly blank."""
    forms = [form for form in PLANT_TABLES if form in titles]
    choices = [Choice.of(text, forms) for text in options.columns]
    found = PlantTables({}, [], [], [])
    for form in forms:
        try:
            found.tables[form] = read(form, choices)
        except NoHeadings as miss:
            if any(miss.nearness) and form in SIDE_TABLES:
                found.misfits.append(f"the plan takes no account of {quote(titles[form])}, since {miss}")
            elif any(miss.nearness):
                raise
            elif form in NEEDED_TABLES:
                with prefixed(titles[form]):
                    raise
            else:
                found.blank.append(titles[form])
    require_chosen(choices, list(found.tables.values()))
    return found


def _require_few_operations(
    book: Workbook, titles: dict[Form, str], tables: dict[Form, Table], limits: Limits
) -> None:
    """Count the steps of the orders' parts. With a status, only the rows themselves can tell."""
    if "status" not in tables[ORDERS].headings.columns:
        step = next(name for name in ("sequence", "operation") if name in tables[ROUTINGS].headings.columns)
        steps = Counter(
            part for part, _ in set(book.stored(titles[ROUTINGS], tables[ROUTINGS], "part", step))
        )
        operations = sum(steps[part] for (part,) in book.stored(titles[ORDERS], tables[ORDERS], "part"))
        limits.require("open_operations", operations, "the number of operations")
