"""Sync a plant's workbook into an empty daemon, again, and then the next day's while work is running."""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from benchmarks.rig import scratch
from benchmarks.targets import Figure, report
from support.daemons import TAKTD, Daemon
from taktd.schemas.instances.reading import read_instance

_SHOP = "plant"
_LATER = timedelta(hours=28)


def _sync(daemon: Daemon, workbook: Path) -> float:
    """The number of events that it sent."""
    before = daemon.scrape().total("taktd_events_total")
    command = [*TAKTD, "sync", str(workbook), "--shop", _SHOP, "--url", daemon.url]
    subprocess.run(command, check=True, capture_output=True)
    return daemon.scrape().total("taktd_events_total") - before


def _jobs(daemon: Daemon) -> list[Any]:
    return list(daemon.get(f"/shops/{_SHOP}/jobs?details=true&past=true&limit=10000"))


def _begun(daemon: Daemon) -> set[tuple[str, ...]]:
    return {
        (job["job"], one["operation"], one["state"], one["machine"], one["start"])
        for job in _jobs(daemon)
        for one in job.get("operations", ())
        if one["state"] in ("running", "finished")
    }


def _differing(first: Path, second: Path) -> set[str]:
    old, new = ({job.job: job for job in read_instance(path).events[1:]} for path in (first, second))
    return {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}


def figures(daemon: Daemon, first: Path, second: Path, start: datetime) -> Iterator[Figure]:
    """The time includes the start of the command."""
    daemon.post_and_wait([{"type": "clock.ticked", "shop": _SHOP, "time": start.isoformat()}])
    orders, began = len(read_instance(first).events) - 1, time.perf_counter()
    _sync(daemon, first)
    planned = sum("end" in job for job in _jobs(daemon))
    yield Figure("From the first sync to the dates", time.perf_counter() - began, "s", at_most=10)
    yield Figure("Orders that have a date", planned, at_least=orders)
    days = daemon.get(f"/shops/{_SHOP}/load")
    overfull = sum(day["planned"] + day["setup"] > day["open"] for day in days)
    yield Figure(f"Of {len(days)} machine days, with more work than shifts", overfull, at_most=0)
    yield Figure("Events of a second sync", _sync(daemon, first), at_most=0)

    daemon.post_and_wait([{"type": "clock.ticked", "shop": _SHOP, "time": (start + _LATER).isoformat()}])
    begun, differing = _begun(daemon), _differing(first, second)
    ended = {job["job"] for job in _jobs(daemon) if job["state"] == "finished"}
    yield Figure("Operations finished or running by the next day", len(begun), at_least=1)
    yield Figure("Orders that differ", len(differing))
    yield Figure("Of those, already finished", len(differing & ended))
    sent = _sync(daemon, second)
    yield Figure(
        "Events of that day's sync, off from the rest", abs(sent - len(differing - ended)), at_most=0
    )
    dropped = {job["job"] for job in _jobs(daemon) if job["state"] == "cancelled"}
    lost = [one for one in begun - _begun(daemon) if one[0] not in dropped]
    yield Figure("Operations of open orders that lost their progress", len(lost), at_most=0)
    yield Figure("Events of another sync", _sync(daemon, second), at_most=0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbooks", type=Path, nargs=2)
    parser.add_argument("--start", type=datetime.fromisoformat, required=True, help="with its offset")
    arguments = parser.parse_args()
    with scratch() as folder, Daemon(folder, "--clock", "event") as daemon:
        return report(figures(daemon, *arguments.workbooks, arguments.start))


if __name__ == "__main__":
    sys.exit(main())
