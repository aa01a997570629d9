"""`solve` on files in which the shop changes, and what the offline commands warn of."""

import json
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

import pytest

pytestmark = pytest.mark.usefixtures("kernels")
HOUR = 3600
MONDAY = datetime(2026, 6, 1, tzinfo=UTC)
SOLVE = "solve events.jsonl -o plan.json --time-limit 0.05"
REPLAY = "replay events.jsonl -o segments.jsonl --set solve.budget=0"


def at(hour):
    return (MONDAY + timedelta(hours=hour)).isoformat()


def event(hour, kind, **fields):
    return {"type": kind, "time": at(hour)} | {name.rstrip("_"): value for name, value in fields.items()}


def job(hour, name, hours, kind="job.arrived", **fields):
    return event(hour, kind, job=name, operations=[{"machines": {"lathe": hours * HOUR}}], **fields)


def grouped(hour, name, hours, **fields):
    return job(hour, name, hours, **fields) | {"operations": [{"group": "lathes", "duration": hours * HOUR}]}


def write(*events):
    Path("events.jsonl").write_text("".join(json.dumps(one) + "\n" for one in events))


def warned(err):
    """The line, or None, and the code of each warning."""
    found = re.findall(r"^(?:line (\d+): )?warning: .* \((\w+)\)$", err, re.MULTILINE)
    return [(int(line) if line else None, code) for line, code in found]


def solved_ends():
    """In hours from Monday, by job."""
    plan = json.loads(Path("plan.json").read_text())
    origin = (datetime.fromisoformat(plan["origin"]) - MONDAY).total_seconds()
    return {entry["job"]: (origin + entry["end"]) / HOUR for entry in plan["operations"]}


def lathe(name="lathe", **fields):
    return {"id": name, "groups": ["lathes"], **fields}


MORNINGS = {"timezone": "UTC", "calendars": {"c": {"shifts": [{"start": "08:00", "end": "12:00"}]}}}
SHOP = event(0, "shop.configured", machines=[lathe()], **MORNINGS)
ON_SHIFTS = SHOP | {"machines": [lathe(calendar="c")]}
EVENING = {"date": "2026-06-01", "start": "18:00", "end": "20:00"}
PIECES = {"operations": [{"machines": {"lathe": HOUR}, "per_piece": True}]}

CHANGES = {
    "overtime is added": (
        [ON_SHIFTS, job(0, "A", 7), event(9, "calendar.updated", calendar="c", shifts=[EVENING])],
        {"A": 33},
        [],
    ),
    "a day is closed at ten": (
        [ON_SHIFTS, job(0, "A", 3), event(10, "calendar.updated", calendar="c", closed=["2026-06-01"])],
        {"A": 33},
        [],
    ),
    "a machine gets a calendar": (
        [SHOP, job(0, "A", 7), event(5, "machine.added", machine="lathe", calendar="c")],
        {"A": 10},
        [],
    ),
    "a machine comes later": (
        [
            SHOP,
            job(0, "A", 9),
            grouped(0, "B", 8),
            event(3, "machine.added", machine="new", groups=["lathes"]),
        ],
        {"A": 9, "B": 11},
        [],
    ),
    "a machine is away for a time": (
        [
            SHOP,
            job(0, "A", 3),
            event(2, "machine.removed", machine="lathe"),
            event(6, "machine.added", machine="lathe", groups=["lathes"]),
        ],
        {"A": 9},
        [],
    ),
    "a machine of a shop with no list goes": (
        [
            job(0, "A", 3) | {"operations": [{"machines": {"lathe": 3 * HOUR, "old": 5 * HOUR}}]},
            event(2, "machine.removed", machine="lathe"),
        ],
        {"A": 5},
        [],
    ),
    "a machine joins a group": (
        [
            SHOP | {"machines": [lathe(), "spare"]},
            job(0, "A", 2),
            grouped(0, "B", 2),
            event(1, "machine.added", machine="spare", groups=["lathes"]),
        ],
        {"A": 2, "B": 2},
        [4],
    ),
    "setups change": (
        [SHOP, job(0, "A", 2), event(1, "shop.configured", setups=[{"to": "brass", "duration": 60}])],
        {"A": 2},
        [3],
    ),
    "work pauses over a planned stop": (
        [job(0, "A", 3), event(1, "machine.down", machine="lathe", until=at(2), planned=True)],
        {"A": 4},
        [],
    ),
    "a job comes by replacement": ([SHOP, job(2, "A", 1, "job.replaced")], {"A": 3}, []),
    "it is replaced before its release": (
        [job(0, "A", 1, release=at(5)), job(2, "A", 3, "job.replaced", release=at(5))],
        {"A": 8},
        [],
    ),
    "it is replaced once it may have begun": (
        [SHOP, job(1, "A", 2), job(2, "A", 3, "job.replaced")],
        {"A": 4},
        [3],
    ),
    "only its due date is replaced": (
        [job(0, "A", 2), job(1, "A", 2, "job.replaced", due=at(9))],
        {"A": 2},
        [],
    ),
    "its quantity changes": (
        [job(0, "A", 1, quantity=2) | PIECES, event(1, "job.updated", job="A", quantity=5)],
        {"A": 5},
        [2],
    ),
    "its release is removed": (
        [SHOP, job(2, "A", 1, release=at(9)), event(2, "job.updated", job="A", release=None)],
        {"A": 3},
        [],
    ),
    "it is cancelled and sent again": (
        [job(0, "A", 1, release=at(4)), event(1, "job.cancelled", job="A"), job(2, "A", 3)],
        {"A": 5},
        [],
    ),
    "it is cancelled under way": (
        [job(0, "A", 2), job(0, "B", 1), event(1, "job.cancelled", job="A")],
        {"B": 1},
        [3],
    ),
    "it is held from the start": (
        [event(0, "job.paused", job="A"), job(0, "A", 2), event(4, "job.resumed", job="A")],
        {"A": 6},
        [],
    ),
    "it is held under way": (
        [job(0, "A", 2), event(1, "job.paused", job="A"), event(4, "job.resumed", job="A")],
        {"A": 6},
        [2],
    ),
    "it stays on hold": ([job(0, "A", 2), job(0, "B", 1), event(0, "job.paused", job="A")], {"B": 1}, [3]),
    "the shop is removed": (
        [ON_SHIFTS, job(0, "A", 5, id="1"), event(1, "shop.removed"), job(2, "A", 1, id="1")],
        {"A": 3},
        [3],
    ),
}


