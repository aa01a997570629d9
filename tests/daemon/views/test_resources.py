import json

import pytest

from support.shops import DAY, HOUR, at, plain_bench
from taktd.daemon.views.figures import utilisation
from taktd.daemon.views.jobs import job_entries, work_list
from taktd.daemon.views.load import machine_load, resource_load
from taktd.daemon.views.materials import Supplies, material_entries
from taktd.daemon.views.resources import resource_entries, resource_utilisation
from taktd.daemon.views.timetable import Timetable

STEP = {"machines": {"A": 2 * HOUR}, "setup": HOUR, "needs": {"clamp": 2}, "setup_needs": {"setter": 1}}


def _bench(*assignments):
    calendars = {"early": {"shifts": [{"start": "06:00", "end": "14:00"}]}}
    resources = [{"id": "op-1", "groups": ["setter"], "calendar": "early"}, {"id": "clamp", "capacity": 4}]
    return plain_bench(*assignments, calendars=calendars, resources=resources)


def _json(entries):
    return [json.loads(entry.encode()) for entry in entries]


@pytest.mark.parametrize("freeze", [0, DAY])
def test_committed_and_draft_work_tell_what_they_hold_and_count_in_the_load(freeze):
    bench = _bench(f"retain.freeze={freeze}")
    bench.send("resource.updated", 0, resource="clamp", capacity=1, **{"from": at(16 * HOUR)})
    bench.job("J", 0, STEP, release=at(2 * HOUR))
    timetable, schedule = Timetable(bench.planner), bench.schedule()
    [job] = _json(job_entries(timetable, ["J"], details=True))
    entries = [
        *schedule["committed" if freeze else "draft"],
        *job["operations"],
        *_json(work_list(timetable, "A", 9)),
    ]
    assert [(one["resources"], one["setup_resources"]) for one in entries] == [
        ({"clamp": 2}, {"op-1": 1})
    ] * 3
    rows = resource_load(timetable, bench.shop.clock, None)
    assert [(one.resource, one.open / HOUR, one.planned / HOUR, one.setup / HOUR) for one in rows] == [
        ("op-1", 8, 0, 1),
        ("clamp", 4 * 16 + 2, 4, 0),
    ]


def test_a_definition_has_the_needs_materials_and_links():
    bench, step = _bench(), STEP | {"consumes": {"bar": 0.25}, "transfer_batch": 5}
    bench.job("J", 0, step, after=["K"], quantity=10)
    [job] = job_entries(Timetable(bench.planner), ["J"], details=True)
    assert (job.definition["after"], job.definition["operations"]) == (["K"], [{"id": "0"} | step])


def test_a_resource_tells_its_absences_and_its_use():
    bench = _bench()
    bench.job("J", 0, STEP)
    bench.send("resource.updated", 1.5 * HOUR, resource="op-1", capacity=0, until=at(DAY))
    operator, clamp = _json(resource_entries(bench.shop, bench.shop.clock))
    assert (operator["capacity"], operator["capacity_now"], clamp["changes"]) == (1, 0, [])
    assert operator["changes"] == [
        {"from": "2026-03-02T07:30:00Z", "until": "2026-03-03T06:00:00Z", "capacity": 0}
    ]
    assert resource_utilisation(bench.shop, bench.shop.clock) == {"op-1": 0.5, "clamp": 0.25}


def test_a_machines_places_count_in_its_open_time_unless_they_are_unlimited():
    bench = plain_bench(machines=[{"id": "A", "capacity": 3}, {"id": "B", "capacity": "unlimited"}, "C"])
    for name in "JK":
        bench.job(name, 0, {"A": HOUR}, {"B": HOUR})
    assert [one.get("capacity") for one in bench.schedule()["machines"]] == [3, "unlimited", None]
    rows = machine_load(Timetable(bench.planner), bench.shop.clock, 1)
    assert [(one.open / HOUR, one.planned / HOUR) for one in rows] == [(54, 2), (18, 2), (18, 0)]
    bench.tick(HOUR)
    assert utilisation(bench.shop, "A", bench.shop.clock) == pytest.approx(2 / 3)


def test_a_material_has_its_stock_deliveries_and_demand():
    bench = plain_bench()
    deliveries = [{"time": at(10), "quantity": 1.5}, {"time": at(DAY), "quantity": 2}]
    bench.send("material.updated", 0, material="bar", stock=5, deliveries=deliveries)
    for name, consumes in {"J": {"bar": 4}, "K": {"bar": 6}, "L": {"tube": 1}}.items():
        bench.job(name, 0, {"machines": {"A": 100}, "consumes": consumes})
    bench.tick(20)
    bar, tube = _json(material_entries(bench.shop, bench.shop.clock))
    assert (bar["stock"], bar["demand"], bar["shortfall"]) == (2.5, 6, 1.5)
    assert bar["deliveries"] == [{"time": "2026-03-03T06:00:00Z", "quantity": 2}]
    assert tube == {"id": "tube", "stock": 0, "deliveries": [], "demand": 1, "shortfall": 1}
    assert Supplies(bench.shop).shortfalls() == {"bar": 1.5, "tube": 1}
