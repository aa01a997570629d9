"""Quick looks at a workbook's XML. openpyxl would take a minute to reach the end of a very long sheet."""

import io
import re
from collections.abc import Mapping
from itertools import islice
from zipfile import ZipFile

_ROW_END = re.compile(rb"</((?:\w+:)?)row>")
_STRING_END = re.compile(rb"</((?:\w+:)?)si>")
_SHARED = re.compile(rb'\bt="s"[^>]*>\s*<(?:\w+:)?v>(\d+)<')
_VALUE = rb"\s*<(?:\w+:)?v"
_NO_RESULT = re.compile(rb"f>(?:%s\s*/>|%s></|\s*</(?:\w+:)?c>)" % (_VALUE, _VALUE))
_ZERO_RESULT = re.compile(rb"f>%s>0<" % _VALUE)
_OTHER_RESULT = re.compile(rb"f>%s>(?!0?<)" % _VALUE)
_RECALCULATES = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_MERGED = re.compile(rb'mergeCell\s+ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')


def lacks_results(sheet: bytes) -> bool:
    """Whether some formula was saved without a result."""
    return bool(_NO_RESULT.search(sheet))


def has_placeholder_results(sheet: bytes, workbook: bytes) -> bool:
    """Whether every formula has the result 0, in a workbook whose writer asks to have it calculated."""
    return bool(_RECALCULATES.search(workbook) and _ZERO_RESULT.search(sheet)) and not _OTHER_RESULT.search(
        sheet
    )


def merged_cells(sheet: bytes) -> list[tuple[str, int, int]]:
    """The first column's letters, and the first and last row, of each merged range."""
    ranges = _MERGED.findall(sheet, max(0, sheet.rfind(b"sheetData>")))
    return [(letters.decode(), int(first), int(last)) for letters, first, last in ranges]


def count_rows(sheet: bytes) -> int:
    """Those that have cells."""
    first = _ROW_END.search(sheet)
    return sheet.count(first[0]) if first else 0


def _cut(xml: bytes, end: re.Pattern[bytes], count: int, *open_tags: bytes) -> bytes:
    last = next(islice(end.finditer(xml), count - 1, None), None)
    return (
        xml
        if last is None
        else xml[: last.end()] + b"".join(b"</%s%s>" % (last[1], tag) for tag in open_tags)
    )


def first_rows(archive: ZipFile, sheets: Mapping[str, bytes], count: int) -> bytes:
    """A workbook with only so many rows in each of its `sheets`, and no more strings than those need."""
    short = {name: _cut(xml, _ROW_END, count, b"sheetData", b"worksheet") for name, xml in sheets.items()}
    strings = 1 + max((int(number) for xml in short.values() for number in _SHARED.findall(xml)), default=0)
    file = io.BytesIO()
    with ZipFile(file, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            content = short[name] if name in short else archive.read(name)
            is_strings = name.lower().endswith("sharedstrings.xml")
            copy.writestr(name, _cut(content, _STRING_END, strings, b"sst") if is_strings else content)
    return file.getvalue()


def column(sheet: bytes, letters: str) -> dict[bytes, bytes]:
    """By row number, a column's values as they are stored: texts, numbers or the indexes of strings."""
    cell = rb' r="%s(\d+)"[^>/]*>\s*(?:<(?:\w+:)?is>\s*)?<(?:\w+:)?[vt]\b[^>]*>([^<]+)' % letters.encode()
    return dict(re.findall(cell, sheet))
