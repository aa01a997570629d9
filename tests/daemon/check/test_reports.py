"""What the floor's reports demand of a stream, with segments that meet it and a twin that does not."""

import pytest

from support.scenario_streams import about, arrival, at, configured, down, rules


def started(time, name, **fields):
    return about(time, "operation.started", name, **fields)


def completed(time, name, **fields):
    return about(time, "operation.completed", name, **fields)


CONFIRMED = configured(tracking="confirmed")
A, AA, B = arrival(0, "A", 100), arrival(0, "A", 100, 100), arrival(0, "B", 10)
RUNNING = [CONFIRMED, A, started(0, "A0")]
RUSH = [*RUNNING, arrival(30, "B", 10), started(30, "B0", machine="M")]
DONE = [*RUNNING, completed(90, "A0")]
PIECES = arrival(0, "A", 100, quantity=10)
PAUSE = about(30, "operation.paused", "A0")
UNEVEN = at(0, "job.arrived", job="A", operations=[{"machines": {"M": 100, "N": 200}}])
RUNS = "0: A0 M 0 100;"
ONLY_ON_N = at(0, "job.arrived", job="A", operations=[{"machines": {"N": 100}}])
ELSEWHERE = [
    configured(tracking="confirmed", on_breakdown="restart", machines=["M", "N"]),
    ONLY_ON_N,
    started(0, "A0", machine="M"),
    at(10, "machine.down", machine="N"),
]
ENDED = RUNS + "90: A0 M 0 90 x;"

