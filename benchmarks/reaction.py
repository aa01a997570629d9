"""From sending a breakdown to reading its durable segment, while the default policy's solves run."""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.breakdowns import Breaker, streamed
from benchmarks.rig import kafka, scratch, wait_applied
from benchmarks.targets import Figure, report
from benchmarks.traffic import Traffic
from support.daemons import Daemon
from support.fleet import Fleet
from support.outlets import EmbeddedOutlet, Outlet
from taktd.streams.kafka.clients import tail
from taktd.streams.kafka.settings import KafkaOptions

_SHOP, _OPERATIONS = "plant", 2_000


def _opened(daemon: Daemon, outlet: Outlet) -> Traffic:
    traffic = Traffic(_SHOP)
    outlet.send(events := traffic.opening(_OPERATIONS))
    wait_applied(daemon, len(events))
    return traffic


def _timed(log: str, daemon: Daemon, breaker: Breaker, count: int, target: float) -> Iterator[Figure]:
    solved, began = daemon.scrape().total("taktd_solve_seconds_sum"), time.monotonic()
    median, worst = np.percentile([1000 * breaker.strike() for _ in range(count)], [50, 99])
    solving = (daemon.scrape().total("taktd_solve_seconds_sum") - solved) / (time.monotonic() - began)
    yield Figure(f"{log}: p50 of {count} breakdowns", median, "ms")
    yield Figure(f"{log}: p99", worst, "ms", at_most=target)
    yield Figure(f"{log}: time with a solve running", 100 * solving, "%")


def embedded(folder: Path, count: int) -> Iterator[Figure]:
    with Daemon(folder / "embedded") as daemon:
        outlet = EmbeddedOutlet(daemon)
        breaker = Breaker(_opened(daemon, outlet), outlet, streamed(daemon, _SHOP))
        yield from _timed("Embedded", daemon, breaker, count, 15)


def on_kafka(folder: Path, count: int) -> Iterator[Figure]:
    options = KafkaOptions()
    with (
        kafka(folder) as (address, app),
        Fleet(folder, address, app, session=options.session_timeout) as fleet,
    ):
        first = fleet.add().start().wait_ready()
        segments = tail(address, app, options, topic="segments", shop=_SHOP, follow=True)
        breaker = Breaker(_opened(first, fleet.outlet), fleet.outlet, segments)
        yield from _timed("Kafka", first, breaker, count, 150)

        fleet.wait_shared(first, fleet.add().start())
        next(
            one for one in fleet.daemons if one.request("GET", f"/shops/{_SHOP}/policy").status == 200
        ).kill()
        killed = time.monotonic()
        breaker.strike()
        yield Figure(
            "Kafka: from a kill to another daemon's segment", time.monotonic() - killed, "s", at_most=15
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--breakdowns", type=int, default=300)
    parser.add_argument("--log", choices=["embedded", "kafka"], help="default: both")
    arguments = parser.parse_args()
    runs = [run for log, run in (("embedded", embedded), ("kafka", on_kafka)) if arguments.log in (None, log)]
    with scratch() as folder:
        return report(figure for run in runs for figure in run(folder, arguments.breakdowns))


if __name__ == "__main__":
    sys.exit(main())
