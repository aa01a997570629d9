"""The bridge: Debezium's records mapped per second, or a drill from a real table to forecasts."""

import argparse
import json
import random
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from signal import SIGKILL, SIGTERM
from threading import Event

from kafka import KafkaAdminClient, KafkaProducer

from benchmarks.debezium import debezium, postgres
from benchmarks.rig import cpu_seconds, kafka, scratch
from benchmarks.targets import Figure, report
from support.bridges import DEBEZIUM_MAPPING, EXAMPLES, Bridge, recorded
from support.daemons import PATIENCE, Daemon, until
from support.topics import committed_records, committed_values, create_topic, offsets_of

_PARTITIONS = 2
_SNAPSHOT_ROWS = 20
_MOST_ROWS = 300


def _bridge(folder: Path, address: str, app: str, topic: str) -> Bridge:
    return Bridge(folder, "--broker", address, "--app", app, "--from", topic, "--map", str(DEBEZIUM_MAPPING))


def rate(folder: Path, address: str, app: str, count: int) -> Iterator[Figure]:
    """The bridge finds the topic full of inserts, each with its schema. Its start is not timed."""
    insert = next(one for one in recorded() if '"op":"c"' in one["payload"])
    order, topic = json.loads(insert["key"])["payload"]["order_no"], f"{app}-orders"
    with closing(KafkaAdminClient(bootstrap_servers=address)) as admin:
        create_topic(admin, topic, _PARTITIONS)
        with closing(KafkaProducer(bootstrap_servers=address, batch_size=2**18)) as producer:
            for number in range(count):
                value, key = (
                    insert[part].replace(order, f"R-{number}").encode() for part in ("payload", "key")
                )
                producer.send(topic, value, key)
        with _bridge(folder, address, app, topic) as bridge:
            bridge.until(lambda: "partition resumed" in bridge.output(), pause=0.01)
            began, busy = time.perf_counter(), cpu_seconds(bridge.process.pid)
            bridge.until(lambda: offsets_of(admin, f"{app}-bridge") == count, pause=0.1)
            seconds, busy = time.perf_counter() - began, cpu_seconds(bridge.process.pid) - busy
    assert len({event["job"] for event in committed_values(address, f"{app}.events")}) == count
    yield Figure(f"Records of {len(insert['payload']):,} bytes", count / seconds, "records/s", at_least=2_000)
    yield Figure("Processor time per record, without the mapping's", 1e6 * busy / count, "us")


class Orders:
    """Changes the table at random. Each statement touches one row, and gives it a due date of its own."""

    def __init__(self, sql: Callable[[str], str]) -> None:
        self._sql, self._random = sql, random.Random(1)
        self._first_due = datetime.now(UTC).replace(microsecond=0) + timedelta(days=30)
        self.open: list[str] = []
        self.changes: list[tuple[str, datetime | None]] = []
        """Each order with its new due date, or None where it was deleted."""

    def change(self, count: int, kinds: tuple[str, ...] = ("insert", "insert", "update", "delete")) -> None:
        self._sql("".join(self._statement(self._random.choice(kinds)) for _ in range(count)))

    def _statement(self, kind: str) -> str:
        due = self._first_due + timedelta(minutes=len(self.changes))
        if kind == "insert" and len(self.open) < _MOST_ROWS:
            self.open.append(order := f"A-{len(self.changes)}")
            self.changes.append((order, due))
            return f"INSERT INTO orders VALUES ('{order}', 'Nordwerk', 'bracket', 40, '{due}', '90 s', true);"
        order = self._random.choice(self.open)
        if kind == "delete":
            self.open.remove(order)
            self.changes.append((order, None))
            return f"DELETE FROM orders WHERE order_no = '{order}';"
        self.changes.append((order, due))
        return f"UPDATE orders SET due = '{due}', quantity = quantity + 1 WHERE order_no = '{order}';"

    def keep_changing(self, stop: Event) -> None:
        while not stop.is_set():
            self.change(10)


def _due(message: dict[str, str]) -> datetime | None:
    is_gone = message.get("type") == "job.cancelled" or message.get("state") == "cancelled"
    return None if is_gone else datetime.fromisoformat(message["due"])


