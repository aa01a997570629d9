"""Resources, capacity, links, materials and batches in a stream: a right answer, and a wrong twin."""

import pytest

from support.scenario_plans import on
from support.scenario_streams import about, at, configured, rules


def job(time, name, *operations, kind="job.arrived", **fields):
    return at(time, kind, job=name, operations=list(operations), **fields)


def crew(**fields):
    return configured(resources=[{"id": name, "groups": ["welder"]} for name in "xy"], **fields)


def absent(time, since=None, until=None):
    return at(time, "resource.updated", resource="x", capacity=0, until=until, **{"from": since})


def tin(time, stock=None, delivery=None):
    deliveries = delivery and [{"time": delivery, "quantity": 1}]
    return at(time, "material.updated", material="tin", stock=stock, deliveries=deliveries)


def started(time, name, **fields):
    return about(time, "operation.started", name, **fields)


WELD = job(0, "A", {"machines": {"M": 100, "N": 100}, "needs": "welder"})
RIGID = job(0, "A", on(100, needs="welder", pausable=False))
BOTH_NEED_X = [job(0, "A", on(100, needs="x")), job(0, "B", on(100, "N", needs="x"))]
WELDS = "0: A0 M 0 100 +x;"
TWO_PLACES = [{"id": "M", "capacity": 2}]
THREE = [job(0, name, on(100)) for name in "ABC"]
LINKED = [job(0, "A", on(100)), job(0, "B", on(10, "N"), after=["A"])]
IN_TURN = "0: A0 M 0 100, B0 N 100 110;"
LONGER = job(50, "A", on(100), on(30), kind="job.replaced")
CUTS = [job(0, "A", on(100, consumes="tin")), job(0, "B", on(10, consumes="tin"))]
CUTTING = "0: A0 M 0 100, B0 M 100 110;"
LOT = job(0, "A", on(100, transfer_batch=2), on(100, "N"), quantity=10)
FLOWS = "0: A0 M 0 100, A1 N 20 120;"

