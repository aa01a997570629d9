"""Random events of every kind, for the features that a scenario has."""

from datetime import datetime
from unicodedata import normalize
from zoneinfo import ZoneInfo

from support.shops import at

MACHINES = ["A", "B", "C"]
FAMILIES = ["red", "blue", "green", None]
TRACKINGS = ["assumed", "reported", "confirmed"]
ZONE = "America/Chicago"
AUTUMN = 244 * 86_400
"""From the bench's start to 06:00 UTC on the night when `ZONE` has the next hour twice."""


class RandomEvents:
    """Each of the `moves` sends one event to the `bench`, at a time that is no later than `now`."""

    def __init__(self, chance, features, bench, blocks):
        self.random, self.features, self.bench, self.blocks = chance, features, bench, blocks
        self.now = self.origin = AUTUMN if "autumn" in features else 0
        self.jobs, self.stop_starts, self.shifts, self.ids = {}, [], [], []

    def moves(self):
        """Those that can come next, each as often as it is likely."""
        always = {
            None: [self.arrive] * (5 if self.blocks else 3) + [self.fail, self.recover],
            "reconfiguring": [self.reconfigure],
            "switching": [self.switch],
            "stops": [self.plan_stop, self.plan_stop, self.cancel_stop],
            "edits": [self.edit_calendar, self.edit_machine],
        }
        about_jobs = {
            None: [self.update, self.update_duration, self.update_duration],
            "pins": [self.pin] * 2,
            "reports": [self.report] * 6,
            "pauses": [self.pause, self.pause, self.count_pieces, self.hold],
            "orders": [self.replace, self.replace, self.send_again],
            "quantities": [self.resize],
            "removal": [self.remove_shop] * (self.random.random() < 0.5),
        }
        tables = [always, about_jobs] if self.jobs else [always]
        return [
            move for one in tables for name in one if name in {None, *self.features} for move in one[name]
        ]

    def send(self, kind, time, /, **fields):
        if "ids" in self.features:
            is_repeat = self.ids and self.random.random() < 0.1
            self.ids.append(self.random.choice(self.ids) if is_repeat else f"e{len(self.ids)}")
            fields |= {"id": self.ids[-1], "ce_source": self.random.choice(["erp", "mes", None])}
            fields |= self.perhaps(0.5, job=normalize("NFD", fields["job"])) if "job" in fields else {}
        if (
            "autumn" in self.features
            and self.bench.clock == "event"
            and self.bench.shop.layout.config.timezone
        ):
            fields = {"time": _local(at(time))} | fields
            fields |= {"until": _local(fields["until"])} if "until" in fields else {}
        return self.bench.send(kind, time, **fields)

    def about(self, kind, time, **fields):
        job, operation = self.some_operation()
        self.send(kind, time, job=job, operation=operation, **fields)

    def span(self, most):
        return self.random.randint(1, most) + (self.random.random() if "fractions" in self.features else 0)

    def perhaps(self, odds, **fields):
        return fields if self.random.random() < odds else {}

    def machine(self):
        return self.random.choice(MACHINES)

    def some_operation(self):
        committed = [key for key, (_, _, end) in self.bench.plan.items() if end > self.now - 300]
        committed = [key for key in committed if key[0] in self.jobs]
        if committed and self.random.random() < 0.7:
            return self.random.choice(committed)
        job = self.random.choice(list(self.jobs)[-4:])
        return job, self.random.choice(self.jobs[job]["operations"])["id"]

    def open_shop(self, time, buffers):
        chance = self.random
        layout = self.layout() | {"on_breakdown": chance.choice(["resume", "restart"]), "buffers": buffers}
        if "reports" in self.features:
            layout["tracking"] = chance.choice(TRACKINGS[:2] if self.blocks else [*TRACKINGS, "confirmed"])
        if "coarse" in self.features:
            layout["resolution"] = chance.choice([0.5, 60])
        if "autumn" in self.features:
            layout["timezone"] = ZONE
        if "edits" in self.features and chance.random() < 0.2:
            del layout["machines"]
        self.bench.send("shop.configured", time, **layout)

    def remove_shop(self, time):
        """The next shop takes up the same job ids and event ids again."""
        buffers = self.bench.shop.layout.config.buffers
        if self.send("shop.removed", time) == "applied":
            self.jobs, self.ids = {}, []
            if self.bench.clock == "event":
                self.now = self.random.choice([self.now, self.origin])
            self.open_shop(self.now, buffers)

    def layout(self, machines=MACHINES):
        chance, layout = self.random, {"machines": [{"id": name, "groups": ["all"]} for name in machines]}
        if "calendars" in self.features:
            hours = [(0, chance.randint(20, 40)), (50, 90), (105, 21 * 60)]
            self.shifts = [self.shift(start, end) for start, end in hours]
            layout["calendars"] = {"day": {"shifts": list(self.shifts)}}
            for machine in layout["machines"][: chance.randint(1, 3)]:
                machine["calendar"] = "day"
        if "setups" in self.features:
            ends = [{"from": chance.choice(FAMILIES), "to": chance.choice(FAMILIES)} for _ in range(4)]
            layout["setups"] = [end | {"duration": chance.randint(0, 400)} for end in ends]
        return layout

    def shift(self, start, end):
        """From and to so many minutes after the origin, on the local clock."""
        first = 60 if "autumn" in self.features else 360
        start, end = (divmod((first + minutes) % 1440, 60) for minutes in (start, end))
        return {"start": "{:02}:{:02}".format(*start), "end": "{:02}:{:02}".format(*end)}

    def reconfigure(self, time):
        self.send(
            "shop.configured", time, **self.layout(self.random.sample(MACHINES, self.random.randint(2, 3)))
        )

    def switch(self, time):
        """Change how the shop is tracked, what a breakdown does, or how far ahead work is committed."""
        chance = self.random
        rules = {"tracking": TRACKINGS, "on_breakdown": ["resume", "restart"]}
        rules |= {"buffers": ["unlimited", "blocking", "blocking", "blocking-swap"]} if self.blocks else {}
        if name := chance.choice([*rules, "tracking", None]):
            self.send("shop.configured", time, **{name: chance.choice(rules[name])})
        else:
            self.send("policy.changed", time, policy={"retain": {"freeze": chance.choice([0, 3000])}})

    def edit_calendar(self, time):
        chance, today = self.random, at(self.origin)[:10]
        start = chance.randint(0, 120)
        shift = self.shift(start, start + chance.randint(5, 90)) | self.perhaps(0.7, date=today)
        withdrawn = chance.choice(self.shifts or [shift]) | self.perhaps(0.3, days=["sun", "mon"])
        entries = chance.choice(
            [
                {"shifts": [shift]},
                {"shifts": [shift], "closed": [today]},
                {"remove": {"shifts": [withdrawn]}},
                {"remove": {"closed": [today]}},
            ]
        )
        self.shifts += entries.get("shifts", [])
        self.send("calendar.updated", time, calendar=chance.choice(["day", "day", "extra"]), **entries)

    def edit_machine(self, time):
        chance = self.random
        if chance.random() < 0.35:
            self.send("machine.removed", time, machine=self.machine())
            return
        fields = self.perhaps(0.6, groups=chance.choice([["all"], ["all"], []]))
        fields |= self.perhaps(0.3, calendar=chance.choice(["day", "extra"]))
        self.send("machine.added", time, machine=chance.choice([*MACHINES, "D"]), **fields)

    def stop(self, time, start):
        fields = {} if start is None else {"from": at(start)}
        return fields | self.perhaps(
            0.7 if start is None else 0.9, until=at((start or time) + self.span(1200))
        )

    def fail(self, time):
        start = self.random.choice([None, None, time + self.span(900)])
        self.send("machine.down", time, machine=self.machine(), **self.stop(time, start))

    def plan_stop(self, time):
        """A stop that may have a name or the `from` of an earlier one, and so move that."""
        chance = self.random
        fresh = self.machine(), chance.choice([None, time + self.span(900)])
        machine, start = (
            chance.choice(self.stop_starts) if self.stop_starts and chance.random() < 0.3 else fresh
        )
        self.stop_starts.append((machine, start))
        fields = self.perhaps(0.6, downtime="service") | self.perhaps(0.7, planned=chance.random() < 0.8)
        self.send("machine.down", time, machine=machine, **self.stop(time, start), **fields)

    def cancel_stop(self, time):
        self.send("downtime.cancelled", time, machine=self.machine(), downtime="service")

    def recover(self, time):
        self.send("machine.up", time, machine=self.machine())

    def operation(self, name, earlier):
        chance = self.random
        length = 0 if chance.random() < 0.05 else self.span(600)
        names = chance.sample(MACHINES, 1 if self.blocks and chance.random() < 0.5 else chance.randint(1, 3))
        machines = {name: length and length + chance.randint(0, 200) for name in names}
        operation = self.perhaps(0.1, group="all", duration=length) or {"machines": machines}
        operation |= {"id": name, "family": chance.choice(FAMILIES), "pausable": chance.random() < 0.7}
        if "graphs" in self.features:
            if not self.blocks:
                operation["after"] = chance.sample(earlier, min(len(earlier), chance.randint(0, 2)))
            operation["min_lag"] = chance.choice([0, 0, 90])
            operation["release"] = at(self.now + chance.choice([0, 0, 500]))
        if "quantities" in self.features:
            operation |= self.perhaps(0.5, per_piece=True)
            operation |= self.perhaps(0.03 if self.blocks else 0.4, setup=self.span(200))
        return operation

    def terms(self, time):
        terms = {
            "due": at(time + self.span(3000)),
            "parallel": self.random.random() < 0.3 and not self.blocks,
        }
        if self.features & {"quantities", "pauses"}:
            terms |= {"quantity": self.random.choice([0.5, 2, 3, 4]), "labels": {"part": "bracket"}}
        return terms

    def define(self, kind, time, job, definition):
        if self.send(kind, time, job=job, **definition) == "applied":
            self.jobs[job] = definition

    def arrive(self, time):
        names = [str(position) for position in range(self.random.randint(1, 4))]
        operations = [self.operation(name, names[:position]) for position, name in enumerate(names)]
        kind = (
            self.random.choice(["job.arrived", "job.replaced"])
            if "orders" in self.features
            else "job.arrived"
        )
        self.define(kind, time, self.job_id(len(self.jobs)), self.terms(time) | {"operations": operations})

    def job_id(self, number):
        return ("J\N{LATIN SMALL LETTER E WITH ACUTE}" if "ids" in self.features else "J") + str(number)

    def replace(self, time, kind="job.replaced", job=None):
        """Leave out one operation, add one, do both and so change it, or do neither."""
        chance, job = self.random, job or self.some_operation()[0]
        operations, name = list(self.jobs[job]["operations"]), str(chance.randrange(5))
        position = next((index for index, one in enumerate(operations) if one["id"] == name), None)
        if position is not None and len(operations) > 1 and chance.random() < 0.5:
            del operations[position]
            operations = [_without_arc(one, name) for one in operations]
        elif chance.random() < 0.8:
            place = chance.randint(0, len(operations)) if position is None else position
            new = self.operation(name, [one["id"] for one in operations[:place]])
            operations[place : place + (position is not None)] = [new]
        self.define(
            kind,
            time,
            job,
            self.jobs[job] | self.perhaps(0.4, **self.terms(time)) | {"operations": operations},
        )

    def send_again(self, time):
        job = self.some_operation()[0]
        if self.random.random() < 0.6:
            self.send("job.cancelled", time, job=job)
        self.replace(time, "job.arrived", job)

    def update(self, time):
        job, operation = self.some_operation()
        if self.random.random() < 0.4:
            self.send("job.cancelled", time, job=job)
            return
        fields = {self.random.choice(["due", "release"]): at(time + self.span(900))}
        fields |= self.perhaps(0.4 * ("orders" in self.features), operation=operation)
        self.send("job.updated", time, job=job, **fields)

    def resize(self, time):
        quantity = self.random.choice([0, 1, 2, 2.5, 5])
        self.send("job.updated", time, job=self.some_operation()[0], quantity=quantity)

    def hold(self, time):
        held = [job.id for job in self.bench.shop.jobs.values() if job.on_hold]
        if held and self.random.random() < 0.7:
            self.send("job.resumed", time, job=self.random.choice(held))
        else:
            self.send("job.paused", time, job=self.some_operation()[0])

    def update_duration(self, time):
        fields = {self.random.choice(["duration", "duration", "remaining"]): self.span(900)}
        fields |= self.perhaps(0.3, stddev=self.span(100)) | self.perhaps(0.1, machine=self.machine())
        self.about("duration.updated", time, **fields)

    def pin(self, time):
        if self.random.random() < 0.15:
            self.about("operation.unpinned", time)
        else:
            start = self.perhaps(0.7, start=at(time + self.span(4000)))
            self.about("operation.pinned", time, machine=self.machine(), **start)

    def report(self, time):
        kind = self.random.choice(["operation.started"] * 3 + ["operation.completed"] * 2)
        rework = self.perhaps(0.15 * (kind == "operation.started"), duration=self.span(300))
        self.about(kind, time, **rework, **self.perhaps(0.2, machine=self.machine()))

    def pause(self, time):
        if self.random.random() < 0.6:
            self.about("operation.paused", time)
        else:
            self.about("operation.resumed", time, **self.perhaps(0.2, machine=self.machine()))

    def count_pieces(self, time):
        self.about("operation.progressed", time, done=self.random.choice([0, 0.25, 1, 1, 2, 3]))


def _local(instant):
    return datetime.fromisoformat(instant).astimezone(ZoneInfo(ZONE)).replace(tzinfo=None).isoformat()


def _without_arc(operation, name):
    return (
        operation | {"after": [one for one in operation["after"] if one != name]}
        if "after" in operation
        else operation
    )
