import pytest

from support.shops import DAY, HOUR, at, plain_bench, shifts
from taktd.daemon.views.figures import shop_figures

MORNINGS = {"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "10:00"}
SATURDAY = {"date": "2026-03-07", "start": "06:00", "end": "08:00"}


def _weekdays(**calendar):
    return shifts(**{"shifts": [MORNINGS]} | calendar) | {"timezone": "UTC"}


@pytest.fixture
def bench(checked_bench):
    """J takes all five mornings of one week, and 3 hours of the next Monday."""
    bench = checked_bench(**_weekdays())
    bench.job("J", 0, {"A": 23 * HOUR})
    return bench


def _end(bench):
    return bench.plan["J", "0"][2]


def test_a_dated_shift_opens_that_day_only_even_if_it_is_closed(checked_bench):
    bench = checked_bench(**_weekdays(shifts=[MORNINGS, SATURDAY], closed=["2026-03-07"]))
    bench.job("J", 0, {"A": 43 * HOUR})
    assert _end(bench) == 14 * DAY + HOUR


def test_an_update_adds_to_a_calendar_and_withdraws_from_it(bench):
    bench.send("calendar.updated", HOUR, calendar="day", shifts=[SATURDAY])
    assert _end(bench) == 7 * DAY + HOUR
    bench.send("calendar.updated", HOUR, calendar="day", closed=["2026-03-03"], shifts=[SATURDAY])
    assert _end(bench) == 8 * DAY + HOUR
    withdrawn = {
        "shifts": [SATURDAY, MORNINGS | {"days": ["fri"], "start": "6:00"}],
        "closed": ["2026-03-03"],
    }
    bench.send("calendar.updated", HOUR, calendar="day", remove=withdrawn)
    assert (_end(bench), bench.warnings) == (8 * DAY + 3 * HOUR, [])


def test_the_last_shift_cannot_be_withdrawn():
    bench = plain_bench(**_weekdays())
    assert bench.send("calendar.updated", 0, calendar="day", remove={"shifts": [MORNINGS]}) == "rejected"


def test_work_that_outlasts_the_last_dated_shift_waits_for_another(checked_bench):
    bench = checked_bench(**_weekdays(shifts=[SATURDAY]))
    bench.job("J", 0, {"A": 3 * HOUR}, due=at(30 * DAY))
    bench.job("K", 0, {"A": HOUR})
    assert (bench.plan, shop_figures(bench.planner).late_jobs) == (
        {("K", "0"): ("A", 5 * DAY, 5 * DAY + HOUR)},
        1,
    )
    assert set(bench.codes()) == {"unplannable"}
    bench.send("calendar.updated", 0, calendar="day", shifts=[SATURDAY | {"date": "2026-03-08"}])
    assert _end(bench) == 6 * DAY + 2 * HOUR


def test_work_that_cannot_pause_may_fit_only_a_dated_shift(checked_bench):
    bench = checked_bench(
        **_weekdays(shifts=[MORNINGS, {"date": "2026-03-04", "start": "10:00", "end": "15:00"}])
    )
    bench.job("J", 0, {"machines": {"A": 9 * HOUR}, "pausable": False})
    assert bench.plan["J", "0"] == ("A", 2 * DAY, 2 * DAY + 9 * HOUR)


@pytest.mark.parametrize("hours", [[("05:00", "17:00"), ("17:00", "05:00")], [("09:00", "09:00")]])
def test_work_that_cannot_pause_runs_on_shifts_that_cover_the_clock(checked_bench, hours):
    bench = checked_bench(**shifts(*hours))
    bench.job("J", 0, {"machines": {"A": 40 * DAY}, "pausable": False})
    assert bench.plan["J", "0"] == ("A", 0, 40 * DAY)


def test_one_machine_is_added_and_one_removed(checked_bench):
    bench = checked_bench(machines=[{"id": "A", "groups": ["saws"]}, "B"])
    bench.job("J", 0, {"group": "saws", "duration": 100})
    bench.job("K", 0, {"B": 500})
    bench.send("machine.added", 10, machine="C", groups=["saws"])
    bench.send("machine.removed", 20, machine="A")
    assert (bench.plan, bench.warnings) == ({("J", "0"): ("C", 20, 120), ("K", "0"): ("B", 0, 500)}, [])


def test_a_shop_with_no_list_of_machines_stays_open_to_all_but_the_removed(checked_bench):
    bench = checked_bench(machines=None)
    bench.job("J", 0, {"A": 100})
    bench.send("machine.added", 0, machine="C", groups=["saws"])
    bench.send("machine.removed", 10, machine="A")
    bench.job("K", 10, {"D": 5}, {"group": "saws", "duration": 5})
    assert ([slot[0] for slot in bench.plan.values()], bench.codes()) == (["D", "C"], ["unplannable"])
    bench.send("machine.added", 50, machine="A")
    assert bench.plan["J", "0"] == ("A", 50, 150)


def _stop(bench, time, start, end, **fields):
    return bench.send("machine.down", time, machine="A", until=at(end), **{"from": at(start)}, **fields)


@pytest.mark.parametrize("on_breakdown", ["resume", "restart"])
def test_a_stop_in_closed_time_delays_nothing(checked_bench, on_breakdown):
    bench = checked_bench(on_breakdown=on_breakdown, **_weekdays())
    _stop(bench, 0, 5 * DAY, 5 * DAY + HOUR)
    bench.job("J", 0, {"A": 23 * HOUR})
    _stop(bench, HOUR, 4 * HOUR, DAY)
    assert (bench.plan["J", "0"], bench.revoked()) == (("A", 0, 7 * DAY + 3 * HOUR), [])


@pytest.mark.parametrize("on_breakdown", ["resume", "restart"])
@pytest.mark.parametrize("is_running", [False, True])
def test_work_pauses_over_a_planned_stop(checked_bench, on_breakdown, is_running):
    bench = checked_bench(on_breakdown=on_breakdown)
    bench.job("J", 0, {"A": 1000}, release=at(10))
    _stop(bench, 20 * is_running, 500, 600, planned=True)
    assert (bench.plan["J", "0"], bench.revoked()) == (("A", 10, 1110), [])


def test_work_that_cannot_pause_waits_for_the_end_of_a_planned_stop(checked_bench):
    bench = checked_bench()
    _stop(bench, 0, 500, 600, planned=True)
    bench.job("J", 0, {"machines": {"A": 1000}, "pausable": False})
    assert bench.plan["J", "0"] == ("A", 600, 1600)


def test_a_named_stop_moves_and_is_withdrawn(checked_bench):
    bench = checked_bench()
    _stop(bench, 0, 100, 900, downtime="service")
    _stop(bench, 0, 5000, 6000, downtime="audit")
    bench.job("J", 0, {"A": 200}, release=at(100))
    assert bench.plan["J", "0"][1] == 900
    _stop(bench, 10, 100, 400, downtime="service")
    assert bench.plan["J", "0"][1] == 400
    bench.send("downtime.cancelled", 20, machine="A", downtime="service")
    assert (bench.plan["J", "0"][1], bench.warnings) == (100, [])
    assert [stop["name"] for one in bench.schedule()["machines"] for stop in one["downtime"]] == ["audit"]


@pytest.mark.parametrize("moved", [False, True])
def test_what_has_passed_of_a_stop_stays_when_it_is_moved_or_withdrawn(checked_bench, moved):
    bench = checked_bench()
    _stop(bench, 0, 100, 900, downtime="service", planned=True)
    bench.job("J", 0, {"A": 1000})
    if moved:
        _stop(bench, 300, 1000, 1050, downtime="service")
    else:
        bench.send("downtime.cancelled", 300, machine="A", downtime="service")
    assert bench.plan["J", "0"] == ("A", 0, 1200 + 50 * moved)


def test_a_breakdown_leaves_the_end_of_a_named_stop_alone(checked_bench):
    bench = checked_bench()
    bench.send("machine.down", 0, machine="A", until=at(900), downtime="service")
    bench.send("machine.down", 10, machine="A", until=at(50))
    bench.job("J", 10, {"A": 100})
    assert bench.plan["J", "0"][1] == 900


AUTUMN = 236 * DAY + 18 * HOUR
"""02:00 on the night when Berlin's clocks go back, for the first time."""


@pytest.mark.parametrize(("down", "up", "start"), [(50, 20, 80), (30, 25, 85), (10, 40, 40)])
def test_a_repair_in_the_repeated_hour_comes_after_its_breakdown(checked_bench, down, up, start):
    bench = checked_bench(timezone="Europe/Berlin")
    bench.tick(AUTUMN)
    bench.send("machine.down", AUTUMN, machine="A", time=f"2026-10-25T02:{down}")
    bench.job("J", AUTUMN, {"A": 100})
    bench.send("machine.up", AUTUMN, machine="A", time=f"2026-10-25T02:{up}")
    assert (bench.plan["J", "0"][1], set(bench.codes())) == (AUTUMN + 60 * start, {"ambiguous_time"})


def test_a_repair_in_the_repeated_hour_ends_a_breakdown_of_either_reading():
    bench = plain_bench(timezone="Europe/Berlin")
    bench.tick(AUTUMN)
    bench.send("machine.down", AUTUMN + 100 * 60, machine="A")
    bench.job("J", AUTUMN, {"A": 100})
    bench.send("machine.up", AUTUMN, machine="A", time="2026-10-25T02:10")
    assert bench.plan["J", "0"][1] == AUTUMN + 100 * 60


def test_the_end_of_a_stop_in_the_repeated_hour_comes_after_its_start(checked_bench):
    bench = checked_bench(timezone="Europe/Berlin")
    bench.tick(AUTUMN)
    bench.send("machine.down", AUTUMN + 40 * 60, machine="A", until="2026-10-25T02:15")
    bench.job("J", AUTUMN + 40 * 60, {"A": 100})
    assert bench.plan["J", "0"][1] == AUTUMN + 75 * 60
