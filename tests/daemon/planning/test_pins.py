import pytest

from support.shops import HOUR, at, plain_bench, shifts


def _pin(bench, job, operation, machine, start=None):
    return bench.about("operation.pinned", 10, job, operation, machine=machine, start=start and at(start))


@pytest.fixture
def bench():
    """R runs on A until 100; J and K follow it there. A closes after an hour."""
    bench = plain_bench(**shifts(("06:00", "07:00")))
    bench.job("R", 0, {"A": 100, "B": 900})
    bench.job("J", 0, {"A": 100, "B": 900}, {"A": 100})
    bench.job("K", 0, {"A": 100})
    yield bench
    assert (len(bench.finish()), bench.violations()) == (4, [])


def test_a_pin_moves_committed_work_to_its_machine(bench):
    _pin(bench, "J", 0, "B")
    assert bench.plan["J", "0"] == ("B", 10, 910)
    assert ("J", "0", "pinned") in bench.revoked()


def test_committed_work_makes_way_for_a_pinned_start(bench):
    _pin(bench, "K", 0, "A", 150)
    assert (bench.plan["K", "0"], bench.plan["J", "0"]) == (("A", 150, 250), ("A", 250, 350))


def test_a_lifted_pin_no_longer_stands_against_another(bench):
    _pin(bench, "K", 0, "A", 1000)
    bench.about("operation.unpinned", 10, "K", 0)
    assert _pin(bench, "J", 1, "A", 1000) == "applied"


@pytest.mark.parametrize(
    ("pin", "conflict"),
    [
        (("R", 0, "B"), "operation '0' of job 'R' has already begun, on 'A'"),
        (("J", 0, "A", 5), "is in the past"),
        (("J", 0, "A", 50), "operation '0' of job 'R' is running on 'A' then"),
        (("J", 0, "A", 2 * HOUR), "the calendar of machine 'A' is closed then"),
        (("J", 0, "A", 1950), "machine 'A' is down then"),
        (("J", 0, "A", 1050), "operation '0' of job 'K' is pinned to 'A' at 2026-03-02T06:16:40Z"),
        (("J", 0, "A", 950), "operation '0' of job 'K' is pinned to 'A'"),
        (("J", 1, "A", 150), "its predecessor, operation '0' of job 'J', cannot be done in time"),
    ],
)
def test_a_pin_that_cannot_hold_is_rejected_with_its_conflict(bench, pin, conflict):
    bench.send("machine.down", 10, machine="A", until=at(2100), **{"from": at(2000)})
    _pin(bench, "K", 0, "A", 1000)
    stored = bench.stored
    assert _pin(bench, *pin) == "rejected"
    assert (bench.rejections[0].code, bench.stored) == ("pin_conflict", stored)
    assert conflict in bench.rejections[0].message


def test_a_pin_that_a_later_event_breaks_is_rejected_then(bench):
    _pin(bench, "K", 0, "A", 1000)
    bench.send("machine.down", 500, machine="A", until=at(1200))
    assert [(one.code, one.offset) for one in bench.rejections] == [("pin_broken", 4)]
    assert bench.plan["K", "0"] == ("A", 1200, 1300)