# The rule is the name's first word. Then come the events, the common opening, and the two endings.
CASES = {
    "report: a start": ([CONFIRMED, A, started(20, "A0")], RUNS, "20: A0 M 20 120 x", ""),
    "report: a late start": (
        [CONFIRMED, A, at(50, "clock.ticked"), started(20, "A0")],
        RUNS,
        "50: A0 M 20 120 x",
        "50: A0 M 50 150 x",
    ),
    "report: an end": (DONE, RUNS, "90: A0 M 0 90 x", "90: A0 M 0 80 x"),
    "report: an end long after the start": (
        [*RUNNING, completed(90_000, "A0")],
        RUNS,
        "90000: A0 M 0 90000 x",
        "",
    ),
    "report: an end of work that was cut short": (
        [A, B, started(30, "B0", machine="M"), completed(70, "A0")],
        RUNS + "30: A0 M 0 30 implied, B0 M 30 40;",
        "70: A0 M 0 70 x",
        "",
    ),
    "report: an end of paused work": (
        [*RUSH, completed(35, "A0")],
        RUNS + "30: -A0 paused, B0 M 30 40, A0 M 40 110;",
        "35: -A0 x, A0 M 0 35",
        "",
    ),
    "report: rework": (
        [*DONE, started(200, "A0")],
        ENDED,
        "200: A0 M 200 300 rework",
        "200: A0 M 0 100 rework",
    ),
    "duration: rework": (
        [*DONE, started(200, "A0", duration=15)],
        ENDED,
        "200: A0 M 200 215 rework",
        "200: A0 M 200 300 rework",
    ),
    "implied: a start on a busy machine": (
        RUSH,
        RUNS,
        "30: -A0 paused, B0 M 30 40, A0 M 40 110",
        "30: -A0 paused, B0 M 30 40, A0 M 40 110 implied",
    ),
    "duration: work that is cut short": (
        RUSH,
        RUNS,
        "30: -A0 paused, B0 M 30 40, A0 M 40 110",
        "30: A0 M 0 30 x, B0 M 30 40",
    ),
    "overlap: two run on one machine": (
        RUSH,
        RUNS,
        "30: -A0 paused, B0 M 30 40, A0 M 40 110",
        "30: B0 M 30 40",
    ),
    "duration: too long a rest": (RUSH, RUNS + "30: -A0 paused, B0 M 30 40,", "A0 M 40 110", "A0 M 40 140"),
    "duration: too short a rest": (RUSH, RUNS + "30: -A0 paused, B0 M 30 40,", "A0 M 40 110", "A0 M 40 100"),
    "resume: a rest on another machine": (
        RUSH,
        RUNS + "30: -A0 paused, B0 M 30 40,",
        "A0 M 40 110",
        "A0 N 30 130",
    ),
    "duration: resuming": (
        [*RUSH, completed(40, "B0"), started(60, "A0")],
        RUNS + "30: -A0 paused, B0 M 30 40, A0 M 40 110;",
        "60: A0 M 60 130 x",
        "60: A0 M 60 160 x",
    ),
    "duration: a second start of running work": (
        [*RUNNING, started(40, "A0")],
        RUNS,
        "",
        "40: A0 M 40 140 x",
    ),
    "duration: the same share on another machine": (
        [CONFIRMED, UNEVEN, started(0, "A0"), started(40, "A0", machine="N")],
        RUNS,
        "40: -A0 x, A0 N 40 160",
        "40: -A0 x, A0 N 40 240",
    ),
    "overlap: planned work behind a completion within running work": (
        [*RUNNING, B, completed(50, "B0", machine="M"), arrival(60, "C", 10)],
        RUNS + "50: B0 M 40 50;",
        "60: C0 M 100 110",
        "60: C0 M 60 70",
    ),
    "precedence: an earlier step that is still open": (
        [CONFIRMED, arrival(0, "A", 100, 10, 10, parallel=True), started(0, "A1", machine="N")],
        "0: A1 N 0 10, A0 M 0 100;",
        "0: A2 N 100 110",
        "0: A2 N 10 20",
    ),
    "overlap: only reported steps of a job run together": (
        [CONFIRMED, AA, started(0, "A0"), started(20, "A1", machine="N"), arrival(20, "B", 10)],
        RUNS + "20: A1 N 20 120;",
        "20: B0 M 100 110",
        "20: B0 N 100 110",
    ),
    "paused: running work": ([*RUNNING, PAUSE], RUNS, "30: -A0 paused, A0 M 30 100", ""),
    "paused: work that would be assumed to run again": (
        [A, PAUSE],
        RUNS,
        "30: -A0 paused",
        "30: -A0 paused, A0 M 30 100",
    ),
    "duration: resumed where work is assumed": (
        [A, PAUSE, about(50, "operation.resumed", "A0")],
        RUNS + "30: -A0 paused;",
        "50: A0 M 50 120",
        "50: A0 M 50 150",
    ),
    "missing: the rest of paused work": ([*RUNNING, PAUSE], RUNS + "30: -A0 paused", ", A0 M 30 100", ""),
    "duration: pieces of running work": (
        [CONFIRMED, PIECES, started(0, "A0"), about(50, "operation.progressed", "A0", done=2)],
        RUNS,
        "50: A0 M 0 130 x",
        "",
    ),
    "duration: pieces of waiting work": (
        [CONFIRMED, PIECES, about(50, "operation.progressed", "A0", done=2)],
        RUNS,
        "50: A0 M 50 130 x",
        "50: A0 M 50 150 x",
    ),
    "duration: a guess at the end only once it is overdue": (
        RUNNING,
        RUNS,
        "110: A0 M 0 140 x",
        "50: A0 M 0 140 x",
    ),
    "duration: a start that ends a breakdown": (
        [configured(tracking="reported"), A, started(0, "A0"), down(30, until=90), started(50, "A0")],
        RUNS + "30: A0 M 0 160 x;",
        "50: A0 M 0 120 x",
        "50: A0 M 0 100 x",
    ),
    "missing: the rest of work on a machine that it does not list": (
        [*ELSEWHERE, at(30, "job.paused", job="A"), at(40, "job.resumed", job="A")],
        RUNS + "30: -A0 job_paused;",
        "40: A0 M 40 110",
        "",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_report_passes_the_stream_and_catches_its_twin(name):
    events, opening, valid, invalid = CASES[name]
    assert rules(events, opening + valid) == set()
    assert rules(events, opening + invalid) == {name.partition(":")[0]}


def test_a_start_that_is_not_later_than_the_completion_is_no_rework():
    events = [*DONE, started(80, "A0"), at(99, "clock.ticked")]
    assert rules(events, ENDED) == set()
    assert "history" in rules(events, ENDED + "95: A0 M 0 90 x; 99: A0 M 99 199 rework")


@pytest.mark.parametrize("buffers", ["unlimited", "blocking"])
def test_restarted_work_waits_for_a_machine_of_its_own(buffers):
    events = [*ELSEWHERE, down(30, until=40)]
    events[0] = events[0] | {"tracking": "reported", "buffers": buffers}
    segments = RUNS + "30: -A0 machine_down"
    assert rules(events, segments) - {"leave"} == set()
    assert rules([*events, at(50, "machine.up", machine="N")], segments) - {"leave"} == {"missing"}


def test_a_breakdown_restarts_work_that_is_past_its_published_end():
    shop = configured(tracking="confirmed", on_breakdown="restart")
    events = [shop, A, started(0, "A0"), B, started(50, "B0"), completed(60, "B0"), down(120, until=130)]
    opening = "0: A0 M 0 100, B0 N 0 10; 50: B0 N 50 60 x;"
    assert rules(events, opening + "120: -A0 machine_down, A0 M 130 230") == set()
    assert rules(events, opening + "120: -A0 machine_down, A0 M 130 240") == {"duration"}


def test_work_of_zero_duration_may_be_implied_without_a_change():
    events = [
        configured(tracking="reported"),
        arrival(0, "A", 0, 100),
        at(5, "job.updated", job="A", release=50),
    ]
    segments = "0: A0 M 10 10, A1 M 10 110"
    assert rules([*events, started(10, "A1")], segments) == set()
    assert rules(events, segments) == {"release"}
