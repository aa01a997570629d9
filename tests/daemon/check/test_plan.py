"""Each rule of a static plan, with a plan that keeps it and a twin that breaks it."""

import random
from datetime import UTC, datetime

import pytest

from support.scenario_plans import check, job, on, rules, setups, shifts, shop
from taktd.daemon.check.plan import check_plan
from taktd.schemas.errors import InputError
from taktd.schemas.instances.instance import Instance
from taktd.schemas.plans import PlanFile

HOUR = 3600


ONE = job("A", on(5))
CHAIN = job("A", on(5), on(3, "N"))
RED_BLUE = [job("A", on(5, family="red")), job("B", on(5, family="blue"))]
RED_RED = [job("A", on(5, family="red")), job("B", on(5, family="red"))]
MINUTES = shifts(("00:00", "00:01"), ("00:02", "00:03"))
DOWN = {"type": "machine.down", "machine": "M"}
PIN = {"type": "operation.pinned", "job": "A", "operation": "0"}
EITHER = job("A", {"machines": {"M": 5, "N": 5}})

BLOCKING = shop(buffers="blocking")
CROSSING = [CHAIN, job("B", on(5, "N"), on(3))]

CASES = {
    "occupied": (
        [BLOCKING, CHAIN, job("B", on(1))],
        "A0 M 0 5, A1 N 7 10, B0 M 7 8",
        "A0 M 0 5, A1 N 7 10, B0 M 6 7",
    ),
    "occupied, even for no time": (
        [BLOCKING, job("A", on(5), on(3)), job("B", on(0))],
        "A0 M 0 5, A1 M 5 8, B0 M 8 8",
        "A0 M 0 5, A1 M 5 8, B0 M 5 5",
    ),
    "occupied, even for a setup": (
        [BLOCKING, setups((None, None, "blue", 2)), CHAIN, job("B", on(1, family="blue"))],
        "A0 M 0 5, A1 N 7 10, B0 M 7 9 10",
        "A0 M 0 5, A1 N 7 10, B0 M 5 7 8",
    ),
    "leave": ([BLOCKING, CHAIN], "A0 M 0 5 >7, A1 N 7 10 >10", "A0 M 0 5 >5, A1 N 7 10 >10"),
    "swap": (
        [BLOCKING, *CROSSING],
        "A0 M 0 5, A1 N 5 8, B0 N 8 13, B1 M 13 16",
        "A0 M 0 5, A1 N 5 8, B0 N 0 5, B1 M 5 8",
    ),
    "swap, unless one steps aside": (
        [BLOCKING, job("A", on(5), {"machines": {"M": 0, "O": 0}}, on(3, "N")), CROSSING[1]],
        "A0 M 0 5, A1 O 5 5, A2 N 5 8, B0 N 0 5, B1 M 5 8",
        "A0 M 0 5, A1 M 5 5, A2 N 5 8, B0 N 0 5, B1 M 5 8",
    ),
    "occupied, though swaps are allowed": (
        [shop(buffers="blocking-swap"), *CROSSING],
        "A0 M 0 5, A1 N 5 8, B0 N 0 5, B1 M 5 8",
        "A0 M 0 5, A1 N 6 9, B0 N 0 5, B1 M 5 8",
    ),
    "missing": ([CHAIN], "A0 M 0 5, A1 N 5 8", "A0 M 0 5"),
    "missing, unless it waits for good": ([DOWN, CHAIN, job("B", on(1, "N"))], "B0 N 0 1", ""),
    "unknown": ([ONE], "A0 M 0 5", "A0 M 0 5, B0 M 5 6"),
    "duplicate": ([ONE], "A0 M 0 5", "A0 M 0 5, A0 M 5 10"),
    "times": ([job("A", on(0))], "A0 M 5 5", "A0 M 6 5 5"),
    "machine": ([ONE], "A0 M 0 5", "A0 N 0 5"),
    "machine of the group": (
        [shop(machines=[{"id": "M", "groups": ["g"]}, "N"]), job("A", {"group": "g", "duration": 5})],
        "A0 M 0 5",
        "A0 N 0 5",
    ),
    "duration too short": ([ONE], "A0 M 0 5", "A0 M 0 4"),
    "duration too long": ([ONE], "A0 M 0 5", "A0 M 0 6"),
    "duration rounds up": ([shop(resolution=0.1), job("A", on(0.31))], "A0 M 0 0.4", "A0 M 0 0.3"),
    "duration spans a break": ([MINUTES, job("A", on(70))], "A0 M 0 130", "A0 M 0 70"),
    "duration rounds breaks outward": (
        [MINUTES | {"resolution": 7}, job("A", on(63))],
        "A0 M 0 133",
        "A0 M 0 126",
    ),
    "resolution": ([ONE], "A0 M 1 6", "A0 M 0.5 5.5"),
    "release of the plan": ([ONE], "A0 M 0 5", "A0 M -1 4"),
    "release of the job": ([job("A", on(5), release=2.5)], "A0 M 3 8", "A0 M 2 7"),
    "release of the operation": ([job("A", on(5, release=4))], "A0 M 4 9", "A0 M 3 8"),
    "precedence": ([CHAIN | {"parallel": True}], "A0 M 0 5, A1 N 5 8", "A0 M 0 5, A1 N 4 7"),
    "precedence with a lag": (
        [job("A", on(5), on(3, min_lag=1.5))],
        "A0 M 0 5, A1 M 7 10",
        "A0 M 0 5, A1 M 6 9",
    ),
    "precedence of an assembly": (
        [job("A", on(5), on(9, "N", after=[]), on(1, after=[0, 1]), parallel=True)],
        "A0 M 0 5, A1 N 0 9, A2 M 9 10",
        "A0 M 0 5, A1 N 0 9, A2 M 5 6",
    ),
    "overlap on a machine": ([ONE, job("B", on(1))], "A0 M 0 5, B0 M 5 6", "A0 M 0 5, B0 M 2 3"),
    "overlap in a job": ([job("A", on(5), on(3, "N", after=[]))], "A0 M 3 8, A1 N 0 3", "A0 M 0 5, A1 N 0 3"),
    "overlap across an instant operation": (
        [ONE, job("B", on(0)), job("C", on(1))],
        "A0 M 0 5, B0 M 1 1, C0 M 5 6",
        "A0 M 0 5, B0 M 1 1, C0 M 2 3",
    ),
    "calendar at the start": ([MINUTES, ONE], "A0 M 120 125", "A0 M 119 125"),
    "calendar with no pause": ([MINUTES, job("A", on(20, pausable=False))], "A0 M 40 60", "A0 M 50 130"),
    "calendar joins shifts": (
        [shifts(("00:00", "00:01"), ("00:01", "00:02")), job("A", on(90, pausable=False))],
        "A0 M 30 120",
        "A0 M 31 86401",
    ),
    "downtime": ([DOWN | {"from": 4, "until": 6.5}, ONE], "A0 M 7 12", "A0 M 6 11"),
    "downtime from the origin": ([DOWN | {"until": 3}, ONE], "A0 M 3 8", "A0 M 0 5"),
    "downtime under a setup": (
        [setups((None, None, None, 2)), DOWN | {"from": 5, "until": 6}, *RED_BLUE],
        "A0 M 0 5, B0 M 6 8 13",
        "A0 M 0 5, B0 M 5 7 12",
    ),
    "pin to a machine": ([EITHER, PIN | {"machine": "N"}], "A0 N 0 5", "A0 M 0 5"),
    "pin to a time": ([EITHER, PIN | {"machine": "N", "start": 1.5}], "A0 N 2 7", "A0 N 3 8"),
    "cancelled": ([ONE, {"type": "job.cancelled", "job": "A"}], "", "A0 M 0 5"),
    "setup left out": (
        [setups((None, None, None, 2)), *RED_BLUE],
        "A0 M 0 5, B0 M 5 7 12",
        "A0 M 0 5, B0 M 7 12",
    ),
    "setup too early": (
        [setups((None, None, None, 2)), *RED_BLUE],
        "A0 M 0 5, B0 M 5 7 12",
        "A0 M 0 5, B0 M 4 6 11",
    ),
    "setup of the first": ([setups((None, None, None, 2)), RED_BLUE[0]], "A0 M 0 5", "A0 M 0 2 7"),
    "setup of its own": ([job("A", on(5, setup=2))], "A0 M 0 2 7", "A0 M 0 5"),
    "setup of its own, on top of a changeover": (
        [setups((None, None, None, 2)), RED_BLUE[0], job("B", on(5, family="blue", setup=3))],
        "A0 M 0 5, B0 M 5 10 15",
        "A0 M 0 5, B0 M 5 8 13",
    ),
    "duration per piece": (
        [job("A", on(5, per_piece=True), on(3), quantity=4)],
        "A0 M 0 20, A1 M 20 23",
        "A0 M 0 20, A1 M 20 32",
    ),
    "duration over a planned stop": (
        [DOWN | {"from": 2, "until": 6, "planned": True}, ONE],
        "A0 M 0 9",
        "A0 M 0 10",
    ),
    "hold": ([ONE, {"type": "job.paused", "job": "A"}], "", "A0 M 0 5"),
    "setup over a break": (
        [MINUTES, setups((None, None, None, 10)), *RED_BLUE],
        "A0 M 50 55, B0 M 55 125 130",
        "A0 M 50 55, B0 M 55 120 125",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_rule_passes_the_plan_and_catches_its_twin(name):
    events, valid, invalid = CASES[name]
    assert rules(events, valid) == set()
    assert rules(events, invalid) == {name.split()[0].rstrip(",")}


@pytest.mark.parametrize(
    ("entries", "jobs", "length"),
    [
        ([(None, "red", "blue", 1), ("M", None, None, 2)], RED_BLUE, 1),
        ([("M", None, None, 1), (None, "red", None, 2), (None, None, "blue", 3)], RED_BLUE, 1),
        ([(None, "red", None, 2), (None, None, "blue", 3)], RED_BLUE, 2),
        ([("M", None, "blue", 4), (None, "red", "blue", 3)], RED_BLUE, 4),
        ([(None, "red", None, 2), (None, "red", None, 3)], RED_BLUE, 3),
        ([("N", None, None, 2), (None, "blue", None, 3)], RED_BLUE, 0),
        ([("M", "red", None, 2)], RED_RED, 0),
        ([("M", "red", None, 2), (None, "red", "red", 1)], RED_RED, 1),
        ([(None, None, None, 2)], [ONE, job("B", on(5))], 0),
        ([(None, None, "blue", 2), (None, "red", "blue", 3)], [ONE, RED_BLUE[1]], 2),
    ],
)
def test_the_most_specific_setup_holds(entries, jobs, length):
    for tried in range(5):
        found = rules([setups(*entries), *jobs], f"A0 M 0 5, B0 M 5 {5 + tried} {10 + tried}")
        assert found == (set() if tried == length else {"setup"})


def test_an_instant_operation_ignores_breaks_downtime_and_families():
    events = [MINUTES, setups((None, None, None, 9)), DOWN | {"from": 60, "until": 99}, *RED_RED]
    assert not rules([*events, job("C", on(0, family="blue"))], "A0 M 0 5, C0 M 70 70, B0 M 120 125")


@pytest.mark.parametrize(("day", "hours"), [("2026-03-28", 7), ("2026-06-01", 8), ("2026-10-24", 9)])
def test_a_clock_change_alters_a_night_shift(day, hours):
    offset = "+01:00" if day < "2026-04" else "+02:00"
    origin = datetime.fromisoformat(f"{day}T22:00{offset}")
    night = shifts(("22:00", "06:00"), timezone="Europe/Berlin")
    assert not rules([night, job("A", on(hours * HOUR))], f"A0 M 0 {hours * HOUR}", origin)
    assert rules([night, job("A", on(hours * HOUR + 1))], f"A0 M 0 {hours * HOUR + 1}", origin) == {
        "duration"
    }


def test_a_closed_day_cuts_the_night_before_it_and_has_no_shift_of_its_own():
    events = [shifts(("22:00", "06:00"), closed=["1970-01-02"]), job("A", on(3 * HOUR))]
    assert not rules(events, f"A0 M {22 * HOUR} {71 * HOUR}")


def test_the_terms_are_measured_from_the_origin():
    events = [
        setups((None, None, None, 2)),
        job("A", on(5, family="red", due=103), due=104, weight=3),
        job("B", on(5, family="blue"), release=104),
    ]
    verdict = check(events, "A0 M 0 5, B0 M 5 7 12", datetime.fromtimestamp(100, UTC))
    assert not verdict.violations
    assert verdict.terms == {
        "makespan": 12,
        "weighted_tardiness": 3,
        "weighted_completion": 27,
        "flow_time": 13,
        "start_delay": 3,
        "end_delay": 2,
        "setup_time": 2,
    }


def test_a_violation_speaks_in_the_plans_own_times():
    (violation,) = check([job("A", on(5), release=2.5)], "A0 M 2 7").violations
    assert str(violation) == "release: operation '0' of job 'A' starts at 2, before its release at 2.5"


def test_what_cannot_be_checked_does_not_pass():
    loose = job("A", on(5), on(3, "N", after=[]))
    assert rules([shop(buffers="blocking"), loose], "A0 M 0 5, A1 N 5 8") == {"buffers"}
    assert rules([ONE], "A0 M nan inf") == {"times", "missing"}
    plan = PlanFile(
        objective=0, status="feasible", lower_bound=0, origin="2026-01-01T00:00:00Z", operations=[]
    )
    with pytest.raises(InputError, match="the plan starts at 2026"):
        check_plan(Instance([]), plan)


def random_shop(seed, jobs, length):
    """Jobs, and a plan in which every operation starts as early as its job and machine let it."""
    rng, free, events, entries = random.Random(seed), {}, [], []
    for name in (f"J{number}-" for number in range(jobs)):
        route = [(rng.choice("MNOP"), rng.randint(1, 9)) for _ in range(length)]
        events.append(job(name, *(on(seconds, machine) for machine, seconds in route)))
        for position, (machine, seconds) in enumerate(route):
            start = max(free.get(name, 0), free.get(machine, 0))
            free[name] = free[machine] = start + seconds
            entries.append([f"{name}{position}", machine, start, start + seconds])
    return events, entries


def spelled(entries):
    return ",".join(" ".join(map(str, entry)) for entry in entries)


@pytest.mark.parametrize("seed", range(10))
def test_no_operation_of_a_tight_plan_can_start_earlier(seed):
    events, entries = random_shop(seed, 4, 4)
    assert not rules(events, spelled(entries))
    for index, (name, machine, start, end) in enumerate(entries):
        assert rules(
            events, spelled([*entries[:index], [name, machine, start - 1, end - 1], *entries[index + 1 :]])
        )


def test_ten_thousand_operations_are_checked():
    events, entries = random_shop(0, 1000, 10)
    assert not rules(events, spelled(entries))
