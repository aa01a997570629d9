import pytest

from support.shops import DAY, HOUR, at, shifts
from taktd.daemon.shop.history import results


@pytest.fixture
def bench(checked_bench):
    """J has been running on A since 0, for 1000 seconds. Its second step is on B, and its third on C."""
    bench = checked_bench(tracking="confirmed", machines=["A", "B", "C"])
    bench.job("J", 0, {"A": 1000}, {"B": 300}, {"C": 100})
    bench.about("operation.started", 0, "J", 0)
    return bench


def test_silence_ends_nothing(bench):
    bench.tick(3 * DAY)
    assert bench.plan["J", "0"][2] > 3 * DAY
    assert bench.plan["J", "1"][1] == bench.plan["J", "0"][2]
    bench.about("operation.completed", 3 * DAY + 5, "J", 0)
    assert bench.plan["J", "0"] == ("A", 0, 3 * DAY + 5)


def test_a_start_on_a_busy_machine_pauses_the_other_work(bench):
    bench.job("R", 400, {"A": 200})
    bench.about("operation.started", 400, "R", 0)
    assert (bench.plan["R", "0"], bench.plan["J", "0"]) == (("A", 400, 600), ("A", 600, 1200))
    assert (("J", "0", "paused") in bench.revoked(), bench.plan["J", "1"][1]) == (True, 1200)
    bench.about("operation.completed", 650, "R", 0)
    bench.about("operation.started", 700, "J", 0)
    assert (bench.plan["J", "0"], bench.warnings) == (("A", 700, 1300), [])


def test_a_start_that_is_told_late_yields_the_machine_to_the_later_one(bench):
    bench.job("K", 0, {"A": 500})
    bench.job("L", 0, {"A": 500})
    bench.about("operation.started", 300, "L", 0)
    bench.about("operation.started", 100, "K", 0)
    spans = {job: end - start for (job, _), (machine, start, end) in bench.plan.items() if machine == "A"}
    assert (bench.plan["L", "0"], spans["K"]) == (("A", 300, 800), 300)


def test_a_completion_of_paused_work_is_published_from_its_last_start(bench):
    bench.job("R", 400, {"A": 900})
    bench.about("operation.started", 400, "R", 0)
    bench.about("operation.completed", 800, "J", 0)
    assert (bench.plan["J", "0"], bench.plan["R", "0"]) == (("A", 0, 800), ("A", 400, 1300))
    assert bench.plan["J", "1"] == ("B", 800, 1100)


def test_steps_that_overlap_both_run_and_the_next_waits_for_both(bench):
    bench.about("operation.started", 100, "J", 1)
    bench.job("K", 100, {"A": 10})
    bench.job("L", 100, {"B": 10})
    assert (bench.plan["J", "0"], bench.plan["J", "1"]) == (("A", 0, 1000), ("B", 100, 400))
    assert [bench.plan[key][1] for key in (("K", "0"), ("L", "0"), ("J", "2"))] == [1000, 400, 1000]


@pytest.mark.parametrize("parallel", [False, True])
def test_a_skipped_step_is_still_planned_ahead_of_later_ones(checked_bench, parallel):
    bench = checked_bench(tracking="confirmed", machines=["A", "B", "C"])
    bench.job("J", 0, {"A": 1000}, {"B": 300}, {"C": 100}, parallel=parallel)
    bench.about("operation.started", 0, "J", 1)
    bench.about("operation.completed", 300, "J", 1)
    assert (bench.plan["J", "0"], bench.plan["J", "2"]) == (("A", 300, 1300), ("C", 1300, 1400))
    assert bench.codes() == ["unexpected_report"]


def test_a_second_start_keeps_start_and_progress(bench):
    bench.about("operation.started", 600, "J", 0)
    assert (bench.plan["J", "0"], bench.warnings) == (("A", 0, 1000), [])


def test_a_second_start_on_another_machine_keeps_the_share_that_is_done(checked_bench):
    bench = checked_bench(tracking="confirmed")
    bench.job("J", 0, {"A": 1000, "B": 2000})
    bench.about("operation.started", 0, "J", 0, machine="A")
    bench.about("operation.started", 250, "J", 0, machine="B")
    assert bench.plan["J", "0"] == ("B", 250, 1750)


def test_a_second_start_in_a_break_is_overtime_that_outlasts_a_new_layout(checked_bench):
    bench = checked_bench(tracking="confirmed", timezone="UTC", **shifts(("06:00", "08:00")))
    bench.job("J", 0, {"A": 5 * HOUR})
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.started", 4 * HOUR, "J", 0)
    bench.send("machine.added", 5 * HOUR, machine="C")
    assert bench.plan["J", "0"] == ("A", 0, 7 * HOUR)


@pytest.mark.parametrize(("duration", "end"), [(None, 2100), (50, 1150)])
def test_a_start_after_the_completion_is_rework(bench, duration, end):
    bench.about("operation.completed", 1000, "J", 0)
    bench.about("operation.started", 1100, "J", 0, duration=duration)
    assert (bench.plan["J", "0"], bench.plan["J", "1"][1]) == (("A", 1100, end), end)


def test_rework_opens_a_job_that_finished_days_ago(checked_bench):
    bench = checked_bench(tracking="confirmed")
    bench.job("J", 0, {"A": 100}, due=at(DAY))
    bench.about("operation.completed", 100, "J", 0)
    bench.tick(DAY)
    assert bench.shop.jobs == {}
    bench.about("operation.started", 3 * DAY, "J", 0, duration=500)
    bench.job("K", 3 * DAY, {"A": 10})
    assert (bench.plan["J", "0"], bench.plan["K", "0"][1]) == (("A", 3 * DAY, 3 * DAY + 500), 3 * DAY + 500)
    assert (results(bench.shop).jobs, results(bench.shop).late_jobs) == (2, 1)


def test_a_start_that_is_not_later_than_the_completion_is_no_rework(bench):
    bench.about("operation.completed", 900, "J", 0)
    bench.about("operation.started", 900, "J", 0)
    assert (bench.plan["J", "0"], bench.codes()) == (("A", 0, 900), ["report_ignored"])


def test_rework_behind_work_that_has_passed_into_history_is_revoked_from_its_old_place(bench):
    bench.about("operation.completed", 1000, "J", 0)
    bench.job("K", 1000, {"A": 100})
    bench.about("operation.completed", 1100, "K", 0)
    bench.tick(DAY)
    bench.about("operation.started", 2 * DAY, "J", 0)
    assert ("J", "0", "rework") in bench.revoked()


def test_a_reconfiguration_does_not_carry_overdue_work_through_a_stop_with_no_end(bench):
    bench.send("machine.down", 900, machine="A", **{"from": at(1010)})
    bench.send("machine.added", 5000, machine="D")
    assert ("J", "0") not in bench.plan
