"""Blocking clients for the commands `send` and `tail`."""

import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Literal

from kafka import KafkaConsumer, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from kafka.producer.future import FutureRecordMetadata

from ...schemas.values import composed
from ..log import LogError
from ..receipts import Headers, new_sender, ticket_headers
from .connection import Connection, extent, scan
from .errors import attempt
from .receipts import ReceiptReader
from .sender import Sender
from .settings import KafkaOptions
from .topic_checks import survey
from .topic_setup import prepare_topics
from .topics import Names, Topics, home

_IN_FLIGHT_BYTES = 4 * 2**20
_DELIVERY_BYTES = 500
_EVENTS_PER_POLL = 100


def send(broker: str, app: str, options: KafkaOptions, events: Iterable[tuple[str, bytes]]) -> int:
    """Send each event, paired with its shop, as it comes. Return their number once all are acknowledged.

    If `events` raises, those that it gave before are delivered first.
    """
    connection = Connection(broker, options)
    return _send(connection, prepare_topics(connection, app, options, [Names.of(app).events]), events)


def send_with_tickets(
    broker: str, app: str, options: KafkaOptions, events: Iterable[tuple[str, bytes]], patience: float
) -> Generator[bytes, None, None]:
    """As `send`; then give the events' receipts, until none has come for `patience` seconds."""
    connection, sender = Connection(broker, options), new_sender()
    names = Names.of(app)
    topics = prepare_topics(connection, app, options, [names.events, names.state])
    arrived: list[tuple[str, bytes]] = []

    def reading_along() -> Iterator[tuple[str, bytes]]:
        """Compaction would take a receipt that is left unread for long."""
        for number, event in enumerate(events, 1):
            yield event
            if number % _EVENTS_PER_POLL == 0:
                arrived.extend(reader.poll(0))

    with closing(ReceiptReader(connection, {sender})) as reader:
        reader.skip_to_end(topics)
        _send(connection, topics, reading_along(), ticket_headers(sender))
        heard = time.monotonic()
        while arrived or time.monotonic() - heard < patience:
            for _, receipt in arrived:
                yield receipt
                heard = time.monotonic()
            arrived = reader.poll()


def _send(
    connection: Connection,
    topics: Topics,
    events: Iterable[tuple[str, bytes]],
    tickets: Iterator[Headers] | None = None,
) -> int:
    in_flight: deque[tuple[FutureRecordMetadata, int]] = deque()
    count = load = 0
    with closing(Sender(connection)) as sender:
        try:
            for shop, value in events:
                [delivery] = sender.send(topics, [(shop, value)], tickets)
                in_flight.append((delivery, len(value) + _DELIVERY_BYTES))
                count, load = count + 1, load + in_flight[-1][1]
                while in_flight and (load > _IN_FLIGHT_BYTES or in_flight[0][0].is_done):
                    sender.confirm([in_flight[0][0]])
                    load -= in_flight.popleft()[1]
        finally:
            sender.confirm(delivery for delivery, _ in in_flight)
    return count


def tail(
    broker: str,
    app: str,
    options: KafkaOptions,
    *,
    topic: Literal["segments", "rejected"],
    shop: str | None,
    follow: bool,
) -> Iterator[bytes]:
    """The committed messages from the oldest on, in order within each shop.

    With `follow` it goes on for ever, and creates missing topics so that it can start before the daemon.
    """
    name: str = getattr(Names.of(app), topic)
    connection = Connection(broker, options)
    with attempt(f"read {name}"):
        with closing(connection.admin()) as admin:
            found = survey(admin, Names.of(app), [name]).found.get(name)
        if found is None and not follow:
            raise LogError(f"there is no topic {name}: check the app name, or start the daemon first")
        count = (found or prepare_topics(connection, app, options, [name])).partitions
        # A name beyond ASCII may be stored in another spelling, and so in any partition.
        partitions = [home(shop, count)] if shop is not None and shop.isascii() else range(count)
        places = [TopicPartition(name, at) for at in partitions]
        with closing(connection.consumer(wait_ms=500 if follow else 10)) as consumer:
            for record in (_follow if follow else _read_to_end)(consumer, places):
                if record.value is not None and (shop is None or _is_of(shop, record)):
                    yield record.value


def _is_of(shop: str, record: ConsumerRecord) -> bool:
    return composed((record.key or b"").decode(errors="replace")) == composed(shop)


def _read_to_end(consumer: KafkaConsumer, places: list[TopicPartition]) -> Iterator[ConsumerRecord]:
    for place, offsets in [(place, extent(consumer, place)) for place in places]:
        yield from scan(consumer, place, offsets.start, offsets.stop)


def _follow(consumer: KafkaConsumer, places: list[TopicPartition]) -> Iterator[ConsumerRecord]:
    consumer.assign(places)
    while True:
        for records in consumer.poll(timeout_ms=500).values():
            yield from records
