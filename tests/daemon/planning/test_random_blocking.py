"""Live blocking shops under seeded random events: no overlap, no forbidden swap and no deadlock."""

import random

import pytest

from support.scenarios import DELIVERIES, FEATURES, Scenario
from support.shops import Bench, at

BUFFERS = ["blocking", "blocking-swap"]
DEPARTURES = {"reports", "reconfiguring", "switching", "edits", "pauses"}
"""The features by which jobs come to be where the planner did not put them."""


@pytest.mark.parametrize("seed", [*range(26), 50128])
def test_the_promises_hold_whatever_the_floor_does(seed):
    assert Scenario(seed, buffers=BUFFERS[seed % 2]).run(30).violations() == []


@pytest.mark.parametrize("seed", range(12))
def test_the_planner_never_has_to_set_a_job_aside_for_its_own_sake(seed):
    features = set(random.Random(seed).sample(FEATURES + DELIVERIES, 8)) - DEPARTURES
    bench = Scenario(seed, features, "dispatch" if seed > 1 else "auto", BUFFERS[seed % 2]).run(30)
    assert bench.violations() == []
    assert "deadlock" not in bench.codes()


class ReportingFloor:
    """Keeps the committed order, moves a job only to an empty machine, and takes its own time over work."""

    def __init__(self, bench, routes, chance):
        self.bench, self.routes, self.chance = bench, routes, chance
        self.places, self.ends, self.done, self.down_until = {}, {}, set(), dict.fromkeys("ABCD", 0)

    def step(self, time):
        self.bench.tick(time)
        for key in [key for key, end in self.ends.items() if end <= time]:
            self.complete(key, time)
        if self.chance.random() < 0.1:
            self.break_down(self.chance.choice("ABCD"), time)
        for machine in "ABCD":
            self.start_next(machine, time)

    def complete(self, key, time):
        del self.ends[key]
        self.done.add(key)
        self.bench.about("operation.completed", time, *key)
        if int(key[1]) + 1 == self.routes[key[0]]:
            del self.places[key[0]]

    def break_down(self, machine, time):
        self.down_until[machine] = time + 90
        self.bench.send("machine.down", time, machine=machine, until=at(time + 90))
        self.ends = {key: end for key, end in self.ends.items() if self.places[key[0]] != machine}

    def start_next(self, machine, time):
        ahead = [
            (slot[1], key)
            for key, slot in self.bench.plan.items()
            if slot[0] == machine and key not in self.done
        ]
        start, key = min(ahead, default=(time + 1, None))
        if start > time or key in self.ends or time < self.down_until[machine]:
            return
        job, position = key
        is_empty = all(place != machine or other == job for other, place in self.places.items())
        if is_empty and (position == "0" or (job, str(int(position) - 1)) in self.done):
            self.places[job], self.ends[key] = machine, time + self.chance.randint(20, 150)
            self.bench.about("operation.started", time, *key)


@pytest.mark.parametrize("seed", range(3))
def test_a_floor_that_follows_the_segments_finishes_every_job(seed):
    chance = random.Random(seed)
    layout = {"buffers": "blocking", "tracking": "reported", "on_breakdown": "restart"}
    bench = Bench("solve.budget=0", machines=list("ABCD"), **layout)
    routes = {f"J{number}": 3 for number in range(7)}
    for name, count in routes.items():
        bench.job(
            name, 0, *(dict.fromkeys(chance.sample("ABCD", chance.randint(1, 2)), 80) for _ in range(count))
        )
    floor = ReportingFloor(bench, routes, chance)
    for time in range(0, 6000, 40):
        if len(floor.done) < 21:
            floor.step(time)
    assert len(floor.done) == 21
    assert bench.warnings == bench.violations() == []
