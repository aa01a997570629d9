import json

import pytest

from support.bottlenecks import loosely_due_book, share_naming, stop_bottleneck
from support.shops import DAY, HOUR, at, plain_bench, shifts
from taktd.daemon.views.causes import waiting_by_reason
from taktd.daemon.views.jobs import job_entries
from taktd.daemon.views.timetable import Timetable

NAMES = "machine", "resource", "material", "waits_for"


def _cause(entry):
    return entry["reason"], {name: entry[name] for name in NAMES if entry.get(name)}


def _why(bench, job="J"):
    """The schedule and the job's forecast say the same."""
    [entry] = (one for one in bench.schedule()["late"] if one["job"] == job)
    [forecast] = job_entries(Timetable(bench.planner), [job], details=False)
    assert _cause(json.loads(forecast.encode())) == _cause(entry)
    return _cause(entry)


def _welding(machine, seconds):
    return {"machines": {machine: seconds}, "needs": "welder"}


def test_closed_time_counts_toward_the_queue_that_it_falls_in():
    bench = plain_bench(**shifts(("06:00", "08:00")))
    bench.job("K", 0, {"A": 3 * HOUR})
    bench.job("L", 0, {"B": 7 * HOUR}, release=at(DAY))
    bench.job("J", 1, {"A": 100}, {"B": 100}, due=at(HOUR))
    assert _why(bench) == ("waiting_for_machine", {"machine": "A"})


def test_a_machines_reasons_add_up_against_another_machine():
    bench = plain_bench(setups=[{"machine": "A", "duration": 400}])
    bench.job("K", 0, {"machines": {"A": 300}, "family": "black"})
    bench.job("L", 0, {"B": 600}, release=at(700))
    bench.job("J", 0, {"machines": {"A": 100}, "family": "white"}, {"B": 100}, due=at(300))
    assert _why(bench) == ("setup", {"machine": "A"})


