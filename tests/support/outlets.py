"""Both logs as another program sees them, with none of taktd's own clients."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing, suppress
from http.client import HTTPException
from typing import Any, Protocol

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError

from support.daemons import PATIENCE, Daemon, encoded, until


class Outlet(Protocol):
    def send(self, events: Sequence[dict[str, Any]]) -> bool:
        """Whether the events were accepted. If not, they may be in the log all the same."""

    def read(self, kind: str) -> list[Any]:
        """All committed `segments`, or all that is `rejected`."""


class EmbeddedOutlet:
    """Writes through a daemon, and reads its file."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon

    def send(self, events: Sequence[dict[str, Any]]) -> bool:
        try:
            return self._daemon.request("POST", "/events", events).status == 202
        except (OSError, HTTPException):
            return False

    def read(self, kind: str) -> list[Any]:
        table = {"segments": "segments", "rejected": "rejections"}[kind]
        with closing(sqlite3.connect(self._daemon.folder / "taktd-data/log.sqlite", PATIENCE)) as database:
            return [
                json.loads(value)
                for (value,) in database.execute(f"SELECT value FROM {table} ORDER BY rowid")
            ]


def _ends(consumer: KafkaConsumer) -> dict[TopicPartition, int] | None:
    """None while a partition has no leader."""
    with suppress(KafkaError):
        if len(ends := consumer.end_offsets(list(consumer.assignment()))) == len(consumer.assignment()):
            return ends
    return None


class KafkaOutlet:
    """A plain producer, and read_committed consumers. The topics must exist."""

    def __init__(self, address: str, app: str) -> None:
        self._app = app
        self._settings = {"bootstrap_servers": address.split(","), "reconnect_backoff_max_ms": 500}
        self.producer = KafkaProducer(**self._settings)
        self._consumers: dict[str, KafkaConsumer] = {}
        self._read: dict[str, list[Any]] = defaultdict(list)

    def send(self, events: Sequence[dict[str, Any]]) -> bool:
        topic = f"{self._app}.events"
        for receipt in [self.producer.send(topic, encoded(one), one["shop"].encode()) for one in events]:
            receipt.get(PATIENCE)
        return True

    def read(self, kind: str) -> list[Any]:
        """Of a record that deletes a forecast, it gives the key."""
        if kind not in self._consumers:
            self._consumers[kind] = self._consumer(f"{self._app}.{kind}")
        consumer = self._consumers[kind]
        ends = until(lambda: _ends(consumer))
        while any(consumer.position(place) < end for place, end in ends.items()):
            for records in consumer.poll(timeout_ms=50).values():
                self._read[kind] += (json.loads(record.value or record.key) for record in records)
        return list(self._read[kind])

    def _consumer(self, topic: str) -> KafkaConsumer:
        consumer = KafkaConsumer(
            isolation_level="read_committed",
            auto_offset_reset="earliest",
            fetch_max_wait_ms=20,
            metadata_max_age_ms=1000,
            **self._settings,
        )
        consumer.assign([TopicPartition(topic, number) for number in self.producer.partitions_for(topic)])
        return consumer

    def close(self) -> None:
        for client in (self.producer, *self._consumers.values()):
            client.close()
