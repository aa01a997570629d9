import pytest

from support.shops import at, plain_bench, shifts


def _running(on_breakdown, **layout):
    bench = plain_bench(on_breakdown=on_breakdown, **layout)
    bench.job("J", 0, {"A": 100, "B": 150})
    return bench


def test_resumed_work_is_prolonged_by_the_downtime():
    bench = _running("resume")
    bench.send("machine.down", 40, machine="A", until=at(1040))
    assert (bench.plan["J", "0"], bench.revoked()) == (("A", 0, 1100), [])


def test_restarted_work_is_revoked_and_done_in_full():
    bench = _running("restart")
    bench.send("machine.down", 40, machine="A", until=at(1040))
    assert (bench.plan["J", "0"], bench.revoked()) == (("B", 40, 190), [("J", "0", "machine_down")])


def test_an_early_repair_brings_the_end_forward():
    bench = _running("resume")
    bench.send("machine.down", 40, machine="A", until=at(1040))
    bench.send("machine.up", 240, machine="A")
    assert bench.plan["J", "0"] == ("A", 0, 300)


def test_a_second_breakdown_event_replaces_the_end():
    bench = _running("resume")
    bench.send("machine.down", 40, machine="A", until=at(1040))
    bench.send("machine.down", 50, machine="A", until=at(540))
    assert bench.plan["J", "0"] == ("A", 0, 600)


def test_a_late_breakdown_from_before_the_present_one_leaves_that_in_force():
    bench = _running("resume")
    bench.send("machine.down", 40, machine="A", until=at(1040))
    bench.send("machine.down", 10, machine="A", until=at(30))
    assert (bench.plan["J", "0"], bench.violations()) == (("A", 0, 1120), [])


@pytest.mark.parametrize("restarts", [False, True])
def test_progress_is_counted_once_over_repeated_breakdowns(restarts):
    bench = _running("resume")
    for time, kind in ((30, "down"), (500, "up"), (520, "down"), (600, "down"), (900, "up")):
        bench.send(f"machine.{kind}", time, machine="A")
        bench.send("shop.configured", time + 1, machines=["A", "B"])
        if restarts:
            bench.restart()
    assert bench.plan["J", "0"] == ("A", 900, 900 + 100 - 30 - 20)


def test_only_work_that_needs_a_lost_machine_waits():
    bench = plain_bench()
    bench.send("machine.down", 0, machine="A")
    bench.job("J", 0, {"B": 10}, {"A": 10}, {"B": 10})
    bench.job("K", 0, {"A": 5, "B": 20})
    assert bench.finish() == {("J", "0"): ("B", 0, 10), ("K", "0"): ("B", 10, 30)}
    assert [entry["operation"] for entry in bench.schedule()["waiting"]] == ["1", "2"]


def test_work_avoids_planned_maintenance():
    bench = plain_bench()
    bench.send("machine.down", 0, machine="A", until=at(200), **{"from": at(100)})
    bench.job("J", 0, {"A": 101})
    bench.job("K", 0, {"B": 1})
    assert bench.plan["J", "0"] == ("A", 200, 301)


def test_work_that_cannot_end_before_an_endless_stop_is_suspended_with_its_progress():
    bench = _running("resume", **shifts(("06:00", "14:00")))
    bench.send("machine.down", 40, machine="A", **{"from": at(70)})
    assert bench.plan == {}
    bench.send("machine.up", 500, machine="A")
    assert bench.plan["J", "0"] == ("A", 500, 560)


def test_work_that_no_longer_fits_before_an_endless_stop_takes_another_machine():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100, "B": 150}, release=at(50))
    bench.send("machine.down", 10, machine="A", **{"from": at(120)})
    assert bench.plan["J", "0"] == ("B", 50, 200)


def test_resumed_work_that_has_finished_stays_when_its_machine_is_removed():
    bench = _running("resume")
    bench.send("machine.down", 40, machine="A")
    bench.send("machine.up", 100, machine="A")
    bench.send("shop.configured", 200, machines=["B"])
    assert bench.plan["J", "0"] == ("A", 100, 160)


def test_a_pin_on_running_work_holds_its_restart_to_the_machine():
    bench = _running("restart")
    bench.about("operation.pinned", 10, "J", 0, machine="A")
    bench.send("machine.down", 40, machine="A", until=at(1040))
    assert bench.plan["J", "0"] == ("A", 1040, 1140)


def test_a_breakdown_told_after_its_own_end_does_not_keep_the_machine_down():
    bench = plain_bench()
    bench.job("J", 0, {"A": 1000})
    bench.send("machine.up", 300, machine="A")
    bench.send("machine.down", 200, machine="A")
    assert bench.finish() == {("J", "0"): ("A", 0, 1100)}
    assert bench.violations() == []


@pytest.mark.parametrize("planned", [False, True])
def test_work_of_zero_duration_is_not_planned_into_a_stop_with_no_end(checked_bench, planned):
    bench = checked_bench(machines=["A", "B", "C"])
    bench.job("J", 0, {"C": 100}, {"A": 0, "B": 0})
    bench.send("machine.down", 10, machine="A", planned=planned, **{"from": at(50)})
    assert bench.plan["J", "1"] == ("B", 100, 100)


def test_a_step_that_no_longer_fits_before_a_stop_with_no_end_holds_up_no_unrelated_step(checked_bench):
    bench = checked_bench()
    bench.send("machine.down", 0, machine="A", **{"from": at(400)})
    bench.job("J", 0, {"A": 900}, {"machines": {"B": 600}, "after": []})
    assert bench.plan == {("J", "1"): ("B", 0, 600)}
