"""Run one Apache Kafka broker on loopback, in the foreground, for development and tests."""

import argparse
import base64
import hashlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

HOST = "127.0.0.1"
POM = Path(__file__).resolve().with_name("pom.xml")
CACHE = POM.parents[2] / ".build" / "kafka"


class BrokerError(Exception):
    """The broker cannot be started; the message says why."""


def missing_programs(pom: Path = POM) -> list[str]:
    """What has to be installed first. Maven is needed only until the jars are cached."""
    needed = ["java"] if _jar_folder(pom).is_dir() else ["java", "mvn"]
    return [program for program in needed if shutil.which(program) is None]


def _jar_folder(pom: Path) -> Path:
    return CACHE / f"jars-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"


def _run(command: Sequence[str], purpose: str) -> None:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise BrokerError(f"could not {purpose}:\n{(result.stdout + result.stderr)[-2000:]}")


def resolve_jars(pom: Path = POM) -> Path:
    """The folder of a POM's jars. It appears whole, so an interrupted download is never taken for it."""
    if missing := missing_programs(pom):
        raise BrokerError(f"a local broker needs Java 17 or later and Maven; not found: {', '.join(missing)}")
    folder = _jar_folder(pom)
    if not folder.is_dir():
        print(f"Resolving the jars of {pom} with Maven (once, 50 MB or more)", file=sys.stderr)
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            copy, jars = shutil.copy(pom, scratch), Path(scratch, "jars")
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={jars}"]
            _run(["mvn", "--batch-mode", "--quiet", "--file", str(copy), *goal], "resolve Kafka's jars")
            try:
                jars.rename(folder)
            except OSError:
                if not folder.is_dir():
                    raise
    return folder


def java(main: str, *arguments: str, options: Sequence[str] = (), pom: Path = POM) -> list[str]:
    """The command line that runs one of Kafka's classes."""
    common = ["-Xmx512m", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
    return ["java", *common, *options, "-cp", str(resolve_jars(pom) / "*"), main, *arguments]


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


def configure(
    data: Path,
    listeners: Mapping[str, int],
    settings: Mapping[str, str] = {},
    users: Sequence[str] = (),
    cluster: str | None = None,
) -> Path:
    """Write the properties file and format the storage, unless it already is.

    `listeners` maps security protocols, among them PLAINTEXT, to ports. `users` are SCRAM credentials in
    the notation of Kafka's storage tool. Nodes that share a `cluster` id need `settings` for their quorum.
    """
    voters = dict(
        voter.split("@") for voter in settings.get("controller.quorum.voters", "").split(",") if voter
    )
    controller = voters.get(settings.get("node.id", "1")) or f"{HOST}:{free_port()}"
    addresses = ",".join(f"{protocol}://{HOST}:{port}" for protocol, port in listeners.items())
    protocols = ",".join(f"{protocol}:{protocol}" for protocol in listeners)
    storage = data.resolve() / "log"
    properties = {
        "process.roles": "broker,controller",
        "node.id": "1",
        "controller.quorum.voters": f"1@{controller}",
        "controller.listener.names": "CONTROLLER",
        "listeners": f"{addresses},CONTROLLER://{controller}",
        "advertised.listeners": addresses,
        "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
        "log.dirs": str(storage),
        "auto.create.topics.enable": "false",
        "group.initial.rebalance.delay.ms": "0",
        "offsets.topic.num.partitions": "1",
        "offsets.topic.replication.factor": "1",
        "transaction.state.log.min.isr": "1",
        "transaction.state.log.num.partitions": "1",
        "transaction.state.log.replication.factor": "1",
        "log.cleaner.dedupe.buffer.size": str(16 * 2**20),
        **settings,
    }
    data.mkdir(parents=True, exist_ok=True)
    file = data / "server.properties"
    file.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
    if not (storage / "meta.properties").exists():
        arguments = [
            f"--cluster-id={cluster or new_cluster_id()}",
            f"--config={file}",
            *(f"--add-scram={u}" for u in users),
        ]
        _run(java("kafka.tools.StorageTool", "format", *arguments), f"format {storage}")
    return file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092, help="default: %(default)s")
    parser.add_argument("--data", type=Path, default=CACHE / "data", help="default: .build/kafka/data")
    arguments = parser.parse_args()
    try:
        socket.create_server((HOST, arguments.port)).close()
    except (OSError, OverflowError) as error:
        parser.error(f"cannot listen on port {arguments.port}: {error}")
    try:
        command = java("kafka.Kafka", str(configure(arguments.data, {"PLAINTEXT": arguments.port})))
    except (BrokerError, OSError) as error:
        sys.exit(str(error))
    print(f"Starting Kafka on {HOST}:{arguments.port} in {arguments.data}; Ctrl-C stops it", flush=True)
    os.execvp(command[0], command)


if __name__ == "__main__":
    main()
