"""Resources, capacity, links, materials and batches in a static plan: one that is right, and a wrong twin."""

import random
from itertools import product

import pytest

from support.scenario_plans import check, job, on, rules, shop
from taktd.daemon.check.layout import Layout
from taktd.daemon.check.resources import can_meet
from taktd.schemas.decoding import to_event

BREAK = {"c": {"shifts": [{"start": "00:00", "end": "00:01"}, {"start": "00:02", "end": "00:09"}]}}
"""Closed from 60 to 120."""
CREW = shop(
    calendars=BREAK,
    resources=[
        {"id": "x", "groups": ["welder"]},
        {"id": "y", "groups": ["welder", "setter"]},
        {"id": "day", "calendar": "c"},
        {"id": "clamp", "capacity": 3},
    ],
)
CHANGEOVER = [{"from": "red", "to": "blue", "duration": 9}]
THREE = [job(name, on(5)) for name in "ABC"]
FRAME = job("F", on(5), on(5, "N", after=[]), parallel=True)
CUTS = [job("A", on(5, consumes={"tin": 0.1})), job("B", on(5, "N", consumes={"tin": 0.2}))]


def needing(*wanted, seconds=5, **fields):
    """A job for each of the needs, on M, N and O."""
    jobs = zip("ABC", "MNO", wanted, strict=False)
    return [CREW, *(job(name, on(seconds, machine, needs=needs, **fields)) for name, machine, needs in jobs)]


def capacity(resource, amount, since=None, until=None):
    span = {"from": since, "until": until}
    return {"type": "resource.updated", "resource": resource, "capacity": amount} | span


def tin(stock, *deliveries):
    dated = [{"time": time, "quantity": quantity} for time, quantity in deliveries]
    return {"type": "material.updated", "material": "tin", "stock": stock, "deliveries": dated or None}


def lot(first, second, batch=20, quantity=100, lag=0, **fields):
    steps = on(first, transfer_batch=batch, **fields), on(second, "N", min_lag=lag)
    return job("A", *steps, quantity=quantity)


def holding(places, **fields):
    return shop(machines=[{"id": "M", "capacity": places}], **fields)


