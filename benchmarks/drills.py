"""Random kills and rebalances among several daemons on Kafka, under steady traffic."""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from http.client import HTTPException
from random import Random
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM

from benchmarks.rig import kafka, scratch
from benchmarks.targets import Figure, report
from support.daemons import Daemon
from support.drill import FLAGS, Drill
from support.fleet import Fleet

_DAEMONS, _PARTITIONS = 4, 3
_FAULTS = {SIGKILL: 5, SIGSTOP: 4, SIGTERM: 1}
"""By weight. A frozen daemon is woken as a zombie once its session has expired."""


class Saboteur:
    """Strikes only a daemon that has published since the last fault, and waits for no restart."""

    def __init__(self, fleet: Fleet, drill: Drill, seed: int, session: float) -> None:
        self._fleet, self._drill, self._random, self._session = fleet, drill, Random(seed), session
        self._frozen: dict[Daemon, float] = {}
        self._ending: dict[Daemon, int] = {}
        self._published: dict[int, float] = {}

    def strike(self) -> str:
        """Return the fault's name."""
        self._working()
        victim = self._random.choice(self._drill.feed_until(self._working))
        [fault] = self._random.choices(list(_FAULTS), list(_FAULTS.values()))
        self._drill.feed()
        time.sleep(self._random.uniform(0, 0.06))
        victim.signal(fault)
        if fault == SIGSTOP:
            self._frozen[victim] = time.monotonic() + self._session * self._random.uniform(1.2, 2)
        else:
            self._ending[victim] = 0 if fault == SIGTERM else -SIGKILL
        self._drill.watch()
        return fault.name

    def revive(self) -> bool:
        """Wake and restart those that are due; return whether none is left. No other may have ended."""
        for daemon in self._fleet.daemons:
            if self._frozen.get(daemon, float("inf")) < time.monotonic():
                daemon.signal(SIGCONT)
                del self._frozen[daemon]
            if not daemon.is_running():
                assert daemon.process.returncode == self._ending.pop(daemon, None), daemon.output()[-3000:]
                daemon.start()
        return not (self._frozen or self._ending)

    def _working(self) -> list[Daemon]:
        """The daemons that have published since the last look."""
        self.revive()
        working = []
        for daemon in (one for one in self._fleet.daemons if one not in self._frozen | self._ending):
            with suppress(OSError, HTTPException):
                count = daemon.scrape().total("taktd_segments_total")
                working += [daemon] * (count > self._published.get(daemon.process.pid, 0))
                self._published[daemon.process.pid] = count
        return working


def drills(kills: int, seed: int, session: float) -> Iterator[Figure]:
    """Raises `AssertionError` at a lost or repeated event, a gap in `seq`, or a segment that changed."""
    with (
        scratch() as folder,
        kafka(folder) as (address, app),
        Fleet(folder, address, app, *FLAGS, partitions=_PARTITIONS, session=session) as fleet,
    ):
        for _ in range(_DAEMONS):
            fleet.add().start()
        drill, began = Drill(fleet.outlet, [f"cell-{number}" for number in range(6)]), time.monotonic()
        saboteur, faults = Saboteur(fleet, drill, seed, session), Counter[str]()
        for number in range(1, kills + 1):
            faults[saboteur.strike()] += 1
            print(f"fault {number} of {kills}", end="\r", file=sys.stderr)
        drill.feed_until(saboteur.revive)
        counts = drill.verify()
    yield from (Figure(f"Faults by {name}", count) for name, count in sorted(faults.items()))
    yield Figure("Events, each applied or rejected once", counts["events"])
    yield Figure("Segments, feasible and with no gap, repeat or change", counts["segments"])
    yield Figure("Faults survived", faults.total(), at_least=kills)
    yield Figure("Wall time", time.monotonic() - began, "s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="the number of faults")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--session", type=float, default=1, help="kafka.session_timeout, in seconds")
    arguments = parser.parse_args()
    return report(drills(arguments.kills, arguments.seed, arguments.session))


if __name__ == "__main__":
    sys.exit(main())
