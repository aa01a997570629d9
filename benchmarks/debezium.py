"""PostgreSQL, and Kafka Connect with Debezium's connector, on loopback, for the bridge's drill."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from signal import SIGINT

from support.broker import launcher
from support.daemons import PATIENCE, free_port, until

_POM = Path(__file__).parents[1] / "deploy/debezium/pom.xml"
_HOST, _USER = launcher.HOST, "erp"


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
