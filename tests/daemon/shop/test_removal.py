from support.shops import DAY, plain_bench


def test_a_removed_shop_revokes_its_open_work_and_keeps_only_its_seq(checked_bench):
    bench = checked_bench()
    bench.job("old", 0, {"A": 5}, id="e1")
    bench.job("J", DAY, {"A": 10}, {"B": 100}, {"A": 10})
    bench.send("policy.changed", DAY, policy={"retain": {"count": 7}})
    bench.send("shop.removed", DAY + 50, id="e2")
    assert bench.revoked() == [("J", "2", "shop_removed"), ("J", "1", "shop_removed")]
    assert bench.stored.keys() == {"header/", "policy/", "held/", "event-ids/0"}
    assert (bench.shop.header.removed, bench.shop.policy_state.version) == (True, 1)

    seq = bench.segments[-1].seq
    assert bench.job("old", DAY + 60, {"Z": 5}, id="e1") == "applied"
    assert (bench.segments[-1].seq, bench.shop.header.removed) == (seq + 1, False)
    assert bench.send("shop.removed", DAY + 50, id="e2") == "duplicate"


def test_events_that_were_held_are_rejected_with_their_shop():
    bench = plain_bench()
    bench.send("job.cancelled", 0, job="J")
    bench.send("shop.removed", 1)
    assert [(rejection.offset, rejection.code) for rejection in bench.rejections] == [(1, "unknown_job")]


def test_a_blocking_shop_is_removed_while_reported_work_runs(checked_bench):
    bench = checked_bench(buffers="blocking")
    bench.job("J", 0, {"A": 100}, {"B": 100})
    bench.about("operation.started", 110, "J", 1)
    assert bench.send("shop.removed", 150) == "applied"
    assert bench.plan == {("J", "0"): ("A", 0, 100)}
