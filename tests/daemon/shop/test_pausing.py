import pytest

TRACKINGS = ["assumed", "reported", "confirmed"]


def _running(checked_bench, tracking):
    bench = checked_bench(tracking=tracking)
    bench.job("J", 0, {"machines": {"A": 100}, "per_piece": True}, {"B": 50}, quantity=10)
    bench.about("operation.started", 0, "J", 0)
    return bench


@pytest.mark.parametrize("tracking", TRACKINGS)
def test_no_work_is_done_between_a_pause_and_its_end(checked_bench, tracking):
    bench = _running(checked_bench, tracking)
    bench.about("operation.paused", 300, "J", 0)
    bench.tick(4000)
    bench.about("operation.resumed", 5000, "J", 0)
    assert bench.plan == {("J", "0"): ("A", 5000, 5700), ("J", "1"): ("B", 5700, 5750)}
    assert bench.warnings == []


@pytest.mark.parametrize("tracking", TRACKINGS)
def test_paused_work_frees_its_machine_and_is_planned_unless_that_would_start_it(checked_bench, tracking):
    bench = _running(checked_bench, tracking)
    bench.job("K", 0, {"A": 40})
    bench.about("operation.paused", 300, "J", 0)
    assert bench.plan["K", "0"] == ("A", 300, 340)
    assert bench.plan.get(("J", "0")) == (None if tracking == "assumed" else ("A", 340, 1040))


def test_a_pause_that_is_told_late_counts_from_its_time(checked_bench):
    bench = _running(checked_bench, "assumed")
    bench.tick(1020)
    bench.about("operation.paused", 800, "J", 0)
    bench.about("operation.resumed", 2000, "J", 0)
    assert bench.plan == {("J", "0"): ("A", 2000, 2200), ("J", "1"): ("B", 2200, 2250)}


def test_a_pause_of_work_that_is_not_running_is_ignored(checked_bench):
    bench = _running(checked_bench, "confirmed")
    bench.about("operation.paused", 10, "J", 1)
    assert (bench.revoked(), bench.codes()) == ([], ["report_ignored"])


@pytest.mark.parametrize("tracking", TRACKINGS)
@pytest.mark.parametrize(("done", "end"), [(2, 1300), (9, 600)])
def test_the_pieces_that_are_left_set_the_end(checked_bench, tracking, done, end):
    bench = _running(checked_bench, tracking)
    bench.about("operation.progressed", 500, "J", 0, done=done)
    assert bench.plan == {("J", "0"): ("A", 0, end), ("J", "1"): ("B", end, end + 50)}


def test_pieces_count_for_paused_work(checked_bench):
    bench = _running(checked_bench, "confirmed")
    bench.about("operation.paused", 500, "J", 0)
    bench.about("operation.progressed", 500, "J", 0, done=8)
    assert bench.plan["J", "0"] == ("A", 500, 700)


def test_the_last_piece_does_not_end_confirmed_work(checked_bench):
    bench = _running(checked_bench, "confirmed")
    bench.about("operation.progressed", 500, "J", 0, done=11)
    bench.tick(600)
    assert (bench.plan["J", "0"][2] > 600, bench.codes()) == (True, ["unexpected_report"])


def test_pieces_of_a_job_with_no_quantity_are_ignored(checked_bench):
    bench = checked_bench()
    bench.job("J", 0, {"A": 1000})
    bench.about("operation.progressed", 100, "J", 0, done=5)
    assert (bench.plan["J", "0"], bench.codes()) == (("A", 0, 1000), ["report_ignored"])


@pytest.mark.parametrize("tracking", TRACKINGS)
def test_work_of_zero_duration_takes_no_machine_time_whatever_is_reported(checked_bench, tracking):
    bench = _running(checked_bench, tracking)
    bench.job("Z", 10, {"A": 0}, quantity=4)
    bench.about("operation.started", 20, "Z", 0)
    bench.about("operation.progressed", 200, "Z", 0, done=1)
    bench.send("machine.added", 300, machine="C")
    assert (bench.plan["Z", "0"], bench.plan["J", "0"]) == (("A", 20, 20), ("A", 0, 1000))


def test_started_work_of_zero_duration_that_grows_pauses_what_it_joined(checked_bench):
    bench = _running(checked_bench, "confirmed")
    bench.job("Z", 10, {"A": 0})
    bench.about("operation.started", 200, "Z", 0)
    bench.about("duration.updated", 200, "Z", 0, duration=50)
    assert (bench.plan["Z", "0"], bench.plan["J", "0"]) == (("A", 200, 250), ("A", 250, 1050))


def test_pieces_do_not_reopen_work_under_later_reported_work(checked_bench):
    bench = checked_bench()
    bench.job("J", 0, {"A": 100}, quantity=4)
    bench.job("K", 0, {"A": 1000}, quantity=4)
    bench.about("operation.progressed", 350, "K", 0, done=1)
    bench.about("operation.progressed", 400, "J", 0, done=1)
    assert bench.plan == {("J", "0"): ("A", 0, 100), ("K", "0"): ("A", 100, 1100)}
    assert bench.codes()[-1] == "report_ignored"


def test_news_of_finished_work_plans_nothing_of_a_job_on_hold(checked_bench):
    bench = checked_bench()
    bench.job("J", 0, {"A": 100}, {"B": 100}, quantity=4)
    bench.send("job.paused", 250, job="J")
    bench.about("duration.updated", 260, "J", 1, duration=500)
    assert bench.plan["J", "1"] == ("B", 100, 200)
    bench.about("operation.progressed", 300, "J", 0, done=2)
    assert bench.plan == {("J", "0"): ("A", 0, 350)}


def test_a_switch_to_assumed_revokes_the_overdue_successors_of_paused_work(checked_bench):
    bench = _running(checked_bench, "confirmed")
    bench.about("operation.paused", 300, "J", 0)
    bench.send("shop.configured", 2000, tracking="assumed")
    assert bench.plan == {}


def test_pieces_keep_the_earlier_steps_from_being_planned_again(checked_bench):
    bench = checked_bench()
    bench.job("K", 0, {"A": 50}, {"A": 50})
    bench.job("J", 10, {"A": 100}, {"B": 400}, quantity=4)
    bench.about("operation.progressed", 300, "J", 1, done=1)
    bench.about("operation.started", 350, "K", 0)
    assert (bench.plan["J", "0"], bench.plan["J", "1"]) == (("A", 100, 200), ("B", 200, 600))
