import pytest

from support.scenarios import DELIVERIES, FEATURES, Scenario
from support.shops import at, plain_bench
from taktd.daemon.planning.draft import Draft
from taktd.daemon.views.figures import shop_figures
from taktd.daemon.views.job_forecasts import forecast


def _read(bench):
    return bench.schedule(), shop_figures(bench.planner), forecast(bench.planner)


def test_a_view_repairs_nothing(monkeypatch):
    bench = plain_bench("retain.freeze=0")
    bench.job("J", 0, {"A": 100}, {"B": 100}, due=at(150))
    monkeypatch.delattr(Draft, "_plan")
    schedule, figures, endings = _read(bench)
    assert ([entry["operation"] for entry in schedule["draft"]], figures.backlog) == (["1"], 1)
    assert (figures.terms["weighted_tardiness"], endings["J"].is_late(0)) == (50, True)


def test_figures_count_from_the_present_between_cycles():
    bench = plain_bench("retain.freeze=0")
    bench.job("J", 0, {"A": 100}, {"B": 100})
    bench.tick(30)
    terms = shop_figures(bench.planner).terms
    assert (terms["makespan"], terms["weighted_completion"], terms["flow_time"]) == (170, 170, 200)


@pytest.mark.parametrize("seed", range(8))
def test_reading_changes_no_segment_and_shows_each_operation_once(seed):
    features = {*FEATURES, *DELIVERIES} - {"stale", "bursts"}
    read, unread = (Scenario(seed, features, buffers=["unlimited", "blocking"][seed % 2]) for _ in range(2))
    for scenario in (read, unread):
        scenario.bench.send("policy.changed", 0, policy={"solve": {"budget": 0}})
    for _ in range(20):
        read.step()
        unread.step()
        schedule, figures, _ = _read(read.bench)
        shown = [
            (one["job"], one["operation"])
            for part in ("committed", "draft", "waiting")
            for one in schedule[part]
        ]
        assert len(shown) == len(set(shown))
        assert (figures.backlog, figures.waiting) == (
            len(schedule["draft"] + schedule["waiting"]),
            len(schedule["waiting"]),
        )
    assert read.bench.segments == unread.bench.segments
