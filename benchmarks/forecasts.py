"""What forecasts cost on Kafka: the reaction with and without them, and the records after a breakdown."""

import argparse
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.breakdowns import Breaker
from benchmarks.rig import kafka, scratch, wait_applied
from benchmarks.targets import Figure, report
from benchmarks.traffic import Traffic
from support.daemons import until
from support.fleet import Fleet
from taktd.schemas.policy import Policy
from taktd.streams.kafka.clients import tail
from taktd.streams.kafka.settings import KafkaOptions

_SHOP, _OPERATIONS, _JOBS, _ROUTE = "plant", 2_000, 2_000, 5
_QUIET_SECONDS = 7


def _reactions(folder: Path, address: str, app: str, count: int, *, forecasts: bool) -> list[float]:
    with Fleet(folder / app, address, app, session=6) as fleet:
        daemon = fleet.add(variables={"TAKTD_KAFKA__FORECASTS": str(forecasts)}).start().wait_ready()
        traffic = Traffic(_SHOP)
        fleet.outlet.send(events := traffic.opening(_OPERATIONS))
        wait_applied(daemon, len(events))
        segments = tail(address, app, KafkaOptions(), topic="segments", shop=_SHOP, follow=True)
        breaker = Breaker(traffic, fleet.outlet, segments)
        times = [1000 * breaker.strike() for _ in range(count)]
        assert bool(daemon.scrape().total("taktd_forecasts_total")) == forecasts
        return times


def reaction(folder: Path, address: str, app: str, count: int) -> Iterator[Figure]:
    """In the order off, on, on, off, so that a drift of the machine's speed cancels."""
    times: dict[bool, list[float]] = {False: [], True: []}
    for run, forecasts in enumerate((False, True, True, False)):
        times[forecasts] += _reactions(folder, address, f"{app}-{run}", count // 2, forecasts=forecasts)
    for share in (50, 95, 99):
        without, with_them = (np.percentile(times[forecasts], share) for forecasts in (False, True))
        yield Figure(f"p{share} of {count} breakdowns, without forecasts", without, "ms")
        yield Figure("With them, over that", with_them / without, at_most=1.1)


def records(folder: Path, address: str, app: str) -> Iterator[Figure]:
    """One machine stops for ten minutes."""
    with Fleet(folder / app, address, app, "--set", "solve.background=0", session=6) as fleet:
        daemon, traffic = fleet.add().start().wait_ready(), Traffic(_SHOP, route=_ROUTE)

        def settled() -> list[dict[str, str]]:
            before = len(fleet.outlet.read("forecasts"))
            time.sleep(_QUIET_SECONDS)
            return found if len(found := fleet.outlet.read("forecasts")) == before else []

        fleet.outlet.send(events := traffic.opening(_JOBS * _ROUTE))
        wait_applied(daemon, len(events))
        earlier = until(settled)
        machine, back = daemon.get(f"/shops/{_SHOP}/schedule")["draft"][0]["machine"], datetime.now(UTC)
        fleet.outlet.send(
            [traffic.event("machine.down", machine=machine, until=str(back + timedelta(minutes=10)))]
        )
        written = until(settled)[len(earlier) :]
        jobs = daemon.get(f"/shops/{_SHOP}/jobs?limit={_JOBS}")
    tolerance, needless = timedelta(seconds=Policy().forecast.tolerance), 0

    def has_moved(job: dict[str, str]) -> bool:
        old, new = (datetime.fromisoformat(one["end"]) for one in (last[job["job"]], job))
        return abs(new - old) > tolerance

    last = {one["job"]: one for one in earlier}
    for one in written:
        needless += not has_moved(one) and one["state"] == last[one["job"]]["state"]
        last[one["job"]] = one
    yield Figure(f"Forecasts written after a breakdown among {len(jobs):,} jobs", len(written))
    yield Figure("Of those, written although they had not moved", needless, at_most=0)
    yield Figure("Moved, but not written", sum(map(has_moved, jobs)), at_most=0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--breakdowns", type=int, default=1_000)
    count = parser.parse_args().breakdowns
    with scratch() as folder, kafka(folder) as (address, app):
        return report([*reaction(folder, address, app, count), *records(folder, address, app)])


if __name__ == "__main__":
    sys.exit(main())
