"""Order books in which people are scarcer than machines."""

from datetime import UTC, datetime, timedelta
from itertools import permutations
from random import Random

from benchmarks.traffic import Event

ORIGIN = datetime(2026, 3, 2, 6, tzinfo=UTC)
_CELLS, _MACHINES_PER_CELL, _OPERATORS, _SKILLS, _FAMILIES = 8, 3, 16, 4, 8
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
_HOURS = {"both": ("06:00", "22:00"), "early": ("06:00", "14:00"), "late": ("14:00", "22:00")}
CREWS = {"split": ("early", "late"), "together": ("both",)}
"""The operators' calendars: eight on each shift, or sixteen posts that are staffed on both."""


def _layout(random: Random, crews: str) -> Event:
    calendars, operators = CREWS[crews], []
    for number in range(_OPERATORS):
        skills = [f"cell-{(number + step) % _CELLS}" for step in range(_SKILLS)]
        calendar = calendars[number * len(calendars) // _OPERATORS]
        operators.append({"id": f"op-{number + 1}", "groups": skills, "calendar": calendar})
    return {
        "type": "shop.configured",
        "timezone": "UTC",
        "calendars": {
            name: {"shifts": [{"days": _WEEKDAYS, "start": start, "end": end}]}
            for name, (start, end) in _HOURS.items()
        },
        "machines": [
            {"id": f"M{number}", "calendar": "both"} for number in range(_CELLS * _MACHINES_PER_CELL)
        ],
        "resources": operators,
        "setups": [
            {"from": f"F{old}", "to": f"F{new}", "duration": 60 * random.randint(5, 45)}
            for old, new in permutations(range(_FAMILIES), 2)
        ],
    }


def _operation(random: Random, family: str) -> Event:
    cell, minutes = random.randrange(_CELLS), random.randint(20, 160)
    able = random.sample(range(_MACHINES_PER_CELL), random.randint(1, _MACHINES_PER_CELL))
    machines = {
        f"M{cell * _MACHINES_PER_CELL + one}": round(60 * minutes * random.uniform(0.85, 1.15))
        for one in able
    }
    skill = {f"cell-{cell}": 1}
    return {"machines": machines, "family": family, "needs": skill, "setup_needs": skill}


def operator_book(seed: int, crews: str, operations: int = 2_000) -> list[Event]:
    """24 machines in cells of three, on two shifts. Each of 16 operators can set up and run four cells.

    Due dates are spread over the time that the operators need for the work itself, and a tenth more.
    """
    random, routes = Random(seed), list[list[Event]]()
    layout = _layout(random, crews)
    while (left := operations - sum(map(len, routes))) > 0:
        family = f"F{random.randrange(_FAMILIES)}"
        routes.append([_operation(random, family) for _ in range(min(left, random.randint(3, 8)))])
    work = [sum(min(step["machines"].values()) for step in route) for route in routes]
    span, events = sum(work) * len(CREWS[crews]) / _OPERATORS, [layout]
    for number, (route, own) in enumerate(zip(routes, work, strict=True)):
        days, rest = divmod(round(1.2 * own + random.uniform(0, 1.1) * span), 16 * 3600)
        due = ORIGIN + timedelta(days + days // 5 * 2, rest)
        terms = {"job": f"J{number}", "weight": random.choice([1, 1, 2, 4]), "due": due.isoformat()}
        events.append({"type": "job.arrived", **terms, "operations": route})
    return [{"time": ORIGIN.isoformat(), "shop": "plant", **event} for event in events]
