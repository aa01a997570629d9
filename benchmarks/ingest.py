"""Events applied and made durable per second, in four shops of 1,000 open operations, while solves run."""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from signal import SIGCONT, SIGSTOP

from benchmarks.rig import kafka, scratch, wait_applied
from benchmarks.targets import Figure, report
from benchmarks.traffic import Event, Traffic
from support.daemons import PATIENCE, Daemon, encoded, until
from support.fleet import Fleet

_SHOPS = ("north", "south", "east", "west")
_REQUEST_EVENTS = 500


def _events(count: int) -> tuple[list[Event], list[Event]]:
    """Those that open the shops, and the timed ones."""
    shops = [Traffic(name) for name in _SHOPS]
    opening = [event for shop in shops for event in shop.opening(1_000)]
    mix = [shops[number % len(shops)].next() for number in range(count - len(shops))]
    return opening, mix + [shop.event("policy.changed", policy={"solve": {"seed": 1}}) for shop in shops]


def _wait_for_last(daemon: Daemon) -> None:
    """Each shop's last event changes its policy, which costs the daemon less to tell than its metrics."""
    until(lambda: all(daemon.get(f"/shops/{shop}/policy")["version"] > 1 for shop in _SHOPS))


def _cpu_seconds(daemon: Daemon) -> float:
    return daemon.scrape().total("taktd_process_cpu_seconds_total")


def embedded(folder: Path, count: int) -> Iterator[Figure]:
    """The time includes that of posting them."""
    opening, events = _events(count)
    bodies = [
        b"\n".join(map(encoded, events[at : at + _REQUEST_EVENTS])) for at in range(0, count, _REQUEST_EVENTS)
    ]
    with Daemon(folder / "embedded") as daemon:
        daemon.post(opening)
        wait_applied(daemon, len(opening))
        began, busy = time.perf_counter(), _cpu_seconds(daemon)
        while bodies:
            until(lambda: daemon.request("POST", "/events", bodies[0]).status == 202, pause=1)
            del bodies[0]
        _wait_for_last(daemon)
        yield Figure("Embedded", count / (time.perf_counter() - began), "events/s", at_least=5_000)
        wait_applied(daemon, len(opening) + count)
        yield Figure("Embedded: processor time per event", 1e6 * (_cpu_seconds(daemon) - busy) / count, "us")


def on_kafka(folder: Path, count: int) -> Iterator[Figure]:
    """Both consumers find the topic full: the daemon is frozen while it is filled."""
    opening, events = _events(count)
    with kafka(folder) as (address, app):
        with Fleet(folder, address, app, partitions=4, session=PATIENCE) as fleet:
            daemon = fleet.add().start().wait_ready()
            fleet.outlet.send(opening)
            wait_applied(daemon, len(opening))
            time.sleep(6)  # The first solves end, or the freeze would look like a worker that hangs.
            busy = _cpu_seconds(daemon)
            daemon.signal(SIGSTOP)
            fleet.outlet.send(events)
            daemon.signal(SIGCONT)
            began = time.perf_counter()
            _wait_for_last(daemon)
            rate, busy = count / (time.perf_counter() - began), _cpu_seconds(daemon) - busy
            wait_applied(daemon, len(opening) + count)
        agent = [
            sys.executable,
            str(Path(__file__).with_name("idle_agent.py")),
            address,
            f"{app}.events",
            str(count),
        ]
        idle = float(subprocess.check_output(agent, cwd=folder, timeout=PATIENCE))
    yield Figure("Kafka", rate, "events/s")
    yield Figure("Kafka: processor time per event", 1e6 * busy / count, "us")
    yield Figure("Kafka: a Faust agent that does nothing", idle, "events/s")
    yield Figure("Kafka: the daemon's rate over the agent's", rate / idle, at_least=0.5)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=50_000)
    parser.add_argument("--log", choices=["embedded", "kafka"], help="default: both")
    arguments = parser.parse_args()
    runs = [run for log, run in (("embedded", embedded), ("kafka", on_kafka)) if arguments.log in (None, log)]
    with scratch() as folder:
        return report(figure for run in runs for figure in run(folder, arguments.events))


if __name__ == "__main__":
    sys.exit(main())
