"""A drill from a real table to forecasts: PostgreSQL, Debezium, a bridge that is killed, and a daemon."""

import argparse
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from signal import SIGINT, SIGKILL, SIGTERM
from threading import Event

from kafka import KafkaAdminClient

from benchmarks.rig import kafka, scratch
from benchmarks.targets import Figure, report
from support.bridges import EXAMPLES, Bridge, example_bridge
from support.broker import launcher
from support.daemons import PATIENCE, Daemon, free_port, until
from support.topics import committed_records, committed_values, offsets_of

_POM = Path(__file__).parents[1] / "deploy/debezium/pom.xml"
_HOST, _USER = launcher.HOST, "erp"
_PARTITIONS = 2
_SNAPSHOT_ROWS = 20
_MOST_ROWS = 300


def _postgres_programs() -> Path:
    """Debian keeps the server's programs off the PATH."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)]
    if not (initdb := next(filter(None, found), None)):
        raise SystemExit("the drill needs PostgreSQL's server: on Debian, the package postgresql")
    return Path(initdb).resolve().parent


@contextmanager
def postgres() -> Iterator[tuple[int, Callable[[str], str]]]:
    """A new cluster's port, and a function that runs SQL in it, each statement as a transaction."""
    programs, port = _postgres_programs(), free_port()
    owner = "nobody" if os.geteuid() == 0 else None  # The server refuses to run as root.

    def sql(statements: str) -> str:
        command = [programs / "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", *address, "postgres"]
        return subprocess.run(command, input=statements, stdout=subprocess.PIPE, text=True, check=True).stdout

    address = ["-h", _HOST, "-p", str(port), "-U", _USER]
    with tempfile.TemporaryDirectory(prefix="taktd-postgres-") as data:
        if owner:
            shutil.chown(data, owner)
        quietly = {"user": owner, "cwd": data, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(
            [programs / "initdb", "-A", "trust", "-E", "UTF8", "-U", _USER, data], check=True, **quietly
        )
        settings = ["-h", _HOST, "-p", str(port), "-k", "", "-c", "wal_level=logical"]
        with subprocess.Popen([programs / "postgres", "-D", data, *settings], **quietly) as server:
            try:
                until(lambda: subprocess.run([programs / "pg_isready", "-q", *address]).returncode == 0)
                yield port, sql
            finally:
                server.send_signal(SIGINT)
                server.wait(PATIENCE)


@contextmanager
def debezium(folder: Path, broker: str, database_port: int, prefix: str, partitions: int) -> Iterator[None]:
    """Captures the table `orders` into `<prefix>.public.orders`, with Debezium's default formats."""
    worker = {
        "bootstrap.servers": broker,
        "key.converter": "org.apache.kafka.connect.json.JsonConverter",
        "value.converter": "org.apache.kafka.connect.json.JsonConverter",
        "listeners": f"http://{_HOST}:{free_port()}",
        "offset.storage.file.filename": folder / "connect.offsets",
        "plugin.discovery": "service_load",
    }
    connector = {
        "name": "orders",
        "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
        "plugin.name": "pgoutput",
        "database.hostname": _HOST,
        "database.port": database_port,
        "database.user": _USER,
        "database.dbname": "postgres",
        "table.include.list": "public.orders",
        "topic.prefix": prefix,
        "topic.creation.default.partitions": partitions,
        "topic.creation.default.replication.factor": -1,
    }
    files = {folder / "worker.properties": worker, folder / "connector.properties": connector}
    for file, properties in files.items():
        file.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
    command = launcher.java("org.apache.kafka.connect.cli.ConnectStandalone", *map(str, files), pom=_POM)
    with subprocess.Popen(command) as connect:
        try:
            yield
        finally:
            connect.kill()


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
        bridge = stack.enter_context(
            example_bridge(folder / "daemon", address, app, f"{app}-erp.public.orders")
        )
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
    parser.add_argument("--kills", type=int, default=5)
    kills = parser.parse_args().kills
    with scratch() as folder, kafka(folder) as (address, app):
        return report(drill(folder, address, app, kills))


if __name__ == "__main__":
    sys.exit(main())
