"""Where the brokers are, how to log in, and kafka-python clients that are set up so and read a partition."""

import logging
import re
import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from kafka.errors import KafkaError, KafkaTimeoutError
from kafka.net.compat import KafkaNetClient

from ...schemas.errors import quote
from ..log import LogError, LogSettingError
from .errors import FAILED_LOGINS, UnavailableError, attempt
from .header_names import accept_any_header_name
from .settings import KafkaSecurity
from .tokens import Tokens, read_secret

MAX_RECORD_BYTES = 64 * 2**20
REQUEST_SECONDS = 10.0
_BOOTSTRAP_SECONDS, _FIRST_TRY_SECONDS = 5.0, 2.0
_PROBE_SECONDS = 3.0
_ADDRESS = re.compile(r"(?:((?:[\w-]{1,63}\.)*[\w-]{1,63}\.?)|\[([0-9a-fA-F:.]+)\]):([0-9]{1,5})", re.ASCII)


def _parse_address(address: str) -> tuple[str, int]:
    if "@" in address:
        raise LogSettingError(
            "a broker address holds no login: set kafka.username and kafka.password instead"
        )
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[3]) < 2**16:
        raise LogSettingError(f"the broker address {quote(address)} is not HOST:PORT, such as localhost:9092")
    return match[1] or match[2], int(match[3])


def _read_password(security: KafkaSecurity) -> str | None:
    if security.password_file is None:
        return security.password.get_secret_value() if security.password else None
    return read_secret(security.password_file, "kafka.password_file")


def _tls_context(security: KafkaSecurity) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=security.ca_file)
    except OSError as error:
        raise LogSettingError(f"cannot load kafka.ca_file {security.ca_file}: {error.strerror}") from None
    if security.certificate_file:
        try:
            # With a password given, OpenSSL fails on an encrypted key and does not prompt for one.
            context.load_cert_chain(security.certificate_file, security.key_file, password="")
        except OSError as error:
            raise LogSettingError(
                f"cannot load kafka.certificate_file {security.certificate_file} and its key, "
                f"which must be unencrypted PEM: {error.strerror}"
            ) from None
    return context


class _Network(KafkaNetClient):  # type: ignore[misc]
    """Makes the first contact where it is likeliest to work, by the `ranks` that all clients share.

    A refused login ends it, which kafka-python would retry and report as a timeout.
    """

    def __init__(self, ranks: dict[tuple[str, int], float], **settings: Any) -> None:
        super().__init__(**settings)
        self._ranks = ranks
        self._refusal: Exception | None = None
        cluster = self._manager.cluster
        self._connect, self._seeds = self._manager.get_connection, cluster.bootstrap_brokers()
        self._manager.get_connection = self._connect_watched
        cluster.bootstrap_brokers = lambda: [min(self._seeds, key=self._rank)]
        # The pause between two requests for metadata is 100 ms otherwise, and a restore makes several.
        cluster.config["retry_backoff_ms"] = 20

    def _rank(self, seed: Any) -> float:
        return self._ranks.get((seed.host, seed.port), 0.0)

    def _connect_watched(self, node: object, *arguments: Any, **settings: Any) -> Any:
        if self._refusal:
            raise self._refusal
        seed = next((seed for seed in self._seeds if seed.node_id == node), None)
        if seed is None or self._manager.bootstrapped:
            return self._connect(node, *arguments, **settings)
        if len(self._seeds) > 1 and self._rank(seed) <= 0 and settings.get("timeout_ms"):
            settings["timeout_ms"] = min(settings["timeout_ms"], _FIRST_TRY_SECONDS * 1000)
        connection = self._connect(node, *arguments, **settings)
        connection.init_future.add_callback(partial(self._note, seed, -1))
        connection.close_future.add_errback(partial(self._note, seed, 1))
        return connection

    def _note(self, seed: Any, sign: int, result: object) -> None:
        self._ranks[seed.host, seed.port] = sign * time.monotonic()
        if isinstance(result, FAILED_LOGINS):
            self._refusal = result


