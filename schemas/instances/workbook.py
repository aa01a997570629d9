"""Workbooks in the xlsx format."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import Any

from ..errors import InputError, quote
from ..limits import Limits
from . import sheet_xml
from .table import HEADER_ROWS, NoHeadings, Row, Table, find_table

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>|</c>)")
_WIDTH = 1_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(data: bytes, name: str | None, limits: Limits) -> Table:
    """Find the table in the sheet called `name`, or else in the only sheet that has the headings."""
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an xls workbook, or has a password: save it as plain xlsx or as CSV")
    with _unpacking():
        has_gaps = _inspect(data, name, limits)
    return _find(data, name, has_gaps)[1]


def _find(data: bytes, name: str | None, has_gaps: bool) -> tuple[Any, Table]:
    """The sheet and its table."""
    with _unpacking():
        results, formulas = _open(data, results=True), _open(data, results=False) if has_gaps else None
    tables, misses = {}, [NoHeadings(None, set())]
    for sheet in _candidates(results.worksheets, name):
        try:
            tables[sheet.title] = find_table(_rows(sheet, formulas[sheet.title] if formulas else None))
        except NoHeadings as miss:
            misses.append(miss)
    if len(tables) > 1:
        raise InputError(f"the sheets {' and '.join(map(quote, tables))} hold orders: choose with --sheet")
    if not tables:
        raise max(misses, key=lambda miss: miss.found)
    title, table = tables.popitem()
    return results[title], table


@contextmanager
def _unpacking() -> Iterator[None]:
    """A damaged workbook fails in zipfile, in the XML parser or in openpyxl, with any kind of error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"this is no xlsx workbook, or a damaged one: {quote(str(error))}") from None


def _inspect(data: bytes, name: str | None, limits: Limits) -> bool:
    """Refuse a workbook that is past a limit; say whether a formula may lack its result."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        limits.require("file_bytes", sum(part.file_size for part in parts), "the unpacked size in bytes")
        if "content.xml" in archive.namelist():
            raise InputError("this is an OpenDocument file: save it as xlsx or as CSV")
        sheets = {
            part.filename: archive.open(part).read(part.file_size)
            for part in parts
            if "worksheets/" in part.filename
        }
        if any(sheet_xml.count_rows(xml) > limits.open_operations for xml in sheets.values()):
            sheet, table = _find(sheet_xml.first_rows(archive, sheets, HEADER_ROWS + 1), name, False)
            _require_few_operations(sheets.get(sheet._worksheet_path, b""), table, limits)
        return any(_FORMULA_WITHOUT_RESULT.search(xml) for xml in sheets.values())


def _require_few_operations(xml: bytes, table: Table, limits: Limits) -> None:
    """An operation may have a row for each of its machines, so the rows alone do not tell."""
    from openpyxl.utils import get_column_letter

    jobs, steps = (
        sheet_xml.column(xml, get_column_letter(table.place_of(name) + 1)) for name in ("job", "operation")
    )
    heading = int(table.headings.place.removeprefix("row "))
    for number in range(1, heading + 1):
        steps.pop(b"%d" % number, None)
    operations = set(zip(map(jobs.get, steps), steps.values(), strict=True))
    limits.require("open_operations", len(operations), "the number of operations")


def _open(data: bytes, results: bool) -> Any:
    from openpyxl import load_workbook  # It is slow to import, and most files do not need it.

    return load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _candidates(sheets: list[Any], name: str | None) -> list[Any]:
    if name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if named := [sheet for sheet in sheets if sheet.title.strip().casefold() == name.strip().casefold()]:
        return named
    raise InputError(f"--sheet: there is no {quote(name)}, only {', '.join(quote(s.title) for s in sheets)}")


def _rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    """The rows' values."""
    for view in filter(None, (sheet, formulas)):
        view.reset_dimensions()  # Some programs state a size that cuts rows off.
    pairs = zip(sheet.rows, formulas.rows if formulas else repeat(()), strict=False)
    rows = ((number, pair) for number, pair in enumerate(pairs, 1) if pair[0])
    while True:
        with _unpacking():
            number, (cells, sources) = next(rows, (0, ((), ())))
        if not number:
            return
        values = [cell.value for cell in cells[:_WIDTH]]
        for index, source in enumerate(sources[:_WIDTH]):
            if source.data_type == "f" and values[index] is None and cells[index].data_type == "n":
                values[index] = Uncalculated(source.value)
        yield Row(f"row {number}", values)


class Uncalculated:
    """A formula that was saved without its result."""

    def __init__(self, formula: object) -> None:
        self._formula = formula

    def __str__(self) -> str:
        return str(self._formula)
