"""One way in for every kind of instance file."""

import re
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, prefixed, quote, suggest
from ..events import JobDefinition
from ..limits import DEFAULT_LIMITS, Limits
from ..text import decode_text, read_bytes
from .account import Account, counted
from .benchmarks import READERS, read_benchmark
from .delimited import read_delimited
from .eventfile import read_event_file
from .forms import NEEDED_TABLES, ORDER_BOOK
from .headings import Choice, plant_table
from .instance import Instance
from .options import DEFAULT_OPTIONS, SheetOptions
from .orders import find_order_book, has_own_headings, read_order_book
from .plant.orders import read_plant
from .plant.tables import folder_tables, workbook_tables
from .table import NoHeadings
from .workbook import Workbook, is_workbook

_SPREADSHEETS = ("csv", "xlsx")
FORMS = (*READERS, *_SPREADSHEETS, "events")
_EXTENSIONS = {f".{form}": form for form in FORMS} | {
    ".jss": "jsp",
    ".fjs": "fjsp",
    ".rcp": "rcpsp",
    ".tsv": "csv",
    ".xls": "xlsx",
    ".xlsm": "xlsx",
    ".ods": "xlsx",
    ".json": "events",
    ".jsonl": "events",
    ".ndjson": "events",
}
_HEADINGS = re.compile(r"""[^\W\d]["' ]*[,;|\t]["' ]*[^\W\d]""")


def read_instance(
    path: Path,
    form: str | None = None,
    options: SheetOptions = DEFAULT_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
) -> Instance:
    """Read a file of one of `FORMS`; without `form`, its extension or its content tells which.

    A folder is a plant workbook.
    """
    if form is not None and form not in FORMS:
        raise InputError(f"--format takes {', '.join(FORMS)}, not {quote(form)}{suggest(form, FORMS)}")
    if path.is_dir() and form in (None, *_SPREADSHEETS):
        with prefixed(path):
            instance = read_plant(folder_tables(path, options, limits), options, limits)
    else:
        data = read_bytes(path, limits)
        with prefixed(path):
            instance = _read(data, form or _EXTENSIONS.get(path.suffix.lower()), options, limits)
    jobs = {event.job: len(event.operations) for event in instance.events if isinstance(event, JobDefinition)}
    size = f"{counted(len(jobs), 'job')}, {counted(sum(jobs.values()), 'operation')}"
    instance.account.title = f"Read {path} as {instance.account.title}: {size}"
    return instance


def is_spreadsheet(path: Path) -> bool:
    """Whether a path is named like an order book or a plant workbook."""
    return path.is_dir() or _EXTENSIONS.get(path.suffix.lower()) in _SPREADSHEETS


def _read(data: bytes, form: str | None, options: SheetOptions, limits: Limits) -> Instance:
    if not data.strip():
        raise InputError("the file is empty")
    form = form or _form_of(data)
    if form == "events":
        return replace(read_event_file(data, limits), account=Account("events"))
    if form in _SPREADSHEETS and is_workbook(data):
        return _read_workbook(Workbook(data, limits), options, limits)
    if form in _SPREADSHEETS:
        choices = [Choice.of(text, [ORDER_BOOK]) for text in options.columns]
        return read_order_book(read_delimited(data, options.encoding, ORDER_BOOK, choices), options, limits)
    instance = read_benchmark(decode_text(data, options.encoding, errors="replace"), form, limits)
    return replace(instance, account=Account("a benchmark instance"), in_seconds=False)


def _read_workbook(book: Workbook, options: SheetOptions, limits: Limits) -> Instance:
    """The names of the sheets show a plant, unless one is chosen or has an order book's own headings."""
    named = {plant_table(title) for title in book.titles}.intersection(NEEDED_TABLES)
    may_be_plant = options.sheet is None and len(named) > 1
    if not may_be_plant or len(named) < len(NEEDED_TABLES) or has_own_headings(book):
        try:
            title, table = find_order_book(book, options, limits)
        except NoHeadings:
            if not may_be_plant:
                raise
        else:
            return read_order_book(table, options, limits, [one for one in book.visible if one != title])
    return read_plant(workbook_tables(book, options, limits), options, limits)


def _form_of(data: bytes) -> str | None:
    """The form that the file's opening gives away. Benchmark files all open alike, and give None."""
    if is_workbook(data):
        return "xlsx"
    opening = decode_text(data[:65_536], errors="replace").lstrip("\ufeff \t\n")
    if opening.startswith(("{", "[")):
        return "events"
    lines = (line.partition("#")[0] for line in opening.split("\n", 100)[:100])
    return "csv" if any(_HEADINGS.search(line) for line in lines) else None