@pytest.mark.parametrize(("events", "ends", "lines"), CHANGES.values(), ids=CHANGES)
def test_solve_foresees_a_change_or_says_that_it_cannot(taktd, events, ends, lines):
    write(*events)
    status, _, err = taktd(SOLVE)
    assert (status, solved_ends()) == (0, ends)
    assert [line for line, code in warned(err) if code == "not_static"] == lines
    checked = taktd("check events.jsonl plan.json")
    assert checked.status == 0, checked.out


def random_change(random, hour):
    def shift():
        when = random.choice(
            [{"date": at(hour + 24 * random.randrange(3))[:10]}, {"days": ["tue", "thu", "sat"]}, {}]
        )
        return {"start": f"{random.randrange(24)}:00", "end": f"{random.randrange(24)}:30", **when}

    closed = [at(24 * day)[:10] for day in range(8) if random.random() < 0.2]
    start = hour + random.randrange(20)
    stop = {"machine": "lathe", "downtime": random.choice("ab")}
    return random.choice(
        [
            event(
                hour,
                "shop.configured",
                calendars={"c": {"shifts": [shift(), {"start": "22:00", "end": "5:00"}], "closed": closed}},
            ),
            event(hour, "calendar.updated", calendar="c", shifts=[shift()], closed=closed),
            event(
                hour,
                "calendar.updated",
                calendar="c",
                remove={"closed": closed, "shifts": [{"days": ["wed"], "start": "22:00", "end": "5:00"}]},
            ),
            event(hour, "machine.down", **stop, from_=at(start), until=at(start + 9), planned=True),
            event(hour, "downtime.cancelled", **stop),
        ]
    )


@pytest.mark.parametrize("seed", range(12))
def test_solve_and_replay_agree_on_one_job_while_calendars_and_planned_stops_change(taktd, seed):
    random = Random(seed)
    changes = [random_change(random, hour) for hour in sorted(random.sample(range(1, 150), 8))]
    write(ON_SHIFTS | {"timezone": "America/Chicago"}, job(0, "A", 150), *changes)
    assert taktd(SOLVE).status == taktd(REPLAY).status == 0
    segments = map(json.loads, Path("segments.jsonl").read_text().splitlines())
    *_, last = (entry for segment in segments for entry in segment["commit"])
    assert datetime.fromisoformat(last["end"]) == MONDAY + timedelta(hours=solved_ends()["A"])


def test_solve_and_replay_give_the_same_warnings_by_line(taktd):
    write(
        job(0, "A", 2, id="order", colour="red"),
        job(0, "B", 1, quantity=30),
        job(1, "A", 9, id="order"),
        event(1, "machine.down", machine="Lathe", until=at(2)),
    )
    expected = [(1, "unknown_field"), (2, "quantity_unused"), (3, "reused_id"), (4, "similar_name")]
    for command in (SOLVE, REPLAY):
        status, _, err = taktd(command)
        assert (status, warned(err)) == (0, expected)


