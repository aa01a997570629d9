"""Seeded random event sequences that mix the features of the shop model with the ways of delivery."""

import random

from support.scenario_resources import CONSTRAINTS, RandomResourceEvents
from support.shops import Bench
from taktd.daemon.planning.solve_task import run_solve
from taktd.daemon.shop import storage

FEATURES = ("calendars", "setups", "graphs", "pins", "reports", "reconfiguring", "late", "fractions")
FEATURES += (
    "coarse",
    "switching",
    "stops",
    "edits",
    "pauses",
    "orders",
    "quantities",
    "ids",
    "removal",
    "autumn",
)
DELIVERIES = ("bursts", "stale", "wall", "restarts")
_ODDS = {"reports": 0.6, "ids": 0.15, "removal": 0.15, "autumn": 0.1}
"""Of the features that a scenario has more or less often than the usual two times in five."""
_QUIET = 5_000
"""Seconds without an event, in which finished work passes into history."""


def whole_state(shop):
    """The whole state as it would be stored, and what is derived from it on restoring."""
    shop.unsaved |= {("config", ""), ("policy", ""), ("held", "")}
    shop.unsaved |= {("job", name) for name in shop.jobs} | {("machine", name) for name in shop.machines}
    lines = {name: [operation.serial for operation in line] for name, line in shop.lines.items() if line}
    return storage.take_unsaved(shop), lines, list(shop.jobs), shop.open_operations, shop.finished.stored


def _constraints(seed):
    """One seed in two has some. They are drawn apart, so that they leave a seed's other features alone."""
    chance = random.Random(f"constraints {seed}")
    return set(chance.sample(CONSTRAINTS, chance.randint(1, len(CONSTRAINTS)) * chance.randint(0, 1)))


class Scenario:
    """Each `step` sends one random event. The seed draws the `features` and `constraints` not given."""

    def __init__(self, seed, features=None, engine="dispatch", buffers="unlimited", constraints=None):
        self.random = chance = random.Random(seed)
        drawn = {name for name in FEATURES + DELIVERIES if chance.random() < _ODDS.get(name, 0.4)}
        drawn |= _constraints(seed) if constraints is None else set(constraints)
        self.features = drawn if features is None else features
        self.blocks = buffers != "unlimited"
        solver = None if "stale" in self.features else run_solve
        clock = "wall" if "wall" in self.features else "event"
        self.bench, self.task = Bench(*self.policy(engine), solver=solver, clock=clock), None
        self.events = RandomResourceEvents(chance, self.features, self.bench, self.blocks)
        self.events.open_shop(self.events.now, buffers)

    def policy(self, engine):
        chance = self.random
        retention = chance.choice(["time", "time", "time", "count", "fraction", "earliest-completion"])
        repairs_only = self.blocks and engine == "dispatch" and chance.random() < 0.7
        return [
            f"retain.freeze={chance.choice([0, 300, 3000])}",
            f"retain.method={retention}",
            "retain.count=3",
            f"solve.engine={engine}",
            f"select.size={chance.choice([4, 1000])}",
            *["solve.budget=0"] * repairs_only,
        ]

    def run(self, steps):
        for _ in range(steps):
            self.step()
        self.bench.finish()
        return self.bench

    def faults(self, steps):
        """Run, and return what the checker finds, and each step after which the store lags the shop."""
        faults = []
        for number in range(steps):
            self.step()
            if self.bench.eager and not self.is_restorable():
                faults.append(f"restore: the stored shop differs from the live one after step {number}")
        return faults + self.run(0).violations()

    def is_restorable(self):
        bench = self.bench
        return whole_state(storage.restore("default", bench.defaults, bench.stored)) == whole_state(
            bench.shop
        )

    def step(self):
        chance, events = self.random, self.events
        gaps = [0, events.span(30), events.span(300), events.span(300 if self.blocks else 900)]
        is_quiet = "wall" not in self.features and chance.random() < 0.04
        events.now += _QUIET if is_quiet else chance.choice(gaps)
        delay = chance.choice([0, 0, 200]) if "late" in self.features else 0
        time = max(events.origin, events.now - delay)
        if "wall" in self.features and time < events.now:
            self.bench.tick(events.now)
        self.bench.eager = "bursts" not in self.features or chance.random() < 0.4
        chance.choice(events.moves())(time)
        if self.bench.eager:
            self.between_decisions()

    def between_decisions(self):
        """Perhaps restart, or hand in a solve that began some events ago; one in ten has failed."""
        chance, bench = self.random, self.bench
        if "restarts" in self.features and chance.random() < 0.2:
            bench.restart()
            self.task = None
        elif "stale" in self.features and self.task is None:
            self.task = bench.planner.task()
        elif self.task is not None and chance.random() < 0.6:
            bench.planner.adopt(run_solve(self.task).outcome if chance.random() < 0.9 else None)
            bench.collect()
            self.task = None
