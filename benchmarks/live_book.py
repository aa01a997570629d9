"""An order book in a default daemon."""

import argparse
import json
import os
import sys
import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from statistics import fmean

import numpy as np

from benchmarks.book_weeks import replayed, routine_order
from benchmarks.breakdowns import Breaker, streamed
from benchmarks.rig import scratch
from benchmarks.solving import verified
from benchmarks.targets import Figure, report
from benchmarks.traffic import Event, Traffic
from support.daemons import Daemon, until
from support.outlets import EmbeddedOutlet
from taktd.schemas.plans import PlanFile, PlannedOperation

_HOUR, _TERM = timedelta(hours=1), "weighted_tardiness"
_instant = datetime.fromisoformat


def _slots(daemon: Daemon, shop: str) -> dict[tuple[str, str], Event]:
    schedule = daemon.get(f"/shops/{shop}/schedule")
    return {(one["job"], one["operation"]): one for one in (*schedule["committed"], *schedule["draft"])}


def _hours_late(daemon: Daemon, path: Path, book: list[Event]) -> float:
    """Those of the daemon's schedule, once the checker has passed it as a plan of the book."""
    origin, operations, ends = _instant(book[0]["time"]), [], {}
    for (job, operation), slot in _slots(daemon, book[0]["shop"]).items():
        times = {
            name: (_instant(slot[name]) - origin).total_seconds()
            for name in ("setup_start", "start", "end")
            if name in slot
        }
        operations.append(PlannedOperation(job=job, operation=operation, machine=slot["machine"], **times))
        ends[job] = max(ends.get(job, origin), _instant(slot["end"]))
    late = sum(
        job["weight"] * max(0, (ends[job["job"]] - _instant(job["due"])).total_seconds()) for job in book[1:]
    )
    plan = PlanFile(objective=late, status="feasible", lower_bound=0, operations=operations)
    return verified(path, "events", _TERM, plan, None, "unlimited") / 3600


def _cpu_seconds(daemon: Daemon) -> float:
    """Of the daemon and its workers."""
    stats = (Path(f"/proc/{pid}/stat").read_text().split() for pid in (daemon.process.pid, *daemon.workers()))
    return sum(int(stat[13]) + int(stat[14]) for stat in stats) / os.sysconf("SC_CLK_TCK")


def _wait_for_stall(daemon: Daemon) -> None:
    def is_idle() -> bool:
        busy = _cpu_seconds(daemon)
        time.sleep(2)
        return _cpu_seconds(daemon) - busy < 0.2

    until(is_idle, 300)


def _changed_share(
    old: dict[tuple[str, str], Event], new: dict[tuple[str, str], Event], now: datetime
) -> float:
    near = [key for key, slot in old.items() if _instant(slot["start"]) < now + 8 * _HOUR]
    moved = (abs(_instant(old[key]["start"]) - _instant(new[key]["start"])) > _HOUR for key in near)
    return fmean(
        far or old[key]["machine"] != new[key]["machine"] for key, far in zip(near, moved, strict=True)
    )


def draft(options: argparse.Namespace, book: list[Event], folder: Path) -> Iterator[Figure]:
    shop, now, random = book[0]["shop"], _instant(book[0]["time"]), Random(0)
    with Daemon(folder / "draft", "--clock", "event", *options.flags) as daemon:
        daemon.post(book)
        time.sleep(60)
        late = _hours_late(daemon, options.book, book)
        yield Figure("The draft after 60 s", late, "h", at_most=options.baseline and 1.1 * options.baseline)
        _wait_for_stall(daemon)
        yield Figure("The draft once it has stalled", _hours_late(daemon, options.book, book), "h")
        busy = _cpu_seconds(daemon)
        time.sleep(10)
        yield Figure("Then, of a core", 10 * (_cpu_seconds(daemon) - busy), "%", at_most=1)

        step = {"machines": {book[0]["machines"][0]["id"]: 60}}
        job = {
            "type": "job.arrived",
            "job": "far",
            "release": (now + 720 * _HOUR).isoformat(),
            "operations": [step],
        }
        answers = (
            daemon.request("POST", f"/shops/{shop}/what-if", {"events": [job]}).json() for _ in range(20)
        )
        quiet = sum([one["job"] for one in answer["jobs"]] == ["far"] for answer in answers)
        yield Figure("What-ifs of a job next month that move no other", quiet, "of 20", at_least=20)

        shares = []
        for number in range(options.orders):
            old = _slots(daemon, shop)
            daemon.post_and_wait([routine_order(book, f"routine{number}", now, random)])
            _wait_for_stall(daemon)
            shares.append(100 * _changed_share(old, _slots(daemon, shop), now))
            yield Figure(f"Of the next 8 hours, order {number + 1} changes", shares[-1], "%", at_most=5)
    achieved = replayed(book, " ".join(options.set)).hours_late
    yield Figure("A replay of the book", achieved, "h")
    yield Figure("The draft after 60 s differs from it by", 100 * abs(late / achieved - 1), "%", at_most=15)


def reaction(options: argparse.Namespace, book: list[Event], folder: Path) -> Iterator[Figure]:
    """Each breakdown comes after the last quick solve. The book is that of `benchmarks.reaction`, all due."""
    worst = []
    for name, flags in (("off", ["--set", "solve.background=0"]), ("on", [])):
        with Daemon(folder / name, "--set", "solve.budget=0.45", *flags) as daemon:
            traffic, outlet = Traffic("plant"), EmbeddedOutlet(daemon)
            daemon.post_and_wait(
                [one | {"due": time.time()} if "due" in one else one for one in traffic.opening(2_000)]
            )
            breaker = Breaker(traffic, outlet, streamed(daemon, "plant"))
            times = [time.sleep(1.1) or 1000 * breaker.strike() for _ in range(options.breakdowns)]
            worst.append(np.percentile(times, 99))
            yield Figure(f"Background {name}: median reaction", float(np.median(times)), "ms")
            yield Figure(f"Background {name}: p99", worst[-1], "ms")
            yield Figure(
                f"Background {name}: its time", daemon.scrape().total("taktd_background_seconds_total"), "s"
            )
    yield Figure("p99, on over off", worst[1] / worst[0], at_most=1.25)


def main() -> int:
    parts = {part.__name__: part for part in (draft, reaction)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("book", type=Path, help="an event file of one layout and its jobs, all at one time")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--baseline", type=float, help="another method's hours late")
    parser.add_argument("--orders", type=int, default=3, help="routine orders")
    parser.add_argument("--breakdowns", type=int, default=200, help="with background work, and without")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="of the policy")
    options = parser.parse_args()
    options.flags = [word for assignment in options.set for word in ("--set", assignment)]
    book = list(map(json.loads, options.book.read_text().splitlines()))
    with scratch() as folder:
        return report(figure for name in options.parts for figure in parts[name](options, book, folder))


if __name__ == "__main__":
    sys.exit(main())
