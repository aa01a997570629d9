"""Records and a group's offset, written together or not at all."""

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from kafka import TopicPartition
from kafka.producer.future import FutureRecordMetadata
from kafka.structs import OffsetAndMetadata

from .connection import Connection, discard
from .errors import UnavailableError


class Outgoing(NamedTuple):
    topic: str
    value: bytes | None
    key: bytes
    partition: int


class TransactionalProducer:
    """Blocks. Use it from one thread, within `attempt`, and after any error only to close it.

    Construction shuts out earlier producers of the same id, and ends a transaction that one has left open.
    """

    def __init__(self, connection: Connection, transactional_id: str, deadline: float) -> None:
        self._seconds, self._end = deadline, 0.0
        self._unconfirmed: list[FutureRecordMetadata] = []
        self._producer = connection.producer(
            transactional_id=transactional_id, transaction_timeout_ms=int(deadline * 2000)
        )
        try:
            self._producer.init_transactions()
        except BaseException:
            self.close()
            raise

    def commit(
        self, records: Iterable[Outgoing], group: str, place: TopicPartition, offset: OffsetAndMetadata
    ) -> None:
        """A whole transaction. The other methods are its steps."""
        self.begin()
        for record in records:
            self.send(record)
        self.confirm()
        self.move_group(group, place, offset)
        self.end()

    def look_up(self, topics: Iterable[str]) -> None:
        """Spare the first transaction the wait for the topics' metadata."""
        for topic in topics:
            self._producer.partitions_for(topic)

    def begin(self) -> None:
        """The deadline for all steps counts from here."""
        self._end = time.monotonic() + self._seconds
        self._producer.begin_transaction()

    def send(self, record: Outgoing, headers: Iterable[tuple[str, bytes]] = ()) -> FutureRecordMetadata:
        topic, value, key, partition = record
        delivery = self._producer.send(topic, value, key, list(headers), partition)
        self._unconfirmed.append(delivery)
        return delivery

    def offset_of(self, delivery: FutureRecordMetadata) -> int:
        return int(delivery.get(self._seconds_left()).offset)

    def confirm(self) -> None:
        """The client would commit a transaction without a record that expired on its way."""
        for delivery in self._unconfirmed:
            self.offset_of(delivery)
        self._unconfirmed.clear()

    def move_group(self, group: str, place: TopicPartition, offset: OffsetAndMetadata) -> None:
        self._wait(self._transactions.send_offsets_to_transaction({place: offset}, group))

    def end(self) -> None:
        self._wait(self._transactions.begin_commit())

    @property
    def _transactions(self) -> Any:
        """What lies under the producer's own transactional methods, which would wait for ever."""
        return self._producer._transaction_manager

    def _wait(self, request: Any) -> None:
        self._producer._sender.wakeup()
        if not request.wait(self._seconds_left() * 1000):
            raise UnavailableError(f"no answer within {self._seconds:g} s")

    def _seconds_left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def close(self) -> None:
        """An open transaction is left to the next holder's fence, or to its timeout."""
        discard(self._producer)
