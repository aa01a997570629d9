import random
import re
from contextlib import suppress

import pytest

from taktd.schemas.errors import InputError
from taktd.schemas.values import EPOCH

HEAD = "job;operation;machine;duration"
BOOK = """job,operation,machine,duration,release,due,weight,family
Zoë,20,M1,90,0,600,2,red
B,10,M2,30.5,60,,,
Zoë,20,M2,120,,,,
Zoë,10,M1,60,,,,blue
"""


def column(name, *values):
    """A book with a job for each value."""
    rows = (
        f"J{n};1;M;{value}" if name == "duration" else f"J{n};1;M;5;{value}" for n, value in enumerate(values)
    )
    return "\n".join([HEAD if name == "duration" else f"{HEAD};{name}", *rows])


def test_rows_become_jobs_in_order_of_first_appearance(read):
    instance = read(BOOK)
    shop, first, second = instance.events
    assert ([machine.id for machine in shop.machines], shop.resolution) == (["M1", "M2"], 0.1)
    assert (first.job, first.operation_ids(), first.weight) == ("Zoë", ["20", "10"], 2)
    assert [operation.machines for operation in first.operations] == [{"M1": 90, "M2": 120}, {"M1": 60}]
    assert [operation.family for operation in first.operations] == ["red", "blue"]
    assert (instance.origin, first.due.timestamp(), second.release.timestamp()) == (EPOCH, 600, 60)
    assert first.operations[0].due is None


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace("30.5", "30,5"),
        lambda text: "sep=:\n" + text.replace(",", ":"),
        lambda text: "Orders, week 10\n,,,\n" + text.replace("\n", ",,\n,,,,\n"),
        lambda text: text.replace("job,", " Job ID ,").replace("due", "DUE_DATE").replace(",", ", "),
        lambda text: text.replace(",20,", ",20.0,").replace(",10,", ',="10",'),
        lambda text: text.replace("ë", "e\u0308", 1).replace("M1", "M1\xa0"),
        lambda text: text + text,
    ],
)
def test_the_way_a_book_was_saved_changes_nothing(read, save):
    assert read(save(BOOK), "book.csv") == read(BOOK)


def test_a_code_page_is_asked_for_only_where_it_matters(read):
    with pytest.raises(InputError, match=r"line 2: job is not UTF-8.*--encoding cp1252.*'Zoë'"):
        read(BOOK.encode("cp1252"))
    assert read(BOOK.encode("cp1252"), encoding="cp1252") == read(BOOK)
    assert read(f"Aufträge\n{HEAD};note\nA;1;M;5;süß".encode("cp1252")).events[1].job == "A"


@pytest.mark.parametrize(
    ("values", "options", "seconds"),
    [
        (["1:30"], {}, 5400),
        (["26:00:01,5"], {}, 93_601.5),
        (["PT2M"], {}, 120),
        (["1,5 h"], {}, 5400),
        (["1.234", "0,5"], {}, 1234),
        (["1.234", "0.5"], {}, 1.234),
        (["1,234"], {"decimal": "point"}, 1234),
        (["1,234"], {"decimal": "comma"}, 1.234),
        (["1 234,5"], {}, 1234.5),
        (["1,5E+03"], {}, 1500),
    ],
)
def test_durations_are_read_in_the_files_own_spelling(read, values, options, seconds):
    assert read(column("duration", *values), **options).events[1].operations[0].machines == {"M": seconds}


def test_a_heading_may_give_the_unit(read):
    assert read(f"{HEAD} (min)\nA;1;M;0,1").events[1].operations[0].machines == {"M": 6}
    assert read(column("due (s)", 46083, 46084, 46090)).events[1].due.timestamp() == 46083


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (["2026-03-02T14:30:00Z"], {}),
        (["2026-03-02 15:30+01:00"], {"timezone": "Asia/Tokyo"}),
        (["2026/3/2 15:30"], {"timezone": "Europe/Berlin"}),
        (["02.03.2026 14:30"], {}),
        (["2/3/26 14:30", "13/3/26"], {}),
        (["3/2/2026 2:30:00 PM", "3/13/2026"], {}),
        (["03/02/2026 14:30"], {"dates": "mdy"}),
        (["02-Mar-26 14:30"], {}),
        (["Monday, March 2nd, 2026 2:30 p.m."], {}),
        (["2026-03-03"], {"start": "2026-03-02T14:30"}),
    ],
)
def test_dates_are_read_in_the_files_own_spelling(read, values, options):
    assert read(column("release", *values), **options).origin.isoformat() == "2026-03-02T14:30:00+00:00"


