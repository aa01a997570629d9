"""A planner, driven by events whose times are seconds from a Monday morning."""

import json
from datetime import UTC, datetime, timedelta

from taktd.daemon.check.stream import check_stream
from taktd.daemon.planning.decoded_event import decode_record
from taktd.daemon.planning.planner import Planner
from taktd.daemon.planning.solve_task import run_solve
from taktd.daemon.shop import storage
from taktd.daemon.shop.shop import Defaults, Shop
from taktd.daemon.views.schedule import schedule
from taktd.schemas.errors import InputError
from taktd.schemas.events import ClockTicked
from taktd.schemas.limits import Limits
from taktd.schemas.policy import Policy, read_patch
from taktd.schemas.values import to_micros
from taktd.streams.log import Record

START = datetime(2026, 3, 2, 6, tzinfo=UTC)
MINUTE, HOUR, DAY = 60, 3600, 86_400


def at(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def seconds_of(instant):
    return (instant - START).total_seconds()


def operations(*steps):
    """Operations from their machines alone, or from all their fields."""
    return [step if {"machines", "group"} & step.keys() else {"machines": step} for step in steps]


class Bench:
    """Keeps what a consumer would: the segments, and their fold as `plan` and `leaves`."""

    def __init__(self, *assignments, solver=run_solve, limits=None, clock="event", **layout):
        policy = Policy().patched(read_patch(None, ["solve.budget=0.2", *assignments]))
        self.defaults, self.solver = Defaults(policy, limits or Limits()), solver
        self.clock, self.planner = clock, Planner(Shop("default", self.defaults), clock, solver)
        self.events, self.segments, self.rejections, self.warnings = [], [], [], []
        self.plan, self.leaves, self.stored, self.eager = {}, {}, {}, True
        if layout:
            self.send("shop.configured", 0, **layout)

    @property
    def shop(self):
        return self.planner.shop

    def send(self, kind, time, /, *, decide=True, **fields):
        """Apply an event, and return its verdict."""
        document = {"type": kind, "time": at(time), **fields}
        record = Record(None, json.dumps(document).encode(), to_micros(START), 0, len(self.events), 0)
        if self.clock == "wall":
            self._sleep_until(to_micros(START + timedelta(seconds=time)))
        decoded = decode_record(record, self.defaults.limits)
        self.events.append(decoded.content)
        verdict = decoded.deliver(self.planner)
        if decide and self.eager:
            self.planner.decide()
            self.collect()
        return verdict

    def _sleep_until(self, time):
        """Wake whenever the planner asks to, as the daemon does."""
        planner = self.planner
        if time > self.shop.clock:
            planner.decide()
        while planner.wake is not None and self.shop.clock < planner.wake < time:
            planner.advance(planner.wake)
            planner.decide()
        planner.advance(time)

    def job(self, name, time, /, *steps, **fields):
        return self.send("job.arrived", time, job=name, operations=operations(*steps), **fields)

    def about(self, kind, time, job, operation, /, **fields):
        return self.send(kind, time, job=job, operation=operation, **fields)

    def tick(self, time):
        self.send("clock.ticked", time)

    def finish(self):
        self.planner.finish()
        self.collect()
        return self.plan

    def collect(self):
        output = self.planner.take_output()
        self.rejections += output.rejections
        self.warnings += [warning for warning in output.warnings if not warning.repeat]
        for segment in output.segments:
            self.segments.append(segment)
            for entry in segment.revoke:
                del self.plan[entry.job, entry.operation]
            for entry in segment.commit:
                self.plan[entry.job, entry.operation] = (
                    entry.machine,
                    seconds_of(entry.start),
                    seconds_of(entry.end),
                )
                self.leaves[entry.job, entry.operation] = entry.leave and seconds_of(entry.leave)
        merged = self.stored | storage.take_unsaved(self.shop)
        self.stored = {key: value for key, value in merged.items() if value is not None}

    def restart(self):
        """Forget all but what was stored."""
        self.planner = Planner(
            storage.restore("default", self.defaults, self.stored), self.clock, self.solver
        )

    def schedule(self):
        return json.loads(b"".join(schedule(self.planner)))

    def revoked(self):
        return [
            (entry.job, entry.operation, entry.reason)
            for segment in self.segments
            for entry in segment.revoke
        ]

    def codes(self):
        return [warning.code for warning in self.warnings]

    def violations(self, complete=True):
        """What the independent checker finds."""
        refused = {rejection.offset for rejection in self.rejections}
        events = [ClockTicked() if isinstance(event, InputError) else event for event in self.events]
        return list(map(str, check_stream(events, self.segments, complete, refused).violations))


def plain_bench(*assignments, **layout):
    """Machines A and B, with no optimisation and all work committed at once, so that times are plain."""
    return Bench("solve.budget=0", "retain.freeze=P30D", *assignments, **{"machines": ["A", "B"]} | layout)


def shifts(*hours, **calendar):
    """The layout in which A works the `hours`, each a start and an end, and B round the clock."""
    if hours:
        calendar["shifts"] = [{"start": start, "end": end} for start, end in hours]
    return {"machines": [{"id": "A", "calendar": "day"}, "B"], "calendars": {"day": calendar}}
