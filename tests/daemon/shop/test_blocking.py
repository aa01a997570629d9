"""Live blocking shops, event by event. Each test ends with the independent checker."""

import random

import pytest

from support.shops import HOUR, Bench, at, plain_bench
from taktd.policies.blocking import repair
from taktd.policies.blocking.move_order import DeadlockError


def blocking_bench(*assignments, **layout):
    return plain_bench(*assignments, **{"machines": ["A", "B", "C"], "buffers": "blocking"} | layout)


def queued(*assignments, **layout):
    """J is done on A at 100, and waits there until X leaves B at 300. K waits for A."""
    bench = blocking_bench(*assignments, **layout)
    bench.job("X", 0, {"B": 300})
    bench.job("J", 0, {"A": 100}, {"B": 100})
    bench.job("K", 0, {"A": 50})
    return bench


def crossing(onward="B", **layout):
    """The floor puts J on A and K on B, though K needs A next, and J one of `onward`."""
    bench = blocking_bench(tracking="reported", **layout)
    bench.job("J", 0, {"A": 100}, dict.fromkeys(onward, 100))
    bench.job("K", 0, {"B": 100}, {"A": 100})
    bench.about("operation.started", 0, "J", 0)
    bench.about("operation.started", 0, "K", 0)
    return bench


def test_an_overrun_shifts_all_that_waits():
    bench = queued()
    bench.about("duration.updated", 200, "X", 0, duration=400)
    assert (bench.plan["J", "0"], bench.leaves["J", "0"]) == (("A", 0, 100), 400)
    assert bench.plan["K", "0"] == ("A", 400, 450)
    assert bench.revoked() == bench.violations() == []


def test_leave_is_an_estimate_until_the_next_operation_is_committed():
    bench = queued("retain.freeze=0")
    assert (bench.leaves["J", "0"], ("J", "1") in bench.plan) == (300, False)
    bench.about("duration.updated", 200, "X", 0, duration=400)
    assert bench.leaves["J", "0"] == 300
    (entry,) = (entry for entry in bench.schedule()["committed"] if entry["job"] == "J")
    assert entry["leave"] == "2026-03-02T06:06:40Z"
    bench.finish()
    told = [entry.reason for segment in bench.segments for entry in segment.commit if entry.machine == "A"]
    assert (told, bench.leaves["J", "0"]) == ([None, "leave_changed", None], 400)
    assert bench.violations() == []


def test_a_ring_shifts_as_one():
    bench = crossing(buffers="blocking-swap")
    bench.about("duration.updated", 10, "J", 0, duration=250)
    assert (bench.plan["J", "1"], bench.plan["K", "1"]) == (("B", 250, 350), ("A", 250, 350))
    assert bench.warnings == bench.violations() == []


def test_a_cancelled_job_frees_its_machine_at_once():
    bench = queued()
    bench.send("job.cancelled", 150, job="J")
    assert (bench.leaves["J", "0"], bench.plan["K", "0"]) == (150, ("A", 150, 200))
    assert bench.violations() == []


def test_a_job_keeps_its_machine_for_as_long_as_the_next_is_down():
    bench = queued()
    bench.send("machine.down", 150, machine="B")
    bench.job("N", 160, {"C": 10}, {"B": 10})
    bench.job("F", 160, {"C": 10})
    bench.tick(3 * HOUR)
    bench.restart()
    assert {job for job, _ in bench.plan} == {"J", "F"}
    assert bench.violations() == []
    bench.send("machine.up", 3 * HOUR, machine="B")
    assert bench.plan["K", "0"][1] >= bench.plan["J", "1"][1] >= 3 * HOUR + 150
    assert bench.violations() == []


def test_a_job_that_can_no_longer_finish_is_kept_out():
    bench = blocking_bench()
    bench.job("J", 0, {"A": 100}, {"B": 100}, release=at(500))
    bench.send("machine.down", 10, machine="B")
    bench.job("K", 20, {"A": 1000})
    assert ("J", "0", "cannot_finish") in bench.revoked()
    assert bench.plan == {("K", "0"): ("A", 20, 1020)}
    assert bench.violations() == []


def test_a_job_is_let_in_only_if_it_is_through_before_a_machine_goes_for_good():
    bench = blocking_bench()
    bench.send("machine.down", 0, machine="B", **{"from": at(250)})
    for name in "JK":
        bench.job(name, 0, {"A": 100}, {"B": 100})
    assert bench.finish() == {("J", "0"): ("A", 0, 100), ("J", "1"): ("B", 100, 200)}


