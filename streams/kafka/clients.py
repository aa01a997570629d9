"""Blocking clients for the commands that feed and follow a daemon."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Literal

from kafka import KafkaConsumer, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord
from kafka.producer.future import FutureRecordMetadata

from ..log import LogError
from .connection import Connection
from .errors import attempt
from .reading import scan
from .sender import Sender, confirm
from .settings import KafkaOptions
from .topics import Names, count_partitions, home, prepare_topics

_IN_FLIGHT_BYTES = 4 * 2**20
_RECEIPT_BYTES = 500


def send(broker: str, app: str, options: KafkaOptions, events: Iterable[tuple[str, bytes]]) -> int:
    """Send each event, paired with its shop, as it comes. Return their number once all are acknowledged.

    If `events` raises, those that it gave before are delivered first.
    """
    connection = Connection(broker, options)
    topics = prepare_topics(connection, app, options)
    in_flight: deque[tuple[FutureRecordMetadata, int]] = deque()
    count = load = 0
    with closing(Sender(connection)) as sender:
        try:
            for shop, value in events:
                [receipt] = sender.send(topics, [(shop, value)])
                in_flight.append((receipt, len(value) + _RECEIPT_BYTES))
                count, load = count + 1, load + in_flight[-1][1]
                while in_flight and (load > _IN_FLIGHT_BYTES or in_flight[0][0].is_done):
                    confirm([in_flight[0][0]])
                    load -= in_flight.popleft()[1]
        finally:
            confirm(receipt for receipt, _ in in_flight)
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
            count = count_partitions(admin, name).get(name)
        if count is None and not follow:
            raise LogError(f"there is no topic {name}: check the app name, or start the daemon first")
        count = count or prepare_topics(connection, app, options).partitions
        places = [TopicPartition(name, at) for at in (range(count) if shop is None else [home(shop, count)])]
        with closing(connection.consumer(wait_ms=500 if follow else 10)) as consumer:
            for record in (_follow if follow else _read_to_end)(consumer, places):
                if record.value is not None and (shop is None or record.key == shop.encode()):
                    yield record.value


def _read_to_end(consumer: KafkaConsumer, places: list[TopicPartition]) -> Iterator[ConsumerRecord]:
    first, end = consumer.beginning_offsets(places), consumer.end_offsets(places)
    for place in places:
        yield from scan(consumer, place, first[place], end[place])


def _follow(consumer: KafkaConsumer, places: list[TopicPartition]) -> Iterator[ConsumerRecord]:
    consumer.assign(places)
    while True:
        for records in consumer.poll(timeout_ms=500).values():
            yield from records
