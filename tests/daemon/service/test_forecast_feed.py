"""A shop's runner, with its forecasts folded as a compacted topic would hold them."""

import json
from datetime import datetime
from random import Random

import pytest

from support.shops import HOUR, START, at, seconds_of
from taktd.daemon.planning.decoded_event import decode_record
from taktd.daemon.service.shop_runner import ShopRunner
from taktd.daemon.shop.shop import Defaults
from taktd.daemon.views.job_forecasts import forecast
from taktd.schemas.policy import Policy, read_patch
from taktd.schemas.values import SECOND, to_micros
from taktd.streams.log import Record


class Feed:
    def __init__(self, *assignments):
        self.defaults = Defaults(Policy().patched(read_patch(None, ["solve.budget=0", *assignments])))
        self.stored, self.topic, self.now = {}, {}, to_micros(START)
        self.restart()

    def restart(self):
        self.runner = ShopRunner("s", self.defaults, "wall", dict(self.stored), forecasts=True)

    def cycle(self, *events):
        records = (Record(b"s", json.dumps(one).encode(), self.now, 0, 0, 0) for one in events)
        cycle = self.runner.work([decode_record(one, self.defaults.limits) for one in records], self.now)
        assert not cycle.faults
        self.stored = {key: value for key, value in (self.stored | cycle.state).items() if value is not None}
        written = {job: value and json.loads(value) for job, value in cycle.forecasts}
        self.topic = {job: value for job, value in (self.topic | written).items() if value}
        return written

    def run(self, seconds, *events):
        """Go on as the daemon does; return what was written."""
        written, until = self.cycle(*events), self.now + seconds * SECOND
        while True:
            runner = self.runner
            if runner.planner.wants_solve:
                assert runner.planner.task() is None
                runner.outcomes.append((runner.planner, None))
            elif runner.wake is None or runner.wake > until:
                self.now = until
                return written
            else:
                self.now = max(self.now + 1, runner.wake)
            written |= self.cycle()

    def end(self, job):
        return seconds_of(datetime.fromisoformat(self.topic[job]["end"]))


def job(name, machine, duration, **fields):
    return {"type": "job.arrived", "job": name, "operations": [{"machines": {machine: duration}}], **fields}


def test_a_job_in_a_segment_has_its_forecast_in_the_same_cycle():
    feed = Feed()
    feed.run(1, job("running", "A", HOUR), job("later", "A", 600, release=at(HOUR)))
    assert list(feed.cycle({"type": "machine.down", "machine": "A"})) == ["running"]
    assert list(feed.run(1)) == ["later"]


def test_events_that_never_pause_slow_the_forecasts_but_do_not_stop_them():
    feed, counts = Feed(), []
    feed.run(1, *(job(number, "A", 600, release=at(HOUR)) for number in range(100)))
    before = {name: feed.end(name) for name in feed.topic}
    feed.cycle({"type": "machine.down", "machine": "A", "until": at(2 * HOUR)})
    for _ in range(150):
        feed.now += SECOND // 10
        counts.append(len(feed.cycle({"type": "clock.ticked"})))
    assert [count for count in counts if count] == [20] * 5
    assert all(feed.end(name) == end + HOUR for name, end in before.items())


def test_a_late_job_has_its_tardiness_reason_and_machine():
    feed = Feed()
    feed.run(1, job("K", "A", HOUR))
    written = feed.run(1, job("J", "A", 600, due=at(HOUR)))
    assert written == {
        "J": {
            "v": 1,
            "shop": "s",
            "job": "J",
            "time": written["J"]["time"],
            "end": "2026-03-02T07:10:00Z",
            "due": "2026-03-02T07:00:00Z",
            "tardiness": 600,
            "reason": "waiting_for_machine",
            "machine": "A",
            "state": "planned",
        }
    }


