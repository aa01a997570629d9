import pytest

from support.shops import DAY, HOUR, at, plain_bench, shifts
from taktd.daemon.shop.history import results


@pytest.fixture
def bench():
    """J runs on A from 0 and on B from 100; K follows on A."""
    bench = plain_bench(tracking="reported")
    bench.job("J", 0, {"A": 100}, {"B": 100})
    bench.job("K", 0, {"A": 50})
    yield bench
    assert bench.violations() == []


def test_reports_that_match_the_plan_publish_nothing(bench):
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.completed", 100, "J", 0)
    assert len(bench.segments) == 2


def test_a_late_start_shifts_what_follows(bench):
    bench.about("operation.started", 60, "J", 0)
    assert bench.plan == {
        ("J", "0"): ("A", 60, 160),
        ("J", "1"): ("B", 160, 260),
        ("K", "0"): ("A", 160, 210),
    }


def test_work_that_is_not_reported_slides_once_past_the_tolerance(bench):
    bench.tick(30)
    assert bench.plan["J", "0"] == ("A", 0, 100)
    bench.tick(31)
    assert bench.plan["J", "0"] == ("A", 31, 131)
    assert bench.segments[-1].commit[0].reason == "running_late"


def test_a_start_on_another_machine_revokes_and_commits(bench):
    bench.about("operation.started", 0, "J", 0, machine="B")
    assert bench.revoked() == [("J", "0", "operation_started")]
    assert (bench.plan["J", "0"], bench.plan["K", "0"]) == (("B", 0, 100), ("A", 0, 50))


def test_work_started_out_of_order_goes_first(bench):
    bench.about("operation.started", 0, "K", 0)
    assert bench.plan == {("K", "0"): ("A", 0, 50), ("J", "0"): ("A", 50, 150), ("J", "1"): ("B", 150, 250)}


def test_a_silent_overrun_keeps_the_machine(bench):
    bench.about("operation.started", 0, "J", 0)
    bench.tick(110)
    assert (bench.plan["J", "0"], bench.plan["K", "0"]) == (("A", 0, 140), ("A", 140, 190))


def test_the_guess_at_an_overrun_stops_short_of_maintenance():
    bench = plain_bench(tracking="reported", on_breakdown="restart")
    bench.send("machine.down", 0, machine="A", until=at(500), **{"from": at(120)})
    bench.job("J", 0, {"A": 100})
    bench.about("operation.started", 0, "J", 0)
    bench.tick(110)
    assert (bench.plan["J", "0"], bench.revoked()) == (("A", 0, 120), [])


def test_a_completion_without_a_start_began_one_duration_earlier(bench):
    bench.about("operation.completed", 130, "J", 0)
    assert (bench.plan["J", "0"], bench.plan["J", "1"]) == (("A", 30, 130), ("B", 130, 230))


def test_a_start_implies_that_the_predecessor_has_ended(bench):
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.started", 70, "J", 1)
    assert (bench.plan["J", "0"], bench.plan["J", "1"]) == (("A", 0, 70), ("B", 70, 170))


def test_a_start_told_after_the_completion_is_old_news(bench):
    bench.about("operation.completed", 100, "J", 0)
    bench.about("operation.started", 5, "J", 0)
    assert bench.plan["J", "0"] == ("A", 0, 100)


def test_a_start_ends_the_downtime_of_its_machine(bench):
    bench.send("machine.down", 0, machine="A")
    bench.about("operation.started", 20, "J", 0, machine="A")
    assert bench.plan["K", "0"] == ("A", 120, 170)


def test_a_late_report_corrects_work_from_before_an_interruption():
    bench = plain_bench(on_breakdown="restart")
    bench.job("J", 0, {"A": 100})
    bench.job("K", 0, {"A": 100})
    bench.send("machine.down", 150, machine="A", until=at(300))
    bench.about("operation.completed", 80, "J", 0)
    assert bench.plan == {("J", "0"): ("A", 0, 80), ("K", "0"): ("A", 300, 400)}


def test_a_completion_sets_the_end_though_the_successor_has_started(bench):
    bench.about("operation.started", 70, "J", 1)
    bench.about("operation.completed", 90, "J", 0)
    assert (bench.plan["J", "0"], bench.plan["J", "1"]) == (("A", 0, 90), ("B", 70, 170))


@pytest.mark.parametrize("length", [HOUR, 5 * HOUR])
def test_work_that_was_assumed_behind_cut_work_is_planned_again_after_its_completion(length):
    bench = plain_bench()
    bench.job("J", 0, {"A": length}, {"B": 6 * HOUR})
    bench.job("K", 0, {"A": 600})
    bench.about("operation.started", 300, "J", 1)
    assert (bench.plan["K", "0"], bench.codes()) == (("A", 300, 900), ["report_overruled"])
    bench.tick(length - 1)
    bench.restart()
    bench.about("operation.completed", length, "J", 0)
    assert (bench.plan["J", "0"], bench.plan["K", "0"]) == (("A", 0, length), ("A", length, length + 600))
    assert bench.violations() == []


def test_a_completion_corrects_cut_work_days_after_its_job_has_left():
    bench = plain_bench()
    bench.job("J", 0, {"A": 1000}, {"B": 100}, due=at(DAY))
    bench.about("operation.started", 300, "J", 1)
    bench.tick(2 * DAY)
    bench.about("operation.completed", 2 * DAY, "J", 0)
    assert bench.plan["J", "0"] == ("A", 0, 2 * DAY)
    assert (results(bench.shop).jobs, results(bench.shop).late_jobs, bench.violations()) == (1, 1, [])


