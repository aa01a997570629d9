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


def test_what_happens_later_becomes_releases_and_planned_downtime(read):
    instance = read(lines(DOWN | {"time": 10}, JOB | {"time": 20}, UP | {"time": 30}, DOWN | {"time": 40}))
    first, job, second = instance.events
    assert (instance.origin.timestamp(), job.release.timestamp()) == (10, 20)
    assert (first.from_, first.until.timestamp()) == (None, 30)
    assert (second.from_.timestamp(), second.until) == (40, None)


def test_a_repeated_id_is_dropped(read):
    assert len(read(lines(JOB | {"id": "e"}, JOB | {"id": "e"})).events) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(JOB) + "\n{oops\n", "line 3: the message is not JSON"),
        (lines(JOB, {"type": "machine.down"}), "line 2: machine is required"),
        (lines(JOB | {"time": "2026-03-02T07:00"}), "line 1: time: has no offset"),
        (lines(JOB | {"shop": "a"}, JOB | {"shop": "b"}), "an instance is one shop"),
        (lines(DOWN), "no job.arrived"),
    ],
)
def test_a_wrong_file_is_told_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
