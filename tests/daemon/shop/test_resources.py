import pytest

from support.shops import DAY, HOUR, MINUTE, START, Bench, at, plain_bench

WELDERS = [{"id": "op-1", "groups": ["welder"]}, {"id": "op-2", "groups": ["welder"]}]


def _on(machine, seconds=HOUR, **fields):
    return {"machines": {machine: seconds}, **fields}


def _held(bench, job, field="resources"):
    entries = (one for segment in reversed(bench.segments) for one in segment.commit if one.job == job)
    return getattr(next(entries), field)


def _calendar(start, end):
    return {"shifts": [{"start": start, "end": end}]}


def test_one_welder_is_at_one_station_at_a_time():
    bench = plain_bench(resources=WELDERS[:1])
    for job, machine in (("J", "A"), ("K", "B")):
        bench.job(job, 0, _on(machine, needs={"welder": 1}))
    assert bench.plan == {("J", "0"): ("A", 0, HOUR), ("K", "0"): ("B", HOUR, 2 * HOUR)}
    assert (_held(bench, "K"), bench.violations()) == ({"op-1": 1}, [])


def test_a_crew_comes_from_several_members_and_leaves_the_only_driver_free():
    driver = {"id": "op-0", "groups": ["welder", "driver"]}
    bench = plain_bench(resources=[driver, *WELDERS])
    bench.job("J", 0, _on("A", needs={"welder": 2, "driver": 1}))
    assert _held(bench, "J") == {"op-0": 1, "op-1": 1, "op-2": 1}


def test_a_setter_is_held_only_for_the_setup():
    bench = plain_bench(resources=["setter"])
    for job, machine in (("J", "A"), ("K", "B")):
        bench.job(job, 0, _on(machine, setup=10 * MINUTE, setup_needs="setter"))
    assert [start for _, start, _ in bench.plan.values()] == [10 * MINUTE, 20 * MINUTE]
    assert (_held(bench, "K"), _held(bench, "K", "setup_resources")) == (None, {"setter": 1})


def test_work_pauses_with_its_operator_and_a_crew_shares_a_shift():
    calendars = {"early": _calendar("06:00", "14:00"), "late": _calendar("14:00", "22:00")}
    people = [{"id": f"op-{n}", "groups": ["any"], "calendar": "late" if n else "early"} for n in range(3)]
    bench = plain_bench(resources=people, calendars=calendars, timezone="UTC")
    bench.job("long", 0, _on("A", 9 * HOUR, needs="op-0"))
    bench.job("pair", 0, _on("B", needs={"any": 2}))
    assert bench.plan == {("long", "0"): ("A", 0, DAY + HOUR), ("pair", "0"): ("B", 8 * HOUR, 9 * HOUR)}
    assert bench.violations() == []


def test_people_who_never_meet_leave_the_work_waiting_and_other_work_going():
    calendars = {"early": _calendar("06:00", "14:00"), "late": _calendar("14:00", "22:00")}
    people = [{"id": name, "calendar": name} for name in calendars]
    bench = Bench("solve.budget=0", machines=["A"], resources=people, calendars=calendars, timezone="UTC")
    bench.job("both", 0, _on("A", needs=["early", "late"]))
    bench.job("one", 0, _on("A", needs="early"))
    assert bench.plan == {("one", "0"): ("A", 0, HOUR)}
    assert "waits for resource" in next(one for one in bench.warnings if one.code == "unplannable").message


