import io
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl import Workbook

from support.workbooks import long_workbook
from taktd.schemas.errors import InputError
from taktd.schemas.instances import workbook as workbook_reader

HEAD = ["Job", "Operation", "Machine", "Duration", "Release"]
ORDERS = [HEAD, ["A", 10, "M", 5]]


def workbook(**sheets):
    book, data = Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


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
