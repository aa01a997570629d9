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