def test_plain_numbers_count_from_the_start(read):
    instance = read(column("due", "90,25"), start="2026-03-02")
    assert (instance.events[1].due - instance.origin).total_seconds() == 90.25
    assert instance.events[0].resolution == 0.01


def test_dates_that_differ_in_a_job_belong_to_its_operations(read):
    job = read(f"{HEAD};release;due\nA;1;M;5;10;50\nA;2;M;5;20;90\nA;3;M;5;;").events[1]
    assert (job.release.timestamp(), job.due.timestamp()) == (10, 90)
    assert [step.due and step.due.timestamp() for step in job.operations] == [50, 90, None]


def test_after_names_predecessors(read):
    job = read(f"{HEAD};after;parallel\nA;1;M;5;;yes\nA;2;M;5;-\nA;3;M;5;1, 2\nA;4;M;5\nA;5;M;5;1.0").events[
        1
    ]
    assert (job.predecessors(), job.parallel) == ([[], [], [0, 1], [2], [0]], True)


def test_ids_keep_what_tells_them_apart(read):
    job = read(f"{HEAD}\n007;1.0;M;5\n007;1.1;M;5\n007;1.10;M;5").events[1]
    assert (job.job, job.operation_ids()) == ("007", ["1.0", "1.1", "1.10"])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            column("duration", 5, "1.234"),
            {},
            "line 3: duration '1.234' is 1.234 with --decimal point and 1234",
        ),
        (
            column("duration", "1.5", "2,5"),
            {},
            "line 3: duration '2,5' has a decimal comma, but '1.5' in line 2",
        ),
        (column("duration", "1.5"), {"decimal": "comma"}, "is not a number with a decimal comma"),
        (column("duration", "-1"), {}, "line 2: duration '-1' is not a length of time"),
        (column("duration", "nan"), {}, "is not a length of time"),
        (column("duration", ""), {}, "line 2 has no duration"),
        (column("release", "01/02/2026"), {}, "line 2: release '01/02/2026' is 2026-02-01 with --dates dmy"),
        (column("release", "13/1/2026", "1/13/2026"), {}, "has the month first"),
        (column("release", "2026-02-30"), {}, "is no date"),
        (column("release", "2026-03-02", "46084"), {}, "may be a spreadsheet's day number"),
        (column("due", 46083, 46084, 46090), {}, "head the column 'due (s)'"),
        (column("release", "2026-03-02", "08:00"), {}, "may be a time of day"),
        (column("release", "20260302"), {}, "may be a date or seconds"),
        (column("due", "2026-03-02"), {}, "give --start"),
        (column("due", "1e30"), {}, "limits.clock_distance"),
        (column("due", "#N/A"), {}, "is a formula's error"),
        (column("relase", "5"), {}, "call it 'release'"),
        (column("job", "5"), {}, "is the second for job"),
        (column("after", "9"), {}, "line 2: after '9' names '9', which is no operation"),
        (column("note", '"open', "x"), {}, "line 2 opens a quote"),
        (f"{HEAD}\nA;1;M;5\nA;1;M;6", {}, "line 3: duration '6' contradicts '5' in line 2"),
        (f"{HEAD}\n1,23E+11;1;M;5", {}, "has lost its last digits"),
        ("job,operation,machine,duration\nA,1,M,1,5", {}, "line 2 has more cells"),
        ("job;operation;machine\nA;1;M", {}, "line 1 has no column duration"),
        (HEAD, {}, "no orders follow"),
        (BOOK, {"start": "soon"}, "--start"),
        (BOOK, {"timezone": "Mars"}, "--timezone"),
        (BOOK, {"dates": "ymd"}, "--dates"),
        (BOOK, {"decimal": "dot"}, "--decimal"),
        (BOOK, {"encoding": "runes"}, "not a known encoding"),
        (BOOK, {"limits": {"open_operations": 1}}, "line 3: the number of operations"),
        (BOOK, {"limits": {"machines": 1}}, "limits.machines"),
    ],
)
def test_an_unclear_book_is_told_its_line_and_the_remedy(read, text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, **options)


def test_damage_never_causes_another_kind_of_error(read):
    rng = random.Random(0)
    dated = BOOK.replace(",0,600", ",2026-03-02 06:00+01:00,13/3/26 2:30 PM")
    for _ in range(500):
        data = bytearray(dated.encode())
        for _ in range(3):
            data[rng.randrange(50, len(data))] = rng.choice(b'0919:/-.,;"e \n\x00\xff')
        with suppress(InputError):
            read(bytes(data))