def test_only_what_moves_past_the_tolerance_is_written_and_small_moves_add_up():
    feed = Feed("forecast.tolerance=100")
    feed.run(1, job("J", "A", HOUR), job("K", "B", HOUR))
    longer = {"type": "duration.updated", "job": "J", "operation": 0}
    assert feed.run(1, longer | {"duration": HOUR + 70}) == {}
    assert list(feed.run(1, longer | {"duration": HOUR + 140})) == ["J"]
    assert (feed.end("J"), feed.end("K")) == (HOUR + 140, HOUR)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_finished_job_is_told_so_and_deleted_later(restarts):
    feed = Feed()
    feed.run(601, job("J", "A", 600))
    assert (feed.topic["J"]["state"], feed.end("J")) == ("finished", 600)
    feed.run(HOUR + 60)
    assert "J" in feed.topic
    assert not feed.runner.planner.shop.jobs
    if restarts:
        feed.restart()
    assert feed.run(HOUR) == {"J": None}
    assert not any(key.startswith("ended-jobs/") for key in feed.stored)


def test_a_hold_a_stop_and_a_cancellation_take_the_end_away():
    feed = Feed()
    feed.run(1, *(job(name, name, 600, release=at(HOUR)) for name in "ABC"))
    events = {"job.paused": {"job": "A"}, "machine.down": {"machine": "B"}, "job.cancelled": {"job": "C"}}
    written = feed.run(1, *({"type": kind, **fields} for kind, fields in events.items()))
    assert {name: (one["state"], one.get("end")) for name, one in written.items()} == {
        "A": ("on_hold", None),
        "B": ("waiting", None),
        "C": ("cancelled", None),
    }


def test_a_cancelled_job_that_comes_again_keeps_its_forecast():
    feed, arrival = Feed(), job("J", "A", 600, release=at(9 * HOUR))
    for event in (arrival, {"type": "job.cancelled", "job": "J"}, arrival):
        feed.run(1, event)
    feed.run(2 * HOUR)
    assert feed.end("J") == 9 * HOUR + 600


def test_a_removed_shop_deletes_all_its_forecasts_even_across_a_restart():
    feed = Feed()
    feed.run(1, *(job(number, "A", 600) for number in range(2_500)))
    feed.run(1, {"type": "job.cancelled", "job": 2_000})
    assert len(feed.topic) == 2_500
    feed.cycle({"type": "shop.removed"})
    assert feed.topic
    assert feed.runner.remains() is None
    feed.restart()
    feed.run(1)
    assert feed.topic == {}
    assert set(feed.runner.remains()) == {"header/", "held/", "policy/", "removed/"}


@pytest.mark.parametrize("seed", range(8))
def test_the_topic_follows_the_plan_through_random_events_and_restarts(seed):
    feed, random, machines = Feed(), Random(seed), "ABC"
    for number in range(60):
        name, machine = str(random.randint(0, number)), random.choice(machines)
        steps = [{"machines": {one: random.randint(0, 900)}} for one in random.sample(machines, 2)]
        event = random.choice(
            [
                *[{"type": "job.replaced", "job": str(number), "due": at(number * 300), "operations": steps}]
                * 4,
                {"type": random.choice(["job.cancelled", "job.paused", "job.resumed"]), "job": name},
                {"type": "job.updated", "job": name, "due": at(random.randint(0, 9 * HOUR))},
                {"type": random.choice(["machine.down", "machine.up", "machine.up"]), "machine": machine},
            ]
        )
        if random.random() < 0.2:
            feed.cycle(event)
            feed.restart()
        feed.run(random.randint(10, 900), event)
        for name, ending in forecast(feed.runner.planner).items():
            assert ("end" in feed.topic[name]) == (ending.end is not None)
            assert ending.end is None or abs(feed.end(name) - (ending.end - to_micros(START)) / SECOND) <= 60
    feed.run(1, *({"type": "job.cancelled", "job": name} for name in feed.runner.planner.shop.jobs))
    feed.run(3 * HOUR)
    assert feed.topic == {}
