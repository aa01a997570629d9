"""Order books as ERP systems export them: each gives the right jobs, or says what it doubts."""

import random

import pytest

from taktd.schemas.errors import InputError

HEAD = "job,operation,machine,duration (min)"


def routes(instance):
    """Each job's steps, with their minutes on each machine."""
    return {
        job.job: [
            (operation.id, {machine: seconds / 60 for machine, seconds in operation.machines.items()})
            for operation in job.operations
        ]
        for job in instance.events[1:]
    }


def book(*lines):
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            book(
                "Work Order,Op No,Work Center,Order Qty,Cycle time (s)", "W1,20,mill,12,30", "W1,10,saw,,10"
            ),
            {"W1": [("10", {"saw": 2}), ("20", {"mill": 6})]},
        ),
        (
            book("Order,Step,Resource,Qty,Pieces per hour", "W1,1,press,90 pcs,180"),
            {"W1": [("1", {"press": 30})]},
        ),
        (
            book("job,operation,machine,qty,run time,uom", "A,a,M,4,2,h", "A,b,M,4,3,min/pc"),
            {"A": [("a", {"M": 120}), ("b", {"M": 12})]},
        ),
        (
            book(HEAD, 'A,pack,"desk 1; desk 2",5', "B,pack,Desk 1,7"),
            {"A": [("pack", {"desk 1": 5, "desk 2": 5})], "B": [("pack", {"desk 1": 7})]},
        ),
        (
            book(
                "job,operation,machine,work centre,duration (min)",
                "A,a,L1,turn,5",
                "B,a,L2,turn,6",
                "C,a,,turn,7",
            ),
            {"A": [("a", {"L1": 5})], "B": [("a", {"L2": 6})], "C": [("a", {"L1": 7, "L2": 7})]},
        ),
        (
            book(HEAD, "A,rinse,tank,5", "A,etch,bath,9", "A,rinse,tank,5"),
            {"A": [("rinse", {"tank": 5}), ("etch", {"bath": 9}), ("rinse (2)", {"tank": 5})]},
        ),
        (
            book(f"{HEAD},item", "S,cut,saw,5,lid", "S,cut,saw,8,base"),
            {"S/lid": [("cut", {"saw": 5})], "S/base": [("cut", {"saw": 8})]},
        ),
        (
            book(f"{HEAD},status", "A,a,M,5,Done", "A,b,M,6,Released", "B,a,M,7,Canceled"),
            {"A": [("b", {"M": 6})]},
        ),
        (book(HEAD, "A,a,M,12:30"), {"A": [("a", {"M": 12.5})]}),
        (book(HEAD, "A,a,M,5", "Grand total,,,5"), {"A": [("a", {"M": 5})]}),
    ],
)
def test_an_export_gives_the_work_that_it_means(read, text, expected):
    assert routes(read(text, "book.csv")) == expected


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (book(f"{HEAD},quantity", "A,a,M,5,40"), "does not multiply a plain duration"),
        (book(f"{HEAD},crew", "A,a,M,5,night"), "'crew' is ignored: people are read from"),
        (book(f"{HEAD},depends on", "A,a,M,5,", "B,a,M,5,Z"), "no order that it can wait for"),
        (book(f"{HEAD},priority", "A,a,M,5,1"), "--column weight='priority'"),
        (book(f"{HEAD},status", "A,a,M,5,In progress"), "is planned in full"),
        (book(f"{HEAD},planned duration", "A,a,M,0,9"), "every duration is 0"),
        (book(HEAD, "A,20,M,5", "A,10,N,5"), "run in the order of their rows, 20, 10"),
        (book("job,operation,machine,duration", "A,a,M,5"), "are read as seconds"),
        (book(f"{HEAD},release,due", "A,a,M,5,2026-05-04 06:00,2026-05-04"), "--due-day end"),
        (book(f"{HEAD},release", "A,a,M,5,", "A,b,M,5,90"), "--releases step"),
        (book(f"{HEAD},release", "A,a,M,5,2026-05-04", "B,a,M,5,"), "wait for the first"),
    ],
)
def test_what_the_plan_may_get_wrong_is_told(read, text, doubt):
    assert any(doubt in told for told in read(text, "book.csv").account.doubts)


def test_a_plain_book_has_an_account_and_no_doubts(read):
    account = read(book(f"{HEAD},Need by (h),Colour", "A,a,M,5,2,red"), "book.csv").account
    assert account.title.endswith("as an order book: 1 job, 1 operation")
    assert account.facts == [
        ("columns", "job, operation, machine, duration (min), Need by (h) as due"),
        ("", "ignored: Colour"),
    ]
    assert account.doubts == []


def test_setups_lags_and_pauses_reach_the_operations(read):
    text = book(f"{HEAD},setup,cooling time (h),queue time,can pause", "A,a,M,5,3,2,,no", "A,b,M,5,,,10,")
    first, second = read(text, "book.csv").events[1].operations
    assert (first.setup, first.pausable, second.min_lag) == (180, False, 7_800)


def test_flags_settle_what_a_book_leaves_open(read):
    text = book("Auftrag,operation,machine,Dauer,release,due", "A,a,M,2,,", "A,b,M,1,2026-05-05,2026-05-06")
    with pytest.raises(InputError, match=r"'Auftrag', .*--column job=HEADING"):
        read(text, "book.csv")
    options = {"unit": "h", "due_day": "end", "releases": "step", "start": "2026-05-04"}
    instance = read(text, "book.csv", columns=("job=auftrag", "duration=Dauer"), **options)
    job = instance.events[1]
    assert routes(instance) == {"A": [("a", {"M": 120}), ("b", {"M": 60})]}
    assert (job.release, job.operations[1].release.day, job.due.day) == (None, 5, 7)
    assert instance.account.doubts == []


@pytest.mark.parametrize(
    ("column", "message"),
    [("due", "takes FIELD=HEADING"), ("dua=x", "no field 'dua'"), ("due=Termin", "no such heading")],
)
def test_a_wrong_column_flag_is_refused(read, column, message):
    with pytest.raises(InputError, match=message):
        read(book(HEAD, "A,a,M,5"), "book.csv", columns=(column,))


@pytest.mark.parametrize("seed", range(10))
def test_with_a_sequence_the_order_of_rows_and_columns_does_not_matter(read, seed):
    draw = random.Random(seed)
    rows = [
        [f"J{job}", str(step * 10), f"M{draw.randrange(3)}", str(draw.randint(1, 99)), str(job + 1)]
        for job in range(4)
        for step in range(1, 12)
    ]
    expected = {}
    for job, step, machine, minutes, quantity in rows:
        expected.setdefault(job, []).append((step, {machine: int(minutes) * int(quantity)}))
    draw.shuffle(rows)
    order = draw.sample(range(5), 5)
    lines = [["Order", "Seq", "Machine", "Min per piece", "Qty"], *rows]
    assert routes(read(book(*(",".join(line[at] for at in order) for line in lines)), "b.csv")) == expected
