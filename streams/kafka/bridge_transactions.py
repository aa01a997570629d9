"""The durable side of one foreign partition: fencing, finding its offset, and committing. It blocks."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import structlog
from kafka import TopicPartition
from kafka.structs import OffsetAndMetadata

from ...schemas.segments import Rejection
from ..conversion import Converted, Source
from .connection import Connection, extent
from .errors import attempt
from .restore import differ, lost_input
from .settings import KafkaOptions
from .topics import Topics
from .transactional_producer import Outgoing, TransactionalProducer

logger = structlog.get_logger()

_TOPIC_ID = "topic_id="
"""Begins an offset's metadata. An operator who resets the offset leaves none."""


class BridgeTransactions:
    """Use one from a single thread, and after any error only to close it."""

    def __init__(
        self, connection: Connection, options: KafkaOptions, topics: Topics, group: str, source: Source
    ) -> None:
        self._connection, self._options, self._topics = connection, options, topics
        self._group, self._source = group, source
        self._place = TopicPartition(source.topic, source.partition)
        self._name = f"partition {source.partition} of {source.topic}"
        self._producer: TransactionalProducer

    def resume(self) -> int:
        """Shut out earlier holders, then return the offset of the first record that they did not commit."""
        transactional_id = f"{self._group}:{self._source.topic}:{self._source.partition}"
        with attempt(f"resume {self._name} in the group {self._group}, as {transactional_id}"):
            self._producer = TransactionalProducer(
                self._connection, transactional_id, self._options.commit_deadline
            )
            with closing(self._connection.consumer("read_uncommitted")) as consumer:
                kept = extent(consumer, self._place)
            # At read_committed, the answer waits for a commit that is still being completed.
            with closing(self._connection.consumer(group=self._group)) as consumer:
                stored = consumer.committed(self._place, True, self._connection.request_seconds * 1000)
        position = self._position(stored, kept)
        if stored is None or stored.offset != position:
            self.commit([], position)
        return position

    def _position(self, stored: OffsetAndMetadata | None, kept: range) -> int:
        if stored is None or stored.offset < 0 or self._is_of_earlier_topic(stored):
            return kept.start
        if kept.start <= stored.offset <= kept.stop:
            return int(stored.offset)
        finding = f"the next offset to map is {stored.offset}, but Kafka has {kept.start} to {kept.stop}"
        if not self._options.accept_input_loss:
            raise lost_input(self._place.topic, self._place.partition, finding)
        logger.error("going on without lost input", **self._place._asdict(), finding=finding)
        return kept.start

    def _is_of_earlier_topic(self, stored: OffsetAndMetadata) -> bool:
        _, _, topic_id = (stored.metadata or "").partition(_TOPIC_ID)
        return differ(topic_id or None, self._source.topic_id)

    def commit(self, converted: Sequence[Converted], position: int) -> None:
        """One transaction. After an `UnavailableError`, only `resume` can tell whether it took place."""
        offset = OffsetAndMetadata(position, _TOPIC_ID + (self._source.topic_id or ""), -1)
        with attempt(f"commit the events of {self._name}"):
            self._producer.commit(self._outgoing(converted), self._group, self._place, offset)

    def _outgoing(self, converted: Sequence[Converted]) -> Iterator[Outgoing]:
        names, home = self._topics.names, self._topics.home
        for one in converted:
            if isinstance(one, Rejection):
                yield Outgoing(names.rejected, one.encode(), one.shop.encode(), home(one.shop))
            else:
                yield from (Outgoing(names.events, value, shop.encode(), home(shop)) for shop, value in one)

    def close(self) -> None:
        """An open transaction is left to the next holder's fence, or to its timeout."""
        if hasattr(self, "_producer"):
            self._producer.close()
