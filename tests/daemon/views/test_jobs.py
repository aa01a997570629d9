import json

import pytest

from support.scenarios import Scenario
from support.shops import DAY, HOUR, at, plain_bench, seconds_of, shifts
from taktd.daemon.shop.handlers.configuration import stated_layout
from taktd.daemon.views.jobs import job_entries, page_of_jobs, work_list
from taktd.daemon.views.load import machine_load
from taktd.daemon.views.timetable import Timetable
from taktd.schemas.limits import Limits
from taktd.schemas.values import from_micros


def details(bench, *names):
    return [
        json.loads(one.encode()) for one in job_entries(Timetable(bench.planner), list(names), details=True)
    ]


def resend(bench, event):
    fields = {name: value for name, value in event.items() if name != "type"}
    return bench.send(event["type"], seconds_of(from_micros(bench.shop.clock)), **fields)


def load(bench, days=None):
    rows = machine_load(Timetable(bench.planner), bench.shop.clock, days)
    return [(one.machine, one.day.day, one.open / HOUR, one.planned / HOUR, one.setup / HOUR) for one in rows]


def test_a_job_has_its_state_definition_and_times():
    bench = plain_bench("retain.freeze=0")
    steps = {"machines": {"A": 6}, "per_piece": True}, {"A": 60}, {"machines": {"B": 60}, "min_lag": 5}
    bench.job("J", 0, *steps, quantity=10, labels={"part": "=1"}, managed_by="erp", due=at(100))
    bench.tick(70)
    [job] = details(bench, "J", "absent")
    assert (job["state"], job["end"], job["tardiness"]) == ("running", "2026-03-02T06:03:05Z", 85)
    assert [one["state"] for one in job["operations"]] == ["finished", "running", "draft"]
    assert job["definition"]["operations"][0] == {"id": "0", "machines": {"A": 6}, "per_piece": True}
    assert (job["labels"], job["definition"]["managed_by"]) == ({"part": "=1"}, "erp")


def test_finished_jobs_are_remembered_whole_and_then_by_name():
    bench = plain_bench(limits=Limits(finished_jobs=1))
    for name in "JK":
        bench.job(name, 0, {"A": 60})
    bench.job("L", DAY, {"A": 60})
    assert page_of_jobs(bench.shop, "", 9, past=False) == ["L"]
    assert page_of_jobs(bench.shop, "J", 1, past=True) == ["K"]
    found = [(one["state"], "end" in one) for one in details(bench, "J", "K")]
    assert found == [("finished", False), ("finished", True)]


def test_a_work_list_has_unfinished_work_in_order():
    bench = plain_bench("retain.freeze=100")
    for number in range(5):
        bench.job(f"J{number}", 0, {"A": 100}, release=at(100 * number))
    bench.tick(150)
    items = work_list(Timetable(bench.planner), "A", 3)
    assert [(one.job, one.state) for one in items] == [
        ("J1", "running"),
        ("J2", "committed"),
        ("J3", "draft"),
    ]
    assert work_list(Timetable(bench.planner), "B", 3) == []


def test_load_counts_work_only_in_open_time_and_by_local_days():
    bench = plain_bench("retain.freeze=0", **shifts(("08:00", "16:00")), timezone="Europe/Berlin")
    bench.job("J", 0, {"machines": {"A": 9 * HOUR}, "setup": HOUR})
    bench.send("machine.down", 0, machine="B", until=at(DAY))
    assert load(bench) == [("A", 2, 8, 7, 1), ("A", 3, 8, 2, 0), ("B", 2, 0, 0, 0), ("B", 3, 17, 0, 0)]
    assert load(bench, 28)[-1] == ("B", 29, 23, 0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_a_shops_own_layout_and_definitions_change_nothing(seed):
    scenario = Scenario(seed, {"calendars", "setups", "graphs", "edits", "quantities", "fractions"})
    for _ in range(25):
        scenario.step()
    bench = scenario.bench
    before = bench.schedule()
    for job in details(bench, *(name for name, job in bench.shop.jobs.items() if not job.cancelled)):
        if resend(bench, job["definition"]) != "applied":
            assert job["state"] == "waiting"
            assert "have been removed from the shop" in bench.rejections[-1].message
    assert {**bench.schedule(), "gap": 0} == {**before, "gap": 0}
    fresh = plain_bench()
    layout = stated_layout(bench.shop)
    assert resend(fresh, layout) == "applied"
    assert stated_layout(fresh.shop) == layout
