"""Seeded event sequences that mix the shop's features, clocks, bursts, stale solves and restarts."""

import pytest

from support.scenarios import Scenario
from taktd.daemon.shop import storage


def _everything(shop):
    """The whole state as it would be stored, and what is derived from it on restoring."""
    shop.unsaved |= {("config", ""), ("policy", ""), ("held", "")}
    shop.unsaved |= {("job", name) for name in shop.jobs} | {("machine", name) for name in shop.machines}
    lines = {name: [operation.serial for operation in line] for name, line in shop.lines.items() if line}
    return storage.take_unsaved(shop), lines, list(shop.jobs), shop.open_operations


@pytest.mark.parametrize("seed", [*range(80), 370, 522, 800, 910, 995, 1161, 1210])
def test_the_promises_hold_after_every_segment(seed):
    assert Scenario(seed).run(30).violations() == []


@pytest.mark.parametrize("seed", range(80, 90))
def test_the_promises_hold_under_the_search(seed):
    assert Scenario(seed, engine="auto").run(20).violations() == []


@pytest.mark.parametrize("seed", range(100, 131))
def test_a_restored_shop_equals_the_live_one(seed):
    scenario = Scenario(seed, buffers="unlimited" if seed < 125 else "blocking")
    bench = scenario.bench
    for _ in range(30):
        scenario.step()
        if bench.eager:
            assert _everything(storage.restore("default", bench.defaults, bench.stored)) == _everything(
                bench.shop
            )


@pytest.mark.parametrize("seed", range(15))
def test_a_rejected_event_changes_nothing(seed):
    scenario = Scenario(seed, {"pins", "reports", "reconfiguring", "setups", "graphs"})
    bench, send = scenario.bench, scenario.bench.send

    def send_and_compare(kind, time, **fields):
        send("clock.ticked", time)
        before = _everything(bench.shop), len(bench.segments)
        verdict = send(kind, time, **fields)
        assert verdict != "rejected" or (_everything(bench.shop), len(bench.segments)) == before
        return verdict

    bench.send = send_and_compare
    scenario.run(30)
