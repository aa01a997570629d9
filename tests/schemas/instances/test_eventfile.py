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
