"""Random kills and rebalances among several daemons on Kafka, under steady traffic.

With --cluster there are three brokers, and every topic has three replicas. Leaders and coordinators are then
killed and frozen too, one at a time.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, nullcontext, suppress
from http.client import HTTPException
from random import Random
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM
from threading import Timer

from benchmarks.rig import kafka, scratch
from benchmarks.targets import Figure, report
from support.broker import LocalCluster
from support.daemons import Daemon
from support.drill import FLAGS, Drill
from support.fleet import Fleet
from taktd.streams.kafka.connection import Connection
from taktd.streams.kafka.errors import UnavailableError, attempt
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.kafka.topics import Names

_DAEMONS, _PARTITIONS = 4, 3
_BROKER_EVERY = 8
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


class BrokerSaboteur:
    """Strikes a broker only while all replicas are in step, so that a majority always stays."""

    def __init__(self, cluster: LocalCluster, app: str, drill: Drill, seed: int) -> None:
        self._cluster, self._drill, self._random = cluster, drill, Random(seed)
        self._connection = Connection(cluster.address, KafkaOptions(client={"request_timeout_ms": 2000}))
        self._roles = {
            "a leader": list(Names.of(app)),
            "the group coordinator": ["__consumer_offsets"],
            "the transaction coordinator": ["__transaction_state"],
        }
        self._is_away = False

    def _leaders(self) -> dict[str, list[int]] | None:
        """By topic; None unless the cluster is whole."""
        names = [name for topics in self._roles.values() for name in topics]
        with suppress(UnavailableError), attempt("look"), closing(self._connection.admin()) as admin:
            topics = {topic["name"]: topic["partitions"] for topic in admin.describe_topics(names)}
            if all(own and all(len(one["isr_nodes"]) == 3 for one in own) for own in topics.values()):
                return {name: [one["leader_id"] for one in own] for name, own in topics.items()}
        return None

    def strike(self) -> str | None:
        """Return the fault's name, or None where the cluster has not recovered yet."""
        if self._is_away or (leaders := self._leaders()) is None:
            return None
        role = self._random.choice(list(self._roles))
        node = self._random.choice(leaders[self._random.choice(self._roles[role])])
        fault = self._random.choice([SIGKILL, SIGKILL, SIGKILL, SIGSTOP])
        self._drill.feed()
        time.sleep(self._random.uniform(0, 0.06))
        self._cluster.brokers[node].signal(fault)
        self._is_away = True
        Timer(self._random.uniform(3.5, 5), self._revive, (node, fault)).start()
        return f"{fault.name} of {role}"

    def _revive(self, node: int, fault: int) -> None:
        broker = self._cluster.brokers[node]
        if fault == SIGSTOP:
            broker.signal(SIGCONT)
        else:
            broker.kill()
            broker.launch()
        self._is_away = False

    def is_whole(self) -> bool:
        return not self._is_away and self._leaders() is not None


def drills(kills: int, seed: int, session: float, clustered: bool) -> Iterator[Figure]:
    """Raises `AssertionError` at a lost or repeated event, a gap in `seq`, or a segment that changed."""
    with (
        scratch() as folder,
        LocalCluster(folder / "kafka") if clustered else nullcontext() as cluster,
        nullcontext((cluster.address, "drill")) if cluster else kafka(folder) as (address, app),
        Fleet(folder, address, app, *FLAGS, partitions=_PARTITIONS, session=session) as fleet,
    ):
        for _ in range(_DAEMONS):
            fleet.add().start()
        drill, began = Drill(fleet.outlet, [f"cell-{number}" for number in range(6)]), time.monotonic()
        saboteur, faults = Saboteur(fleet, drill, seed, session), Counter[str]()
        brokers = cluster and BrokerSaboteur(cluster, app, drill, seed)
        for number in range(1, kills + 1):
            is_brokers_turn = brokers and number % _BROKER_EVERY == 0
            faults[(is_brokers_turn and brokers.strike()) or saboteur.strike()] += 1
            print(f"fault {number} of {kills}", end="\r", file=sys.stderr)
        drill.feed_until(lambda: saboteur.revive() and (not brokers or brokers.is_whole()))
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
    parser.add_argument("--cluster", action="store_true", help="on three brokers, which are struck too")
    arguments = parser.parse_args()
    return report(drills(arguments.kills, arguments.seed, arguments.session, arguments.cluster))


if __name__ == "__main__":
    sys.exit(main())