def test_solve_warns_before_it_refuses_what_a_change_has_made_impossible(taktd):
    write(SHOP, job(0, "A", 1, release=at(4)), event(1, "shop.configured", machines=["mill"]))
    status, _, err = taktd(SOLVE)
    assert (status, (3, "layout_dropped") in warned(err)) == (2, True)
    assert "no machine is ever up to do operation '0' of job 'A'" in err


def test_solve_warns_of_idling_before_a_stop_that_is_not_planned(taktd):
    write(job(0, "A", 5), event(0, "machine.down", machine="lathe", from_=at(4), until=at(5)))
    assert (warned(taktd(SOLVE).err), solved_ends()) == ([(None, "idle_before_stop")], {"A": 10})


def test_solve_names_the_line_of_an_event_that_the_shop_rejects(taktd):
    write(SHOP, job(0, "A", 1), event(1, "clock.ticked"), event(1, "machine.up", machine="mill"))
    status, _, err = taktd(SOLVE)
    assert (status, "line 4: machine: the shop has no machine 'mill'" in err) == (2, True)


@pytest.mark.parametrize("command", [SOLVE, REPLAY, "compare events.jsonl fast --set solve.budget=0"])
def test_many_warnings_of_one_code_are_counted(taktd, command):
    write(*(job(0, "A", 1, id="order", weight=number) for number in range(26)))
    status, _, err = taktd(command)
    assert (status, len(warned(err))) == (0, 11)
    assert "warning: 15 more are not shown (reused_id)" in err


@pytest.mark.parametrize("command", [SOLVE, REPLAY, "compare events.jsonl fast"])
@pytest.mark.parametrize("text", ["", "\n \n"])
def test_an_empty_file_is_an_error(taktd, command, text):
    Path("events.jsonl").write_text(text)
    status, _, err = taktd(command)
    assert (status, "events.jsonl: the file is empty" in err) == (2, True)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([SHOP | {"shop": "turning"}, job(0, "A", 1), job(0, "B", 1)], [(2, "default_shop")]),
        ([job(0, "A", 1), SHOP | {"shop": "turning"}, SHOP | {"shop": "milling"}], [(1, "default_shop")]),
        ([SHOP | {"shop": "turning"}, job(0, "A", 1, shop="default")], []),
        ([SHOP, job(0, "A", 1), job(0, "B", 1, shop="turning")], []),
    ],
)
def test_replay_warns_of_a_default_shop_beside_configured_ones(taktd, events, expected):
    write(*events)
    status, _, err = taktd(REPLAY)
    assert (status, warned(err)) == (0, expected)


def test_the_summary_tells_held_and_unplannable_jobs_from_finished_ones(taktd):
    write(
        job(0, "done", 1),
        job(2, "held", 1, release=at(5), due=at(3)),
        event(2, "job.paused", job="held"),
        job(2, "stuck", 1, release=at(5), due=at(90)),
        event(3, "machine.removed", machine="lathe"),
    )
    status, out, err = taktd(REPLAY)
    figures = dict(re.findall(r"^  (\D+?) +(\d+)", out, re.MULTILINE))
    assert status == 0
    assert [figures[name] for name in ("jobs", "late jobs", "jobs on hold", "jobs still waiting")] == [
        "1"
    ] * 4
    assert re.search(r"warning: .*'stuck'.*\(unplannable\)", err)


def test_a_removed_shop_has_no_results_until_it_comes_again(taktd):
    write(job(0, "A", 1), job(0, "B", 1), event(5, "shop.removed"))
    assert taktd(REPLAY).out.split()[:4] == ["Shop", "default", "was", "removed"]
    write(job(0, "A", 1), job(0, "B", 1), event(5, "shop.removed"), job(6, "A", 2))
    assert re.search(r"jobs +1\n.*makespan +7200 s", taktd(REPLAY).out, re.DOTALL)


def test_an_absence_a_delivery_and_a_link_hold_from_their_own_times(taktd):
    def step(machine, **fields):
        return {"operations": [{"machines": {machine: HOUR}, **fields}]}

    write(
        event(0, "shop.configured", resources=["op-1"]),
        event(0, "job.arrived", job="bike", after=["frame"], **step("bench", needs="op-1")),
        event(0, "job.arrived", job="frame", **step("cell", consumes={"tube": 3})),
        event(0, "material.updated", material="tube", stock=1, deliveries=[{"time": at(9), "quantity": 2}]),
        event(1, "material.updated", material="tube", deliveries=[{"time": at(2), "quantity": 2}]),
        event(1, "resource.updated", resource="op-1", capacity=0),
        event(5, "resource.updated", resource="op-1", capacity=1),
    )
    assert taktd(SOLVE).status == 0
    assert solved_ends() == {"frame": 3, "bike": 6}
    assert taktd("check events.jsonl plan.json").status == 0
