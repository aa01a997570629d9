import pytest

from support.shops import DAY, HOUR, at, plain_bench, shifts
from taktd.daemon.shop.history import results
from taktd.daemon.views.figures import shop_figures

STEP = {"machines": {"Mill 1": 600}}
EARLY = {"start": "06:00", "end": "14:00"}


def _job(name="K", step=STEP, **fields):
    return "job.arrived", {"job": name, "operations": [step], **fields}


@pytest.mark.parametrize(
    ("event", "code", "named"),
    [
        (("machine.down", {"machine": "lathe"}), "unknown_name", "'lathe'"),
        (("machine.up", {"machine": "MILL1"}), "similar_name", "'Mill 1'"),
        (("machine.removed", {"machine": "Mill 7"}), "unknown_name", "did you mean 'Mill 1'"),
        (("downtime.cancelled", {"machine": "Mill 1", "downtime": "oil"}), "unknown_name", "'oil'"),
        (("calendar.updated", {"calendar": "dya", "shifts": [EARLY]}), "unknown_name", "did you mean 'day'"),
        (
            ("calendar.updated", {"calendar": "day", "remove": {"closed": ["2026-05-01"]}}),
            "unknown_name",
            "05-01",
        ),
        (_job("order-1"), "similar_name", "'Order-1'"),
        (("job.cancelled", {"job": "ORDER-1"}), "similar_name", "'Order-1'"),
        (_job(step={"machines": {"mill 1": 5}}), "similar_name", "'Mill 1'"),
        (_job(step=STEP | {"family": "Red"}), "similar_name", "'red'"),
        (_job(step={"machines": {"press": 5}}), "setup_unused", "'press'"),
        (_job(quantity=12), "quantity_unused", "per_piece"),
        (_job(quantity="12 pcs"), "ignored_field", "'quantity'"),
        (_job(labels=["urgent"]), "ignored_field", "'labels'"),
        (_job(deadline=at(5)), "unknown_field", "'deadline'"),
        (_job(id="first"), "reused_id", "'first'"),
        (
            ("shop.configured", {"calendars": {"day": {"closed": ["2026-05-01"]}}}),
            "layout_dropped",
            "06:00-14:00",
        ),
        (("shop.configured", {"machines": ["Mill 1"]}), "layout_dropped", "machine 'spare'"),
        (("machine.removed", {"machine": "Mill 1"}), "unplannable", "'Order-1'"),
    ],
)
def test_an_event_that_was_probably_not_meant_so_gets_a_warning(event, code, named):
    setups = [{"to": "red", "duration": 5}, {"machine": "press", "duration": 5}]
    bench = plain_bench(machines=None, timezone="UTC", calendars={"day": {"shifts": [EARLY]}}, setups=setups)
    bench.job("Order-1", 0, {"Mill 1": 600}, {"Mill 1": 5, "spare": 9}, id="first")
    assert bench.warnings == []
    assert bench.send(event[0], 10, **event[1]) != "rejected"
    (warning,) = bench.warnings
    assert (warning.code, named in warning.message, warning.offset) == (code, True, 2)


def test_a_repeat_with_its_fields_in_another_order_gets_no_warning():
    bench = plain_bench()
    bench.job("J", 0, {"A": 5, "B": 6}, {"B": 7}, id="first", weight=2)
    bench.restart()
    assert bench.job("J", 0, {"B": 6, "A": 5}, {"B": 7}, weight=2.0, id="first") == "duplicate"
    assert bench.warnings == []


def test_an_id_is_a_repeat_only_within_its_source():
    bench = plain_bench()
    verdicts = [
        bench.send("clock.ticked", 0, id="1", ce_source=source) for source in (None, "/a", "/b", "/a")
    ]
    assert verdicts == ["applied", "applied", "applied", "duplicate"]


def test_an_operation_that_says_it_is_not_per_piece_needs_no_warning():
    bench = plain_bench()
    bench.job("J", 0, {"machines": {"A": 5}, "per_piece": False}, quantity=12)
    assert (bench.plan["J", "0"], bench.warnings) == (("A", 0, 5), [])


@pytest.mark.parametrize(("timezone", "codes"), [(None, ["no_timezone"]), ("UTC", [])])
def test_calendars_with_no_time_zone_get_a_warning(timezone, codes):
    assert plain_bench(timezone=timezone, **shifts(("06:00", "14:00"))).codes() == codes


def test_work_that_outgrows_every_shift_is_named_and_its_job_is_late():
    bench = plain_bench(timezone="UTC", **shifts(("08:00", "10:00")))
    bench.job("J", 0, {"machines": {"A": HOUR}, "pausable": False}, due=at(DAY))
    bench.about("duration.updated", 1, "J", 0, duration=3 * HOUR)
    assert (bench.codes(), "job 'J'" in bench.warnings[0].message) == (["unplannable"], True)
    assert (shop_figures(bench.planner).late_jobs, results(bench.shop).late_jobs) == (1, 1)
    assert [late["job"] for late in bench.schedule()["late"]] == ["J"]


def test_a_job_that_waits_for_a_repair_is_late_once_it_is_past_due():
    bench = plain_bench()
    bench.send("machine.down", 0, machine="A")
    bench.job("J", 0, {"B": 5}, {"A": 5}, due=at(HOUR))
    assert (shop_figures(bench.planner).late_jobs, bench.warnings) == (0, [])
    bench.tick(HOUR + 1)
    assert shop_figures(bench.planner).late_jobs == 1
    bench.finish()
    assert bench.codes() == ["unplannable"]


def _stop(bench, start, end):
    bench.send("machine.down", 0, machine="A", until=at(end), **{"from": at(start)})


@pytest.mark.parametrize(("start", "codes"), [(600, []), (2 * HOUR, ["idle_before_stop"])])
def test_long_idling_ahead_of_a_stop_gets_a_warning(start, codes):
    bench = plain_bench()
    _stop(bench, start, start + 60)
    bench.job("J", 0, {"A": 3 * HOUR})
    assert (bench.plan["J", "0"][1], bench.codes()) == (start + 60, codes)


def test_a_stop_with_no_name_is_replaced_by_its_start_but_not_ended_ahead_of_time():
    bench = plain_bench()
    _stop(bench, 100, 900)
    _stop(bench, 100, 300)
    bench.send("machine.up", 0, machine="A")
    bench.job("J", 0, {"A": 200})
    assert (bench.plan["J", "0"][1], bench.codes()) == (300, ["downtime_replaced", "no_effect"])
