"""What keeps a large or finely timed shop from flooding the log."""

import numpy as np
import pytest

from support.books import book_events
from support.shops import HOUR, Bench, at, plain_bench
from taktd.daemon.planning import draft, due_work
from taktd.daemon.planning.solve_task import run_solve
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


@pytest.mark.parametrize("seed", range(6))
def test_following_a_draft_commits_what_repairing_it_at_each_moment_would(seed, monkeypatch):
    def segments_and_repairs(look_ahead):
        monkeypatch.setattr(due_work, "LOOK_AHEAD", look_ahead)
        repairs.clear()
        bench = Bench("solve.budget=0", solver=run_solve if seed % 2 else None)
        layout, *jobs = book_events(seed, 30)
        for event in [layout, *jobs]:
            bench.send(
                event["type"],
                0,
                decide=False,
                **{k: v for k, v in event.items() if k not in ("type", "time")},
            )
        bench.send("machine.down", 5 * HOUR, machine=next(iter(bench.shop.machines)), until=at(9 * HOUR))
        bench.finish()
        assert bench.violations() == []
        return bench.segments, len(repairs)

    repair, repairs = draft.repair, []
    monkeypatch.setattr(draft, "repair", lambda *arguments: repairs.append(1) or repair(*arguments))
    (followed, few), (repaired, many) = segments_and_repairs(12), segments_and_repairs(10**9)
    assert followed == repaired
    assert few < many / 2
