import pytest

from support.shops import DAY, HOUR, at, plain_bench, shifts


def _late(bench):
    return [(entry["job"], entry["tardiness"], entry["reason"]) for entry in bench.schedule()["late"]]


def test_the_schedule_parts_committed_from_draft_work():
    bench = plain_bench("retain.freeze=0")
    bench.job("J", 0, {"A": 60}, {"B": 60}, due=at(120))
    view = bench.schedule()
    assert (view["seq"], len(view["committed"]), view["late"]) == (1, 1, [])
    span = {"start": "2026-03-02T06:01:00Z", "end": "2026-03-02T06:02:00Z"}
    assert view["draft"] == [{"job": "J", "operation": "1", "machine": "B", **span}]


def test_a_job_with_too_little_time_was_released_late():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, release=at(50), due=at(100))
    assert _late(bench) == [("J", 50, "released_late")]


def test_a_job_behind_another_waits_for_the_machine():
    bench = plain_bench()
    bench.job("K", 0, {"A": 500})
    bench.job("J", 1, {"A": 100}, due=at(200))
    assert _late(bench) == [("J", 400, "waiting_for_machine")]


def test_a_late_job_names_the_machine_that_cost_it_most():
    bench = plain_bench()
    bench.job("K", 0, {"A": 100})
    bench.job("L", 0, {"B": 900})
    bench.job("J", 1, {"A": 100}, {"B": 100}, {"A": 100}, due=at(400))
    assert [entry["machine"] for entry in bench.schedule()["late"]] == ["B"]


def test_a_breakdown_makes_a_job_late():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, due=at(200))
    bench.send("machine.down", 50, machine="A", until=at(550))
    assert _late(bench) == [("J", 400, "breakdown")]


def test_a_job_that_waits_for_a_repair_is_late_with_no_end():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100}, due=at(200))
    bench.send("machine.down", 50, machine="A")
    bench.tick(201)
    assert _late(bench) == [("J", None, "breakdown")]


def test_a_closed_shift_makes_a_job_late():
    bench = plain_bench(**shifts(("07:00", "14:00")))
    bench.job("J", 0, {"A": 100}, due=at(200))
    assert _late(bench) == [("J", HOUR - 100, "closed_shift")]


def test_a_setup_makes_a_job_late():
    bench = plain_bench(setups=[{"duration": 600}])
    bench.job("K", 0, {"machines": {"A": 10}, "family": "black"})
    bench.job("J", 1, {"machines": {"A": 100}, "family": "white"}, due=at(200))
    assert _late(bench) == [("J", 510, "setup")]


def test_committed_work_tells_its_state_and_a_job_its_terms():
    bench = plain_bench()
    bench.job("J", 0, {"A": 60}, {"B": 60}, {"machines": {"A": 60}, "family": "red"}, due=at(600), weight=2)
    bench.tick(90)
    view = bench.schedule()
    assert [entry["state"] for entry in view["committed"]] == ["finished", "running", "ahead"]
    assert view["committed"][2]["family"] == "red"
    terms = {"due": "2026-03-02T06:10:00Z", "weight": 2, "quantity": 1}
    assert view["jobs"] == [{"id": "J", "cancelled": False, "on_hold": False} | terms]


@pytest.mark.parametrize(("assignment", "freeze"), [("retain.freeze=900", 900), ("retain.method=count", 0)])
def test_the_freeze_is_that_of_the_retention_rule(assignment, freeze):
    assert plain_bench(assignment).schedule()["freeze"] == freeze


def test_breaks_reach_from_a_week_ago_to_a_week_past_the_last_work():
    bench = plain_bench(**shifts(("07:00", "14:00")) | {"timezone": "Europe/Berlin"})
    bench.job("J", 0, {"A": 100}, release=at(10 * DAY))
    view = bench.schedule()
    breaks = view["breaks"][view["machines"][0]["calendar"]]
    assert {"from": "2026-03-02T13:00:00Z", "until": "2026-03-03T06:00:00Z"} in breaks
    assert (breaks[0]["from"], breaks[-1]["until"]) == ("2026-02-23T00:00:00Z", "2026-03-20T00:00:00Z")


def test_the_gap_is_that_of_the_draft():
    bench = plain_bench("retain.freeze=0")
    bench.job("J", 0, {"A": 100}, release=at(50), due=at(100))
    assert bench.schedule()["gap"] == {"objective": 50, "lower_bound": 50}
