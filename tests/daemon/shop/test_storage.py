import json
from pathlib import Path

import pytest

from support.shops import plain_bench
from taktd.daemon.shop import storage
from taktd.streams.log import LogError


def _from_format_1():
    """The shop of `format-1.json`, which must never be written anew: releases have to keep opening it.

    J ran on A for 30 of its 100 seconds when A went down. K is pinned to B at 1000, L has left the state, and
    an update to 70 seconds waits for M.
    """
    bench = plain_bench()
    stored = json.loads(Path(__file__).with_name("format-1.json").read_text())
    bench.stored = {key: json.dumps(value).encode() for key, value in stored.items()}
    bench.restart()
    return bench


def test_format_1_opens_and_planning_goes_on():
    bench = _from_format_1()
    assert bench.job("N", 100, {"A": 1}, id="first") == "duplicate"
    assert bench.job("L", 100, {"A": 1}) == "rejected"
    bench.send("machine.up", 100, machine="A")
    bench.job("M", 100, {"machines": {"A": 1}, "family": "white"})
    assert bench.plan == {("J", "0"): ("A", 100, 170), ("M", "0"): ("A", 190, 260)}
    assert (bench.segments[0].seq, bench.shop.policy.retain.count) == (6, 7)
    assert bench.schedule()["committed"][-1]["start"] == "2026-03-02T06:16:40Z"


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("capacity", "buffers", "kept"),
    [(3, "unlimited", {"A": 3}), ("20 t", "unlimited", {}), (3, "blocking", {})],
)
def test_a_capacity_that_was_stored_as_an_unknown_field_holds_where_it_can(version, capacity, buffers, kept):
    bench = plain_bench(buffers=buffers)
    header, config = (json.loads(bench.stored[key]) for key in ("header/", "config/"))
    config["machines"][0]["capacity"] = capacity
    bench.stored |= {
        "header/": json.dumps(header | {"v": version}).encode(),
        "config/": json.dumps(config).encode(),
    }
    bench.restart()
    bench.job("J", 0, {"A": 100})
    assert (bench.shop.layout.capacities, bench.codes()) == (kept, ["layout_dropped"] * len(kept))
    assert json.loads(bench.stored["header/"])["v"] == 3


def test_a_later_format_is_refused():
    with pytest.raises(LogError, match="stored in format 4"):
        storage.restore("default", plain_bench().defaults, {"header/": b'{"v":4}'})


def test_a_checkpoint_holds_only_what_changed():
    bench = plain_bench()
    for name in "JKL":
        bench.job(name, 0, {"A": 100})
    bench.send("job.updated", 1, job="K", weight=2, decide=False)
    assert set(storage.take_unsaved(bench.shop)) == {"header/", "job/K"}


def test_a_new_default_policy_is_a_new_version_and_keeps_the_overrides():
    bench = plain_bench()
    bench.send("policy.changed", 0, policy={"retain": {"count": 7}})
    shop = storage.restore("default", plain_bench("solve.seed=5").defaults, bench.stored)
    assert (shop.policy_state.version, shop.policy.retain.count, shop.policy.solve.seed) == (3, 7, 5)
