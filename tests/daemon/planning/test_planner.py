from support.shops import Bench, at, plain_bench
from taktd.daemon.planning.solve_task import run_solve
from taktd.schemas.limits import Limits


def test_a_repeated_id_is_dropped_even_after_a_restart():
    bench = plain_bench()
    bench.job("J", 0, {"A": 10}, id="e1")
    bench.restart()
    assert bench.job("K", 0, {"A": 10}, id="e1") == "duplicate"
    assert (list(bench.shop.jobs), bench.rejections) == (["J"], [])


def test_the_id_of_a_rejected_event_may_be_used_for_its_correction():
    bench = plain_bench()
    bench.job("J", 0, {"X": 10}, id="e1")
    assert bench.job("J", 0, {"A": 10}, id="e1") == "applied"


def test_an_event_ahead_of_its_job_is_held_and_then_applied():
    bench = plain_bench()
    assert bench.about("duration.updated", 0, "J", 0, duration=70) == "held"
    bench.restart()
    bench.job("J", 5, {"A": 10})
    assert bench.plan["J", "0"] == ("A", 5, 75)


def test_a_held_event_is_rejected_after_ten_minutes():
    bench = plain_bench()
    bench.send("job.cancelled", 0, job="J")
    bench.tick(599)
    assert bench.rejections == []
    bench.tick(600)
    assert [(one.code, one.offset) for one in bench.rejections] == [("unknown_job", 1)]


def test_held_events_are_limited():
    bench = plain_bench(limits=Limits(held_events=1))
    assert [bench.send("job.cancelled", 0, job=name) for name in "JK"] == ["held", "rejected"]


def test_an_unknown_field_is_reported_once():
    bench = plain_bench()
    for name in "JK":
        bench.job(name, 0, {"A": 10}, wieght=2)
    assert [one.message for one in bench.warnings] == [
        "the unknown field 'wieght' is ignored (did you mean 'weight'?)"
    ]


def test_a_late_event_takes_effect_now():
    bench = plain_bench()
    bench.tick(100)
    bench.job("J", 40, {"A": 10})
    assert bench.plan["J", "0"] == ("A", 100, 110)


def test_a_burst_makes_one_segment_that_names_its_causes():
    bench = plain_bench()
    bench.job("J", 0, {"A": 10}, id="e1", decide=False)
    bench.job("K", 0, {"B": 10})
    assert [(segment.seq, segment.causes) for segment in bench.segments] == [(1, ["e1", "0:2"])]


def test_a_new_policy_has_a_new_version_and_decides_from_then_on():
    bench = plain_bench("retain.freeze=0")
    bench.job("J", 0, {"A": 100}, {"A": 100})
    bench.send("policy.changed", 1, policy={"retain": {"freeze": 100}})
    assert [(segment.policy, len(segment.commit)) for segment in bench.segments] == [(1, 1), (2, 1)]


def _awaiting_a_solve():
    """The draft has J ahead of K, and the other way round is better."""
    bench = Bench("objective.flow_time=1", "retain.freeze=P1D", solver=None, machines=["A"])
    bench.job("J", 0, {"A": 500}, release=at(100))
    bench.job("K", 0, {"A": 10}, release=at(100))
    return bench, bench.planner.task()


def test_a_stale_solve_is_repaired_for_what_happened_meanwhile():
    bench, task = _awaiting_a_solve()
    bench.send("machine.down", 1, machine="A", until=at(200))
    bench.planner.adopt(run_solve(task).outcome)
    assert bench.finish() == {("K", "0"): ("A", 200, 210), ("J", "0"): ("A", 210, 710)}


def test_after_a_failed_solve_the_repaired_plan_is_committed():
    bench, _ = _awaiting_a_solve()
    assert bench.plan == {}
    bench.planner.adopt(None)
    bench.collect()
    assert bench.plan == {("J", "0"): ("A", 100, 600), ("K", "0"): ("A", 600, 610)}


def test_finishing_does_not_wait_for_a_solve():
    bench, _ = _awaiting_a_solve()
    assert len(bench.finish()) == 2