@pytest.mark.parametrize(("busy_from", "named"), [(0, "B"), (8 * HOUR, "A")])
def test_a_wait_counts_toward_a_later_machine_that_had_no_room_meanwhile(busy_from, named):
    bench = plain_bench()
    bench.job("K", 0, {"A": 9 * HOUR})
    bench.job("L", 0, {"B": 10 * HOUR - busy_from}, release=at(busy_from))
    bench.job("J", 0, {"A": HOUR // 2}, {"B": HOUR // 2}, due=at(2 * HOUR))
    assert _why(bench) == ("waiting_for_machine", {"machine": named})


def test_a_wait_counts_toward_a_later_resource_that_had_no_room_meanwhile():
    bench = plain_bench(machines=["A", "B", "C"], resources=[{"id": "welder"}])
    bench.job("K", 0, {"A": 9 * HOUR})
    bench.job("L", 0, _welding("C", 10 * HOUR))
    bench.job("J", 0, {"A": HOUR // 2}, _welding("B", HOUR // 2), due=at(2 * HOUR))
    assert _why(bench) == ("waiting_for_resource", {"resource": "welder"})


@pytest.mark.parametrize(("cell", "factor"), [("saw", 1.8), ("drill", 1.5)])
def test_most_late_orders_name_the_overloaded_cell_though_all_queue_at_the_first(cell, factor):
    assert share_naming(cell, loosely_due_book(1, 120, **{cell: factor}), "solve.engine=dispatch") >= 0.8


def test_a_queue_at_a_sibling_names_the_machine_that_is_down():
    bench = plain_bench()
    bench.send("machine.down", 0, machine="A", until=at(DAY))
    for name in "KJ":
        bench.job(name, 0, {"A": HOUR, "B": HOUR}, due=at(1.5 * HOUR))
    assert _why(bench) == ("breakdown", {"machine": "A"})


def test_a_stop_whose_queue_is_long_gone_is_not_blamed():
    bench = plain_bench()
    bench.send("machine.down", 0, machine="B", until=at(5 * HOUR))
    bench.job("K", 0, {"A": 9 * HOUR})
    bench.job("J", 0, {"A": 100}, {"B": 100}, due=at(8 * HOUR))
    assert _why(bench) == ("waiting_for_machine", {"machine": "A"})


def test_most_orders_that_a_stop_of_the_bottleneck_makes_late_name_it():
    stop = stop_bottleneck(loosely_due_book(1, 120), "solve.engine=dispatch")
    assert len(stop.late) >= 15
    assert stop.share(stop.late) >= 0.9


@pytest.mark.parametrize(("welders", "named"), [(1, "op-1"), (2, "welder")])
def test_a_job_waits_for_a_resource_while_its_machine_is_free(welders, named):
    resources = [{"id": f"op-{number + 1}", "groups": ["welder"]} for number in range(welders)]
    bench = plain_bench(resources=resources)
    bench.job("K", 0, {"machines": {"A": 900}, "needs": {"welder": welders}})
    bench.job("J", 0, _welding("B", 100), due=at(200))
    assert _why(bench) == ("waiting_for_resource", {"resource": named})


def test_a_job_waits_for_its_machine_while_a_resource_is_free():
    bench = plain_bench(resources=[{"id": "welder", "capacity": 2}])
    bench.job("K", 0, _welding("A", 900))
    bench.job("J", 0, _welding("A", 100), due=at(200))
    assert _why(bench) == ("waiting_for_machine", {"machine": "A"})


def test_an_absence_and_a_resources_shift_name_the_resource():
    calendars = {"late": {"shifts": [{"start": "14:00", "end": "22:00"}]}}
    bench = plain_bench(calendars=calendars, resources=[{"id": "welder", "calendar": "late"}])
    bench.job("J", 0, _welding("A", 100), due=at(200))
    assert _why(bench) == ("closed_shift", {"resource": "welder"})
    bench.send("resource.updated", 1, resource="welder", capacity=0, until=at(DAY))
    assert _why(bench) == ("waiting_for_resource", {"resource": "welder"})


@pytest.mark.parametrize(
    ("stock", "cause"),
    [(5, ("waiting_for_material", {"material": "bar"})), (9, ("waiting_for_machine", {"machine": "A"}))],
)
def test_a_delivery_is_blamed_only_by_work_that_needs_it(stock, cause):
    bench = plain_bench()
    bench.send(
        "material.updated", 0, material="bar", stock=stock, deliveries=[{"time": at(800), "quantity": 9}]
    )
    bench.job("K", 0, {"machines": {"A": 900}, "consumes": {"bar": 4}})
    bench.job("J", 0, {"machines": {"A": 100}, "consumes": {"bar": 4}}, due=at(200))
    assert _why(bench) == cause


def test_a_job_names_the_last_of_those_that_it_waits_for():
    bench = plain_bench()
    bench.job("K", 0, {"A": 100})
    bench.job("L", 0, {"B": 900})
    bench.job("J", 0, {"A": 100}, after=["K", "L"], due=at(200))
    assert _why(bench) == ("waiting_for_job", {"waits_for": "L"})


def test_a_step_that_overlaps_the_one_before_counts_its_wait_from_the_first_batch():
    bench = plain_bench()
    bench.job("K", 0, {"B": 900})
    bench.job("J", 0, {"machines": {"A": 1000}, "transfer_batch": 1}, {"B": 1000}, quantity=10, due=at(1200))
    assert _why(bench) == ("waiting_for_machine", {"machine": "B"})


def test_work_that_cannot_be_planned_says_for_what_and_so_does_the_work_behind_it():
    bench = plain_bench(resources=[{"id": "welder"}])
    bench.send("resource.updated", 0, resource="welder", capacity=0)
    bench.send("machine.down", 0, machine="B")
    bench.job("down", 0, {"B": 9}, {"A": 9})
    bench.job("absent", 0, _welding("A", 9), {"A": 9})
    bench.job("short", 0, {"A": 9}, {"machines": {"A": 9}, "consumes": "bar"})
    bench.job("J", 0, {"A": 9}, after=["short"])
    assert [(entry["job"], *_cause(entry)) for entry in bench.schedule()["waiting"]] == [
        *[("down", "breakdown", {"machine": "B"})] * 2,
        *[("absent", "waiting_for_resource", {"resource": "welder"})] * 2,
        ("short", "waiting_for_material", {"material": "bar"}),
        ("J", "waiting_for_job", {"waits_for": "short"}),
    ]
    [forecast] = job_entries(Timetable(bench.planner), ["J"], details=False)
    assert (forecast.state, forecast.reason, forecast.waits_for) == ("waiting", "waiting_for_job", "short")
    assert sorted(waiting_by_reason(Timetable(bench.planner)).values()) == [1, 1, 2, 2]


def test_a_job_that_waits_for_its_pin_says_so():
    bench = plain_bench()
    bench.job("J", 0, {"A": HOUR}, release=at(HOUR), due=at(2 * HOUR))
    bench.about("operation.pinned", 0, "J", "0", machine="A", start=at(4 * HOUR))
    assert _why(bench) == ("pinned", {})


@pytest.mark.parametrize(
    ("since", "why"), [(60, ("on_hold", {})), (3 * HOUR - 60, ("waiting_for_machine", {"machine": "A"}))]
)
def test_a_hold_counts_for_as_long_as_it_lasted(since, why):
    bench = plain_bench()
    bench.job("K", 0, {"A": since + 60})
    bench.job("J", 1, {"A": HOUR}, due=at(2 * HOUR))
    bench.send("job.paused", since, job="J")
    bench.send("job.resumed", 3 * HOUR, job="J")
    bench.restart()
    bench.tick(3 * HOUR + 1)
    assert _why(bench) == why