def test_interrupted_work_holds_the_broken_machine_and_not_the_one_before():
    bench = blocking_bench(on_breakdown="restart")
    bench.job("X", 0, {"C": 1000})
    bench.job("J", 0, {"A": 100}, {"B": 100, "C": 100})
    bench.job("K", 0, {"A": 500})
    bench.send("machine.down", 150, machine="B", until=at(160))
    bench.about("operation.pinned", 150, "J", 1, machine="C")
    bench.restart()
    bench.job("L", 200, {"B": 10})
    assert (bench.leaves["J", "0"], bench.plan["K", "0"]) == (100, ("A", 100, 600))
    assert (bench.plan["J", "1"], bench.plan["L", "0"]) == (("C", 1000, 1100), ("B", 1000, 1010))
    assert bench.violations() == []


def test_a_completion_does_not_free_the_machine_but_the_next_start_does():
    bench = queued("retain.tolerance=0", tracking="reported")
    for job in "XJ":
        bench.about("operation.started", 0, job, 0)
    bench.about("operation.completed", 50, "J", 0)
    assert bench.plan["K", "0"][1] == 300
    bench.about("operation.started", 200, "J", 1)
    assert (bench.leaves["J", "0"], bench.plan["K", "0"][1]) == (200, 200)
    assert bench.violations() == []


def test_a_start_on_a_held_machine_sets_its_job_aside():
    bench = queued()
    bench.about("operation.started", 150, "K", 0)
    assert (bench.leaves["J", "0"], bench.plan["J", "1"]) == (150, ("B", 300, 400))
    assert bench.violations() == []


def test_a_deadlock_of_the_floors_making_is_told_and_broken():
    bench = crossing()
    (warning,) = bench.warnings
    assert warning.code == "deadlock"
    assert warning.message.startswith(
        "deadlock: jobs 'J', 'K' wait for each other's machines; take job 'K' off machine 'B'"
    )
    assert [entry.job for entry in bench.segments[-1].commit if entry.reason == "deadlock"] == ["K"]
    assert (bench.leaves["K", "0"], bench.plan["J", "1"]) == (100, ("B", 100, 200))
    assert bench.violations() == []


def test_a_pin_that_would_deadlock_is_refused():
    bench = crossing("BC")
    assert bench.about("operation.pinned", 10, "J", 1, machine="B") == "rejected"
    assert "jobs 'J', 'K' would wait for each other's machines" in bench.rejections[0].message
    bench.finish()
    assert bench.violations() == []


def test_jobs_wait_where_their_only_way_out_is_down():
    bench = crossing("BC")
    bench.send("machine.down", 10, machine="C")
    assert set(bench.plan) == {("J", "0"), ("K", "0")}
    for job in "JK":
        bench.about("operation.completed", 100, job, 0)
    bench.send("machine.up", 500, machine="C")
    assert (bench.plan["J", "1"], bench.plan["K", "1"]) == (("C", 500, 600), ("A", 500, 600))
    assert bench.warnings == bench.violations() == []


def test_buffers_may_come_and_go_while_work_runs():
    bench = queued(buffers="unlimited")
    bench.send("shop.configured", 50, buffers="blocking")
    assert (bench.leaves["J", "0"], bench.plan["K", "0"][1]) == (300, 300)
    bench.send("shop.configured", 150, buffers="unlimited")
    assert (bench.leaves["J", "0"], bench.plan["K", "0"][1]) == (None, 150)
    assert bench.violations() == []


@pytest.mark.parametrize("buffers", ["blocking", "blocking-swap"])
def test_a_restart_needs_no_search_for_a_way_out(buffers, monkeypatch):
    def give_up(*_):
        raise DeadlockError([0])

    chance = random.Random(1)
    bench = Bench("solve.budget=0", "retain.freeze=0", machines=list("ABCDEF"), buffers=buffers)
    for number in range(15):
        bench.job(f"J{number}", 0, *({name: chance.randint(20, 90)} for name in chance.sample("ABCDEF", 6)))
    monkeypatch.setattr(repair, "find_exit_order", give_up)
    for time in range(100, 1200, 70):
        bench.restart()
        bench.tick(time)
    assert len(bench.finish()) == 90
    assert bench.warnings == bench.revoked() == bench.violations() == []


def test_a_job_is_set_aside_where_it_completes_at_the_instant_when_other_work_starts():
    bench = blocking_bench(tracking="reported")
    bench.job("J", 0, {"A": 100})
    bench.job("K", 10, {"A": 50}, {"A": 50})
    bench.about("operation.started", 10, "J", 0)
    bench.about("operation.completed", 10, "K", 0)
    assert (bench.leaves["K", "0"], bench.plan["J", "0"]) == (10, ("A", 10, 110))
    assert bench.violations() == []