class Connection:
    """Makes clients. Construction checks the settings and touches no network; the methods block."""

    def __init__(self, broker: str, security: KafkaSecurity) -> None:
        self.addresses = [address.strip() for address in broker.split(",")]
        self._endpoints = [_parse_address(address) for address in self.addresses]
        self._ranks: dict[tuple[str, int], float] = {}
        """By endpoint, when it last failed, or minus the time at which it last answered."""
        self.security = security
        self.password = _read_password(security)
        self.tokens = Tokens(security, self.password) if security.mechanism == "OAUTHBEARER" else None
        self.tls = _tls_context(security) if security.uses_tls else None
        self.request_seconds = (security.client.request_timeout_ms or REQUEST_SECONDS * 1000) / 1000
        self.delivery_seconds = self.request_seconds + 1 + (security.client.linger_ms or 0) / 1000
        """When a sender gives up. Its producer does too, so as not to deliver long after that."""
        self.record_bytes = min(security.client.max_request_size or MAX_RECORD_BYTES, MAX_RECORD_BYTES)
        accept_any_header_name()
        if security.uses_sasl:
            # At debug level, the clients log their settings and their login requests.
            for client in map(logging.getLogger, ("kafka", "aiokafka")):
                client.setLevel(max(client.getEffectiveLevel(), logging.INFO))

    def likeliest_address(self) -> str:
        """The one that answered last."""
        ranks = [self._ranks.get(endpoint, 0.0) for endpoint in self._endpoints]
        return self.addresses[ranks.index(min(ranks))]

    def admin(self) -> KafkaAdminClient:
        return self._open(KafkaAdminClient)

    def producer(self, **settings: Any) -> KafkaProducer:
        """An idempotent producer, to be ended with `discard`."""
        return self._open(
            KafkaProducer,
            allow_auto_create_topics=False,
            batch_size=2**18,
            max_block_ms=int(self.request_seconds * 1000),
            max_request_size=MAX_RECORD_BYTES,
            metrics_enabled=False,
            retry_backoff_ms=10,
            **settings,
        )

    def consumer(
        self, isolation: str = "read_committed", wait_ms: int = 10, group: str | None = None
    ) -> KafkaConsumer:
        """A consumer that joins no group, but can tell the offsets of `group`.

        A fetch at the end of a partition blocks it for `wait_ms`.
        """
        return self._open(
            KafkaConsumer,
            allow_auto_create_topics=False,
            auto_offset_reset="earliest",
            enable_auto_commit=False,
            fetch_max_bytes=2**24,
            fetch_max_wait_ms=wait_ms,
            group_id=group,
            isolation_level=isolation,
            # Asked for offsets after a leader has moved, the client waits for its next routine refresh.
            metadata_max_age_ms=3000,
            metrics_enabled=False,
            retry_backoff_ms=20,
        )

    def _open(self, kind: Any, **settings: Any) -> Any:
        networks: list[_Network] = []

        def network(**configuration: Any) -> _Network:
            networks.append(_Network(self._ranks, **configuration))
            return networks[-1]

        stated = self.security.client.model_dump(exclude_none=True)
        settings = {
            "reconnect_backoff_max_ms": 1000,
            "request_timeout_ms": int(REQUEST_SECONDS * 1000),
        } | settings
        settings |= {name: value for name, value in stated.items() if name in kind.DEFAULT_CONFIG}
        patience = _BOOTSTRAP_SECONDS + _FIRST_TRY_SECONDS * (len(self.addresses) - 1)
        with attempt("connect to Kafka"):
            if self.tokens:
                self.tokens.token()  # Within the client, a failure would look like a broker that is away.
            try:
                return kind(
                    bootstrap_servers=self.addresses,
                    bootstrap_timeout_ms=int(patience * 1000),
                    client_id="taktd",
                    kafka_client=network,
                    sasl_oauth_token_provider=self.tokens,
                    sasl_mechanism=self.security.mechanism,
                    sasl_plain_password=self.password,
                    sasl_plain_username=self.security.username,
                    security_protocol=self.security.protocol,
                    ssl_context=self.tls,
                    **settings,
                )
            except KafkaError as error:
                # A client whose constructor fails leaves its thread and sockets behind.
                for abandoned in networks:
                    abandoned.close()
                if isinstance(error, KafkaTimeoutError):
                    raise self._diagnose() from None
                raise

    def _diagnose(self) -> LogError:
        """Find out why no broker answered: the client reports every cause as a timeout."""
        where = ",".join(self.addresses)
        for host, port in self._endpoints:
            try:
                self._probe(host, port)
            except (ssl.SSLEOFError, ssl.SSLZeroReturnError):
                cause = "it hangs up during the TLS handshake; check kafka.protocol"
            except ssl.SSLError as error:
                return LogError(
                    f"TLS with Kafka at {where} failed: check kafka.protocol, kafka.ca_file and "
                    f"kafka.certificate_file ({error.strerror})"
                )
            except OSError as error:
                cause = error.strerror or "timed out"
            else:
                cause = f"it accepts connections but does not answer in {self.security.protocol}"
                cause += "; unless it is still starting, check kafka.protocol"
        return UnavailableError(f"cannot reach Kafka at {where}: {cause}")

    def _probe(self, host: str, port: int) -> None:
        with socket.create_connection((host, port), _PROBE_SECONDS / len(self._endpoints)) as plain:
            if self.tls:
                with self.tls.wrap_socket(plain, server_hostname=host) as secure, suppress(TimeoutError):
                    # TLS 1.3 refuses a client's certificate only after the handshake.
                    secure.settimeout(0.5)
                    secure.recv(1)


def discard(producer: KafkaProducer) -> None:
    """Close a producer and drop what it has not sent. Its own `close` gives up while a broker is away."""
    producer._sender.force_close()
    with suppress(KafkaError):
        producer.close(timeout=1)


def extent(consumer: KafkaConsumer, place: TopicPartition) -> range:
    """The offsets that a partition holds, as far as the consumer's isolation level lets it see."""
    first, end = consumer.beginning_offsets([place]), consumer.end_offsets([place])
    if place not in first or place not in end:
        raise UnavailableError(f"partition {place.partition} of {place.topic} has no leader")
    return range(first[place], end[place])


def scan(consumer: KafkaConsumer, place: TopicPartition, start: int, end: int) -> Iterator[ConsumerRecord]:
    """The records from `start` to before `end`. One that is no longer kept is passed over."""
    if start >= end:
        return
    if consumer.assignment() != {place}:
        consumer.assign([place])
    consumer.seek(place, start)
    reached, progressed = start, time.monotonic()
    while reached < end:
        for record in consumer.poll(timeout_ms=20).get(place, ()):
            if record.offset >= end:
                return
            yield record
        # Transaction markers take offsets too, so only the position tells that the end is reached.
        position = consumer.position(place, timeout_ms=1000)
        if position is not None and position > reached:
            reached, progressed = position, time.monotonic()
        elif time.monotonic() - progressed > REQUEST_SECONDS:
            raise UnavailableError(
                f"reading partition {place.partition} of {place.topic} stalled at offset {reached} of {end}"
            )
