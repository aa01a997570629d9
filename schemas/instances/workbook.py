"""Workbooks in the xlsx format."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import repeat
from typing import Any

from ..errors import InputError, quote
from ..limits import Limits
from . import sheet_xml
from .table import HEADER_ROWS, Row, Table

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WIDTH = 1_000
_LONG = 5_000
"""With more rows than this in a sheet, the headings are sought in a copy that has only the first rows."""
_Numbered = Iterator[tuple[int, list[object]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Uncalculated:
    """A formula that was saved without its result."""

    def __init__(self, formula: object) -> None:
        self._formula = formula

    def __str__(self) -> str:
        return str(self._formula)


class Workbook:
    """A workbook's sheets by title. A long one is not unpacked beyond its first rows until they are read."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        if data.startswith(_OLD_EXCEL):
            raise InputError("this is an xls workbook, or has a password: save it as plain xlsx or as CSV")
        self._data, self._open = data, cache(_open)
        with _unpacking(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            limits.require("file_bytes", sum(part.file_size for part in parts), "the unpacked size in bytes")
            if "content.xml" in archive.namelist():
                raise InputError("this is an OpenDocument file: save it as xlsx or as CSV")
            self._settings = b"".join(
                _content(archive, one) for one in parts if one.filename.endswith("book.xml")
            )
            xml = {part.filename: _content(archive, part) for part in parts if "worksheets/" in part.filename}
            is_long = any(sheet_xml.count_rows(sheet) > _LONG for sheet in xml.values())
            self._opening = sheet_xml.first_rows(archive, xml, HEADER_ROWS + 1) if is_long else data
            sheets = self._open(self._opening, True).worksheets
        self._xml = {sheet.title: xml.get(sheet._worksheet_path, b"") for sheet in sheets}
        self.titles: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    def count_rows(self, title: str) -> int:
        """Those that have cells."""
        return sheet_xml.count_rows(self._xml[title])

    def stored(self, title: str, table: Table, *fields: str) -> list[tuple[bytes | None, ...]]:
        """A quick look at some fields, as the XML has them, in the rows that have the first."""
        from openpyxl.utils import get_column_letter

        positions = (table.headings.columns[name].position for name in fields)
        first, *others = (sheet_xml.column(self._xml[title], get_column_letter(at + 1)) for at in positions)
        for number in range(1, int(table.top.place.rpartition(" ")[2]) + 1):
            first.pop(b"%d" % number, None)
        return list(zip(first.values(), *(map(other.get, first) for other in others), strict=True))

    def rows(self, title: str, prefix: str = "") -> Iterator[Row]:
        """The rows' values. Each place begins with `prefix`."""
        for number, values in _unmerged(self._values(title), self._xml[title]):
            yield Row(f"{prefix}row {number}", values)

    def _values(self, title: str) -> _Numbered:
        last = 0
        for last, values in self._values_in(self._opening, title):
            yield last, values
        if self._opening is not self._data and self.count_rows(title) > HEADER_ROWS:
            yield from (row for row in self._values_in(self._data, title) if row[0] > last)

    def _values_in(self, data: bytes, title: str) -> _Numbered:
        xml = self._xml[title]
        unsaved = (None, 0) if sheet_xml.has_placeholder_results(xml, self._settings) else (None,)
        with _unpacking():
            has_gaps = 0 in unsaved or sheet_xml.lacks_results(xml)
            views = [self._open(data, results)[title] for results in (True, False)[: 1 + has_gaps]]
        for view in views:
            view.reset_dimensions()  # Some programs state a size that cuts rows off.
        pairs = zip(views[0].rows, views[1].rows if has_gaps else repeat(()), strict=False)
        rows = ((number, pair) for number, pair in enumerate(pairs, 1) if pair[0])
        while True:
            with _unpacking():
                number, (cells, sources) = next(rows, (0, ((), ())))
            if not number:
                return
            values = [cell.value for cell in cells[:_WIDTH]]
            for index, source in enumerate(sources[:_WIDTH]):
                is_text = cells[index].data_type in ("s", "str", "inlineStr")
                if source.data_type == "f" and not is_text and (values[index] is None or 0 in unsaved):
                    values[index] = Uncalculated(source.value)
            yield number, values


def _unmerged(rows: _Numbered, xml: bytes) -> _Numbered:
    """A cell that is merged over several rows holds for each of them that has values of its own."""
    from openpyxl.utils import column_index_from_string

    starting: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in sheet_xml.merged_cells(xml):
        if last > first:
            starting.setdefault(first, []).append((column_index_from_string(letters) - 1, last))
    held: dict[int, tuple[object, int]] = {}
    for number, values in rows:
        if held and any(value is not None for value in values):
            held = {at: (value, last) for at, (value, last) in held.items() if last >= number}
            values += [None] * (max(held, default=0) + 1 - len(values))
            for at, (value, _) in held.items():
                values[at] = value
        held |= {at: (values[at], last) for at, last in starting.get(number, ()) if at < len(values)}
        yield number, values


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


def _open(data: bytes, results: bool) -> Any:
    from openpyxl import load_workbook  # It is slow to import, and most files do not need it.

    return load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _content(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    """No more of a part than the size that it declares."""
    return archive.open(part).read(part.file_size)
