import random

import pytest

from support.shops import Bench, plain_bench
from taktd.daemon.shop import policy_versions, storage
from taktd.schemas.limits import Limits


def seed(value):
    return {"solve": {"seed": value}}


def test_a_change_records_who_and_why_and_leaves_committed_work_alone():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, {"B": 100})
    plan, count = dict(bench.plan), len(bench.segments)
    bench.send("policy.changed", 1, policy={"retain": {"freeze": 0}}, author=" ana ", reason={"ticket": 7})
    bench.send("policy.rolled_back", 2, version=1, author="")
    assert (bench.plan, len(bench.segments)) == (plan, count)
    bench.restart()
    signed = [
        (one.version, one.author, one.reason, one.rollback) for one in policy_versions.versions(bench.shop)
    ]
    assert signed == [(1, None, None, None), (2, "ana", '{"ticket":7}', None), (3, None, None, 1)]
    bench.job("K", 3, {"A": 1})
    assert bench.segments[-1].policy == 3


@pytest.mark.parametrize(
    ("kind", "fields", "code"),
    [
        ("policy.changed", {"policy": seed(2), "if_version": 1}, "stale"),
        ("policy.changed", {"policy": seed(2), "if_version": 3}, "stale"),
        ("policy.changed", {"policy": seed(2), "if_version": True}, "invalid"),
        ("policy.changed", {"policy": seed(2), "reason": "x" * 501}, "limit"),
        ("policy.rolled_back", {"version": 1, "if_version": 1}, "stale"),
        ("policy.rolled_back", {"version": 3}, "unknown_version"),
        ("policy.shadowed", {"policy": {"solve": {"engine": "magic"}}}, "invalid"),
        ("policy.shadowed", {}, "invalid"),
    ],
)
def test_a_refused_event_leaves_the_policy_as_it_was(kind, fields, code):
    bench = plain_bench()
    bench.send("policy.changed", 0, policy=seed(1), if_version=1)
    stored = dict(bench.stored)
    assert bench.send(kind, 0, **fields) == "rejected"
    assert (bench.rejections[0].code, bench.stored) == (code, stored)


@pytest.mark.parametrize(
    "assignments",
    [["solve.seed=5"], ["select.size=9"], ["preset=quality"], ["objective.flow_time=1", "solve.patience=3"]],
)
def test_a_rollback_is_exact_although_the_daemons_own_policy_has_changed(assignments):
    bench = plain_bench()
    bench.send("policy.changed", 0, policy={"retain": {"count": 7}})
    wanted, bench.defaults = bench.shop.policy.model_dump(), plain_bench(*assignments).defaults
    bench.restart()
    assert bench.shop.policy_state.reason == "the daemon's own policy changed"
    bench.send("policy.rolled_back", 0, version=2)
    bench.restart()
    assert (bench.shop.policy_state.version, bench.shop.policy.model_dump()) == (4, wanted)


def test_a_change_costs_the_checkpoint_one_version_however_long_the_history():
    bench = Bench(limits=Limits(policy_history=3))
    for value in range(10):
        bench.send("policy.changed", 0, policy=seed(value))
    bench.send("policy.changed", 0, policy=seed(10), decide=False)
    written = {key: value is not None for key, value in storage.take_unsaved(bench.shop).items()}
    assert written == {"header/": True, "policy/": True, "policy/11": True, "policy/8": False}


@pytest.mark.parametrize("chance", [random.Random(seed) for seed in range(5)])
def test_any_changes_rollbacks_shadows_and_restarts_agree_with_a_plain_list(chance):
    bench, seeds, shadow = Bench(limits=Limits(policy_history=4)), [0], None
    for value in range(1, 60):
        expected = len(seeds) - (chance.random() < 0.2)
        fresh, version = expected == len(seeds), chance.randint(1, len(seeds) + 1)
        match chance.choice(["change", "rollback", "shadow"]):
            case "change":
                bench.send("policy.changed", 0, policy=seed(value), if_version=expected)
                seeds += [value] * fresh
            case "rollback":
                bench.send("policy.rolled_back", 0, version=version, if_version=expected)
                seeds += [seeds[version - 1]] if fresh and 0 <= len(seeds) - version <= 4 else []
            case "shadow":
                bench.send("policy.shadowed", 0, policy=(shadow := chance.choice([None, seed(value)])))
        if bench.stored and chance.random() < 0.3:
            bench.restart()
        kept = [(one.version, one.document["solve"]["seed"]) for one in policy_versions.versions(bench.shop)]
        assert kept == list(enumerate(seeds, 1))[-5:]
        assert bench.shop.policy.solve.seed == seeds[-1]
        assert (bench.shop.shadow and bench.shop.shadow.overrides) == shadow
