"""The demo's plant: a metal shop on two shifts, with crews, setups, materials and named parts."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from ...schemas.events import JobArrived, ShopConfigured
from .plant import WEEKDAYS, Plant

WEEK_HOURS = 112
"""From Monday's first shift to the end of Friday's last."""
_MINUTE, _OPENS, _CLOSES = 60, 6, 22
SHIFTS = {"two shifts": ("06:00", "22:00"), "early": ("06:00", "14:00"), "late": ("14:00", "22:00")}
_COLOURS = ("white", "grey", "blue", "black")
"""From light to dark. Going lighter takes a longer cleaning."""
_CUSTOMERS = ("Agricultural", "Conveyors", "Hydraulics", "Marine", "Packaging", "Rail", "Spares")
_ORDERS_PER_DAY, _BACKLOG_DAYS, _LEAST_BACKLOG = 15, 2.5, 4
_RUSH = 0.12
"""The share of orders that are urgent."""


class _Cell(NamedTuple):
    """Machines that are alike, who runs them, and the minutes for which a setter prepares each lot."""

    machines: int
    skill: str | None
    setup: int = 0


CELLS = {
    "Saw": _Cell(1, "fabricators"),
    "Laser": _Cell(1, None, 10),
    "Press brake": _Cell(1, "fabricators", 15),
    "Lathe": _Cell(2, "machinists", 20),
    "Mill": _Cell(3, "machinists", 25),
    "Welding bay": _Cell(2, "welder"),
    "Paint booth": _Cell(1, None),
    "Inspection": _Cell(1, None),
}
RESOURCES: list[dict[str, Any]] = [
    {"id": "machinists", "capacity": 4, "calendar": "two shifts"},
    {"id": "fabricators", "capacity": 2, "calendar": "two shifts"},
    {"id": "setter-1", "groups": ["setter"], "calendar": "early"},
    {"id": "setter-2", "groups": ["setter"], "calendar": "late"},
    {"id": "welder-1", "groups": ["welder"], "calendar": "early"},
    {"id": "welder-2", "groups": ["welder", "setter"], "calendar": "early"},
    {"id": "welder-3", "groups": ["welder"], "calendar": "late"},
]


class _Part(NamedTuple):
    """A part's material, its usual lot, and the minutes per piece in each cell of its routing."""

    material: str
    lot: int
    routing: dict[str, float]


PARTS = {
    "Drive shaft": _Part("round bar", 20, {"Saw": 1.5, "Lathe": 6, "Mill": 3.5, "Inspection": 1}),
    "Flange": _Part("round bar", 40, {"Saw": 1, "Lathe": 2.5, "Mill": 2, "Inspection": 0.5}),
    "Bearing housing": _Part("castings", 15, {"Mill": 10, "Lathe": 4, "Paint booth": 2, "Inspection": 2}),
    "Valve block": _Part("castings", 10, {"Saw": 2.5, "Mill": 18, "Inspection": 4}),
    "Motor bracket": _Part("sheet 5 mm", 50, {"Laser": 1, "Press brake": 1.2, "Paint booth": 0.8}),
    "Belt guard": _Part("sheet 2 mm", 20, {"Laser": 3, "Press brake": 3, "Welding bay": 4, "Paint booth": 2}),
    "Base frame": _Part("square tube", 5, {"Saw": 9, "Welding bay": 26, "Mill": 14, "Paint booth": 10}),
    "Conveyor roller": _Part("square tube", 30, {"Saw": 1, "Welding bay": 2, "Lathe": 3, "Inspection": 0.6}),
}


def is_open(time: datetime) -> bool:
    """Whether a shift is at work."""
    return time.weekday() < len(WEEKDAYS) and _OPENS <= time.hour < _CLOSES


def _after_open_hours(time: datetime, hours: float) -> datetime:
    """So much working time later, to the minute. `time` lies in a shift."""
    days, rest = divmod(time.hour + time.minute / 60 - _OPENS + hours, _CLOSES - _OPENS)
    day = date.fromisoformat(str(np.busday_offset(time.date(), int(days))))
    return datetime.combine(day, datetime.min.time(), time.tzinfo) + timedelta(
        hours=_OPENS, minutes=round(60 * rest)
    )


