"""Seeded random event sequences that mix the features of the shop model."""

import random

from support.shops import Bench, at
from taktd.daemon.planning.optimising import perform

MACHINES = ["A", "B", "C"]
FAMILIES = ["red", "blue", "green", None]
FEATURES = ("calendars", "setups", "graphs", "pins", "reports", "reconfiguring", "late", "fractions")
FEATURES += ("coarse", "switching")
DELIVERIES = ("bursts", "stale", "wall", "restarts")


class Scenario:
    """Each `step` sends one random event. Its `features` are drawn from the seed, unless given."""

    def __init__(self, seed, features=None, engine="dispatch", buffers="unlimited"):
        self.random = chance = random.Random(seed)
        drawn = {name for name in FEATURES + DELIVERIES if chance.random() < 0.4}
        self.features = drawn if features is None else features
        retention = chance.choice(["time", "time", "time", "count", "fraction", "earliest-completion"])
        policy = [
            f"retain.freeze={chance.choice([0, 300, 3000])}",
            f"retain.method={retention}",
            "retain.count=3",
        ]
        policy += [
            f"solve.engine={engine}",
            f"select.size={chance.choice([4, 1000])}",
        ]
        layout = self.layout() | {"on_breakdown": chance.choice(["resume", "restart"])}
        self.blocks = buffers != "unlimited"
        if self.blocks:
            layout["buffers"] = buffers
            policy += [] if engine != "dispatch" or chance.random() < 0.3 else ["solve.budget=0"]
        if "reports" in self.features:
            layout["tracking"] = chance.choice(["assumed", "reported"])
        if "coarse" in self.features:
            layout["resolution"] = chance.choice([0.5, 60])
        solver = None if "stale" in self.features else perform
        clock = "wall" if "wall" in self.features else "event"
        self.bench = Bench(*policy, solver=solver, clock=clock, **layout)
        self.time, self.jobs, self.task = 0, {}, None

    def run(self, steps):
        for _ in range(steps):
            self.step()
        self.bench.finish()
        return self.bench

    def layout(self, machines=MACHINES):
        chance, layout = self.random, {"machines": [{"id": name, "groups": ["all"]} for name in machines]}
        if "calendars" in self.features:
            hours = [("06:00", f"06:{chance.randint(20, 40)}"), ("06:50", "07:30"), ("07:45", "03:00")]
            layout["calendars"] = {"day": {"shifts": [{"start": start, "end": end} for start, end in hours]}}
            for machine in layout["machines"][: chance.randint(1, 3)]:
                machine["calendar"] = "day"
        if "setups" in self.features:
            ends = [{"from": chance.choice(FAMILIES), "to": chance.choice(FAMILIES)} for _ in range(4)]
            layout["setups"] = [end | {"duration": chance.randint(0, 400)} for end in ends]
        return layout

    def span(self, most):
        return self.random.randint(1, most) + (self.random.random() if "fractions" in self.features else 0)

    def operation(self, position):
        chance = self.random
        length = 0 if chance.random() < 0.05 else self.span(600)
        machines = {
            name: length and length + chance.randint(0, 200)
            for name in chance.sample(MACHINES, chance.randint(1, 3))
        }
        operation = {"group": "all", "duration": length} if chance.random() < 0.1 else {"machines": machines}
        operation |= {"family": chance.choice(FAMILIES), "pausable": chance.random() < 0.7}
        if self.blocks and "machines" in operation and chance.random() < 0.5:
            operation["machines"] = dict([machines.popitem()])  # With many choices, few jobs block.
        if "graphs" in self.features:
            if not self.blocks:
                operation["after"] = chance.sample(range(position), min(position, chance.randint(0, 2)))
            operation["min_lag"] = chance.choice([0, 0, 90])
            operation["release"] = at(self.time + chance.choice([0, 0, 500]))
        return operation

    def step(self):
        chance = self.random
        self.time += chance.choice([0, self.span(30), self.span(300), self.span(300 if self.blocks else 900)])
        time = max(0, self.time - chance.choice([0, 0, 200])) if "late" in self.features else self.time
        moves = [self.arrive] * (5 if self.blocks else 3) + [self.fail, self.recover]
        if self.jobs:
            moves += [self.update, self.update_duration, self.update_duration]
            moves += [self.pin] * 2 * ("pins" in self.features) + [self.report] * 5 * (
                "reports" in self.features
            )
        moves += [self.reconfigure] * ("reconfiguring" in self.features)
        moves += [self.switch] * ("switching" in self.features)
        if "wall" in self.features and time < self.time:
            self.bench.tick(self.time)
        self.bench.eager = "bursts" not in self.features or chance.random() < 0.4
        chance.choice(moves)(time)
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
            bench.planner.adopt(perform(self.task).outcome if chance.random() < 0.9 else None)
            bench.collect()
            self.task = None

    def some_operation(self):
        committed = [key for key, (_, _, end) in self.bench.plan.items() if end > self.time - 300]
        if committed and self.random.random() < 0.7:
            return self.random.choice(committed)
        job = self.random.choice(list(self.jobs)[-4:])
        return job, str(self.random.randrange(self.jobs[job]))

    def arrive(self, time):
        name, count = f"J{len(self.jobs)}", self.random.randint(1, 4)
        terms = {
            "due": at(time + self.span(3000)),
            "parallel": self.random.random() < 0.3 and not self.blocks,
        }
        if self.bench.job(name, time, *map(self.operation, range(count)), **terms) == "applied":
            self.jobs[name] = count

    def fail(self, time):
        start = self.random.choice([None, None, time + self.span(900)])
        span = {} if start is None else {"from": at(start)}
        if self.random.random() < (0.7 if start is None else 0.9):
            span["until"] = at((start or time) + self.span(1200))
        self.bench.send("machine.down", time, machine=self.random.choice(MACHINES), **span)

    def recover(self, time):
        self.bench.send("machine.up", time, machine=self.random.choice(MACHINES))

    def update(self, time):
        job = self.some_operation()[0]
        if self.random.random() < 0.4:
            self.bench.send("job.cancelled", time, job=job)
        else:
            self.bench.send(
                "job.updated",
                time,
                job=job,
                **{self.random.choice(["due", "release"]): at(time + self.span(900))},
            )

    def update_duration(self, time):
        fields = {self.random.choice(["duration", "duration", "remaining"]): self.span(900)}
        fields |= {"stddev": self.span(100)} if self.random.random() < 0.4 else {}
        self.bench.about("duration.updated", time, *self.some_operation(), **fields)

    def pin(self, time):
        fields = {"machine": self.random.choice(MACHINES)}
        fields |= {"start": at(time + self.span(4000))} if self.random.random() < 0.7 else {}
        if self.random.random() < 0.15:
            self.bench.about("operation.unpinned", time, *self.some_operation())
        else:
            self.bench.about("operation.pinned", time, *self.some_operation(), **fields)

    def report(self, time):
        kind = self.random.choice(["operation.started", "operation.completed"])
        where = {"machine": self.random.choice(MACHINES)} if self.random.random() < 0.2 else {}
        self.bench.about(kind, time, *self.some_operation(), **where)

    def switch(self, time):
        """Change how the shop is tracked, what a breakdown does, or how far ahead work is committed."""
        chance = self.random
        rules = {"tracking": ["assumed", "reported"], "on_breakdown": ["resume", "restart"]}
        rules |= {"buffers": ["unlimited", "blocking", "blocking", "blocking-swap"]} if self.blocks else {}
        if name := chance.choice([*rules, None]):
            self.bench.send("shop.configured", time, **{name: chance.choice(rules[name])})
        else:
            self.bench.send("policy.changed", time, policy={"retain": {"freeze": chance.choice([0, 3000])}})

    def reconfigure(self, time):
        self.bench.send(
            "shop.configured", time, **self.layout(self.random.sample(MACHINES, self.random.randint(2, 3)))
        )
