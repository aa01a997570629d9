import pytest

from support.shops import DAY, HOUR, at, plain_bench
from taktd.daemon.planning.obstacles import obstacle_of
from taktd.daemon.shop.materials import stock_of_begun_work


def stock_now(shop, name):
    [(_, left)] = stock_of_begun_work(shop).steps(name)
    return left


def _cut(amount, machine="A"):
    return {"machines": {machine: HOUR}, "consumes": {"sheet": amount}}


def _count(bench, time, stock=None, deliveries=None):
    listed = deliveries and [{"time": at(due), "quantity": amount} for due, amount in deliveries.items()]
    bench.send("material.updated", time, material="sheet", stock=stock, deliveries=listed)


def test_work_waits_for_the_delivery_that_covers_it():
    bench = plain_bench()
    _count(bench, 0, 0.3, {DAY: 5})
    for job, amount in (("J", 0.1), ("K", 0.2), ("L", 0.1)):
        bench.job(job, 0, _cut(amount))
    assert ([start for _, start, _ in bench.plan.values()], bench.violations()) == ([0, HOUR, DAY], [])


def test_the_job_that_is_due_first_gets_what_there_is_and_the_other_says_what_it_lacks():
    bench = plain_bench()
    bench.job("later", 0, _cut(4), due=at(2 * DAY))
    bench.job("sooner", 0, _cut(4), due=at(DAY))
    _count(bench, 0, 5)
    operation = bench.shop.jobs["later"].operations[0]
    assert (list(bench.plan), obstacle_of(bench.shop, bench.planner.draft, operation)) == (
        [("sooner", "0")],
        ("material", "sheet"),
    )
    assert "waits for material 'sheet'" in bench.warnings[0].message


def test_a_delivery_that_slips_moves_committed_work():
    bench = plain_bench()
    _count(bench, 0, 0, {HOUR: 4})
    bench.job("J", 0, _cut(4))
    _count(bench, 60, deliveries={5 * HOUR: 4})
    assert (bench.plan["J", "0"], bench.segments[-1].commit[0].reason) == (
        ("A", 5 * HOUR, 6 * HOUR),
        "material_updated",
    )


@pytest.mark.parametrize("time", [HOUR // 2, DAY])
def test_material_is_taken_once_through_a_breakdown_a_restart_and_history(time):
    bench = plain_bench(on_breakdown="restart")
    _count(bench, 0, 10)
    bench.job("J", 0, _cut(4))
    bench.send("machine.down", 60, machine="A", until=at(120))
    bench.tick(time)
    bench.restart()
    assert stock_now(bench.shop, "sheet") == 6_000_000


def test_a_count_allows_for_work_that_began_before_it():
    bench = plain_bench()
    _count(bench, 0, 10)
    bench.job("J", 0, _cut(4))
    _count(bench, 60, 6)
    bench.job("K", 60, _cut(6, "B"))
    bench.tick(DAY)
    assert (bench.plan["K", "0"][1], stock_now(bench.shop, "sheet")) == (60, 0)


def test_a_reported_start_stands_without_stock():
    bench = plain_bench(tracking="confirmed")
    bench.job("J", 0, _cut(4))
    bench.about("operation.started", 0, "J", "0")
    assert (bench.plan["J", "0"], bench.codes()) == (("A", 0, HOUR), ["unplannable", "overused"])


def test_an_overdue_delivery_gives_a_warning():
    bench = plain_bench()
    _count(bench, DAY, 0, {HOUR: 4})
    assert bench.codes() == ["past_delivery"]


def test_a_job_that_cannot_be_finished_leaves_the_stock_to_one_that_can():
    bench = plain_bench()
    bench.job("large", 0, _cut(6), _cut(6), due=at(DAY))
    bench.job("small", 0, _cut(10, "B"), due=at(2 * DAY))
    bench.job("assembly", 0, _cut(1), after=["large"], due=at(DAY))
    _count(bench, 0, 10)
    assert list(bench.plan) == [("small", "0")]
    _count(bench, 0, 16)
    assert list(bench.plan) == [("small", "0"), ("large", "0")]


@pytest.mark.parametrize("is_paused", [False, True])
@pytest.mark.parametrize("consumes", [{"sheet": 4}, {"rod": 10}, None])
def test_a_new_routing_gives_back_nothing_that_begun_work_has_taken(consumes, is_paused):
    _count(bench := plain_bench(), 0, 10)
    bench.job("J", 0, _cut(10))
    if is_paused:
        bench.about("operation.paused", 30, "J", "0")
    bench.send("job.replaced", 60, job="J", operations=[{"machines": {"A": HOUR}, "consumes": consumes}])
    bench.restart()
    assert (stock_now(bench.shop, "sheet"), stock_now(bench.shop, "rod"), bench.codes()) == (
        0,
        0,
        ["work_kept"],
    )


@pytest.mark.parametrize(
    ("time", "stock", "deliveries", "codes"),
    [
        (2 * HOUR, None, {5 * HOUR: 10, DAY: 10}, ["past_delivery"]),
        (2 * HOUR, 0, {5 * HOUR: 10, DAY: 10}, []),
        (2 * HOUR, None, {DAY: 10, 2 * DAY: 7}, []),
        (60, None, {5 * HOUR: 10, DAY: 10}, []),
    ],
)
def test_a_delivery_that_is_postponed_after_its_time_needs_a_count(time, stock, deliveries, codes):
    _count(bench := plain_bench(), 0, 0, {HOUR: 10, DAY: 10})
    _count(bench, time, stock, deliveries)
    assert bench.codes() == codes


def test_a_material_in_another_case_gives_a_warning():
    _count(bench := plain_bench(), 0, 1)
    bench.send("material.updated", 0, material="Sheet", stock=1)
    assert bench.codes() == ["similar_name"]
