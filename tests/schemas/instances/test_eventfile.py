import json

import pytest

from taktd.schemas.errors import InputError
from taktd.schemas.values import EPOCH

JOB = {"type": "job.arrived", "job": "A", "operations": [{"machines": {"M": 5}}]}
DOWN, UP = {"type": "machine.down", "machine": "M"}, {"type": "machine.up", "machine": "M"}


def lines(*events):
    return "".join(json.dumps(event) + "\n" for event in events)


def test_without_times_the_origin_is_the_epoch(read):
    instance = read(lines(JOB))
    assert (instance.origin, instance.events[0].release) == (EPOCH, None)


def test_a_time_with_no_offset_is_in_the_shops_zone(read):
    shop = {"type": "shop.configured", "timezone": "Europe/Berlin", "time": "2026-03-02T07:00"}
    assert read(lines(shop, JOB)).origin.isoformat() == "2026-03-02T06:00:00+00:00"


def test_what_happens_later_becomes_releases_and_known_stops(read):
    instance = read(lines(DOWN | {"time": 10}, JOB | {"time": 20}, UP | {"time": 30}, DOWN | {"time": 40}))
    job, first, second = instance.events
    assert (instance.origin.timestamp(), job.release.timestamp()) == (10, 20)
    assert (first.from_.timestamp(), first.until.timestamp()) == (10, 30)
    assert (second.from_.timestamp(), second.until) == (40, None)


def test_a_repeated_id_is_dropped(read):
    assert len(read(lines(JOB | {"id": "e"}, JOB | {"id": "e"})).events) == 1


def test_an_id_repeats_only_within_its_source(read):
    jobs = [JOB | {"id": "1", "job": name, "ce_source": source} for name, source in ("Aa", "Bb", "Ca")]
    assert [job.job for job in read(lines(*jobs)).events] == ["A", "B"]


def down(time, **fields):
    return DOWN | {"time": time} | {name.rstrip("_"): value for name, value in fields.items()}


def cancelled(time):
    return {"type": "downtime.cancelled", "machine": "M", "downtime": "oil", "time": time}


OIL = down(1, downtime="oil", from_=20, until=40, planned=True)


@pytest.mark.parametrize(
    ("events", "stops"),
    [
        ([OIL, down(5, downtime="oil", from_=50, until=60)], [(50, 60, True)]),
        ([OIL, down(30, downtime="oil", from_=50, until=60)], [(20, 30, True), (50, 60, True)]),
        ([OIL, down(30, downtime="oil", until=70, planned=False)], [(20, 70, False)]),
        ([OIL, cancelled(5)], []),
        ([OIL, cancelled(25)], [(20, 25, True)]),
        ([OIL, down(2, from_=20, until=25)], [(20, 40, True), (20, 25, False)]),
        ([down(1, from_=20, until=40), down(2, from_=20, until=25)], [(20, 25, False)]),
        ([down(10, until=40), down(20, until=25)], [(10, 20, False), (20, 25, False)]),
        ([OIL, down(10), UP | {"time": 30}], [(20, 30, True), (10, 30, False)]),
        ([OIL, UP | {"time": 5}], [(20, 40, True)]),
        ([UP | {"time": 30}, down(10)], [(10, 30, False)]),
    ],
)
def test_each_stop_is_stated_as_it_turns_out(read, events, stops):
    _, *restated = read(lines(JOB | {"time": 0}, *events)).events
    assert [(one.from_.timestamp(), one.until.timestamp(), one.planned) for one in restated] == stops


@pytest.mark.parametrize("ending", [{"until": "2026-10-25T02:05"}, {}])
def test_a_stop_across_the_repeated_autumn_hour_ends_in_its_second_round(read, ending):
    shop = {"type": "shop.configured", "timezone": "Europe/Vienna", "time": "2026-10-25T00:00"}
    up = [] if ending else [UP | {"time": "2026-10-25T02:05"}]
    stop = read(lines(shop, JOB, down("2026-10-25T02:50", **ending), *up)).events[-1]
    assert (f"{stop.from_:%H:%M}", f"{stop.until:%H:%M}") == ("00:50", "01:05")


def of_type(instance, kind):
    return [event for event in instance.events if event.type == kind]


def crew(time, *resources, **fields):
    return {"type": "shop.configured", "time": time, "resources": resources} | fields


def capacity(time, amount, start=None, until=None):
    fields = {"resource": "op", "capacity": amount, "from": start, "until": until}
    return {"type": "resource.updated", "time": time} | fields


@pytest.mark.parametrize(
    ("events", "periods"),
    [
        ([capacity(10, 0), capacity(20, 1)], [(10, 20, 0)]),
        ([capacity(1, 0, 20, 40), capacity(30, 1, 20, 40)], [(20, 30, 0)]),
        ([capacity(1, 0, 20, 40), capacity(5, 2)], [(5, 20, 2), (20, 40, 0), (40, None, 2)]),
        ([capacity(1, 0, 20), capacity(5, 1)], []),
        ([capacity(1, 0, until=40), capacity(5, 1)], [(1, 5, 0)]),
        ([crew(10, {"id": "op", "capacity": 3})], [(0, 10, 1)]),
        ([capacity(1, 0), crew(10, {"id": "op", "capacity": 3})], [(0, 1, 1), (1, 10, 0)]),
        ([capacity(1, 0, until=40), crew(10), crew(20, "op")], [(1, 20, 0)]),
        ([capacity(1, 2), crew(10)], [(1, 10, 2), (10, None, 0)]),
    ],
)
def test_a_resources_capacity_is_stated_by_period(read, events, periods):
    updates = of_type(read(lines(crew(0, "op"), JOB, *events)), "resource.updated")
    assert [
        (one.from_.timestamp(), one.until and one.until.timestamp(), one.capacity) for one in updates
    ] == periods


