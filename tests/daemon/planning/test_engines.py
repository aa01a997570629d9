"""The specialised engines on live windows."""

import time

import pytest

from support.daemons import Daemon, until
from support.shops import Bench
from taktd.daemon.planning.solve_task import run_solve

MAKESPAN = "objective={makespan=1,weighted_tardiness=0}"


def _recording_bench(*assignments):
    results = []

    def solver(task):
        results.append(run_solve(task))
        return results[-1]

    return Bench(*assignments, "retain.freeze=0", solver=solver), results


@pytest.mark.parametrize("size", [5, 100])
@pytest.mark.parametrize("engine", ["bottleneck", "dd", "mip", "dp", "dp-lns"])
def test_an_engine_plans_windows_behind_committed_work(engine, size):
    bench, results = _recording_bench(MAKESPAN, f"solve.engine={engine}", f"select.size={size}")
    for number in range(4):
        bench.job(f"J{number}", 7 * number, {"AB"[number % 2]: 30 - number}, {"C": 9}, {"B": 5 + 9 * number})
    assert len(bench.finish()) == 12
    assert {(result.outcome.engine, result.lacking) for result in results} == {(engine, None)}


def test_auto_stands_in_only_while_the_engine_lacks_a_feature():
    bench, results = _recording_bench(MAKESPAN, "solve.engine=dp")
    bench.job("J", 0, {"A": 10, "B": 20}, {"B": 5})
    bench.job("K", 100, {"A": 10}, {"B": 5})
    assert len(bench.finish()) == 4
    assert [(one.outcome.engine, one.lacking) for one in (results[0], results[-1])] == [
        ("search", "alternatives"),
        ("dp", None),
    ]


@pytest.mark.usefixtures("kernels")
def test_the_daemon_counts_a_fallback_and_reports_the_bound(tmp_path):
    job = {"type": "job.arrived", "release": time.time() + 3600, "operations": [{"machines": {"M": 60}}]}
    flags = ["solve.engine=dp", "objective={flow_time=1,weighted_tardiness=0}"]
    with Daemon(tmp_path, *(word for flag in flags for word in ("--set", flag))) as daemon:
        daemon.post(job | {"job": name} for name in "JK")
        until(
            lambda: daemon.scrape().total(
                "taktd_engine_fallbacks_total", engine="dp", feature="sum objectives"
            )
        )
        metrics, gap = daemon.scrape(), daemon.get("/shops/default/schedule")["gap"]
    reported = [metrics.total(f"taktd_draft_{name}_seconds") for name in ("objective", "lower_bound")]
    assert [*reported, *gap.values()] == pytest.approx([60 + 120] * 4, abs=3)
