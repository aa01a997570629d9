"""Real Kafka brokers for tests, started by the code behind `make kafka`."""

import importlib.util
import json
import os
import subprocess
import time
from base64 import urlsafe_b64encode
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pytest
from kafka.errors import KafkaError

from taktd.streams.kafka.connection import Connection
from taktd.streams.kafka.settings import KafkaSecurity
from taktd.streams.log import LogError

_spec = importlib.util.spec_from_file_location(
    "local_broker", Path(__file__).parents[2] / "deploy/kafka/broker.py"
)
launcher = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(launcher)

USERNAME = "planner"
PASSWORD = "correct-horse-battery"
_START_SECONDS = 90
_QUICK_START = ["-XX:TieredStopAtLevel=1"]
_IMPATIENT = {
    "broker.heartbeat.interval.ms": "500",
    "broker.session.timeout.ms": "3000",
    "group.min.session.timeout.ms": "1000",
    "log.cleaner.backoff.ms": "200",
}


def require(missing: list[str], purpose: str) -> None:
    """Skip a test whose programs are not installed. Under CI, fail it."""
    if missing:
        reason = f"NOT TESTED: {purpose} needs {' and '.join(missing)} on the PATH"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@dataclass(frozen=True)
class Certificates:
    """An authority, and one certificate from it that serves both the broker and its clients."""

    authority: Path
    certificate: Path
    key: Path

    @classmethod
    def create(cls, folder: Path) -> Self:
        folder.mkdir(parents=True, exist_ok=True)
        request = "openssl req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        for arguments in (
            "-subj /CN=authority -keyout authority.key -out authority.pem -addext keyUsage=keyCertSign",
            "-subj /CN=loopback -keyout key.pem -out certificate.pem -CA authority.pem -CAkey authority.key "
            f"-addext subjectAltName=IP:{launcher.HOST} -addext basicConstraints=CA:FALSE",
        ):
            subprocess.run(f"{request} {arguments}".split(), cwd=folder, check=True, capture_output=True)
        return cls(folder / "authority.pem", folder / "certificate.pem", folder / "key.pem")


def unsigned_token(user: str) -> str:
    """What a `LocalBroker` takes for OAUTHBEARER."""
    parts = {"alg": "none"}, {"sub": user, "iat": int(time.time()) - 1, "exp": int(time.time()) + 3600}
    return "".join(urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts)


