"""Shops with operators, and projects with resources, beside PyJobShop and the best known values.

The folder holds jsp/, rcpsp/, operators_best_known.csv and rcpsp_best_known.csv.
"""

import argparse
import csv
import json
import sys
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.breakdowns import Breaker, streamed
from benchmarks.intervals import mean
from benchmarks.operator_books import CREWS, operator_book
from benchmarks.peer import pyjobshop
from benchmarks.rig import scratch
from benchmarks.solving import planned_of, solved, solved_plan, verified, written
from benchmarks.targets import Figure, report
from benchmarks.traffic import Traffic
from support.daemons import Daemon
from support.outlets import EmbeddedOutlet
from taktd.schemas.instances.reading import read_instance

_TERM = "weighted_tardiness"
Case = tuple[str, Path, int]
"""A name, a file and its best known makespan."""


def with_operators(source: Path, count: int, folder: Path) -> Path:
    """The job shop as events, where every operation needs one of so many operators."""
    layout, *jobs = (json.loads(event.encode()) for event in read_instance(source, "jsp").events)
    layout["resources"] = [{"id": "operator", "capacity": count}]
    for operation in (operation for job in jobs for operation in job["operations"]):
        operation["needs"] = {"operator": 1}
    return written(
        folder / f"{source.stem}-{count}.jsonl", [event | {"time": 0} for event in (layout, *jobs)]
    )


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _compared(
    name: str, cases: list[Case], form: str, seconds: float, gap: float, options: argparse.Namespace
) -> Iterator[Figure]:
    """Each instance's own figures go to standard error."""
    ours, theirs = [], []
    for label, path, best in cases:
        ours.append(100 * (solved(path, form, "makespan", seconds) / best - 1))
        if options.peer:
            theirs.append(100 * (pyjobshop(planned_of(path, form, "makespan").problem, seconds) / best - 1))
        print(f"  {label}: taktd {ours[-1]:.2f}%, PyJobShop {np.round(theirs[-1:], 2)}", file=sys.stderr)
    yield mean(f"{name}: mean gap of {len(ours)} to the best known", ours, "%", at_most=gap)
    if theirs:
        yield mean(f"{name}: PyJobShop's", theirs, "%")
        yield Figure(f"{name}: taktd's less PyJobShop's", fmean(ours) - fmean(theirs), "%", at_most=0)


def operators(options: argparse.Namespace, folder: Path) -> Iterator[Figure]:
    cases = []
    for row in _rows(options.folder / "operators_best_known.csv"):
        path = with_operators(
            options.folder / "jsp" / f"{row['instance']}.txt", int(row["operators"]), folder
        )
        cases.append((path.stem, path, int(row["makespan"])))
    yield from _compared("Operators", cases, "events", 10, 1, options)


def projects(options: argparse.Namespace, folder: Path) -> Iterator[Figure]:
    rows = _rows(options.folder / "rcpsp_best_known.csv")
    cases = [
        (row["instance"], options.folder / "rcpsp" / f"{row['instance']}.txt", int(row["makespan"]))
        for row in rows
    ]
    for name, gap in (("J30", 0.3), ("J120", 3.5)):
        own = [case for case in cases if case[0].startswith(f"{name}_")]
        yield from _compared(name, own, "rcpsp", 5, gap, options)


def books(options: argparse.Namespace, folder: Path) -> Iterator[Figure]:
    for crews in CREWS:
        for seed in options.seeds:
            path = written(folder / "book.jsonl", operator_book(seed, crews))
            ours, rule = (
                verified(
                    path, "events", _TERM, solved_plan(path, "events", _TERM, 60, policy), None, "unlimited"
                )
                for policy in ("", "solve.engine=dispatch")
            )
            name = f"Book {seed}, {crews}: {ours / 3600:,.0f} h against {rule / 3600:,.0f}, less by"
            yield Figure(name, 100 * (1 - ours / rule), "%", at_least=35)


def absences(options: argparse.Namespace, folder: Path) -> Iterator[Figure]:
    """On the event clock, so that the shift is on at any hour. The default policy's solves run meanwhile."""
    book = operator_book(options.seeds[0], "together")
    with Daemon(folder / "daemon", "--clock", "event") as daemon:
        breaker = Breaker(Traffic("plant"), EmbeddedOutlet(daemon), streamed(daemon, "plant"))
        daemon.post_and_wait(book)
        time.sleep(20)
        began = datetime.fromisoformat(book[0]["time"]).timestamp()
        times = [1000 * breaker.call_in_sick(began + 60 * (1 + number)) for number in range(options.absences)]
    yield Figure(f"Median answer to {len(times)} absences", float(np.median(times)), "ms")
    yield Figure("p99", float(np.percentile(times, 99)), "ms", at_most=50)


def main() -> int:
    parts = {part.__name__: part for part in (operators, projects, books, absences)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument(
        "--peer", action=argparse.BooleanOptionalAction, default=True, help="run PyJobShop too"
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12], help="of the order books")
    parser.add_argument("--absences", type=int, default=300)
    options = parser.parse_args()
    with scratch() as folder:
        return report(figure for name in options.parts for figure in parts[name](options, folder))


if __name__ == "__main__":
    sys.exit(main())
