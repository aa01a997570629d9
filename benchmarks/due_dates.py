"""Weighted tardiness of `taktd solve`: on Lawrence's job shops with due dates, and on whole order books."""

import argparse
import csv
import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean

from benchmarks.solving import solved_plan, verified, written
from benchmarks.targets import Figure, report
from benchmarks.traffic import Event

_TERM, _LEAST_COUNTED = "weighted_tardiness", 500
_SHIFTS = {"shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "22:00"}]}


def _dated(source: Path, factor: str) -> list[Event]:
    """A job is due at `factor` times its work. The first fifth of the jobs weigh 4, the last 1, others 2."""
    _, *rows = filter(None, (line.partition("#")[0].split() for line in source.read_text().splitlines()))
    events, fifth = [], len(rows) // 5
    for number, row in enumerate(rows):
        steps = [
            {"machines": {machine: int(time)}} for machine, time in zip(row[::2], row[1::2], strict=True)
        ]
        weight = 4 if number < fifth else 1 if number >= len(rows) - fifth else 2
        due = sum(map(int, row[1::2])) * round(10 * float(factor)) // 10
        job = {"job": str(number), "weight": weight, "due": due, "operations": steps}
        events.append({"type": "job.arrived", "time": 0, **job})
    return events


def lawrence(options: argparse.Namespace, scratch: Path) -> Iterator[Figure]:
    gaps = []
    for row in csv.DictReader((options.folder / "tardiness_best_known.csv").read_text().splitlines()):
        if row["instance"] >= "la21" and (best := int(row["best_known"])) >= _LEAST_COUNTED:
            source = next((options.folder / "jsp").glob(row["instance"] + "*"))
            path = written(scratch / "dated.jsonl", _dated(source, row["f"]))
            plan = solved_plan(path, "events", _TERM, options.seconds)
            if options.judge:
                (scratch / "plan.json").write_bytes(plan.encode())
                command = [options.judge, "plan", source, scratch / "plan.json", "--format", "jsp"]
                subprocess.run([sys.executable, *command], check=True, capture_output=True)
            value = verified(path, "events", _TERM, plan, None, "unlimited")
            gaps.append(100 * (value / best - 1))
            yield Figure(f"{row['instance']} at {row['f']}: {value:,.0f} against {best:,}", gaps[-1], "%")
    yield Figure(f"Mean gap of {len(gaps)} to the best known", fmean(gaps), "%", at_most=2.5)


def on_two_shifts(events: list[Event]) -> list[Event]:
    """A book that begins on a Monday at 06:00, on 16 hours a weekday. Jobs keep their open time until due."""
    layout, *jobs = events
    origin, machines = datetime.fromisoformat(layout["time"]), layout["machines"]
    shifted = [layout | {"timezone": "UTC", "calendars": {"two": _SHIFTS}}]
    shifted[0]["machines"] = [machine | {"calendar": "two"} for machine in machines]
    for job in jobs:
        days, rest = divmod(datetime.fromisoformat(job["due"]) - origin, timedelta(hours=16))
        shifted.append(job | {"due": (origin + timedelta(days + days // 5 * 2) + rest).isoformat()})
    return shifted


def _hours_late(path: Path, seconds: float, assignments: str, judge: Path | None, scratch: Path) -> float:
    plan = solved_plan(path, "events", _TERM, seconds, assignments)
    if judge:
        (scratch / "plan.json").write_bytes(plan.encode())
        command = [sys.executable, judge, "judge", path, scratch / "plan.json"]
        subprocess.run(command, check=True, capture_output=True)
    return verified(path, "events", _TERM, plan, None, "unlimited") / 3600


def books(options: argparse.Namespace, scratch: Path) -> Iterator[Figure]:
    to_rule, hours = [], []
    for book in options.files:
        path, judge = book, options.judge
        if options.two_shifts:
            events = on_two_shifts(list(map(json.loads, book.read_text().splitlines())))
            path, judge = written(scratch / "shifts.jsonl", events), None
        hours.append(_hours_late(path, options.seconds, options.policy, judge, scratch))
        to_rule.append(hours[-1] / _hours_late(path, 10, "solve.engine=dispatch", judge, scratch))
        yield Figure(f"{book.name}: weighted hours late", hours[-1], "h")
    yield Figure("Mean ratio to dispatching", fmean(to_rule), at_most=0.7)
    if options.baselines:
        ratios = (own / other for own, other in zip(hours, options.baselines, strict=True))
        yield Figure(
            "Mean ratio to the baselines", fmean(ratios), at_most=1.1 if options.seconds < 60 else 0.95
        )
    yield Figure(
        "Most memory", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, "MB", at_most=1000
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)
    small, large = parts.add_parser("lawrence"), parts.add_parser("books")
    small.add_argument("folder", type=Path)
    large.add_argument("files", type=Path, nargs="+", help="event files, each of one layout and its jobs")
    large.add_argument("--baselines", type=float, nargs="+", help="another method's hours late, file by file")
    large.add_argument("--two-shifts", action="store_true")
    large.add_argument("--policy", default="", help="assignments, apart by spaces")
    for part, run in ((small, lawrence), (large, books)):
        part.add_argument("--seconds", type=float, default=10)
        part.add_argument("--judge", type=Path, help="an outside checker")
        part.set_defaults(run=run)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        return report(options.run(options, Path(scratch)))


if __name__ == "__main__":
    sys.exit(main())
