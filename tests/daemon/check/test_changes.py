"""Orders, calendars, stops and shops that change, with segments that follow and a twin that does not."""

from datetime import UTC, datetime

import pytest

from support.scenario_streams import about, arrival, at, configured, down, rules


def order(time, *operations, kind="job.replaced", **fields):
    return at(time, kind, job="A", operations=list(operations), **fields)


def step(name, seconds, **fields):
    return {"id": name, "machines": {"M": seconds}} | fields


def shifts(*hours, **fields):
    return [{"start": start, "end": end} | fields for start, end in hours]


def job_event(time, kind, **fields):
    return at(time, f"job.{kind}", job="A", **fields)


def stop(time, since, until, **fields):
    return down(time, until=until, **{"from": since}, **fields)


def calendar(time, **fields):
    return at(time, "calendar.updated", calendar="c", **fields)


A, AA, B = arrival(0, "A", 10), arrival(0, "A", 10, 10), arrival(0, "B", 10)
MINUTES = configured(
    machines=[{"id": "M", "calendar": "c"}, "N"],
    calendars={"c": {"shifts": shifts(("00:00", "00:01"), ("00:02", "00:03"))}},
)
EXTRA = shifts(("00:01", "00:02"), date="1970-01-01")
PER_PIECE = order(0, step("0", 5, per_piece=True), quantity=2)
RIGID = order(0, step("0", 10, pausable=False))
REMOVAL = at(15, "shop.removed")
RUNS = "0: A0 M 0 10;"
CHAIN = "0: A0 M 0 10, A1 M 10 20;"

