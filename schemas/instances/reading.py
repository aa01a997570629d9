"""One way in for every kind of instance file."""

import re
from pathlib import Path

from ..errors import InputError, prefixed, quote, suggest
from ..limits import DEFAULT_LIMITS, Limits
from ..text import decode_text, read_bytes
from .benchmarks import READERS, read_benchmark
from .eventfile import read_event_file
from .instance import Instance
from .options import DEFAULT_OPTIONS, SheetOptions
from .orders import read_order_book
from .workbook import is_workbook

FORMS = (*READERS, "csv", "xlsx", "events")
_EXTENSIONS = {f".{form}": form for form in FORMS} | {
    ".jss": "jsp",
    ".fjs": "fjsp",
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
    """Read a file of one of `FORMS`; without `form`, its extension or its content tells which."""
    if form is not None and form not in FORMS:
        raise InputError(f"--format takes {', '.join(FORMS)}, not {quote(form)}{suggest(form, FORMS)}")
    data = read_bytes(path, limits)
    with prefixed(path):
        return _read(data, form or _EXTENSIONS.get(path.suffix.lower()), options, limits)


def _read(data: bytes, form: str | None, options: SheetOptions, limits: Limits) -> Instance:
    if not data.strip():
        raise InputError("the file is empty")
    form = form or _form_of(data)
    if form == "events":
        return read_event_file(data, limits)
    if form in ("csv", "xlsx"):
        return read_order_book(data, options, limits)
    return read_benchmark(decode_text(data, options.encoding, errors="replace"), form, limits)


def _form_of(data: bytes) -> str | None:
    """The form that the file's opening gives away. Benchmark files all open alike, and give None."""
    if is_workbook(data):
        return "xlsx"
    opening = decode_text(data[:65_536], errors="replace").lstrip("\ufeff \t\n")
    if opening.startswith(("{", "[")):
        return "events"
    lines = (line.partition("#")[0] for line in opening.split("\n", 100)[:100])
    return "csv" if any(_HEADINGS.search(line) for line in lines) else None