@pytest.mark.parametrize("restart", [False, True])
def test_another_welder_takes_over_from_one_who_falls_sick(restart):
    bench = plain_bench(resources=WELDERS)
    bench.job("J", 0, _on("A", 2 * HOUR, needs="welder"))
    if restart:
        bench.restart()
    bench.send("resource.updated", HOUR // 2, resource="op-1", capacity=0)
    assert (bench.plan["J", "0"], _held(bench, "J")) == (("A", HOUR // 2, 2 * HOUR), {"op-2": 1})
    assert (bench.revoked(), bench.violations()) == ([("J", "0", "resource_updated")], [])


def test_work_waits_for_the_only_welder_until_they_are_back():
    bench = plain_bench(resources=WELDERS[:1])
    bench.job("J", 0, _on("A", needs="welder"))
    bench.send("resource.updated", 20 * MINUTE, resource="op-1", capacity=0)
    [waiting] = bench.schedule()["waiting"]
    assert (bench.plan, bench.codes(), waiting["job"]) == ({}, ["unplannable"], "J")
    bench.restart()
    bench.send("resource.updated", DAY, resource="op-1", capacity=1)
    assert (bench.plan["J", "0"], bench.violations()) == (("A", DAY, DAY + 40 * MINUTE), [])


def test_running_work_is_handed_over_when_an_announced_absence_begins():
    bench = plain_bench(resources=WELDERS)
    bench.job("J", 0, _on("A", 3 * HOUR, needs="welder"))
    leave = {"from": at(HOUR), "until": at(5 * HOUR)}
    bench.send("resource.updated", MINUTE, resource="op-1", capacity=0, **leave)
    assert bench.plan["J", "0"] == ("A", 0, 7 * HOUR)
    bench.tick(2 * HOUR)
    assert (bench.plan["J", "0"], _held(bench, "J")) == (("A", HOUR, 3 * HOUR), {"op-2": 1})


def test_coming_back_leaves_a_later_leave_in_place():
    bench = plain_bench(resources=["op"])
    bench.send("resource.updated", 0, resource="op", capacity=0, **{"from": at(2 * HOUR), "until": at(DAY)})
    bench.send("resource.updated", 0, resource="op", capacity=0)
    bench.send("resource.updated", HOUR, resource="op", capacity=1)
    bench.job("long", HOUR, _on("A", 2 * HOUR, needs="op"))
    bench.job("short", HOUR, _on("B", needs="op"))
    assert [start for _, start, _ in bench.plan.values()] == [DAY, HOUR]


def test_a_smaller_pool_stops_the_work_that_began_last():
    bench = plain_bench(resources=[{"id": "crew", "capacity": 2}])
    bench.job("J", 0, _on("A", needs="crew"))
    bench.job("K", 10 * MINUTE, _on("B", needs="crew"))
    bench.send("resource.updated", 20 * MINUTE, resource="crew", capacity=1)
    assert bench.plan == {("J", "0"): ("A", 0, HOUR), ("K", "0"): ("B", HOUR, HOUR + 50 * MINUTE)}


def test_an_overrun_delays_the_operators_next_work_on_another_machine():
    bench = plain_bench(resources=["op"])
    bench.job("J", 0, _on("A", needs="op"))
    bench.job("K", 0, _on("B", needs="op"))
    bench.about("duration.updated", 10 * MINUTE, "J", "0", duration=2 * HOUR)
    assert (bench.plan["K", "0"], bench.violations()) == (("B", 2 * HOUR, 3 * HOUR), [])


@pytest.mark.parametrize("tracking", ["assumed", "reported", "confirmed"])
def test_a_report_stands_although_it_overuses_the_operator(tracking):
    bench = plain_bench(resources=["op"], tracking=tracking, machines=["A", "B", "C"])
    for job, machine in zip("JKL", "ABC", strict=True):
        bench.job(job, 0, _on(machine, needs="op"))
    bench.about("operation.started", 0, "J", "0")
    bench.about("operation.started", 10 * MINUTE, "K", "0")
    assert [times for _, *times in bench.plan.values()] == [[0, HOUR], [600, 4200], [4200, 7800]]
    assert (bench.codes(), bench.violations(complete=False)) == (["overused"], [])


def test_a_report_can_say_who_does_the_work():
    bench = plain_bench(resources=WELDERS, tracking="confirmed")
    bench.job("J", 0, _on("A", needs="welder"))
    bench.about("operation.started", 0, "J", "0", resources="op-2")
    assert _held(bench, "J") == {"op-2": 1}


@pytest.mark.parametrize(("capacity", "starts"), [(2, [0, 0, HOUR]), ("unlimited", [0, 0, 0])])
def test_a_machine_holds_as_many_operations_as_its_capacity(capacity, starts):
    bench = plain_bench(machines=[{"id": "A", "capacity": capacity}], tracking="reported")
    for job in "JKL":
        bench.job(job, 0, _on("A"))
    assert [start for _, start, _ in bench.plan.values()] == starts
    bench.about("operation.started", 0, "J", "0")
    bench.about("operation.started", 2 * MINUTE, "K", "0")
    assert (bench.plan["J", "0"], bench.warnings) == (("A", 0, HOUR), [])


def test_a_pinned_operation_keeps_its_operator_free():
    bench = Bench("solve.budget=0", machines=["A", "B"], resources=["op"])
    bench.job("J", 0, _on("A", needs="op"), release=at(HOUR))
    bench.about("operation.pinned", 0, "J", "0", machine="A", start=at(HOUR))
    bench.job("K", 0, _on("B", 2 * HOUR, needs="op"))
    assert bench.finish() == {("J", "0"): ("A", HOUR, 2 * HOUR), ("K", "0"): ("B", 2 * HOUR, 4 * HOUR)}


def test_a_lost_skill_moves_committed_work_to_someone_else():
    bench = plain_bench(resources=WELDERS)
    bench.job("J", 0, _on("A", needs="welder"), release=at(HOUR))
    bench.send("shop.configured", MINUTE, resources=["op-1", WELDERS[1]])
    assert _held(bench, "J") == {"op-2": 1}


def test_unknown_resources_are_rejected_with_the_nearest_name():
    bench = plain_bench(resources=WELDERS)
    bench.job("J", 0, _on("A", needs="weldr"))
    bench.send("resource.updated", 0, resource="op-3", capacity=0)
    assert [one.code for one in bench.rejections] == ["unknown_resource"] * 2
    assert "'welder'" in bench.rejections[0].message


@pytest.mark.parametrize(
    ("step", "terms"),
    [
        ({"needs": "op"}, {}),
        ({"setup_needs": "op"}, {}),
        ({"consumes": "steel"}, {}),
        ({"transfer_batch": 1}, {"quantity": 2}),
        ({}, {"after": ["K"]}),
    ],
)
def test_a_blocking_shop_refuses_each_by_name(step, terms):
    [field] = step or terms
    blocking, buffered = plain_bench(resources=["op"], buffers="blocking"), plain_bench(resources=["op"])
    for bench in (blocking, buffered):
        bench.job("J", 0, _on("A", **step), **terms)
    buffered.send("shop.configured", 0, buffers="blocking")
    blocking.send("machine.added", 0, machine="oven", capacity=2)
    refusals = [*blocking.rejections, *buffered.rejections]
    assert [one.code for one in refusals] == ["unsupported"] * 3
    assert all(name in one.message for name, one in zip((field, "capacity", field), refusals, strict=True))


def test_a_setup_that_is_under_way_keeps_its_start_while_the_report_is_overdue():
    bench = plain_bench(resources=["setter"], tracking="reported")
    bench.job("J", 0, _on("A", setup=10 * MINUTE, setup_needs="setter"))
    bench.tick(12 * MINUTE)
    assert (bench.plan["J", "0"][1], _held(bench, "J", "setup_start")) == (12 * MINUTE, START)
    assert bench.violations() == []


def test_reported_work_is_stopped_for_the_reason_of_the_absence():
    bench = plain_bench(resources=WELDERS[:1], tracking="confirmed")
    bench.job("J", 0, _on("A", needs="welder"))
    bench.about("operation.started", 0, "J", "0")
    bench.send("resource.updated", 0, resource="op-1", capacity=0, until=at(HOUR), **{"from": at(MINUTE)})
    bench.tick(2 * MINUTE)
    assert (bench.revoked(), bench.violations()) == ([("J", "0", "resource_updated")], [])


@pytest.mark.parametrize("places", [1, 2])
def test_a_machine_that_loses_places_keeps_its_past_and_the_progress_on_it(places):
    bench = plain_bench(machines=[{"id": "A", "capacity": 3}])
    for job, time, seconds in (("J", 0, 900), ("K", 10, 900), ("L", 20, 100)):
        bench.job(job, time, _on("A", seconds))
    bench.send("machine.added", 310, machine="A", capacity=places)
    times = [bench.plan[job, "0"][1:] for job in "JKL"]
    assert times == [(0, 900), (900, 1500) if places == 1 else (10, 910), (20, 120)]
    assert bench.violations() == []


@pytest.mark.parametrize(
    ("named", "held"),
    [
        (["bob"], {"bob": 1, "jig": 1, "clamp": 2}),
        (["guest"], {"guest": 1, "jig": 1, "clamp": 2}),
        (["jig", "clamp"], {"ann": 1, "jig": 1, "clamp": 2}),
        (["ann", "bob", "jig"], {"ann": 1, "bob": 1, "jig": 1, "clamp": 2}),
    ],
)
def test_a_start_that_names_some_resources_keeps_the_others(named, held):
    welders = [{"id": name, "groups": ["welder"]} for name in ("ann", "bob")]
    resources = [*welders, "guest", "jig", {"id": "clamp", "capacity": 2}]
    bench = plain_bench(resources=resources, tracking="confirmed")
    bench.job("J", 0, {"machines": {"A": HOUR}, "needs": {"jig": 1, "clamp": 2, "welder": 1}})
    bench.job("K", 0, {"machines": {"B": HOUR}, "needs": "jig"})
    bench.about("operation.started", 0, "J", "0", resources=named)
    assert bench.shop.jobs["J"].operations[0].slot.resources() == held
    assert (bench.plan["K", "0"][1], bench.violations()) == (HOUR, [])


@pytest.mark.parametrize("stray", [{"resources": ["op-1"]}, {"done": "all"}, {"machine": ["B"]}])
def test_a_field_of_another_report_is_ignored_by_the_checker_too(stray):
    bench = plain_bench(resources=["op-1", "op-2"])
    bench.job("J", 0, {"machines": {"A": HOUR}, "needs": "op-2"})
    bench.about("operation.started", 60, "J", "0")
    bench.about("operation.paused", 600, "J", "0", **stray)
    bench.about("operation.resumed", 900, "J", "0", **stray | {"machine": "A"})
    assert (set(bench.codes()), bench.violations()) == ({"unknown_field"}, [])