# The rule is the name's first word. Then come the events, the common opening, and the two endings.
CASES = {
    "capacity: an absence before the start": (
        [crew(), WELD, absent(10)],
        "0: A0 M 50 150 +x;",
        "10: -A0 resource_updated, A0 M 50 150 +y",
        "",
    ),
    "capacity: work that has not begun does not span an absence": (
        [crew(), WELD, absent(10, 60, 70)],
        "0: A0 M 50 150 +x;",
        "10: A0 M 70 170 +x why",
        "10: A0 M 59 159 +x why",
    ),
    "capacity: an absence stops running work": (
        [crew(), WELD, absent(30)],
        WELDS,
        "30: -A0 resource_updated, A0 M 30 100 +y",
        "",
    ),
    "duration: stopped work keeps its progress": (
        [crew(), WELD, absent(30)],
        WELDS,
        "30: -A0 resource_updated, A0 M 30 100 +y",
        "30: -A0 resource_updated, A0 M 30 130 +y",
    ),
    "duration: restarted work loses no more than it had": (
        [crew(on_breakdown="restart"), RIGID, absent(30)],
        WELDS,
        "30: -A0 resource_updated, A0 M 30 130 +y",
        "30: -A0 resource_updated, A0 M 30 90 +y",
    ),
    "resume: stopped work keeps its machine": (
        [crew(), WELD, absent(30)],
        WELDS,
        "30: -A0 resource_updated, A0 M 30 100 +y",
        "30: -A0 resource_updated, A0 N 30 130 +y",
    ),
    "duration: running work allows for an announced absence": (
        [crew(), WELD, absent(30, 60, 80)],
        WELDS,
        "30: A0 M 0 120 +x why",
        "",
    ),
    "capacity: and is stopped when that begins": (
        [crew(), WELD, absent(30, 60, 80), job(70, "B", on(5, "N"))],
        WELDS + "30: A0 M 0 120 +x why;",
        "60: -A0 resource_updated, A0 M 60 100 +y; 70: B0 N 70 75",
        "70: B0 N 70 75",
    ),
    "moved: running work keeps its people": (
        [crew(), WELD, absent(30)],
        WELDS,
        "30: -A0 resource_updated, A0 M 30 100 +y",
        "30: A0 M 0 100 +y why",
    ),
    "capacity: planned work makes way for a report": (
        [crew(tracking="confirmed"), *BOTH_NEED_X, started(10, "B0")],
        "0: A0 M 20 120 +x, B0 N 120 220 +x;",
        "10: B0 N 10 110 +x why, A0 M 110 210 +x why",
        "10: B0 N 10 110 +x why",
    ),
    "report: two reports may overuse": (
        [crew(tracking="confirmed"), *BOTH_NEED_X, started(0, "A0"), started(10, "B0")],
        "0: A0 M 0 100 +x, B0 N 100 200 +x;",
        "10: B0 N 10 110 +x why",
        "",
    ),
    "report: the resources that it names": (
        [crew(tracking="confirmed"), WELD, started(10, "A0", resources="y")],
        WELDS,
        "10: A0 M 10 110 +y why",
        "10: A0 M 10 110 +x why",
    ),
    "capacity: a machine loses a place": (
        [configured(machines=[{"id": "M", "capacity": 3}]), *THREE, configured(10, machines=TWO_PLACES)],
        "0: A0 M 0 100, B0 M 0 100, C0 M 50 150;",
        "10: C0 M 100 200 why",
        "",
    ),
    "overlap: a machine goes back to one": (
        [configured(machines=TWO_PLACES), *THREE[:2], at(10, "machine.added", machine="M", capacity=1)],
        "0: A0 M 0 100, B0 M 50 150;",
        "10: B0 M 100 200 why",
        "",
    ),
    "implied: a start on a machine with places ends nothing": (
        [configured(machines=TWO_PLACES), *THREE[:2], started(30, "B0")],
        "0: A0 M 0 100, B0 M 50 150;",
        "30: B0 M 30 130 why",
        "30: A0 M 0 30 implied, B0 M 30 130 why",
    ),
    "link: the other job takes longer": (
        [*LINKED, about(50, "duration.updated", "A0", duration=120)],
        IN_TURN,
        "50: A0 M 0 120 why, B0 N 120 130 why",
        "50: A0 M 0 120 why",
    ),
    "link: the other job gets more work": (
        [*LINKED, LONGER],
        IN_TURN,
        "50: A1 M 100 130, B0 N 130 140 why",
        "50: A1 M 100 130",
    ),
    "link: the other job is put on hold": (
        [*LINKED, at(50, "job.paused", job="A")],
        IN_TURN,
        "50: -A0 job_paused, -B0 job_paused",
        "50: -A0 job_paused",
    ),
    "link: the other job comes later": (
        [LINKED[1], job(50, "A", on(100))],
        "",
        "50: A0 M 50 150, B0 N 150 160",
        "0: B0 N 150 160; 50: A0 M 50 150",
    ),
    "link: a cancelled job comes back": (
        [*LINKED, at(10, "job.cancelled", job="A"), job(20, "A", on(100))],
        IN_TURN + "10: -A0 job_cancelled, B0 N 50 60 why;",
        "20: A0 M 20 120, B0 N 120 130 why",
        "20: A0 M 20 120",
    ),
    "link: a replacement adds one": (
        [LINKED[0], job(0, "B", on(10, "N")), LINKED[1] | {"type": "job.replaced", "time": 10}],
        "0: A0 M 0 100, B0 N 50 60;",
        "10: B0 N 100 110 why",
        "",
    ),
    "missing: the other job is cancelled": (
        [*LINKED, at(50, "job.cancelled", job="A")],
        IN_TURN,
        "50: -A0 job_cancelled",
        "50: -A0 job_cancelled, -B0 job_cancelled",
    ),
    "material: a count falls short": (
        [tin(0, 2), *CUTS, tin(50, 0)],
        CUTTING,
        "50: -B0 material_updated",
        "",
    ),
    "missing: a count allows for the work that began": (
        [tin(0, 1), *CUTS, tin(50, 1)],
        "0: A0 M 0 100;",
        "50: B0 M 100 110",
        "",
    ),
    "material: a delivery slips": (
        [tin(0, 1, delivery=90), *CUTS, tin(50, delivery=130)],
        CUTTING,
        "50: B0 M 130 140 material_updated",
        "",
    ),
    "material: a count takes in the deliveries that were due": (
        [tin(0, 1, delivery=40), *CUTS, tin(50, 0)],
        CUTTING,
        "50: -B0 material_updated",
        "",
    ),
    "material: cancelled work has taken its share": (
        [tin(0, 1), *CUTS, at(50, "job.cancelled", job="A")],
        "0: A0 M 0 100;",
        "50: -A0 job_cancelled",
        "50: -A0 job_cancelled, B0 M 50 60",
    ),
    "material: a report takes what was meant for other work": (
        [configured(tracking="confirmed"), tin(0, 1), *CUTS, started(10, "B0")],
        "0: A0 M 20 120;",
        "10: -A0 why, B0 M 10 20",
        "10: B0 M 10 20",
    ),
    "report: a start stands without stock": (
        [configured(tracking="confirmed"), CUTS[0], started(10, "A0")],
        "",
        "10: A0 M 10 110",
        "10: A0 M 20 120",
    ),
    "transfer: the step before takes longer": (
        [LOT, about(10, "duration.updated", "A0", duration=150)],
        FLOWS,
        "10: A0 M 0 150 why, A1 N 70 170 why",
        "10: A0 M 0 150 why, A1 N 69 169 why",
    ),
    "transfer: it falls behind while the next one runs": (
        [LOT, about(50, "duration.updated", "A0", duration=150)],
        FLOWS,
        "50: A0 M 0 150 why, A1 N 20 170 why",
        "50: A0 M 0 150 why",
    ),
    "transfer: the rest of stopped work": (
        [LOT, at(10, "job.paused", job="A"), at(20, "job.resumed", job="A")],
        FLOWS + "10: -A0 job_paused, -A1 job_paused;",
        "20: A0 M 20 110, A1 N 110 210",
        "20: A0 M 20 110, A1 N 90 190",
    ),
    "implied: a start does not end the step that hands it batches": (
        [LOT, started(30, "A1")],
        FLOWS,
        "30: A1 N 30 130 why",
        "30: A0 M 0 30 implied, A1 N 30 130 why",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_rule_accepts_the_right_answer_and_catches_the_wrong_one(name):
    events, opening, right, wrong = CASES[name]
    assert rules(events, opening + right) == set()
    assert rules(events, opening + wrong) == {name.partition(":")[0]}


def test_work_that_has_begun_goes_on_when_the_job_before_gets_more():
    assert rules([*LINKED, LONGER | {"time": 105}], IN_TURN + "105: A1 M 105 135") == set()


def test_work_on_a_machine_with_places_may_change_its_order():
    events = [configured(machines=TWO_PLACES), *THREE[:2], at(5, "job.updated", job="A", release=70)]
    assert rules(events, "0: A0 M 10 110, B0 M 50 150; 5: A0 M 70 170 why") == set()


@pytest.mark.parametrize(
    "refused",
    [job(10, "A", on(100), kind="job.replaced", after=["B"]), job(10, "C", on(5, needs="nobody"))],
    ids=["cycle", "unknown_resource"],
)
def test_a_job_that_no_planner_accepts_is_passed_over(refused):
    assert rules([*LINKED, refused], "0: A0 M 50 150, B0 N 150 160") == set()


def test_a_start_with_a_duration_is_rework_of_a_step_that_was_implied_in_the_same_instant():
    events = [configured(tracking="reported"), job(0, "A", on(40), on(100, "N")), started(5, "A1")]
    segments = "0: A0 M 10 50, A1 N 50 150; 5: A0 M 5 65 why, A1 N 5 105 why"
    assert rules([*events, started(5, "A0", duration=60)], segments) == set()
    assert "overlap" in rules([*events, started(5, "A0")], segments)


def test_reported_work_may_pause_over_an_absence_that_was_announced_before_its_start():
    events = [crew(tracking="confirmed"), absent(0, 60, 80), WELD, started(10, "A0", resources="x")]
    assert rules(events, "10: A0 M 10 130 +x") == set()
    assert rules(events, "10: A0 M 10 131 +x") == {"duration"}
