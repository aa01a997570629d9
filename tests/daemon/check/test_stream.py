"""Each promise of a stream, with segments that keep it and a twin that breaks it."""

import pytest

from support.scenario_streams import about, arrival, at, configured, down, rules, segments_of
from taktd.daemon.check.stream import check_stream
from taktd.schemas.decoding import to_event

A, AA, B = arrival(0, "A", 10), arrival(0, "A", 10, 10), arrival(0, "B", 10)
RESTART, REPORTED = configured(on_breakdown="restart"), configured(tracking="reported")
CHANGEOVER = configured(on_breakdown="restart", setups=[{"duration": 3}])
RED, BLUE = arrival(0, "A", 10, family="red"), arrival(0, "B", 10, family="blue")
MINUTE = {
    "machines": [{"id": "M", "calendar": "c"}, "N"],
    "calendars": {"c": {"shifts": [{"start": "00:00", "end": "00:01"}, {"start": "00:02", "end": "09:00"}]}},
}
RIGID = at(0, "job.arrived", job="A", operations=[{"machines": {"M": 50}, "pausable": False}])
UP = at(20, "machine.up", machine="M")
CANCEL = at(15, "job.cancelled", job="A")
RUNS = "0: A0 M 0 10;"
CHAIN = "0: A0 M 0 10, A1 M 10 20;"
QUEUE = "0: A0 M 0 10, B0 M 10 20;"