def _wrong_forecasts(address: str, app: str, orders: Orders) -> int:
    """An open order needs its due date and an end. A deleted one is cancelled, or never had a forecast."""
    records = committed_records(address, f"{app}.forecasts")
    latest = {json.loads(one.key)[1]: json.loads(one.value) for one in records if one.value}
    found = {job: _due(one) for job, one in latest.items() if "end" in one or one["state"] == "cancelled"}
    wanted = dict(orders.changes)
    return sum(found.get(job) != wanted.get(job) for job in wanted.keys() | found.keys())


def _await_progress(bridge: Bridge, progress: Callable[[], int]) -> None:
    before = progress()
    bridge.until(lambda: progress() > before + 50)


def _kill_under_traffic(bridge: Bridge, progress: Callable[[], int], orders: Orders, kills: int) -> None:
    stop, pauses = Event(), random.Random(2)
    with ThreadPoolExecutor() as pool:
        traffic = pool.submit(orders.keep_changing, stop)
        try:
            for _ in range(kills):
                _await_progress(bridge, progress)
                time.sleep(pauses.uniform(0, 1))
                bridge.stop(SIGKILL)
                bridge.start()
        finally:
            stop.set()
        traffic.result()


def drill(folder: Path, address: str, app: str, kills: int) -> Iterator[Figure]:
    """The events must be the table's changes, once each and in each order's sequence."""
    with ExitStack() as stack:
        admin = stack.enter_context(closing(KafkaAdminClient(bootstrap_servers=address)))
        port, sql = stack.enter_context(postgres())
        sql((EXAMPLES / "debezium.sql").read_text())
        orders = Orders(sql)
        orders.change(_SNAPSHOT_ROWS, ("insert",))
        daemon = stack.enter_context(Daemon(folder / "daemon", "--broker", address, "--app", app))
        bridge = stack.enter_context(_bridge(folder / "daemon", address, app, f"{app}-erp.public.orders"))
        stack.enter_context(debezium(folder, address, port, f"{app}-erp", _PARTITIONS))
        bridge.until(lambda: not _wrong_forecasts(address, app, orders), pause=1)
        yield Figure("Rows of the snapshot that have a forecast", len(orders.open), at_least=_SNAPSHOT_ROWS)

        _kill_under_traffic(bridge, lambda: offsets_of(admin, f"{app}-bridge"), orders, kills)
        with suppress(TimeoutError):
            until(lambda: not _wrong_forecasts(address, app, orders), PATIENCE, pause=2)
        yield Figure("Kills of the bridge", kills)
        yield from _verdict(address, app, orders)
        yield Figure("Rejections by the daemon", daemon.scrape().total("taktd_rejections_total"), at_most=0)
        yield Figure("Exit status after SIGTERM", bridge.stop(SIGTERM), at_most=0)


def _verdict(address: str, app: str, orders: Orders) -> Iterator[Figure]:
    events = [(event["job"], _due(event)) for event in committed_values(address, f"{app}.events")]
    sent, made = Counter(events), Counter(orders.changes)
    by_order = [sorted(changes, key=lambda change: change[0]) for changes in (events, orders.changes)]
    yield Figure("Rows inserted, updated or deleted", len(orders.changes))
    yield Figure("Of these, deleted", sum(due is None for _, due in orders.changes))
    yield Figure("Events lost", (made - sent).total(), at_most=0)
    yield Figure("Events doubled", (sent - made).total(), at_most=0)
    yield Figure("Events out of sequence", sum(a != b for a, b in zip(*by_order, strict=False)), at_most=0)
    yield Figure("Forecasts that differ from the table", _wrong_forecasts(address, app, orders), at_most=0)
    yield Figure(
        "Records on the rejected topic", len(committed_records(address, f"{app}.rejected")), at_most=0
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["rate", "drill"], default="rate")
    parser.add_argument("--records", type=int, default=50_000, help="for the rate")
    parser.add_argument("--kills", type=int, default=5, help="for the drill")
    arguments = parser.parse_args()
    run, size = (rate, arguments.records) if arguments.part == "rate" else (drill, arguments.kills)
    with scratch() as folder, kafka(folder) as (address, app):
        return report(run(folder, address, app, size))


if __name__ == "__main__":
    sys.exit(main())
