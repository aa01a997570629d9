"""An order book whose busiest machine stops for five days, or that overloads one cell."""

from collections import Counter
from random import Random
from typing import NamedTuple

from support.shops import DAY, HOUR, MINUTE, Bench, at
from taktd.daemon.views.load import machine_load
from taktd.daemon.views.timetable import Timetable

_CELLS = {"saw": (2, 20), "lathe": (3, 30), "drill": (2, 30), "mill": (3, 30), "paint": (1, 10)}
"""Each has so many machines, and its steps take about so many minutes. The drills are the busiest."""
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def loosely_due_book(seed, count, **slower):
    """Three weeks of orders on two shifts, which load the drills to about 85%. Some cells are `slower`."""
    random, scale = Random(seed), 1_020 / count
    machines = [
        {"id": f"{cell}-{number + 1}", "groups": [cell], "calendar": "day"}
        for cell, (size, _) in _CELLS.items()
        for number in range(size)
    ]
    usual = {cell: minutes * slower.get(cell, 1) for cell, (_, minutes) in _CELLS.items()}
    calendars = {"day": {"shifts": [{"days": _WEEKDAYS, "start": "06:00", "end": "22:00"}]}}
    events = [{"type": "shop.configured", "machines": machines, "calendars": calendars, "resolution": MINUTE}]
    for number in range(count):
        steps = [
            {"group": cell, "duration": round(minutes * scale * random.uniform(0.5, 1.5)) * MINUTE}
            for cell, minutes in usual.items()
            if random.random() < 0.8 or cell == "saw"
        ]
        week, day = divmod(1 + 15 * number // count, 5)
        due = at((7 * week + day) * DAY + 16 * HOUR)
        events.append({"type": "job.arrived", "job": f"J{number}", "due": due, "operations": steps})
    return events


class Stop(NamedTuple):
    """The machine, the `late` entries of the jobs that were on time before, and the jobs that can use it."""

    machine: str
    late: list
    routed: set

    def share(self, entries):
        return sum(entry["machine"] == self.machine for entry in entries) / len(entries)


def _planned(events, assignments):
    bench = Bench(*assignments)
    for event in events:
        fields = {name: value for name, value in event.items() if name not in ("type", "time", "shop")}
        bench.send(event["type"], 0, decide=False, **fields)
    bench.planner.decide()
    return bench


def share_naming(cell, events, *assignments):
    """The share of the late jobs that name one of the cell's machines."""
    late = _planned(events, assignments).schedule()["late"]
    return sum((entry["machine"] or "").startswith(cell) for entry in late) / len(late)


def stop_bottleneck(events, *assignments, machine=None):
    """The busiest, unless a `machine` is given."""
    bench = _planned(events, assignments)
    before, busy = {entry["job"] for entry in bench.schedule()["late"]}, Counter()
    for day in machine_load(Timetable(bench.planner), bench.shop.clock, None):
        busy[day.machine] += day.planned + day.setup
    machine, shop = machine or max(busy, key=busy.get), bench.shop
    bench.send("machine.down", 0, machine=machine, until=at(5 * DAY))
    late = [entry for entry in bench.schedule()["late"] if entry["job"] not in before]
    steps = (one for job in shop.jobs.values() for one in job.operations)
    return Stop(machine, late, {one.job for one in steps if machine in shop.layout.stated(one)})
