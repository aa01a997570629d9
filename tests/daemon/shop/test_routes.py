import pytest

from support.shops import plain_bench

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
