"""A job's own cost, from the event or the order book to the plan, the results and the checker."""

import math

import pytest

from support.instances import instance_of, job, layout, on, policy_of, solved
from support.shops import DAY, at, plain_bench
from taktd.daemon.check.plan import check_plan
from taktd.daemon.shop.history import results
from taktd.daemon.views.figures import shop_figures
from taktd.schemas.errors import InputError
from taktd.schemas.instances.reading import read_instance
from taktd.schemas.values import SECOND

BOTH = {"weighted_tardiness": 1, "weighted_completion": 1}


def objective(instance, engine):
    plan, _ = solved(instance, policy_of(f"solve.engine={engine}", **BOTH), 0.15)
    verdict = check_plan(instance, plan)
    assert not verdict.violations
    assert plan.objective == pytest.approx(sum(verdict.terms[term] for term in BOTH))
    assert plan.lower_bound <= plan.objective
    return plan.objective


@pytest.mark.parametrize("engine", ["auto", "search", "cpsat"])
def test_each_term_takes_the_jobs_weight_for_it(engine):
    late = job("J", on({"A": 2}), due=1, weight=9, tardiness_weight=1, completion_weight=0)
    early = job("K", on({"A": 3}), due=0, weight=4, tardiness_weight=0)
    assert objective(instance_of(layout(), late, early), engine) == 4 * 180 + 240


@pytest.mark.parametrize("resolution", [60, 1, 0.5])
@pytest.mark.parametrize("buffers", ["unlimited", "blocking"])
def test_an_exponent_applies_to_seconds_at_any_resolution(resolution, buffers):
    squared = job("J", on({"A": 2}), on({"B": 1}), due=2, completion_weight=0.5, exponent=2)
    shop = layout(resolution=resolution, buffers=buffers)
    instance = instance_of(shop, job("K", on({"A": 1}), weight=50), squared)
    assert objective(instance, "auto") == pytest.approx(60**2 + 0.5 * 180**2 + 50 * 180)


def test_a_linear_engine_refuses_exponents():
    with pytest.raises(InputError, match="does not support exponents"):
        objective(instance_of(layout(), job("J", on({"A": 2}), exponent=2)), "cpsat")


def test_an_order_book_has_columns_for_it(tmp_path):
    book = tmp_path / "orders.csv"
    book.write_text(
        "job;operation;machine;duration;due;weight;Tardiness Weight;completion_weight;exponent\n"
        "J;1;M;4;0;7;3;2;0,5\nK;1;N;5;1;2;;;\n"
    )
    assert objective(read_instance(book, "csv"), "search") == pytest.approx((3 + 2) * 2 + 2 * (4 + 5))
    book.write_text("job,operation,machine,duration,exponent\nJ,1,M,4,9\n")
    with pytest.raises(InputError, match=r"job 'J'.*exponent"):
        read_instance(book, "csv")


def test_a_live_shop_keeps_and_updates_it():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, due=at(90), weight=2, tardiness_weight=3, exponent=2)
    bench.restart()
    assert results(bench.shop).weighted_tardiness == 3 * 10**2 * SECOND
    assert shop_figures(bench.planner).terms["weighted_completion"] == 2 * 100**2
    bench.send("job.updated", 1, job="J", tardiness_weight=None)
    assert results(bench.shop).weighted_tardiness == 2 * 10**2 * SECOND
    bench.send("job.updated", 2, job="J", exponent=None)
    assert results(bench.shop).weighted_tardiness == 2 * 10 * SECOND


def test_the_largest_costs_are_finite_and_larger_ones_are_refused():
    bench = plain_bench("solve.budget=0.05", "objective.weighted_completion=1e6")
    for name in "JK":
        bench.job(name, 0, {"A": 365 * DAY}, due=at(-3000 * DAY), weight=1e9, exponent=3)
    for exponent in (0, 3.1, True):
        bench.send("job.updated", 0, job="J", exponent=exponent)
    assert [one.message.partition(":")[0] for one in bench.rejections] == ["exponent"] * 3
    assert all(map(math.isfinite, shop_figures(bench.planner).terms.values()))
    assert len(bench.finish()) == 2
