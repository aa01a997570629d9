"""Seeded event sequences that mix the shop's features, clocks, bursts, stale solves and restarts."""

import pytest

from support.scenario_resources import CONSTRAINTS
from support.scenarios import Scenario, whole_state


@pytest.mark.parametrize("seed", range(87))
def test_the_promises_hold_after_every_segment(seed):
    assert Scenario(seed).run(30).violations() == []


@pytest.mark.parametrize("seed", [988, 1255, 1487, 500034, 500705, 500995, 501792, 7301759])
def test_the_promises_hold_for_seeds_that_once_had_findings(seed):
    assert Scenario(seed, constraints=()).faults(30) == []


@pytest.mark.parametrize("seed", [9400217, 9400347])
def test_a_reported_step_may_outlast_the_slot_of_its_lot(seed):
    assert (
        Scenario(seed, buffers="unlimited", constraints=["batches", "materials", "resources"]).faults(30)
        == []
    )


def test_the_promises_hold_when_a_refused_routing_has_moved_the_clock():
    assert Scenario(7301810, buffers="blocking", constraints=()).faults(30) == []


@pytest.mark.parametrize("seed", range(80, 90))
def test_the_promises_hold_under_the_search(seed):
    assert Scenario(seed, engine="auto").run(20).violations() == []


@pytest.mark.parametrize("seed", range(100, 131))
def test_a_restored_shop_equals_the_live_one(seed):
    assert Scenario(seed, buffers="unlimited" if seed < 125 else "blocking").faults(30) == []


@pytest.mark.parametrize("seed", range(15))
def test_a_rejected_event_changes_nothing(seed):
    features = {
        "pins",
        "reports",
        "reconfiguring",
        "setups",
        "graphs",
        "orders",
        "edits",
        "pauses",
        "quantities",
    }
    features |= set(CONSTRAINTS) if seed % 2 else set()
    scenario = Scenario(seed, features, buffers="unlimited" if seed < 12 else "blocking")
    bench, send = scenario.bench, scenario.bench.send

    def send_and_compare(kind, time, **fields):
        send("clock.ticked", time)
        before = whole_state(bench.shop), len(bench.segments)
        verdict = send(kind, time, **fields)
        assert verdict != "rejected" or (whole_state(bench.shop), len(bench.segments)) == before
        return verdict

    bench.send = send_and_compare
    scenario.run(30)
