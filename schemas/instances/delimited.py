"""CSV as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from ..errors import InputError
from ..text import decode_text, marked_encoding
from .forms import Form
from .headings import Choice
from .table import NoHeadings, Row, Table, find_table

_DECLARATION = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_END = "\ufdd0"  # A non-character on a last line of its own, which only an open quote can swallow.


def read_delimited(
    data: bytes, encoding: str | None, form: Form, choices: Sequence[Choice], prefix: str = ""
) -> Table:
    """Find the table with whichever separator shows the headings. Each row's place begins with `prefix`.

    Bytes that are not UTF-8 are kept as surrogates: they matter only in a cell that is read.
    """
    is_settled = encoding or marked_encoding(data)
    text = decode_text(data, encoding, "strict" if is_settled else "surrogateescape")
    declared = _DECLARATION.match(text)
    misses: list[tuple[tuple[float, int], InputError]] = []
    tables, skipped = [], declared[0].count("\n") if declared else 0
    for separator in declared[1] if declared and declared[1] not in '" ' else ",;\t|":
        try:
            table = find_table(_rows(text, separator, skipped, prefix), form, choices)
        except NoHeadings as miss:
            misses.append((miss.nearness, miss))
        except InputError as error:  # Quotes can look broken under the wrong separator.
            misses.append(((0.5, 0), error))
        else:
            table.commas_part_cells = separator == "," and len(table.top.values) > 1
            tables.append(table)
            if len(table.headings.texts) > 1:
                break
    if tables:
        return max(tables, key=lambda table: len(table.headings.texts))
    raise max(misses, key=lambda miss: miss[0])[1]


def _rows(text: str, separator: str, skipped: int, prefix: str) -> Iterator[Row]:
    lines = io.StringIO(text)
    for _ in range(skipped):
        lines.readline()
    reader = csv.reader(chain(lines, [f"{_END}\n"]), delimiter=separator, skipinitialspace=True)
    place = f"{prefix}line {skipped + 1}"
    try:
        for values in reader:
            if values == [_END]:
                return
            if values and _END in values[-1]:
                raise InputError(f"{place} opens a quote that is never closed")
            yield Row(place, values)
            place = f"{prefix}line {skipped + reader.line_num + 1}"
    except csv.Error as error:
        raise InputError(f"{place} is not CSV: {error}") from None