# The rule is the name's first word. Then come the events, the common opening, and the two endings.
CASES = {
    "clock": ([A, B], "5: A0 M 5 15;", "5: B0 N 5 15", "4: B0 N 5 15"),
    "missing": ([AA], RUNS, "9: A1 M 10 20", ""),
    "past": ([A], "", "5: A0 M 5 15", "5: A0 M 4 14"),
    "past setup": ([CHANGEOVER, RED, BLUE], RUNS, "12: B0 M 12 15 25", "12: B0 M 10 13 23"),
    "unknown before arrival": ([A, arrival(5, "B", 10)], RUNS, "5: B0 N 5 15", "4: B0 N 5 15; 5: B0 N 5 15"),
    "duplicate": ([A], "", RUNS, "0: A0 M 0 10, A0 N 0 10"),
    "precedence of commitments": ([AA], "", CHAIN, "0: A1 M 10 20; 0: A0 M 0 10"),
    "precedence after a revocation": (
        [AA],
        CHAIN,
        "1: -A0 x, -A1 x; 2: A0 N 2 12, A1 N 12 22",
        "1: -A0 x; 2: A0 N 2 12, A1 M 12 22 x",
    ),
    "overlap for one segment": ([A, B], "0: A0 M 5 15;", "1: B0 M 15 25", "1: B0 M 14 24; 2: B0 M 15 25 x"),
    "revocation of nothing": ([A, B], RUNS, "1: B0 N 1 11", "1: -B0 x, B0 N 1 11"),
    "reason to revoke": ([RESTART, A], RUNS, "1: -A0 x, A0 N 1 11", "1: -A0, A0 N 1 11"),
    "reason to shift": ([A], "0: A0 M 5 15;", "1: A0 M 6 16 x; 2: A0 M 6 16", "1: A0 M 6 16"),
    "moved": ([A], "0: A0 M 5 15;", "1: -A0 x, A0 N 5 15", "1: A0 N 5 15 x"),
    "order": ([A, B], "0: A0 M 5 15, B0 M 15 25;", "1: -A0 x, A0 M 25 35", "1: A0 M 25 35 x"),
    "history revoked": ([RESTART, A], RUNS, "9: -A0 x, A0 M 11 21", "11: -A0 x, A0 M 11 21"),
    "history shifted": ([A], RUNS, "", "11: A0 M 11 21 x"),
    "cancelled": ([AA, CANCEL], CHAIN, "15: -A1 x", ""),
    "history of a cancelled job": ([AA, CANCEL], CHAIN, "15: -A1 x", "15: -A0 x, -A1 x"),
    "release updated": ([A, at(1, "job.updated", job="A", release=8)], "0: A0 M 5 15;", "1: A0 M 8 18 x", ""),
    "downtime under restart": ([RESTART, A, down(5, until=8)], RUNS, "5: -A0 x, A0 M 8 18", ""),
    "downtime answered a segment later": (
        [RESTART, A, B, down(5, until=8)],
        RUNS,
        "5: B0 N 5 15; 5: -A0 x, A0 M 8 18",
        "6: B0 N 6 16; 6: -A0 x, A0 M 8 18",
    ),
    "downtime planned": ([A, down(0, **{"from": 8, "until": 20})], "", "1: A0 M 20 30", "1: A0 M 1 11"),
    "downtime ended": ([A, down(0), UP], "", "20: A0 M 20 30", "19: A0 M 20 30"),
    "downtime replaced": ([A, down(0, until=50), down(5, until=20)], "", "5: A0 M 20 30", "5: A0 M 19 29"),
    "downtime heard of late": (
        [RESTART, A, B, at(12, "clock.ticked"), down(5, until=15)],
        QUEUE,
        "12: -B0 x, B0 M 15 25",
        "",
    ),
    "downtime with no end": ([A, down(4)], RUNS, "4: -A0 machine_down", ""),
    "duration resumed": ([A, down(4, until=9)], RUNS, "4: A0 M 0 15 x", "4: A0 M 0 14 x"),
    "duration resumed early": ([A, down(4, until=30), UP], RUNS + "4: A0 M 0 36 x;", "20: A0 M 0 26 x", ""),
    "duration resumed over a break": (
        [configured(**MINUTE), RIGID, down(10, until=30)],
        "0: A0 M 0 50;",
        "10: A0 M 0 130 x",
        "10: A0 M 0 70 x",
    ),
    "duration across a change of shifts": (
        [configured(**MINUTE), arrival(0, "A", 100), configured(90, machines=["M"])],
        "0: A0 M 0 160;",
        "90: A0 M 0 130 x",
        "90: A0 M 0 131 x",
    ),
    "downtime of a removed machine": (
        [
            configured(machines=["M"]),
            configured(1, machines=["N"]),
            down(2, until=50),
            configured(3, machines=["M"]),
            arrival(4, "A", 10),
        ],
        "",
        "4: A0 M 50 60",
        "4: A0 M 4 14",
    ),
    "duration of a remainder": (
        [A, down(4), UP],
        RUNS + "4: -A0 machine_down;",
        "20: A0 M 20 26",
        "20: A0 M 20 30",
    ),
    "duration interrupted twice": (
        [A, down(4), UP, down(22), UP | {"time": 30}],
        RUNS + "4: -A0 machine_down; 20: A0 M 20 26; 22: -A0 machine_down;",
        "30: A0 M 30 34",
        "30: A0 M 30 38",
    ),
    "resume elsewhere": ([A, down(4), UP], RUNS + "4: -A0 machine_down;", "20: A0 M 20 26", "4: A0 N 4 14"),
    "resume refused": ([A, down(4, until=9)], RUNS, "4: A0 M 0 15 x", "4: -A0 machine_down, A0 M 9 19"),
    "duration updated": ([A, about(2, "duration.updated", "A0", duration=14)], RUNS, "2: A0 M 0 14 x", ""),
    "duration updated before arrival": (
        [about(0, "duration.updated", "A0", duration=14), arrival(3, "A", 10)],
        "",
        "3: A0 N 3 17",
        "3: A0 N 3 13",
    ),
    "duration updated on a sister machine in proportion": (
        [RESTART, A, about(2, "duration.updated", "A0", duration=14), down(5)],
        RUNS + "2: A0 M 0 14 x;",
        "5: -A0 x, A0 N 5 19",
        "5: -A0 x, A0 N 5 15",
    ),
    "duration already used up": (
        [A, about(6, "duration.updated", "A0", duration=2)],
        RUNS,
        "6: A0 M 0 6 x",
        "",
    ),
    "pin": ([A, about(1, "operation.pinned", "A0", machine="N")], "0: A0 M 5 15;", "1: -A0 x, A0 N 5 15", ""),
    "pin lifted": (
        [A, about(0, "operation.pinned", "A0", machine="N"), about(3, "operation.unpinned", "A0")],
        "",
        "3: A0 M 3 13",
        "2: A0 M 3 13",
    ),
    "machine removed": ([AA, configured(15, machines=["N"])], CHAIN, "15: -A1 x, A1 N 15 25", ""),
    "calendar changed": (
        [arrival(0, "A", 70, 10), configured(5, **MINUTE)],
        "0: A0 M 0 70, A1 M 70 80;",
        "5: A1 M 120 130 x",
        "5: A1 M 70 130 x",
    ),
    "setup": ([CHANGEOVER, RED, BLUE], RUNS, "1: B0 M 10 15 25", "1: B0 M 10 12 22"),
    "setup behind new work": (
        [CHANGEOVER, RED, BLUE],
        "0: B0 M 12 22;",
        "1: A0 M 1 11, B0 M 11 14 24 x",
        "1: A0 M 1 11",
    ),
    "setup after revoked work": (
        [CHANGEOVER, RED, BLUE, down(5, until=8)],
        RUNS + "5: -A0 x, A0 N 5 15;",
        "8: B0 M 8 11 21",
        "8: B0 M 8 18",
    ),
    "report of a start": ([A, about(3, "operation.started", "A0")], "0: A0 M 5 15;", "3: A0 M 3 13 x", ""),
    "report of a machine": (
        [A, about(3, "operation.started", "A0", machine="X")],
        RUNS,
        "3: -A0 x, A0 X 3 99",
        "3: A0 M 3 13 x",
    ),
    "report of a completion": ([A, about(6, "operation.completed", "A0")], RUNS, "6: A0 M 0 6 x", ""),
    "overlap with reported work": (
        [A, B, about(4, "operation.started", "B0")],
        QUEUE,
        "4: A0 M 0 4 implied, B0 M 4 14 x",
        "4: B0 M 4 14 x",
    ),
    "precedence of reported work": (
        [AA, about(2, "operation.started", "A1", machine="N")],
        "0: A0 M 5 15;",
        "2: A0 M 2 2 implied, A1 N 2 12",
        "2: -A0 x, A1 N 2 12; 3: A0 M 12 22",
    ),
    "history reported": (
        [REPORTED, A, B, about(8, "operation.completed", "A0")],
        QUEUE + "8: A0 M 0 8 x; 10: B0 M 11 21 x;",
        "30: B0 M 30 40 x",
        "30: A0 M 1 8 x",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_promise_passes_the_stream_and_catches_its_twin(name):
    events, opening, valid, invalid = CASES[name]
    assert rules(events, opening + valid) == set()
    assert rules(events, opening + invalid) == {name.split()[0]}


ALLOWED = {
    "a noisy update frees the length": (
        [A, about(2, "duration.updated", "A0", duration=30, stddev=5)],
        RUNS + "2: A0 M 0 17 x",
    ),
    "an update reopens work that was assumed finished": (
        [AA, about(12, "duration.updated", "A0", duration=15)],
        CHAIN + "12: A0 M 0 15 x, A1 M 15 25 x",
    ),
    "a longer duration spans planned downtime": (
        [RESTART, A, down(0, **{"from": 10, "until": 20}), about(5, "duration.updated", "A0", duration=12)],
        RUNS + "5: A0 M 0 22 x",
    ),
    "a start ends downtime": (
        [A, B, down(0), about(5, "operation.started", "A0", machine="M")],
        "5: A0 M 5 15, B0 M 15 25",
    ),
    "a report reopens implied work": (
        [AA, about(2, "operation.started", "A1"), about(20, "operation.started", "A0")],
        CHAIN + "2: A0 M 0 2 implied, A1 M 2 12 x; 20: -A0 x, A0 M 20 30",
    ),
    "an overrun grows": (
        [REPORTED, A, B, about(0, "operation.started", "A0")],
        QUEUE + "15: A0 M 0 16 x, B0 M 16 26 x",
    ),
    "started work restarts": (
        [RESTART, A, about(0, "operation.started", "A0"), down(5)],
        RUNS + "5: -A0 x, A0 N 5 15",
    ),
    "begun work keeps its release": ([A, at(5, "job.updated", job="A", release=50)], RUNS),
    "a repeated id is dropped": ([A | {"id": "e"}, down(5, id="e")], RUNS),
    "a second arrival is dropped": ([A, arrival(1, "A", 99)], RUNS),
    "a job for an unknown machine is dropped": ([configured(machines=["X"]), A], ""),
    "a job that never arrives is ignored": ([A, at(1, "job.cancelled", job="Z")], RUNS),
    "a breakdown within the tick of a completion, after a start that is ignored": (
        [
            configured(resolution=60),
            arrival(0, "A", 120),
            about(70, "operation.completed", "A0"),
            about(80, "operation.started", "A0"),
            down(90),
        ],
        "0: A0 M 0 120",
    ),
    "a machine goes within the tick of a completion, after a start that is ignored": (
        [
            configured(resolution=60),
            arrival(0, "A", 120),
            about(70, "operation.completed", "A0"),
            about(70, "operation.started", "A0"),
            configured(70, machines=["N"]),
        ],
        "0: A0 M 0 120",
    ),
    "work that counts as started overruns into downtime": (
        [A, down(1, **{"from": 11, "until": 50}), configured(5, tracking="reported")],
        RUNS + "11: A0 M 0 80 running_late",
    ),
    "an event with no time takes the clock": ([at(7, "clock.ticked"), A | {"time": None}], "7: A0 M 7 17"),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_what_the_rules_allow_passes(name):
    assert rules(*ALLOWED[name]) == set()


def test_seq_has_no_gap():
    first, second = segments_of(RUNS + "1: B0 N 1 11")
    assert rules([A, B], [first, second.model_copy(update={"seq": 3})]) == {"seq"}


def test_an_open_stream_may_leave_work_uncommitted():
    assert rules([AA], RUNS, complete=False) == set()


def test_rejected_events_are_left_out():
    events = [A, about(0, "operation.pinned", "A0", machine="N")]
    assert rules(events, RUNS) == {"pin"}
    assert rules(events, RUNS, rejected=[1]) == set()


def test_a_refused_pin_on_the_machine_that_the_floor_chose_moves_the_clock():
    only_m = at(0, "job.arrived", job="A", operations=[{"machines": {"M": 100}}])
    events = [REPORTED, only_m, B, about(0, "operation.started", "A0", machine="X")]
    events += [
        about(30, "operation.pinned", "A0", machine="X", start=90),
        about(20, "operation.completed", "B0"),
    ]
    segments = "0: A0 X 0 100, B0 N 0 10; 30: B0 N 30 40 running_late; 30: B0 N 10 20 x"
    assert rules(events, segments, rejected=[4]) == set()


def test_shops_are_apart_and_their_terms_add_up():
    events = [arrival(0, "A", 10, shop="x", due=4), arrival(100, "A", 20, shop="y", due=110, weight=2)]
    segments = segments_of(RUNS, "x") + segments_of("100: A0 M 100 120", "y")
    verdict = check_stream([to_event(event) for event in events], segments)
    assert not verdict.violations
    assert (verdict.terms["makespan"], verdict.terms["weighted_tardiness"]) == (20, 26)


def test_thousands_of_segments_are_followed():
    events, parts = [], []
    for number in range(2000):
        now = 20 * number
        events += [arrival(now, f"J{number}-", 5, 5), down(now + 6, until=now + 8)]
        parts += [f"{now}: J{number}-0 M {now} {now + 5}, J{number}-1 M {now + 5} {now + 10}"]
        parts += [f"{now + 6}: J{number}-1 M {now + 5} {now + 12} x"]
    assert rules(events, ";".join(parts)) == set()
