import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from support.workbooks import long_workbook
from taktd.schemas.errors import InputError
from taktd.schemas.instances import workbook as workbook_reader

HEAD = ["Job", "Operation", "Machine", "Duration", "Release"]
ORDERS = [HEAD, ["A", 10, "M", 5]]


def workbook(prepare=lambda _: None, **sheets):
    book, data = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    prepare(book)
    book.save(data)
    return data.getvalue()


def rewritten(data, change):
    """The workbook with other XML in its sheet."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if "sheet1" in name else old.read(name))
    return copy.getvalue()


def test_cells_are_read_by_their_type_whatever_the_files_name(read):
    rows = [
        ["Week 10"],
        [],
        [None, *HEAD],
        [None, 7.0, 10.0, "M", time(1, 30), datetime(2026, 3, 2, 7)],
        [None, 7, 20, "M", timedelta(hours=26), date(2026, 3, 3)],
        [None, 7, 30, "M", 1.234],
    ]
    instance = read(workbook(Notes=[["nothing"]], Orders=rows), "book.csv", timezone="Europe/Berlin")
    job = instance.events[1]
    assert (job.job, job.operation_ids()) == ("7", ["10", "20", "30"])
    assert [operation.machines["M"] for operation in job.operations] == [5400, 93_600, 1.234]
    assert instance.origin.isoformat() == "2026-03-02T06:00:00+00:00"
    assert job.operations[1].release.isoformat() == "2026-03-02T23:00:00+00:00"


def test_of_several_sheets_one_must_be_chosen(read):
    data = workbook(March=ORDERS, April=[HEAD, ["B", 10, "M", 5]])
    with pytest.raises(InputError, match="'March' and 'April' hold orders: choose with --sheet"):
        read(data)
    with pytest.raises(InputError, match="there is no 'May'"):
        read(data, sheet="May")
    assert read(data, sheet="april").events[1].job == "B"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["A", 10, "M", 5, "=1+1"], "row 2: release '=1\\+1' is a formula with no result"),
        (["A", date(2026, 1, 2), "M", 5], "row 2: operation .* has been turned into a date"),
        (["A", 10, "M", True], "is not a length of time"),
    ],
)
def test_a_cell_that_lost_its_meaning_is_refused(read, row, message):
    with pytest.raises(InputError, match=message):
        read(workbook(Orders=[HEAD, row]))


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r"</f><v ?/>|</f><v></v>", "</f><v>0</v>", xml),
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    ],
    ids=["zero as a placeholder", "prefixed tags"],
)
def test_a_formula_that_no_program_calculated_is_refused(read, change):
    data = workbook(Orders=[HEAD, ["A", 10, "M", "=2*30"]])
    with pytest.raises(InputError, match=r"'=2\*30' is a formula with no result.*save"):
        read(rewritten(data, change))


def test_a_merged_cell_holds_for_all_its_rows(read):
    def merge(book):
        book["Orders"].merge_cells("A2:A3")
        book["Orders"].merge_cells("F2:F3")

    rows = [[*HEAD, "Family"], ["A", 10, "M", 5, None, "oak"], [None, 20, "M", 5], ["B", 10, "M", 5]]
    jobs = read(workbook(merge, Orders=rows)).events[1:]
    assert [[operation.family for operation in job.operations] for job in jobs] == [["oak", "oak"], [None]]


@pytest.mark.parametrize("in_1904", [False, True])
def test_hours_and_minutes_may_exceed_a_day(read, in_1904):
    def show_as_time(book):
        book.epoch = CALENDAR_MAC_1904 if in_1904 else book.epoch
        book["Orders"]["D2"].number_format = "h:mm"

    job = read(workbook(show_as_time, Orders=[HEAD, ["A", 10, "M", 1.25]])).events[1]
    assert job.operations[0].machines == {"M": 30 * 3600}


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read):
    data = workbook(Orders=ORDERS)
    with pytest.raises(InputError, match=r"the unpacked size.*limits.file_bytes"):
        read(data, limits={"file_bytes": len(data)})


def test_other_containers_are_told_apart(read):
    with pytest.raises(InputError, match="damaged"):
        read(workbook(Orders=ORDERS)[:-100])
    with pytest.raises(InputError, match="xls workbook"):
        read(b"\xd0\xcf\x11\xe0" + bytes(100))


def test_too_many_operations_are_refused_before_the_rows_are_read(read):
    limits = {"open_operations": 300}
    with pytest.raises(InputError, match=r"txt: the number of operations is 400, past the limit of 300"):
        read(long_workbook(800, machines=2), limits=limits)
    assert read(long_workbook(600, machines=2), limits=limits).account.title.endswith(" 300 operations")


def test_the_empty_rows_before_a_stray_cell_are_not_unpacked_one_by_one(read, monkeypatch):
    def counted():
        entered.append(1)
        return unpacking()

    entered, unpacking = [], workbook_reader._unpacking
    monkeypatch.setattr(workbook_reader, "_unpacking", counted)
    assert read(long_workbook(20, stray_cell=True)).account.title.endswith(" 20 operations")
    assert len(entered) < 100