class Broker:
    """A broker at a known address, whoever started it."""

    def __init__(self, address: str) -> None:
        self.address = address

    def console(self, tool: str, *arguments: str, input: str = "") -> str:
        """Run one of Kafka's Java clients, such as `ConsoleProducer` or `consumer.ConsoleConsumer`."""
        require(launcher.missing_programs(), "running Kafka's console clients")
        main = f"org.apache.kafka.tools.{tool}"
        command = launcher.java(main, "--bootstrap-server", self.address, *arguments, options=_QUICK_START)
        result = subprocess.run(command, input=input, capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stderr
        return result.stdout


class LocalBroker(Broker):
    """A broker on free ports, which keeps them and its data over restarts.

    With `certificates`, `addresses` also has listeners for SASL_PLAINTEXT, SASL_SSL and SSL, of which the
    last demands a client certificate. Its authorizer is then on, and OAUTHBEARER takes unsigned tokens, whose
    users may do only what their ACLs allow.
    """

    def __init__(
        self,
        folder: Path,
        certificates: Certificates | None = None,
        settings: Mapping[str, str] = {},
        cluster: str | None = None,
    ) -> None:
        require(launcher.missing_programs(), "starting a Kafka broker")
        protocols = ["PLAINTEXT", *(["SSL", "SASL_PLAINTEXT", "SASL_SSL"] if certificates else [])]
        ports = {protocol: launcher.free_port() for protocol in protocols}
        self.addresses = {protocol: f"{launcher.HOST}:{port}" for protocol, port in ports.items()}
        super().__init__(self.addresses["PLAINTEXT"])
        self.certificates = certificates
        self.output = folder / "broker.log"
        self._process: subprocess.Popen[bytes] | None = None
        folder.mkdir(parents=True, exist_ok=True)
        security = _security_settings(folder, certificates) if certificates else {}
        users = [f"SCRAM-SHA-{bits}=[name={USERNAME},password={PASSWORD}]" for bits in (256, 512)]
        self._properties = launcher.configure(
            folder, ports, {**_IMPATIENT, **security, **settings}, users, cluster
        )

    def launch(self) -> None:
        """Return at once. Does nothing to a broker that is running."""
        if self._process is None:
            command = launcher.java("kafka.Kafka", str(self._properties), options=_QUICK_START)
            with self.output.open("ab") as output:
                self._process = subprocess.Popen(command, stdout=output, stderr=output)

    def signal(self, number: int) -> None:
        self._process.send_signal(number)

    def start(self) -> None:
        """Return once the broker answers, for groups too."""
        self.launch()
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                with closing(Connection(self.address, KafkaSecurity()).admin()) as admin:
                    admin.list_group_offsets("any")
                    return
            except (LogError, KafkaError):
                time.sleep(0.1)
        self.kill()
        pytest.fail(f"the broker did not start:\n{self.output.read_text()[-3000:]}")

    def stop(self) -> None:
        """Shut down in good order."""
        if self._process is not None:
            self._process.terminate()
            self._process.wait(60)
            self._process = None

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


class LocalCluster(Broker):
    """Three brokers that are their own controllers. By default only internal topics are replicated."""

    def __init__(self, folder: Path, settings: Mapping[str, str] = {}) -> None:
        nodes, cluster = (1, 2, 3), launcher.new_cluster_id()
        shared = {
            "controller.quorum.voters": ",".join(
                f"{n}@{launcher.HOST}:{launcher.free_port()}" for n in nodes
            ),
            "offsets.topic.replication.factor": "3",
            "transaction.state.log.min.isr": "2",
            "transaction.state.log.replication.factor": "3",
            **settings,
        }
        with ThreadPoolExecutor() as pool:
            made = pool.map(
                lambda n: LocalBroker(folder / str(n), None, {**shared, "node.id": str(n)}, cluster), nodes
            )
            self.brokers = dict(zip(nodes, made, strict=True))
        super().__init__(",".join(broker.address for broker in self.brokers.values()))

    def __enter__(self) -> Self:
        try:
            for broker in self.brokers.values():
                broker.launch()
            for broker in self.brokers.values():
                broker.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for broker in self.brokers.values():
            broker.kill()


def _security_settings(folder: Path, certificates: Certificates) -> dict[str, str]:
    keystore = folder / "keystore.pem"
    keystore.write_text(certificates.key.read_text() + certificates.certificate.read_text())
    modules = "org.apache.kafka.common.security"
    logins = {
        "plain": f'{modules}.plain.PlainLoginModule required user_{USERNAME}="{PASSWORD}";',
        "scram-sha-256": f"{modules}.scram.ScramLoginModule required;",
        "scram-sha-512": f"{modules}.scram.ScramLoginModule required;",
        "oauthbearer": f"{modules}.oauthbearer.OAuthBearerLoginModule required "
        'unsecuredLoginStringClaim_sub="kafka";',
    }
    return {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": f"User:ANONYMOUS;User:{USERNAME};User:CN=loopback",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": ",".join(logins).upper(),
        "ssl.keystore.location": str(keystore),
        "ssl.keystore.type": "PEM",
        "ssl.truststore.location": str(certificates.authority),
        "ssl.truststore.type": "PEM",
        **{
            f"listener.name.{listener}.{mechanism}.sasl.jaas.config": login
            for listener in ("sasl_plaintext", "sasl_ssl")
            for mechanism, login in logins.items()
        },
    }
