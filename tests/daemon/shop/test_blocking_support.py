import pytest

from support.shops import at, plain_bench

LOOSE = [{"A": 100}, {"machines": {"B": 100}, "after": []}]
CHAIN = [{"A": 100}, {"B": 100}]


@pytest.mark.parametrize(
    ("steps", "parallel", "named"),
    [(LOOSE, False, "operations[1].after: '0' and '1' may come in either order"), (CHAIN, True, "parallel")],
)
def test_a_blocking_shop_refuses_a_job_that_is_not_one_chain(steps, parallel, named):
    bench = plain_bench(buffers="blocking")
    assert bench.job("J", 0, *steps, parallel=parallel) == "rejected"
    assert bench.rejections[0].code == "unsupported"
    assert bench.rejections[0].message.startswith(named)


def test_a_chain_may_be_listed_in_any_order():
    bench = plain_bench(buffers="blocking")
    bench.job("J", 0, {"machines": {"A": 10}, "after": ["1"]}, {"machines": {"B": 5}, "after": []})
    assert bench.plan == {("J", "1"): ("B", 0, 5), ("J", "0"): ("A", 5, 15)}


def test_a_shop_turns_blocking_only_once_its_other_jobs_are_done():
    bench = plain_bench()
    bench.job("J", 0, *LOOSE)
    assert bench.send("shop.configured", 50, buffers="blocking") == "rejected"
    assert bench.rejections[0].message.startswith("buffers: the open job 'J'")
    bench.tick(200)
    assert bench.send("shop.configured", 200, buffers="blocking") == "applied"


WHICH = {"job": "J", "operation": "0"}
STEP = {"machines": {"A": 100}}


@pytest.mark.parametrize(
    ("kind", "fields", "named"),
    [
        ("shop.configured", {"tracking": "confirmed"}, "confirmed"),
        ("job.paused", {"job": "J"}, "job.paused"),
        ("operation.paused", WHICH, "operation.paused"),
        ("operation.resumed", WHICH, "operation.resumed"),
        ("operation.progressed", WHICH | {"done": 1}, "operation.progressed"),
        ("job.arrived", {"job": "K", "operations": [STEP | {"setup": 5}]}, "operations[0].setup"),
        ("job.replaced", {"job": "J", "operations": [STEP, STEP]}, "job.replaced"),
    ],
)
def test_what_a_blocking_shop_cannot_have_is_refused_by_name(kind, fields, named):
    bench = plain_bench(buffers="blocking")
    bench.job("J", 0, STEP)
    bench.send(kind, 10, **fields)
    (rejection,) = bench.rejections
    assert (rejection.code, named in rejection.message) == ("unsupported", True)


def test_a_blocking_shop_takes_a_new_routing_until_the_job_begins_and_a_quantity_after(checked_bench):
    bench = checked_bench(buffers="blocking")
    bench.job("J", 0, STEP, release=at(50))
    steps = [{"machines": {"B": 10}, "per_piece": True}, STEP]
    bench.send("job.replaced", 10, job="J", operations=steps, quantity=3)
    bench.send("job.replaced", 20, job="J", operations=steps, quantity=5)
    assert bench.plan == {("J", "0"): ("B", 10, 60), ("J", "1"): ("A", 60, 160)}


def test_a_shop_with_a_job_on_hold_cannot_begin_to_block():
    bench = plain_bench()
    bench.job("J", 0, STEP)
    bench.send("job.paused", 10, job="J")
    assert bench.send("shop.configured", 20, buffers="blocking") == "rejected"
