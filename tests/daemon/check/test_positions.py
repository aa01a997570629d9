"""Each rule of a blocking shop's stream, with a stream that keeps it and a twin that breaks it."""

import pytest

from support.shops import at, operations
from taktd.daemon.check.stream import check_stream
from taktd.schemas.decoding import to_event
from taktd.schemas.segments import Segment


def job(name, *machines):
    steps = operations(*(dict.fromkeys(choice, 5) for choice in machines))
    return {"type": "job.arrived", "job": name, "operations": steps}


def segment(seq, text):
    """`3: -A0, A0 M 3 8 9 why`: at time 3, revoke A0, and commit it with start, end, leave and a reason."""
    time, entries = text.split(":")
    revoke, commit = [], []
    for name, *fields in map(str.split, entries.split(",")):
        entry = {"job": name[-2], "operation": name[-1]}
        if name[0] == "-":
            revoke.append(entry | {"reason": "machine_down"})
        else:
            values = [at(int(field)) if field.isdigit() else field for field in fields]
            commit.append(
                entry | dict(zip(("machine", "start", "end", "leave", "reason"), values, strict=False))
            )
    return Segment(shop="default", seq=seq, time=at(int(time)), policy=1, revoke=revoke, commit=commit)


def rules(events, text, complete=False, buffers="blocking"):
    layout = {
        "type": "shop.configured",
        "machines": list("MNO"),
        "buffers": buffers,
        "on_breakdown": "restart",
    }
    heard = [to_event({"time": at(0)} | event) for event in (layout, *events)]
    segments = [segment(seq, part) for seq, part in enumerate(text.split(";"), 1)]
    return {violation.rule for violation in check_stream(heard, segments, complete).violations}


QUEUE = [job("A", "M", "N"), job("B", "M")]
CROSSING = [job("A", "M", "N"), job("B", "N", "M")]
SWAP = "0: A0 M 0 5 5, B0 N 0 5 5, A1 N 5 10 10, B1 M 5 10 10"
BREAKDOWN = {"type": "machine.down", "machine": "N", "time": at(7), "until": at(8)}

CASES = {
    "occupied": (
        QUEUE,
        "0: A0 M 0 5 7, A1 N 7 12 12, B0 M 7 12 12",
        "0: A0 M 0 5 7, A1 N 7 12 12, B0 M 6 11 11",
    ),
    "occupied, whatever the estimate": (QUEUE, "0: A0 M 0 5 5", "0: A0 M 0 5 5; 1: B0 M 50 55 55"),
    "occupied, until it is cancelled": (
        [*QUEUE, {"type": "job.cancelled", "job": "A", "time": at(8)}],
        "0: A0 M 0 5 20; 8: A0 M 0 5 8 why, B0 M 8 13 13",
        "0: A0 M 0 5 20; 6: A0 M 0 5 8 why, B0 M 8 13 13",
    ),
    "occupied, by interrupted work": (
        [job("A", "M", "NO"), job("B", "N"), BREAKDOWN],
        "0: A0 M 0 5 5, A1 N 5 10 10; 7: -A1, A1 O 20 25 25 why, B0 N 20 25 25",
        "0: A0 M 0 5 5, A1 N 5 10 10; 7: -A1, A1 O 20 25 25 why, B0 N 10 15 15",
    ),
    "leave": (QUEUE, "0: A0 M 0 5 7, A1 N 7 12 12", "0: A0 M 0 5 5; 1: A1 N 7 12 12"),
    "leave, on every entry": (QUEUE, "0: B0 M 0 5 5", "0: B0 M 0 5"),
    "reason": (QUEUE, "0: A0 M 0 5 5; 1: A0 M 0 5 7 why", "0: A0 M 0 5 5; 1: A0 M 0 5 7"),
    "swap": ([job("A", "M", "NO"), CROSSING[1]], SWAP.replace("A1 N", "A1 O"), SWAP),
    "deadlock": (CROSSING, "0: A0 M 0 5 5", "0: A0 M 0 5 5, B0 N 0 5 5"),
    "deadlock, though a move is left": (
        [job("A", "M", "O", "N"), job("B", "N", "O", "M")],
        "0: A0 M 0 5 5",
        "0: A0 M 0 5 5, B0 N 0 5 5",
    ),
    "deadlock, owned up to": (QUEUE, "0: A0 M 0 5 5", "0: A0 M 0 5 5 deadlock"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_planted_fault_is_found(case):
    events, good, bad = CASES[case]
    assert rules(events, good) == set()
    assert rules(events, bad) == {case.split(",")[0]}


def test_a_shop_that_may_swap_is_neither_in_deadlock_nor_at_fault():
    assert rules(CROSSING, "0: A0 M 0 5 5, B0 N 0 5 5", buffers="blocking-swap") == set()
    assert rules(CROSSING, SWAP, complete=True, buffers="blocking-swap") == set()


def test_only_a_parked_job_and_what_needs_its_machine_may_be_left_unfinished():
    events = [*QUEUE, {"type": "machine.down", "machine": "N", "time": at(1)}]
    assert rules(events, "0: A0 M 0 5 5", complete=True) == set()
    assert rules([*events, job("C", "MO")], "0: A0 M 0 5 5", complete=True) == {"missing"}
    assert rules(QUEUE, "0: A0 M 0 5 5", complete=True) == {"missing"}