@pytest.mark.parametrize("tracking", ["assumed", "reported"])
def test_a_start_after_the_night_keeps_the_progress(tracking):
    bench = plain_bench(tracking=tracking, timezone="UTC", **shifts(("06:00", "12:00")))
    bench.job("J", 0, {"A": 9 * HOUR})
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.started", DAY, "J", 0)
    assert (bench.plan["J", "0"], bench.warnings, bench.violations()) == (("A", 0, DAY + 3 * HOUR), [], [])


@pytest.mark.parametrize("tracking", ["assumed", "reported", "confirmed"])
@pytest.mark.parametrize("until", [None, 500, 5000])
def test_a_start_after_a_breakdown_keeps_the_progress(tracking, until):
    bench = plain_bench(tracking=tracking)
    bench.job("J", 0, {"A": 1000})
    bench.about("operation.started", 0, "J", 0)
    bench.send("machine.down", 200, machine="A", until=until and at(until))
    bench.about("operation.started", 500, "J", 0)
    assert (bench.plan["J", "0"][2], bench.violations()) == (1300, [])


def test_a_start_of_work_that_was_cut_short_keeps_the_progress(bench):
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.started", 20, "K", 0)
    bench.about("operation.started", 70, "J", 0)
    assert (bench.plan["J", "0"], bench.plan["J", "1"]) == (("A", 70, 150), ("B", 150, 250))


def test_a_second_start_for_no_known_cause_replaces_the_first_and_warns(bench):
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.started", 60, "J", 0)
    assert (bench.plan["J", "0"], bench.codes()) == (("A", 60, 160), ["report_overruled"])


@pytest.mark.parametrize(
    ("duration", "slot", "codes"), [(None, (0, 100), ["report_ignored"]), (30, (110, 140), [])]
)
def test_a_start_after_the_completion_is_rework_only_with_a_duration(bench, duration, slot, codes):
    bench.about("operation.completed", 100, "J", 0)
    bench.about("operation.started", 110, "J", 0, duration=duration)
    assert (bench.plan["J", "0"][1:], bench.codes()) == (slot, codes)
    assert bench.plan["J", "1"][1] == slot[1]


def test_a_report_on_history_is_ignored_with_a_warning():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100})
    bench.tick(2 * HOUR)
    bench.about("operation.completed", 2 * HOUR, "J", 0)
    assert (bench.plan["J", "0"], bench.codes()) == (("A", 0, 100), ["report_ignored"])


@pytest.mark.parametrize("tracking", ["assumed", "reported", "confirmed"])
@pytest.mark.parametrize("kind", ["operation.started", "operation.completed"])
def test_a_report_on_work_of_zero_duration_leaves_its_machines_work_running(tracking, kind):
    bench = plain_bench(tracking=tracking)
    bench.job("J", 0, {"A": 1000})
    bench.about("operation.started", 0, "J", 0)
    bench.job("K", 0, {"A": 0}, release=at(200))
    bench.about(kind, 200, "K", 0)
    assert (bench.plan, bench.violations()) == ({("J", "0"): ("A", 0, 1000), ("K", "0"): ("A", 200, 200)}, [])


def _running_without_a_duration(bench):
    """J has run on A since 0, and has had no pieces to make since 50. K starts there at 60."""
    bench.job("J", 0, {"machines": {"A": 100}, "per_piece": True}, quantity=1)
    bench.job("K", 0, {"A": 200})
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.resumed", 40, "J", 0)
    bench.send("job.updated", 50, job="J", quantity=0)
    bench.about("operation.started", 60, "K", 0)
    return bench


@pytest.mark.parametrize(("tracking", "slot"), [("confirmed", (60, 60)), ("reported", (0, 60))])
def test_running_work_that_lost_its_duration_gives_way_to_a_start(checked_bench, tracking, slot):
    bench = _running_without_a_duration(checked_bench(tracking=tracking))
    assert bench.plan == {("J", "0"): ("A", *slot), ("K", "0"): ("A", 60, 260)}


def test_running_work_that_lost_its_duration_needs_no_machine_after_a_pause(checked_bench):
    bench = _running_without_a_duration(checked_bench(tracking="confirmed"))
    bench.about("operation.resumed", 70, "J", 0)
    assert bench.plan == {("J", "0"): ("A", 70, 70), ("K", "0"): ("A", 60, 260)}


@pytest.mark.parametrize("tracking", ["assumed", "reported", "confirmed"])
@pytest.mark.parametrize(("time", "slot"), [(90, (0, 100)), (100, (100, 160)), (110, (110, 170))])
def test_a_late_start_with_a_duration_is_rework_from_the_completion_on(checked_bench, tracking, time, slot):
    bench = checked_bench(tracking=tracking)
    bench.job("J", 0, {"A": 100})
    bench.about("operation.completed", 100, "J", 0)
    bench.tick(120)
    bench.about("operation.started", time, "J", 0, duration=60)
    assert bench.plan["J", "0"] == ("A", *slot)
    assert ["rework cannot start before" in one.message for one in bench.warnings] == [True] * (time < 100)
