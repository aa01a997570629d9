"""Putting events into the log, each in its shop's home partition."""

import time
from collections.abc import Iterable, Iterator, Sequence

from kafka import KafkaProducer
from kafka.producer.future import FutureRecordMetadata

from ..receipts import Headers
from .connection import Connection, discard
from .errors import attempt
from .topics import Topics


class Sender:
    """Blocks; use it from one thread."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._producer: KafkaProducer = None

    def send(
        self, topics: Topics, events: Sequence[tuple[str, bytes]], tickets: Iterator[Headers] | None = None
    ) -> list[FutureRecordMetadata]:
        """Start sending, and return the deliveries to `confirm`. If one event is too large, none is sent."""
        topic = topics.names.events
        for shop, value in events:
            topics.require_room(topic, len(shop.encode()) + len(value), "an event")
        with attempt(f"write to {topic}"):
            if self._producer is not None and self._producer._transaction_manager.has_error():
                self.close()
            if self._producer is None:
                patience = int(self._connection.delivery_seconds * 1000)
                self._producer = self._connection.producer(delivery_timeout_ms=patience)
            send = self._producer.send
            return [
                send(topic, value, shop.encode(), next(tickets) if tickets else None, topics.home(shop))
                for shop, value in events
            ]

    def confirm(self, deliveries: Iterable[FutureRecordMetadata]) -> None:
        """Wait until the brokers have acknowledged every event. Any thread may."""
        deadline = time.monotonic() + self._connection.delivery_seconds
        with attempt("write the events"):
            for delivery in deliveries:
                delivery.get(max(0.0, deadline - time.monotonic()))

    def close(self) -> None:
        if self._producer is not None:
            discard(self._producer)
            self._producer = None
