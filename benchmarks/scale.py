"""Memory and cost with a large backlog, a long history and many shops. Embedded log; reads Linux's /proc."""

import argparse
import asyncio
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.breakdowns import Breaker, streamed
from benchmarks.rig import cpu_seconds, megabytes, scratch, wait_applied
from benchmarks.targets import Figure, report
from benchmarks.traffic import Event, Traffic
from support.daemons import Daemon, until
from support.outlets import EmbeddedOutlet
from taktd.daemon.shop import storage
from taktd.daemon.shop.shop import Defaults
from taktd.streams.embedded import EmbeddedLog
from taktd.streams.log import Lease

_JOBS_AN_HOUR = 100
_IDLE_SECONDS = 3


def _post(daemon: Daemon, events: list[Event]) -> None:
    until(lambda: daemon.request("POST", "/events", events).status == 202, pause=0.5)


def _under_breakdowns(folder: Path, operations: int) -> tuple[float, float]:
    """The mean milliseconds of a cycle, and the sum of the processes' peak memory."""
    with Daemon(folder / f"backlog-{operations}") as daemon:
        traffic = Traffic("plant")
        daemon.post(events := traffic.opening(operations))
        wait_applied(daemon, len(events))
        breaker, before = Breaker(traffic, EmbeddedOutlet(daemon), streamed(daemon, "plant")), daemon.scrape()
        for _ in range(30):
            breaker.strike()
        after = daemon.scrape()
        seconds, cycles = (
            after.total(name) - before.total(name)
            for name in ("taktd_cycle_seconds_sum", "taktd_cycle_seconds_count")
        )
        peak = sum(megabytes(pid, "VmHWM") for pid in (daemon.process.pid, *daemon.workers()))
        return 1000 * seconds / cycles, peak


def backlog(folder: Path, scale: float) -> Iterator[Figure]:
    small, large = round(2_000 * scale), round(20_000 * scale)
    (cheap, _), (dear, peak) = _under_breakdowns(folder, small), _under_breakdowns(folder, large)
    yield Figure(f"Cycle at {small:,} open operations", cheap, "ms")
    yield Figure(f"Cycle at {large:,}", dear, "ms")
    yield Figure("Their ratio", dear / cheap, at_most=10)
    yield Figure(f"Peak memory of daemon and worker at {large:,}", peak, "MB", at_most=1_000)


def _hour_of_jobs(hour: int) -> list[Event]:
    route = [{"machines": {"M1": 20, "M2": 25}}, {"machines": {"M3": 20, "M4": 25}}]
    fields = {"type": "job.arrived", "time": 1_772_431_200 + 3600 * hour, "operations": route}
    return [{"id": f"e{hour}-{n}", "job": f"J{hour}-{n}", **fields} for n in range(_JOBS_AN_HOUR)]


async def _restore_seconds(folder: Path) -> float:
    async def restore(lease: Lease) -> None:
        for name, values in lease.take_state().items():
            storage.restore(name, Defaults(), values)

    began, log = time.perf_counter(), EmbeddedLog(folder)
    await log.serve(restore)
    await log.close()
    return time.perf_counter() - began


def _restore_milliseconds(daemon: Daemon) -> float:
    """The best of several restores from a copy of the daemon's log."""
    with (
        closing(sqlite3.connect(daemon.folder / "taktd-data/log.sqlite")) as live,
        closing(sqlite3.connect(daemon.folder / "log.sqlite")) as copy,
    ):
        live.backup(copy)
    return 1000 * min(asyncio.run(_restore_seconds(daemon.folder)) for _ in range(9))


def history(folder: Path, scale: float) -> Iterator[Figure]:
    """The first reading comes after the shop's recent ids have filled, which takes a scale above 0.7."""
    flags = ["--clock", "event", "--set", "solve.budget=0.01", "--set", "retain.freeze=3600"]
    hours, memory, restore = 0, [], []
    with Daemon(folder / "history", *flags) as daemon:
        for jobs in (round(15_000 * scale), round(50_000 * scale)):
            while hours * _JOBS_AN_HOUR < jobs:
                _post(daemon, _hour_of_jobs(hours))
                hours += 1
            wait_applied(daemon, hours * _JOBS_AN_HOUR)
            memory.append(megabytes(daemon.process.pid))
            restore.append(_restore_milliseconds(daemon))
            yield Figure(f"Daemon's memory after {jobs:,} jobs", memory[-1], "MB")
            yield Figure(f"Restore after {jobs:,} jobs", restore[-1], "ms")
        size = (daemon.folder / "log.sqlite").stat().st_size
    yield Figure("Memory, last over first", memory[1] / memory[0], at_most=1.1)
    yield Figure("Restore, last over first", restore[1] / restore[0], at_most=1.5)
    yield Figure("Log on disk per job of two operations", size / jobs, "bytes")


def quiet_shops(folder: Path, scale: float) -> Iterator[Figure]:
    """Each has 4 machines and 10 open operations. Solves are off: they would be the worker's cost."""
    with Daemon(folder / "quiet", "--set", "solve.budget=0") as daemon:
        pid, opened = daemon.process.pid, 0
        empty = megabytes(pid)
        for shops in (round(200 * scale), round(1_000 * scale), round(10_000 * scale)):
            for first in range(opened, shops, 100):
                names = (f"shop-{number}" for number in range(first, min(first + 100, shops)))
                _post(daemon, [event for name in names for event in Traffic(name, 4).opening(10)])
            opened = shops
            yield from _quiet_costs(daemon, shops, empty)


def _quiet_costs(daemon: Daemon, shops: int, empty: float) -> Iterator[Figure]:
    pid = daemon.process.pid
    until(lambda: len(daemon.get("/shops")) == shops, pause=0.5)
    time.sleep(1 + shops / 1_000)  # The newest shops still have their first commitments to make.
    busy = cpu_seconds(pid)
    time.sleep(_IDLE_SECONDS)
    yield Figure(
        f"{shops:,} quiet shops: share of a core", 100 * (cpu_seconds(pid) - busy) / _IDLE_SECONDS, "%"
    )
    yield Figure(f"{shops:,} quiet shops: memory per shop", 1000 * (megabytes(pid) - empty) / shops, "kB")
    began = time.perf_counter()
    daemon.request("GET", "/metrics")
    yield Figure(f"{shops:,} quiet shops: first scrape", time.perf_counter() - began, "s")


def main() -> int:
    parts = {"backlog": backlog, "history": history, "shops": quiet_shops}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="a factor on all sizes")
    parser.add_argument("--part", choices=parts, help="default: all")
    arguments = parser.parse_args()
    runs = [run for name, run in parts.items() if arguments.part in (None, name)]
    with scratch() as folder:
        return report(figure for run in runs for figure in run(folder, arguments.scale))


if __name__ == "__main__":
    sys.exit(main())
