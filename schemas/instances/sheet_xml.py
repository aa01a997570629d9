"""Quick looks at a workbook's XML. openpyxl would take a minute to reach the end of a very long sheet."""

import io
import re
from collections.abc import Mapping
from itertools import islice
from zipfile import ZipFile

_ROW_END = re.compile(rb"</((?:\w+:)?)row>")
_STRING_END = re.compile(rb"</((?:\w+:)?)si>")
_SHARED = re.compile(rb'\bt="s"[^>]*>\s*<(?:\w+:)?v>(\d+)<')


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
