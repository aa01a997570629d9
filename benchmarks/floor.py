"""How closely the schedule follows a real machine shop's floor reports, offline and on Kafka through a kill.

The log is from D. Levy, "Production Analysis with Process Mining Technology" (4TU), by way of
github.com/vicmertens/Process-Mining. It is not part of this project. Its times have no zone, and are read
as UTC.
"""

import argparse
import csv
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.rig import kafka, scratch
from benchmarks.targets import Figure, report
from support.daemons import TAKTD, encoded, environment
from support.fleet import Fleet
from support.floor_logs import (
    Key,
    Routings,
    Row,
    events_of,
    finished_early,
    published_ends,
    reported_ends,
    routings_of,
    through_a_kill,
)
from taktd.schemas.segments import Segment

_PATIENCE = 7200.0


def read_log(path: Path) -> Routings:
    def instant(text: str) -> datetime:
        return datetime.fromisoformat(text.replace("/", "-")).replace(tzinfo=UTC)

    with path.open(newline="", encoding="utf-8-sig") as file:
        return routings_of(
            Row(
                row["CaseID"],
                row["Activity"],
                row["Resource"],
                instant(row["Start"]),
                instant(row["Complete"]),
            )
            for row in csv.DictReader(file)
        )


def write_events(routings: Routings, tracking: str, path: Path) -> None:
    path.write_bytes(b"".join(encoded(event) + b"\n" for event in events_of(routings, tracking)))


def _taktd(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [*TAKTD, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=_PATIENCE)
    assert done.returncode in (0, 1), done.stderr[-3000:]
    assert "Traceback" not in done.stderr, done.stderr[-3000:]
    return done


def _segments(folder: Path, tracking: str) -> list[Segment]:
    lines = (folder / f"{tracking}-segments.jsonl").read_bytes().splitlines()
    return [Segment.model_validate_json(line) for line in lines]


def _agreeing(ends: dict[Key, datetime], others: dict[Key, datetime]) -> int:
    return sum(others.get(key) == end for key, end in ends.items())


def replayed(routings: Routings, tracking: str, folder: Path, flags: list[str]) -> Iterator[Figure]:
    """Only `confirmed` has targets."""
    events, output = folder / f"{tracking}.jsonl", folder / f"{tracking}-segments.jsonl"
    write_events(routings, tracking, events)
    began = time.monotonic()
    lines = _taktd("replay", events, "-o", output, *flags).stderr.splitlines()
    yield Figure(f"{tracking}: replay", time.monotonic() - began, "s")

    segments, ends = _segments(folder, tracking), reported_ends(routings)
    most, least = (0, 99) if tracking == "confirmed" else (None, None)
    share = 100 * _agreeing(ends, published_ends(segments)) / len(ends)
    yield Figure(f"{tracking}: operations that end when the floor said", share, "%", at_least=least)
    early = finished_early(routings, segments)
    yield Figure(f"{tracking}: operations finished before their report", len(early), at_most=most)
    rejected = sum(line.startswith("line ") and ": warning: " not in line for line in lines)
    yield Figure(f"{tracking}: rejected events", rejected, at_most=most)
    checked = _taktd("check", events, output)
    violations = int(checked.stdout.split()[-1].replace(",", "")) if checked.returncode else 0
    yield Figure(f"{tracking}: violations that taktd check finds", violations, at_most=most)


def on_kafka(routings: Routings, folder: Path, flags: list[str]) -> Iterator[Figure]:
    """Beside the replay under `confirmed`, whose segments are in the folder."""
    with kafka(folder) as (address, app), Fleet(folder, address, app, *flags, partitions=1) as fleet:
        segments = through_a_kill(fleet, events_of(routings, "confirmed"), _PATIENCE)
        rejected = fleet.outlet.read("rejected")
    ends = published_ends(_segments(folder, "confirmed"))
    differing = len(ends) - _agreeing(ends, published_ends(segments))
    yield Figure("Kafka, killed once: ends that differ from the replay's", differing, at_most=0)
    early = finished_early(routings, segments)
    yield Figure("Kafka, killed once: finished before their report", len(early), at_most=0)
    yield Figure("Kafka, killed once: rejected events", len(rejected), at_most=0)


def figures(routings: Routings, live: bool, flags: list[str]) -> Iterator[Figure]:
    yield Figure("Orders", len(routings))
    yield Figure("Operations", len(reported_ends(routings)))
    with scratch() as folder:
        yield from replayed(routings, "confirmed", folder, flags)
        yield from on_kafka(routings, folder, flags) if live else ()
        yield from replayed(routings, "reported", folder, flags)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, help="a CSV with CaseID, Activity, Resource, Start and Complete")
    parser.add_argument("--events", type=Path, help="only write the events to this file")
    parser.add_argument("--tracking", default="confirmed", help="the shop's tracking, for --events")
    parser.add_argument("--no-kafka", action="store_true", help="only replay")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a policy key")
    arguments = parser.parse_args()
    routings = read_log(arguments.log)
    if arguments.events:
        write_events(routings, arguments.tracking, arguments.events)
        return 0
    return report(figures(routings, not arguments.no_kafka, [f"--set={one}" for one in arguments.set]))


if __name__ == "__main__":
    sys.exit(main())