@dataclass(frozen=True)
class MetalShop(Plant):
    """It begins at the start of a shift, with some days' orders on hand. More come while it is open."""

    machines: int = sum(cell.machines for cell in CELLS.values())
    hours: float = WEEK_HOURS
    mean_duration: float = 3_000
    breakdowns: float = 0.006
    absences: float = 0.005
    noise: float = 0.1
    estimates: bool = False
    delivery_hours: float = 24

    def groups(self) -> list[list[str]]:
        return [
            [f"{name} {number + 1}" if cell.machines > 1 else name for number in range(cell.machines)]
            for name, cell in CELLS.items()
        ]

    def configuration(self, random: np.random.Generator) -> ShopConfigured:
        machines = [
            {"id": machine, "groups": [name], "calendar": "two shifts"}
            for name, group in zip(CELLS, self.groups(), strict=True)
            for machine in group
        ]
        calendars = {
            name: {"shifts": [{"days": WEEKDAYS, "start": start, "end": end}]}
            for name, (start, end) in SHIFTS.items()
        }
        setups = [
            {
                "machine": "Paint booth",
                "from": before,
                "to": after,
                "duration": (15 if old < new else 35) * _MINUTE,
            }
            for (old, before), (new, after) in itertools.permutations(enumerate(_COLOURS), 2)
        ]
        layout = {"machines": machines, "calendars": calendars, "setups": setups, "resources": RESOURCES}
        return ShopConfigured.model_validate(
            {"shop": self.shop, "time": self.start, "timezone": "UTC", **layout}
        )

    def orders(self, random: np.random.Generator) -> Iterator[JobArrived]:
        interval = (_CLOSES - _OPENS) / _ORDERS_PER_DAY
        backlog = max(
            _LEAST_BACKLOG, round(_BACKLOG_DAYS * _ORDERS_PER_DAY * min(1, self.hours / WEEK_HOURS))
        )
        hours, time = 0.0, self.start
        for number in itertools.count(1):
            if number > backlog:
                time = _after_open_hours(self.start, hours := hours + random.exponential(interval))
            if time > self.start + timedelta(hours=self.hours):
                return
            yield self._lot(number, time, interval * min(number, backlog), random)

    def _lot(self, number: int, time: datetime, queue: float, random: np.random.Generator) -> JobArrived:
        """Sales promise a date by the `queue`, the hours of work that came before, unless it is urgent."""
        name, colour, customer = (str(random.choice(list(one))) for one in (PARTS, _COLOURS, _CUSTOMERS))
        part, is_rush = PARTS[name], random.random() < _RUSH
        quantity = math.ceil(part.lot * random.choice([0.6, 1, 1, 1.4]))
        operations = [_step(cell, minutes, colour) for cell, minutes in part.routing.items()]
        operations[0]["consumes"] = {part.material: quantity}
        work = quantity * sum(part.routing.values()) / 60
        lead = 1.6 * work + (0 if is_rush else queue * random.uniform(0.5, 1.1))
        return JobArrived.model_validate(
            {
                "shop": self.shop,
                "time": time,
                "job": f"{self.start:%V}-{number:03}",
                "due": _after_open_hours(time.replace(minute=0), math.ceil(lead)),
                "weight": 3 if is_rush else 1,
                "quantity": quantity,
                "labels": {"part": name, "customer": customer},
                "operations": operations,
            }
        )


def _step(name: str, minutes: float, colour: str) -> dict[str, Any]:
    cell = CELLS[name]
    step = {"id": name.lower(), "group": name, "duration": round(minutes * _MINUTE), "per_piece": True}
    step |= {"needs": cell.skill} if cell.skill else {}
    step |= {"setup": cell.setup * _MINUTE, "setup_needs": "setter"} if cell.setup else {}
    return step | ({"family": colour} if name == "Paint booth" else {})