def test_a_resources_calendars_each_hold_for_their_period(read):
    early = {"early": {"shifts": [{"start": "06:00", "end": "14:00"}]}}
    instance = read(lines(crew(0, "op", calendars=early), JOB, crew(3600, {"id": "op", "calendar": "early"})))
    (shop,) = of_type(instance, "shop.configured")
    dated = [shift for shift in shop.calendars[shop.resources[0].calendar].shifts if shift.date]
    assert [(one.start, one.end) for one in dated[:2]] == [("00:00:00", "01:00:00"), ("06:00:00", "14:00:00")]


def test_a_machines_last_capacity_holds_from_the_start(read):
    wider = {"type": "machine.added", "machine": "M", "capacity": 3, "time": 9}
    instance = read(lines(JOB | {"time": 0}, wider))
    assert instance.events[0].machines[0].capacity == 3
    assert "'M' changes its capacity" in instance.warnings[0].message


def count(time, stock=None, *deliveries):
    listed = [{"time": at, "quantity": quantity} for at, quantity in deliveries] or None
    return {
        "type": "material.updated",
        "time": time,
        "material": "tube",
        "stock": stock,
        "deliveries": listed,
    }


@pytest.mark.parametrize(
    ("events", "stock", "deliveries", "is_exact"),
    [
        ([count(0, 2, (50, 5))], 2, [(50, 5)], True),
        ([count(10, 2.5)], 0, [(10, 2.5)], True),
        ([count(0, 2, (5, 1), (50, 5)), count(10, None, (60, 4))], 2, [(5, 1), (60, 4)], True),
        ([count(0, 2), count(10, None, (5, 1))], 2, [(10, 1)], True),
        ([count(0, 9), count(0, 7)], 7, [], True),
        ([count(0, 9), count(10, 6)], 9, [], False),
        ([count(0, 9), count(10, 1)], 5, [], False),
        ([count(0, 9, (50, 5)), count(10, 12)], 9, [(10, 3), (50, 5)], False),
    ],
)
def test_a_material_is_a_first_stock_and_deliveries(read, events, stock, deliveries, is_exact):
    job = JOB | {"time": 0, "operations": [{"machines": {"M": 5}, "consumes": {"tube": 4}}]}
    instance = read(lines(job, *events))
    (material,) = of_type(instance, "material.updated")
    assert (material.stock, not instance.warnings) == (stock, is_exact)
    assert [(one.time.timestamp(), one.quantity) for one in material.deliveries] == deliveries


def test_a_delivery_is_in_the_shops_zone(read):
    shop = {"type": "shop.configured", "timezone": "Europe/Berlin"}
    (material,) = of_type(read(lines(shop, JOB, count(0, 0, ("2026-03-04T08:00", 1)))), "material.updated")
    assert material.deliveries[0].time.isoformat() == "2026-03-04T07:00:00+00:00"


BIKE = JOB | {"job": "bike", "after": ["A"], "time": 0}


def test_a_job_waits_for_a_cancelled_one_until_it_is_cancelled(read):
    bike, update = read(lines(BIKE, JOB, {"type": "job.cancelled", "job": "A", "time": 3})).events
    assert (bike.after, update.job, update.release.timestamp()) == (None, "bike", 3)


def test_what_waits_for_a_job_that_stays_on_hold_is_left_out(read):
    tour, hold = BIKE | {"job": "tour", "after": ["bike"]}, {"type": "job.paused", "job": "A"}
    instance = read(lines(tour, BIKE, JOB, JOB | {"job": "B"}, hold))
    assert [event.job for event in instance.events] == ["B"]
    assert instance.warnings[-1].message == "job 'tour' waits for job 'bike', so it is left out"


def test_links_that_never_held_together_form_no_cycle(read):
    replaced = {"type": "job.replaced"}
    events = read(
        lines(JOB, BIKE, BIKE | replaced | {"after": []}, JOB | replaced | {"after": ["bike"]})
    ).events
    assert {(event.job, *(event.after or ())) for event in events} == {("A", "bike"), ("bike",)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(JOB) + "\n{oops\n", "line 3: the message is not JSON"),
        (lines(JOB, {"type": "machine.down"}), "line 2: machine is required"),
        (lines(JOB | {"time": "2026-03-02T07:00"}), "line 1: time: has no offset"),
        (lines(JOB | {"shop": "a"}, JOB | {"shop": "b"}), "an instance is one shop"),
        (lines(DOWN), "no job.arrived"),
        (lines(JOB, {"type": "shop.removed"}), "no job.arrived"),
        (
            lines(JOB, {"type": "operation.progressed", "job": "A", "operation": 0, "done": 1}),
            "line 2: operation.progressed of operation '0' of job 'A' is a floor report.*taktd replay",
        ),
    ],
)
def test_a_wrong_file_is_told_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
