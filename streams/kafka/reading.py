"""Reading a stretch of one partition."""

import time
from collections.abc import Iterator

from kafka import KafkaConsumer, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord

from .connection import REQUEST_SECONDS
from .errors import UnavailableError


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
