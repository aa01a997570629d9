"""What keeps a large or finely timed shop from flooding the log."""

import numpy as np
import pytest

from support.shops import HOUR, Bench, plain_bench
from taktd.daemon.planning import draft
from taktd.policies.validation import InvalidPlanError


def test_a_change_too_large_for_one_record_comes_in_parts_that_fold_to_the_same_plan():
    whole, parted = benches = plain_bench(), plain_bench()
    parted.planner.segment_bytes = 1000
    for bench in benches:
        for name in range(30):
            bench.job(f"J{name}", 0, {"A": 60, "B": 90}, {"B": 60}, decide=False)
        bench.tick(1)
        bench.send("machine.down", 100, machine="A")
        bench.finish()
    assert parted.plan == whole.plan
    assert (
        max(len(one.encode()) for one in parted.segments)
        <= 1000
        < max(len(one.encode()) for one in whole.segments)
    )
    assert [one.seq for one in parted.segments] == list(range(1, len(parted.segments) + 1))
    assert sum(not one.more for one in parted.segments) == len(whole.segments)
    assert parted.violations() == []
    del parted.segments[1]
    assert any("seq" in one for one in parted.violations())


def test_a_silent_floor_is_chased_once_a_second_however_fine_the_resolution():
    layout = {"machines": ["A"], "tracking": "reported", "resolution": 0.001}
    bench = Bench("solve.budget=0", "retain.tolerance=0", clock="wall", **layout)
    bench.job("J", 0, {"A": HOUR})
    bench.tick(10)
    assert 5 <= len(bench.segments) <= 12


def test_a_repair_that_breaks_a_rule_is_not_committed(monkeypatch):
    def overlapping(*arguments):
        plan = repair(*arguments)
        zero = np.zeros_like(plan.start)
        return plan._replace(setup_start=zero, start=zero, end=plan.end - plan.start)

    repair, bench = draft.repair, plain_bench()
    monkeypatch.setattr(draft, "repair", overlapping)
    with pytest.raises(InvalidPlanError):
        bench.job("J", 0, {"A": 60}, {"B": 60})
    assert bench.planner.take_output().segments == []


def test_machines_keep_their_order_over_a_restart():
    bench = plain_bench(machines=["M9", "M10", "A", "M1"])
    bench.stored = dict(sorted(bench.stored.items()))
    bench.restart()
    assert [one["id"] for one in bench.schedule()["machines"]] == ["M9", "M10", "A", "M1"]
