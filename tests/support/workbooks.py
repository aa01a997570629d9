"""Generated workbooks: a plant's three weeks, and order books that are too long to write with openpyxl."""

import io
from datetime import date, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook

_SHEET, _STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
_TYPES = "[Content_Types].xml"
_STRINGS_TYPE = (
    f'<Override PartName="/{_STRINGS}" '
    'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/>'
)


def long_workbook(rows: int, *, machines: int = 1, stray_cell: bool = False) -> bytes:
    """Jobs of ten steps, each with a row for each of its `machines`. Texts are shared, as in Excel."""
    strings: dict[str, int] = {}

    def row(number: int, *values: object) -> str:
        cells = (
            f'<c r="{column}{number}" t="s"><v>{strings.setdefault(value, len(strings))}</v></c>'
            if isinstance(value, str)
            else f'<c r="{column}{number}"><v>{value}</v></c>'
            for column, value in zip("ABCD", values, strict=True)
        )
        return f'<row r="{number}">{"".join(cells)}</row>'

    lines = [row(1, "Job", "Operation", "Machine", "Duration")]
    lines += (
        row(at + 2, f"J{at // machines // 10}", at // machines % 10, f"M{at % 20}", 60) for at in range(rows)
    )
    lines += ['<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'] * stray_cell
    cells = "".join(lines)
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    parts = {
        _SHEET: f'<worksheet {space}><dimension ref="A1"/><sheetData>{cells}</sheetData></worksheet>',
        _STRINGS: f"<sst {space}>{''.join(f'<si><t>{text}</t></si>' for text in strings)}</sst>",
    }
    empty, file = io.BytesIO(), io.BytesIO()
    Workbook().save(empty)
    with ZipFile(empty) as source, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        parts[_TYPES] = source.read(_TYPES).decode().replace("</Types>", f"{_STRINGS_TYPE}</Types>")
        for name, content in ({name: source.read(name) for name in source.namelist()} | parts).items():
            archive.writestr(name, content)
    return file.getvalue()


def three_week_workbook(first_day: date, orders: int, customers: list[str]) -> bytes:
    """Four orders are due each day, and each takes 100 minutes of the one drill."""
    sheets = {
        "Orders": [
            ["Order", "Customer", "Part", "Quantity", "Due"],
            *(
                [f"WO-{at}", customers[at % len(customers)], "flange", 20, first_day + timedelta(at // 4 + 1)]
                for at in range(orders)
            ),
        ],
        "Routings": [
            ["Part", "Step", "Work centre", "Setup min", "Min per piece", "Skill"],
            ["flange", 10, "SAW", 0, 3, "sawyer"],
            ["flange", 20, "DRILL", 0, 5, None],
            ["flange", 30, "PAINT", 0, 9, None],
        ],
        "Machines": [
            ["Machine", "Work centre", "Calendar", "Capacity"],
            *([name, name.split("-")[0], "day", 1] for name in ("SAW-1", "SAW-2", "DRILL")),
            ["PAINT", "PAINT", "day", 3],
        ],
        "Shifts": [["Calendar", "Days", "Start", "End"], ["day", "Mon-Fri", "06:00", "14:00"]],
        "Operators": [
            ["Operator", "Skills", "Calendar"],
            ["op-1", "sawyer", "day"],
            ["op-2", "sawyer", "day"],
        ],
    }
    book, file = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for cells in sheet for cell in cells if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(file)
    return file.getvalue()
