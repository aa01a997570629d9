"""Order books through a week of arrivals and breakdowns: what steadiness and learned fixing cost and spare.

A reassignment is an operation whose machine in the draft differs between two events. A change comes with its
95% interval over the weeks.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from benchmarks.intervals import change, mean
from benchmarks.targets import Figure, report
from benchmarks.traffic import Event
from support.daemons import encoded
from taktd.daemon.check.stream import check_stream
from taktd.daemon.offline.replay import Replay
from taktd.daemon.planning.planned_problem import NO_HINT, PlanHint
from taktd.daemon.shop.shop import Defaults
from taktd.policies.problem import NONE
from taktd.policies.warmup import warm_solving
from taktd.schemas.decoding import to_event
from taktd.schemas.policy import Policy, read_patch
from taktd.schemas.values import to_micros

_HOUR = timedelta(hours=1)
RIVALS = {"solve.steadiness=0": (5, None, None), "fix.method=hint": (0, -50, -50)}
"""With the most by which the default may exceed each in the figures of a `Week`, in percent."""


class Week(NamedTuple):
    """What the checked segments come to, and the reassignments on the way."""

    hours_late: float
    reassigned_within_a_day: int
    reassigned: int


def routine_order(book: list[Event], name: str, now: datetime, random: Random) -> Event:
    """Like one of the book's, and due in three to five days."""
    due = now + random.uniform(72, 120) * _HOUR
    terms = {"id": name, "job": name, "time": now.isoformat(), "due": due.isoformat()}
    return random.choice(book[1:]) | terms


def week_of(book: list[Event], seed: int, days: float = 7) -> list[Event]:
    """The book, and for each seven days 30 more orders and 10 breakdowns of one to four hours."""
    random, start, count = Random(seed), datetime.fromisoformat(book[0]["time"]), round(40 * days / 7)
    times = [start + timedelta(minutes=random.randrange(int(days * 24 * 60))) for _ in range(count)]
    events = [routine_order(book, f"new{n}", now, random) for n, now in enumerate(times[: count * 3 // 4])]
    for now in times[len(events) :]:
        stop = {
            "machine": random.choice(book[0]["machines"])["id"],
            "until": (now + random.randint(1, 4) * _HOUR).isoformat(),
        }
        events.append({"type": "machine.down", "shop": book[0]["shop"], "time": now.isoformat(), **stop})
    return book + sorted(events, key=lambda event: event["time"])


def _reassigned(old: PlanHint, new: PlanHint, now: datetime) -> tuple[int, int]:
    machine, _ = new.lookup(old.serials)
    moved = (machine != NONE) & (machine != old.machine)
    return int((moved & (old.start < to_micros(now + 24 * _HOUR))).sum()), int(moved.sum())


def replayed(events: list[Event], assignments: str) -> Week:
    """As `taktd replay` plans them."""
    warm_solving()
    replay = Replay(Defaults(Policy().patched(read_patch(None, assignments.split()))))
    segments, counts, old = [], [], NO_HINT
    for event, decoded in zip(events, replay.decode(enumerate(map(encoded, events))), strict=True):
        segments += replay.feed(decoded).segments
        new = replay.planners[decoded.shop].draft.memory()[0]
        counts.append(_reassigned(old, new, datetime.fromisoformat(event["time"])))
        old = new
    segments += [segment for output in replay.finish() for segment in output.segments]
    verdict = check_stream(list(map(to_event, events)), segments)
    if verdict.violations:
        raise SystemExit(str(verdict.violations[0]))
    return Week(verdict.terms["weighted_tardiness"] / 3600, *np.sum(counts, axis=0).tolist())


def measure(weeks: Sequence[list[Event]], policy: str, rivals: Sequence[str]) -> Iterator[Figure]:
    """The default's figures, and its change against each rival."""
    ours = np.transpose([replayed(week, policy) for week in weeks]).tolist()
    yield from (Figure(f"Week {number}", late, "h") for number, late in enumerate(ours[0], 1))
    yield from (mean(name, column) for name, column in zip(Week._fields, ours, strict=True))
    for rival in rivals:
        theirs = np.transpose([replayed(week, f"{policy} {rival}") for week in weeks]).tolist()
        for name, *columns in zip(Week._fields, ours, theirs, RIVALS.get(rival, [None] * 3), strict=True):
            yield change(f"Against {rival}: {name}", *columns)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("books", type=Path, nargs="+", help="event files of one layout and its jobs")
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--policy", default="", help="KEY=VALUE assignments, apart by spaces")
    parser.add_argument("--rivals", nargs="*", default=list(RIVALS), help="each like --policy")
    parser.add_argument("--keep", type=Path, help="a folder for the weeks' events, to replay elsewhere")
    given = parser.parse_args()
    books = (list(map(json.loads, path.read_text().splitlines())) for path in given.books)
    weeks = [week_of(book, seed, given.days) for seed, book in enumerate(books)]
    for number, week in enumerate(weeks if given.keep else (), 1):
        (given.keep / f"week-{number}.jsonl").write_bytes(b"\n".join(map(encoded, week)))
    return report(measure(weeks, given.policy, given.rivals))


if __name__ == "__main__":
    sys.exit(main())
