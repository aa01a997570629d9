from datetime import datetime

import pytest

from support.shops import DAY, HOUR, at, plain_bench, seconds_of, shifts


def _slot(layout, duration, release=0, **fields):
    bench = plain_bench(**layout)
    bench.job("J", release, {"machines": {"A": duration}, **fields})
    assert (bench.finish(), bench.violations()) == (bench.plan, [])
    return bench.plan["J", "0"][1:]


def test_work_pauses_over_a_break():
    assert _slot(shifts(("06:00", "08:00"), ("09:00", "14:00")), 3 * HOUR) == (0, 4 * HOUR)


def test_work_that_cannot_pause_waits_for_a_stretch_that_fits():
    assert _slot(shifts(("06:00", "08:00"), ("09:00", "14:00")), 3 * HOUR, pausable=False) == (
        3 * HOUR,
        6 * HOUR,
    )


def test_a_night_shift_runs_through_midnight():
    assert _slot(shifts(("22:00", "06:00")), 8 * HOUR, pausable=False) == (16 * HOUR, DAY)


def test_a_closed_day_cuts_the_night_shift_before_it_and_starts_none():
    layout = shifts(("22:00", "06:00"), closed=["2026-03-03"])
    assert _slot(layout, 3 * HOUR) == (16 * HOUR, 2 * DAY + 17 * HOUR)


def test_shifts_keep_to_their_days():
    layout = shifts(shifts=[{"days": ["Wednesday"], "start": "06:00", "end": "07:00"}])
    assert _slot(layout, 2 * HOUR) == (2 * DAY, 9 * DAY + HOUR)


def test_shifts_are_in_the_time_zone_of_the_shop():
    assert _slot(shifts(("06:00", "14:00")) | {"timezone": "America/New_York"}, 60)[0] == 5 * HOUR


@pytest.mark.parametrize(
    ("evening", "end"),
    [
        ("2026-03-28T22:00+01:00", "2026-03-29T23:00+02:00"),
        ("2026-10-24T22:00+02:00", "2026-10-25T05:00+01:00"),
    ],
    ids=["seven hours in spring", "nine hours in autumn"],
)
def test_a_clock_change_alters_the_length_of_the_night(evening, end):
    start, end = (seconds_of(datetime.fromisoformat(text)) for text in (evening, end))
    assert _slot(shifts(("22:00", "06:00")) | {"timezone": "Europe/Berlin"}, 8 * HOUR, start) == (start, end)


def test_an_instant_without_an_offset_is_local():
    bench = plain_bench(timezone="Europe/Berlin")
    bench.job("J", 0, {"A": 10}, release="2026-03-02T08:00")
    assert bench.plan["J", "0"][1] == HOUR


def test_new_shifts_apply_to_what_is_left_of_running_work():
    bench = plain_bench(**shifts(("06:00", "07:00"), ("08:00", "14:00")))
    bench.job("J", 0, {"A": 4 * HOUR})
    bench.send("shop.configured", 3 * HOUR, **shifts(("06:00", "10:00"), ("12:00", "14:00")))
    assert (bench.plan["J", "0"], bench.violations()) == (("A", 0, 7 * HOUR), [])


def test_a_removed_machine_loses_its_work():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100, "B": 300})
    bench.send("shop.configured", 50, machines=["B"])
    assert (bench.plan["J", "0"], bench.revoked()) == (("B", 50, 350), [("J", "0", "reconfigured")])


def test_an_added_machine_takes_up_waiting_work_of_its_group():
    bench = plain_bench(machines=[{"id": "A", "groups": ["saws"]}])
    bench.send("machine.down", 0, machine="A")
    bench.job("J", 0, {"group": "saws", "duration": 100})
    bench.send("shop.configured", 50, machines=[{"id": name, "groups": ["saws"]} for name in "AB"])
    assert bench.plan["J", "0"] == ("B", 50, 150)


def test_reconfiguring_keeps_the_fields_that_it_does_not_name():
    bench = plain_bench(**shifts(("07:00", "14:00")))
    bench.send("shop.configured", 0, on_breakdown="restart")
    bench.job("J", 0, {"A": 10}, due=at(DAY))
    assert bench.plan["J", "0"][1] == HOUR
