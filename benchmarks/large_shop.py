"""One very large shop: how its costs grow, and what it does to probes and to a small shop beside it.

It has 20 machines and 10 operations a job. Embedded log; reads Linux's /proc.
"""

import argparse
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.breakdowns import Breaker, streamed
from benchmarks.rig import cpu_seconds, megabytes, scratch
from benchmarks.targets import Figure, report
from benchmarks.traffic import Traffic
from support.daemons import Daemon, encoded, until
from support.outlets import EmbeddedOutlet

_ROUTE, _EVENTS_PER_REQUEST = 10, 2_000
_PATIENCE_SECONDS = 900


def _bodies(operations: int) -> list[bytes]:
    events = list(map(encoded, Traffic("large", route=_ROUTE).opening(operations)))
    return [
        b"\n".join(events[at : at + _EVENTS_PER_REQUEST]) for at in range(0, len(events), _EVENTS_PER_REQUEST)
    ]


def _load(daemon: Daemon, bodies: list[bytes]) -> None:
    for body in bodies:
        until(lambda body=body: daemon.request("POST", "/events", body).status == 202, _PATIENCE_SECONDS, 0.2)
    tick = [{"type": "clock.ticked", "shop": "large"}]
    until(lambda: daemon.request("POST", "/events?wait=true", tick).status == 200, _PATIENCE_SECONDS)
    assert not daemon.get("/shops/large/rejections"), daemon.output()[-2000:]


def _read(daemon: Daemon) -> None:
    with closing(daemon.connect()) as connection:
        connection.request("GET", "/shops/large/schedule")
        response = connection.getresponse()
        assert response.status == 200
        while response.read(2**20):
            pass


def _costs(folder: Path, operations: int) -> tuple[float, float, float, float]:
    """CPU seconds to load and to restart, and the peak memory of the daemon and of its worker."""
    bodies = _bodies(operations)
    with Daemon(folder / f"{operations}") as daemon:
        empty = cpu_seconds(daemon.process.pid)
        _load(daemon, bodies)
        load = cpu_seconds(daemon.process.pid) - empty
        until(lambda: daemon.scrape().total("taktd_solve_seconds_count"), _PATIENCE_SECONDS, 1)
        _read(daemon)
        peaks = [megabytes(pid, "VmHWM") for pid in (daemon.process.pid, *daemon.workers())]
        assert daemon.stop() == 0
        daemon.start().wait_ready()
        return (
            load,
            cpu_seconds(daemon.process.pid),
            max(peaks[0], megabytes(daemon.process.pid, "VmHWM")),
            peaks[1],
        )


def growth(folder: Path, scale: float) -> Iterator[Figure]:
    sizes = round(50_000 * scale), round(500_000 * scale)
    small, large = (_costs(folder, size) for size in sizes)
    for column, (name, most) in enumerate((("Load", None), ("Restart", 30))):
        yield Figure(f"{name} of {sizes[0]:,} operations, CPU", small[column], "s")
        yield Figure(f"{name} of {sizes[1]:,}", large[column], "s", at_most=most)
        yield Figure("Their ratio", large[column] / small[column], at_most=13)
    for size, (*_, own, worker) in zip(sizes, (small, large), strict=True):
        yield Figure(f"Daemon's peak memory at {size:,}", own, "MB", at_most=1_500)
        yield Figure("Its worker's", worker, "MB")


def _beside(name: str, work: Callable[[], object], daemon: Daemon, traffic: Traffic) -> Iterator[Figure]:
    def probe() -> float:
        began = time.perf_counter()
        assert daemon.request("GET", "/healthz").status == 200
        took = time.perf_counter() - began
        time.sleep(0.02)
        return took

    def repeated(timed: Callable[[], float]) -> list[float]:
        times = [1000 * timed()]
        while not done.is_set():
            times.append(1000 * timed())
        return times

    breaker, done = (
        Breaker(traffic, EmbeddedOutlet(daemon), streamed(daemon, traffic.shop)),
        threading.Event(),
    )
    with ThreadPoolExecutor() as pool:
        probes, strikes = (pool.submit(repeated, timed) for timed in (probe, breaker.strike))
        try:
            work()
        finally:
            done.set()
    yield Figure(f"{name}: slowest of {len(probes.result())} probes", max(probes.result()), "ms", at_most=250)
    worst = np.percentile(strikes.result(), 99)
    yield Figure(f"{name}: p99 of {len(strikes.result())} breakdowns beside it", worst, "ms", at_most=250)


def neighbour(folder: Path, scale: float) -> Iterator[Figure]:
    bodies, small = _bodies(round(200_000 * scale)), Traffic("small")
    with Daemon(folder / "neighbour") as daemon:
        daemon.post_and_wait(small.opening(200))
        yield from _beside("Loading", lambda: _load(daemon, bodies), daemon, small)
        yield from _beside("Read in full", lambda: _read(daemon), daemon, small)
        assert daemon.stop() == 0
        daemon.start()
        until(lambda: daemon.output().count("shops restored") == 2, pause=0.01)
        yield from _beside("Restoring", daemon.wait_ready, daemon, small)


def main() -> int:
    parts = {"growth": growth, "neighbour": neighbour}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="a factor on all sizes")
    parser.add_argument("--part", choices=parts, help="default: all")
    arguments = parser.parse_args()
    runs = [run for name, run in parts.items() if arguments.part in (None, name)]
    with scratch() as folder:
        return report(figure for run in runs for figure in run(folder, arguments.scale))


if __name__ == "__main__":
    sys.exit(main())