# The rule is the name's first word. Then come the events, the common opening, and the two endings.
CASES = {
    "duration per piece": ([PER_PIECE], "", RUNS, "0: A0 M 0 5"),
    "duration for a new quantity": (
        [PER_PIECE, job_event(4, "updated", quantity=6)],
        RUNS,
        "4: A0 M 0 30 x",
        "",
    ),
    "duration updated, then for a new quantity": (
        [PER_PIECE, about(2, "duration.updated", "A0", duration=20), job_event(4, "updated", quantity=4)],
        RUNS + "2: A0 M 0 20 x;",
        "4: A0 M 0 40 x",
        "",
    ),
    "duration of a changed step": (
        [AA, order(5, step("0", 10), step("1", 30))],
        CHAIN,
        "5: A1 M 10 40 x",
        "",
    ),
    "duration updated, and stated as before": (
        [PER_PIECE, about(2, "duration.updated", "A0", duration=20), PER_PIECE | {"time": 4}],
        RUNS + "2: A0 M 0 20 x;",
        "",
        "4: A0 M 0 10 x",
    ),
    "setup of its own": ([order(0, step("0", 10, setup=4))], "", "0: A0 M 0 4 14", RUNS),
    "dropped step": ([AA, order(5, step("0", 10))], CHAIN, "5: -A1 x", ""),
    "missing new step": ([A, order(5, step("0", 10), step("1", 5))], RUNS, "5: A1 M 10 15", ""),
    "precedence of a new step before running work": (
        [AA, order(5, step("2", 5), step("0", 10), step("1", 10))],
        CHAIN,
        "5: -A1 x, A2 M 10 15, A1 M 15 25",
        "5: A2 M 20 25",
    ),
    "release of an operation": (
        [AA, job_event(5, "updated", operation="1", release=30)],
        CHAIN,
        "5: A1 M 30 40 x",
        "",
    ),
    "hold": ([AA, job_event(4, "paused")], CHAIN, "4: -A0 job_paused, -A1 job_paused", "4: -A1 job_paused"),
    "duration after a hold": (
        [A, job_event(4, "paused"), job_event(20, "resumed")],
        RUNS + "4: -A0 job_paused;",
        "20: A0 M 20 26",
        "20: A0 M 20 30",
    ),
    "missing after a hold": (
        [A, job_event(4, "paused"), job_event(20, "resumed")],
        RUNS + "4: -A0 x;",
        "20: A0 M 20 26",
        "",
    ),
    "duration after a cancellation": (
        [AA, job_event(15, "cancelled"), AA | {"time": 30}],
        CHAIN + "15: -A1 job_cancelled;",
        "30: A1 M 30 40",
        "30: A1 M 30 35",
    ),
    "missing when sent again": (
        [A, job_event(0, "cancelled"), arrival(5, "A", 20)],
        "",
        "5: A0 M 5 25",
        "",
    ),
    "calendar with a withdrawn shift": (
        [MINUTES, A, calendar(5, remove={"shifts": shifts(("00:02", "00:03"), days=["thu"])})],
        "0: A0 M 120 130;",
        "5: A0 M 86400 86410 x",
        "5: A0 M 170 86410 x",
    ),
    "calendar with a dated shift on a closed day": (
        [MINUTES, calendar(0, shifts=EXTRA, closed=["1970-01-01"]), arrival(1, "A", 10)],
        "",
        "1: A0 M 60 70",
        "1: A0 M 50 70",
    ),
    "calendar with a dated shift only that day": (
        [MINUTES, calendar(0, shifts=EXTRA), arrival(1, "A", 10)],
        "",
        "1: A0 M 60 70",
        "1: A0 M 86510 86530",
    ),
    "machine removed from a shop with no list": (
        [AA, at(5, "machine.removed", machine="M")],
        "0: A0 N 0 10, A1 M 10 20;",
        "5: -A1 x, A1 N 10 20",
        "",
    ),
    "machine added to a group": (
        [
            at(0, "machine.added", machine="M", groups=["g"]),
            order(0, {"group": "g", "duration": 10}),
            at(5, "machine.added", machine="N", groups=["g"]),
        ],
        "",
        "5: A0 N 5 15",
        "4: A0 N 4 14",
    ),
    "downtime moved": (
        [A, stop(0, 20, 40, downtime="s"), stop(5, 50, 60, downtime="s")],
        "",
        "6: A0 M 25 35",
        "6: A0 M 45 55",
    ),
    "downtime cancelled": (
        [A, stop(0, 0, 40, downtime="s"), at(5, "downtime.cancelled", machine="M", downtime="s")],
        "",
        "5: A0 M 5 15",
        "4: A0 M 5 15",
    ),
    "downtime sent again with its from": (
        [A, stop(0, 20, 90), stop(5, 20, 30)],
        "",
        "6: A0 M 30 40",
        "6: A0 M 29 39",
    ),
    "duration over a planned stop": ([A, stop(0, 5, 20, planned=True)], "", "1: A0 M 1 26", "1: A0 M 1 11"),
    "duration over a planned stop and a change of shifts": (
        [
            MINUTES,
            stop(0, 10, 30, planned=True),
            arrival(0, "A", 50),
            calendar(70, remove={"shifts": shifts(("00:00", "00:01"), ("00:02", "00:03"), days=["thu"])}),
        ],
        "1: A0 M 1 131;",
        "70: A0 M 1 86411 x",
        "70: A0 M 1 86401 x",
    ),
    "downtime that is planned, for work that cannot pause": (
        [RIGID, stop(0, 5, 20, planned=True)],
        "",
        "1: A0 M 20 30",
        "1: A0 M 1 26",
    ),
    "downtime unless it lies in closed time": (
        [MINUTES, arrival(0, "A", 20), stop(0, 70, 80), stop(0, 175, 185)],
        "",
        "1: A0 M 50 130",
        "1: A0 M 170 86410",
    ),
    "downtime with no end, for work of zero duration": (
        [arrival(0, "A", 0), stop(0, 0, 20), down(30)],
        "",
        "5: A0 M 5 5",
        "35: A0 M 35 35",
    ),
    "removed with unfinished work": ([AA, REMOVAL], CHAIN, "15: -A1 shop_removed", ""),
    "duration in a shop that has come again": (
        [AA | {"id": "e"}, REMOVAL, arrival(2, "A", 7, id="e")],
        CHAIN + "15: -A1 shop_removed;",
        "2: A0 M 2 9",
        "2: A0 M 2 12",
    ),
    "missing in a shop that was removed with nothing to revoke": (
        [A, REMOVAL, arrival(15, "A", 7)],
        RUNS,
        "15: A0 M 15 22",
        "",
    ),
    "missing with an id from another source": (
        [A | {"id": "e", "ce_source": "erp"}, B | {"id": "e", "ce_source": "mes"}],
        RUNS,
        "0: B0 N 0 10",
        "",
    ),
    "unknown unless it is canonically equal": (
        [arrival(0, "\u00e9", 10)],
        "0: e\u03010 M 0 10;",
        "",
        "0: e0 N 0 10",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_change_passes_the_stream_and_catches_its_twin(name):
    events, opening, valid, invalid = CASES[name]
    assert rules(events, opening + valid) == set()
    assert rules(events, opening + invalid) == {name.split()[0]}


@pytest.mark.parametrize(
    "refused",
    [
        job_event(4, "paused"),
        about(4, "operation.paused", "A0"),
        about(4, "operation.resumed", "A0", machine="N"),
        configured(4, tracking="confirmed", machines=["N"]),
        order(4, step("0", 50)),
        order(4, step("0", 5, setup=1)) | {"job": "B"},
        order(4, step("0", 5), step("1", 5, after=[])) | {"job": "B"},
    ],
)
def test_what_a_blocking_shop_refuses_needs_no_list_of_rejections(refused):
    events = [configured(buffers="blocking"), A, refused]
    assert rules(events, RUNS) - {"leave"} == set()
    assert rules([configured(), A, refused], RUNS) != set()


def test_the_last_shift_cannot_be_withdrawn():
    withdrawal = calendar(5, remove={"shifts": shifts(("00:00", "00:01"), ("00:02", "00:03"))})
    assert rules([MINUTES, A, withdrawal], "0: A0 M 120 130") == set()


def test_a_stop_that_ends_in_the_repeated_hour_ends_after_it_began():
    first_half_past_two = int(datetime(2026, 10, 25, 0, 30, tzinfo=UTC).timestamp())
    now, end = first_half_past_two + 600, first_half_past_two + 3600
    events = [
        configured(now, timezone="Europe/Berlin", machines=["M", "N"]),
        down(now, until="2026-10-25T02:30"),
        arrival(now, "A", 10),
    ]
    assert rules(events, f"{now}: A0 M {end} {end + 10}") == set()
    assert rules(events, f"{now}: A0 M {end - 1} {end + 9}") == {"downtime"}


def test_a_time_in_the_repeated_hour_is_the_later_where_the_earlier_is_past():
    first_half_past_two = int(datetime(2026, 10, 25, 0, 30, tzinfo=UTC).timestamp())
    now, later = first_half_past_two + 3000, first_half_past_two + 3600
    events = [configured(now, timezone="Europe/Berlin"), arrival("2026-10-25T02:30", "A", 10)]
    assert rules(events, f"{later}: A0 M {later} {later + 10}") == set()
    assert rules(events, f"{now}: A0 M {now} {now + 10}") == {"unknown", "missing"}


@pytest.mark.parametrize(("cancelled", "found"), [(5, {"downtime", "duration"}), (10, set())])
def test_a_stop_that_is_cancelled_too_late_is_still_planned_when_sent_again(cancelled, found):
    events = [
        configured(machines=["M", "N"]),
        stop(0, 0, 10, downtime="s", planned=True),
        at(cancelled, "downtime.cancelled", machine="M", downtime="s"),
        stop(20, 35, 50, downtime="s"),
        arrival(30, "A", 10),
    ]
    assert rules(events, "30: A0 M 30 55") == found


@pytest.mark.parametrize(("serial_from", "found"), [(14, set()), (11, {"overlap"})])
def test_work_that_began_in_parallel_runs_on_though_its_start_is_rounded_up(serial_from, found):
    steps = step("0", 60), step("1", 60, after=[], machines={"N": 60})
    changes = [about(12, "operation.started", "A1"), order(serial_from, *steps)]
    events = [
        configured(resolution=10, tracking="reported"),
        order(0, *steps, parallel=True),
        about(0, "operation.started", "A0"),
        *sorted(changes, key=lambda event: event["time"]),
    ]
    assert rules(events, "0: A0 M 0 60; 12: A1 N 20 80; 30: A1 N 20 80") == found


def test_a_short_life_before_a_long_one_with_an_earlier_clock_is_found():
    names = "BCDEFGHIJKL"
    events = [A, at(500, "shop.removed"), configured(0)]
    events += [arrival(20 * place, name, 10) for place, name in enumerate(names, 1)]
    later = (f"{20 * place}: {name}0 M {20 * place} {20 * place + 10}" for place, name in enumerate(names, 1))
    assert rules(events, ";".join(["0: A0 M 0 10", *later])) == set()


@pytest.mark.parametrize(("closing", "found"), [("00:01", set()), ("00:05", {"resume", "duration"})])
def test_work_keeps_its_progress_when_a_stop_outlasts_the_last_shift(closing, found):
    events = [
        configured(
            machines=[{"id": "M", "calendar": "c"}],
            calendars={"c": {"shifts": shifts(("00:00", closing), date="1970-01-01")}},
            on_breakdown="resume",
        ),
        order(0, step("0", 30)),
        down(20, until=100),
        at(40, "machine.up", machine="M"),
    ]
    assert rules(events, "0: A0 M 0 30; 20: -A0 machine_down; 40: A0 M 40 50") == found


@pytest.mark.parametrize(("end", "found"), [(150, set()), (151, {"duration"})])
def test_a_start_that_may_be_old_news_need_not_end_a_stop(end, found):
    events = [
        configured(machines=["M", "N"], tracking="confirmed"),
        arrival(0, "B", 10),
        about(0, "operation.started", "B0", machine="M"),
        about(10, "operation.completed", "B0"),
        arrival(10, "A", 100),
        about(10, "operation.started", "A0", machine="M"),
        down(20, until=60, planned=True),
        about(30, "operation.completed", "B0"),
        about(25, "operation.started", "B0", machine="M", duration=5),
    ]
    segments = f"0: B0 M 0 10; 10: A0 M 10 110; 20: A0 M 10 150 why; 30: B0 M 0 30 why, A0 M 10 {end} why"
    assert rules(events, segments) == found


@pytest.mark.parametrize(("machine", "is_wrong"), [("M", False), ("N", True)])
def test_a_start_that_is_stopped_at_once_still_ends_the_work_on_its_machine(machine, is_wrong):
    events = [
        configured(machines=["M", "N"], on_breakdown="resume"),
        arrival(0, "A", 10),
        about(0, "operation.started", "A0", machine="M"),
        at(0, "machine.down", machine=machine, planned=True, **{"from": 12}),
        arrival(1, "B", 50),
        about(8, "operation.started", "B0", machine=machine),
    ]
    assert bool(rules(events, "0: A0 M 0 10; 1:; 8: A0 M 0 8 implied", complete=False)) == is_wrong


@pytest.mark.parametrize(("on_breakdown", "found"), [("resume", set()), ("restart", {"missing"})])
def test_overdue_work_that_counts_as_started_waits_for_its_machine(on_breakdown, found):
    events = [
        configured(machines=["M", "N"], on_breakdown=on_breakdown),
        A,
        configured(5, tracking="confirmed"),
        down(50),
    ]
    assert rules(events, "0: A0 M 0 10; 50: -A0 machine_down") == found


@pytest.mark.parametrize(("planned", "found"), [(True, set()), (False, {"missing"})])
def test_reopened_work_waits_for_a_stop_that_was_told_after_its_assumed_end(planned, found):
    events = [
        configured(machines=["M", "N"], on_breakdown="restart"),
        A,
        down(15, planned=planned),
        about(20, "duration.updated", "A0", duration=50),
    ]
    assert rules(events, "0: A0 M 0 10; 20: -A0 duration_updated") == found
