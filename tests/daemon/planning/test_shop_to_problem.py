import pytest

from support.shops import Bench, at


def _bench(*assignments):
    return Bench("retain.freeze=0", "solve.headroom=0", *assignments, machines=["A", "B"])


def test_observations_narrow_a_jobs_spread_and_finished_work_leaves_it():
    bench = _bench("noise.caution=1")

    def variance():
        return bench.planner.draft.repair().problem.jobs.spread[0] ** 2 / 3

    bench.job("J", 0, {"A": 1000}, {"A": 2000, "B": 3000}, {"B": 100})
    assert variance() == pytest.approx(300**2 + 600**2 + 30**2)
    bench.about("duration.updated", 10, "J", 1, machine="A", duration=2000, stddev=600)
    assert variance() == pytest.approx(300**2 + 600**2 / 2 + 30**2)
    bench.send("clock.ticked", 1500)
    assert variance() == pytest.approx(600**2 / 2 + 30**2)


@pytest.mark.parametrize(("caution", "first"), [(0, "light"), (1, "heavy")])
def test_caution_takes_a_small_sure_loss_over_a_large_likely_one(caution, first):
    bench = _bench(f"noise.caution={caution}")
    bench.job("light", 0, {"A": 1000}, release=at(100), due=at(1100))
    bench.job("heavy", 0, {"A": 1000}, release=at(100), due=at(2100), weight=20)
    assert bench.finish()[first, "0"] == ("A", 100, 1100)


def test_a_new_prior_applies_to_the_jobs_that_are_there():
    bench = _bench()
    bench.job("J", 0, {"A": 1000}, {"B": 2000})
    bench.send("policy.changed", 1, policy={"noise": {"prior": 0.1}})
    assert bench.planner.draft.repair().problem.jobs.spread[0] ** 2 / 3 == pytest.approx(100**2 + 200**2)