# The rule is the name's first word. Then come the events, a right plan and a wrong one.
CASES = {
    "needs: a resource": (needing("x"), "A0 M 0 5 +x", "A0 M 0 5"),
    "needs: a member of the group": (needing("setter"), "A0 M 0 5 +y", "A0 M 0 5 +x"),
    "needs: the amount": (needing({"clamp": 2}), "A0 M 0 5 +clamp*2", "A0 M 0 5 +clamp"),
    "needs: no more than that": (needing("x"), "A0 M 0 5 +x", "A0 M 0 5 +x +y"),
    "needs: several members": (needing({"welder": 2}), "A0 M 0 5 +x +y", "A0 M 0 5 +x +day"),
    "needs: a unit serves one need": (needing(["welder", "setter"]), "A0 M 0 5 +x +y", "A0 M 0 5 +y +day"),
    "needs: of the setup": (needing("x", setup=2, setup_needs="y"), "A0 M 0 2 7 +x ^y", "A0 M 0 2 7 +x"),
    "capacity: one at a time": (needing("x", "x"), "A0 M 0 5 +x, B0 N 5 10 +x", "A0 M 0 5 +x, B0 N 4 9 +x"),
    "capacity: of one member": (
        needing({"welder": 2}),
        "A0 M 0 5 +x +y",
        "A0 M 0 5 +x*2",
    ),
    "capacity: of a pool": (
        needing({"clamp": 2}, "clamp", "clamp"),
        "A0 M 0 5 +clamp*2, B0 N 0 5 +clamp, C0 O 5 10 +clamp",
        "A0 M 0 5 +clamp*2, B0 N 0 5 +clamp, C0 O 4 9 +clamp",
    ),
    "capacity: setups": (
        needing({}, {}, setup=2, setup_needs="y"),
        "A0 M 0 2 7 ^y, B0 N 2 4 9 ^y",
        "A0 M 0 2 7 ^y, B0 N 1 3 8 ^y",
    ),
    "capacity: held over a break": (
        [*needing(["x", "day"], seconds=70), job("B", on(5, "N", needs="x"))],
        "A0 M 0 130 +x +day, B0 N 130 135 +x",
        "A0 M 0 130 +x +day, B0 N 70 75 +x",
    ),
    "capacity: an absence": ([*needing("x"), capacity("x", 0, 4, 9)], "A0 M 9 14 +x", "A0 M 0 5 +x"),
    "capacity: more for a while": (
        [*needing("x", "x"), capacity("x", 2, 0, 5)],
        "A0 M 0 5 +x, B0 N 0 5 +x",
        "A0 M 1 6 +x, B0 N 1 6 +x",
    ),
    "capacity: the newest change wins": (
        [*needing("x"), capacity("x", 0, 0, 30), capacity("x", 1, 10, 20)],
        "A0 M 10 15 +x",
        "A0 M 16 21 +x",
    ),
    "capacity: a return leaves a later leave": (
        [*needing("x"), capacity("x", 0), capacity("x", 0, 10, 20), capacity("x", 1)],
        "A0 M 0 5 +x",
        "A0 M 10 15 +x",
    ),
    "capacity: of a machine": (
        [holding(2), *THREE],
        "A0 M 0 5, B0 M 1 6, C0 M 5 10",
        "A0 M 0 5, B0 M 1 6, C0 M 4 9",
    ),
    "capacity: a setup takes a place": (
        [holding(2), *THREE[:2], job("C", on(5, setup=2))],
        "A0 M 0 5, B0 M 0 5, C0 M 5 7 12",
        "A0 M 0 5, B0 M 0 5, C0 M 3 5 10",
    ),
    "setup: no changeover where there is no sequence": (
        [
            holding("unlimited", setups=CHANGEOVER),
            job("A", on(5, family="red")),
            job("B", on(5, family="blue")),
        ],
        "A0 M 0 5, B0 M 5 10",
        "A0 M 0 5, B0 M 5 14 19",
    ),
    "setup: pauses with its own resources": (
        needing({}, setup=70, setup_needs="day"),
        "A0 M 0 130 135 ^day",
        "A0 M 0 70 75 ^day",
    ),
    "duration: pauses with a resource": (needing("day", seconds=70), "A0 M 0 130 +day", "A0 M 0 70 +day"),
    "calendar: starts with its resources open": (needing("day"), "A0 M 120 125 +day", "A0 M 90 125 +day"),
    "calendar: cannot pause": (needing("day", pausable=False), "A0 M 55 60 +day", "A0 M 56 121 +day"),
    "link: all operations": (
        [FRAME, job("B", on(5, "O"), after=["F"])],
        "F0 M 0 5, F1 N 2 7, B0 O 7 12",
        "F0 M 0 5, F1 N 2 7, B0 O 5 10",
    ),
    "link: the lag": (
        [job("B", on(5, "O", min_lag=3), after=["A"]), THREE[0]],
        "A0 M 0 5, B0 O 8 13",
        "A0 M 0 5, B0 O 7 12",
    ),
    "link: a job that has not arrived": ([job("B", on(5), after=["A"])], "", "B0 M 0 5"),
    "link: a job on hold": (
        [THREE[0], {"type": "job.paused", "job": "A"}, job("B", on(5), after=["A"])],
        "",
        "B0 M 0 5",
    ),
    "material: no stock": (CUTS[:1], "", "A0 M 0 5"),
    "material: for one of two": ([*CUTS, tin(0.299999)], "B0 N 0 5", "A0 M 0 5, B0 N 9 14"),
    "material: a delivery": ([*CUTS, tin(0.1, (7, 0.2))], "A0 M 0 5, B0 N 7 12", "A0 M 0 5, B0 N 6 11"),
    "material: deliveries are replaced": (
        [*CUTS, tin(0.1, (7, 1)), tin(None, (9, 1))],
        "A0 M 0 5, B0 N 9 14",
        "A0 M 0 5, B0 N 7 12",
    ),
    "missing: with stock": ([*CUTS, tin(0.3)], "A0 M 0 5, B0 N 0 5", "B0 N 0 5"),
    "missing: with people": (needing({"welder": 2}, {"welder": 3}), "A0 M 0 5 +x +y", ""),
    "missing: after a cancelled job": (
        [THREE[0], {"type": "job.cancelled", "job": "A"}, job("B", on(5), after=["A"])],
        "B0 M 0 5",
        "",
    ),
    "transfer: a quicker step": ([lot(100, 50)], "A0 M 0 100, A1 N 60 110", "A0 M 0 100, A1 N 59 109"),
    "transfer: a slower step": ([lot(100, 200)], "A0 M 0 100, A1 N 20 220", "A0 M 0 100, A1 N 19 219"),
    "transfer: the lag": ([lot(100, 200, lag=5)], "A0 M 0 100, A1 N 25 225", "A0 M 0 100, A1 N 24 224"),
    "transfer: a short last batch": (
        [lot(100, 50, batch=40)],
        "A0 M 0 100, A1 N 60 110",
        "A0 M 0 100, A1 N 59 109",
    ),
    "transfer: thirds": ([lot(10, 10, 1, 3)], "A0 M 0 10, A1 N 4 14", "A0 M 0 10, A1 N 3 13"),
    "transfer: a batch in the middle": (
        [CREW, lot(100, 200, needs="day")],
        "A0 M 0 160 +day, A1 N 20 220",
        "A0 M 20 180 +day, A1 N 40 240",
    ),
    "transfer: one batch": ([lot(100, 50, batch=100)], "A0 M 0 100, A1 N 100 150", "A0 M 0 100, A1 N 99 149"),
    "transfer: no duration": ([lot(100, 0)], "A0 M 0 100, A1 N 100 100", "A0 M 0 100, A1 N 99 99"),
    "transfer: very many": ([lot(100, 50, 1, 1e9)], "A0 M 0 100, A1 N 51 101", "A0 M 0 100, A1 N 50 100"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_rule_accepts_the_right_plan_and_catches_the_wrong_one(name):
    events, right, wrong = CASES[name]
    assert rules(events, right) == set()
    assert rules(events, wrong) == {name.partition(":")[0]}


def test_work_and_setups_of_zero_duration_hold_nothing():
    events = [*needing("x"), job("B", on(0, "N", needs="x")), job("C", on(5, "O", setup_needs="x"))]
    assert rules(events, "A0 M 0 5 +x, B0 N 2 2, C0 O 1 6") == set()


def test_findings_name_what_is_short():
    events = [*needing("x", "x", consumes={"tin": 2}), tin(2.5)]
    assert list(map(str, check(events, "A0 M 0 5 +x, B0 N 4 9 +x").violations)) == [
        "capacity: operation '0' of job 'B' takes resource 'x' to 2 at 4, when its capacity is 1",
        "material: operation '0' of job 'B' starts at 4, when 'tin' is short by 1.5",
    ]


def test_needs_are_met_exactly_where_some_sharing_out_does():
    chance, outcomes = random.Random(0), set()
    for _ in range(200):
        skills = {name: chance.sample("abc", chance.randint(1, 2)) for name in "xyz"}
        layout = Layout(to_event(shop(resources=[{"id": one, "groups": skills[one]} for one in skills])))
        wanted, offered = ({name: chance.randint(0, 2) for name in names} for names in ("abc", "xyz"))
        units = [layout.members(need) for need, amount in wanted.items() for _ in range(amount)]
        is_met = any(all(picks.count(one) <= offered[one] for one in offered) for picks in product(*units))
        assert can_meet(layout, wanted, offered) == is_met
        outcomes.add(is_met)
    assert outcomes == {True, False}
