"""Order books as events, just large enough for the priced search."""

from random import Random

from support.shops import HOUR, MINUTE, at

MACHINES = [f"M{number}" for number in range(6)]
_FAMILIES = ["red", "green", "blue"]


def book_layout(*, shifts=False):
    pairs = [(one, other) for one in _FAMILIES for other in _FAMILIES if one != other]
    setups = [{"from": one, "to": other, "duration": 20 * MINUTE} for one, other in pairs]
    layout = {"machines": [{"id": name} for name in MACHINES], "setups": setups, "resolution": MINUTE}
    if shifts:
        layout["calendars"] = {"day": {"shifts": [{"start": "06:00", "end": "22:00"}]}}
        layout["machines"][1:] = [{"id": name, "calendar": "day"} for name in MACHINES[1:]]
    return layout | {"timezone": "UTC"}


def _step(random, family, *, varied):
    machines = random.sample(MACHINES, random.randint(1, 2))
    step = {"machines": {name: random.randint(20, 100) * MINUTE for name in machines}, "family": family}
    if varied:
        extras = [{"min_lag": HOUR}, {"setup": 10 * MINUTE}, {"pausable": False}, {"machines": {"M0": 0}}]
        step |= random.choice([*extras, {}, {}, {}, {}])
    return step


def book_jobs(seed, count=70, *, varied=False):
    """Jobs of four steps, of which about a third must be late. `varied` ones use most of the model."""
    random, span = Random(seed), count * 4 * HOUR // len(MACHINES)
    for number in range(count):
        family = random.choice(_FAMILIES)
        job = {"job": f"J{number}", "weight": random.choice([1, 2, 4]), "due": at(random.randint(0, span))}
        if varied:
            job |= random.choice([{"release": at(span // 2)}, {"due": None}, {"exponent": 1.5}, *[{}] * 5])
        yield job | {"operations": [_step(random, family, varied=varied) for _ in range(4)]}


def operator_book(seed, count=70):
    """A varied book with three operators on two calendars, and some of each other side constraint."""
    (layout, *jobs), random = book_events(seed, count, varied=True), Random(seed)
    people = [
        {"id": f"op-{n}", "groups": ["any", f"skill-{n % 2}"], "calendar": "day" if n else None}
        for n in range(3)
    ]
    layout["machines"][-1]["capacity"] = 2
    for number, job in enumerate(jobs):
        job |= {"quantity": 4, "after": [f"J{number - 1}"] * (number % 9 == 8)}
        for step in job["operations"]:
            skill = random.choice(["any", "any", "skill-0", "skill-1"])
            extras = [{"setup_needs": skill}, {"transfer_batch": 1}, {"consumes": "sheet"}, {}, {}]
            step |= {"needs": skill, "per_piece": False} | random.choice(extras)
    stock = {"material": "sheet", "stock": 20, "deliveries": [{"time": at(40 * HOUR), "quantity": 4 * count}]}
    return [layout | {"resources": people}, {"type": "material.updated", **stock}, *jobs]


def book_events(seed, count=70, *, varied=False):
    arrivals = [{"type": "job.arrived", **job} for job in book_jobs(seed, count, varied=varied)]
    return [{"type": "shop.configured", **book_layout(shifts=varied)}, *arrivals]
