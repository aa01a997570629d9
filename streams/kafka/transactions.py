"""The durable side of one partition: fencing, restoring and committing. Everything here blocks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import structlog
from kafka import TopicPartition, errors
from kafka.producer.future import FutureRecordMetadata
from kafka.structs import OffsetAndMetadata

from ..log import Batch, LogError, Published, Record, Spans
from . import state
from .connection import Connection
from .errors import UnavailableError, attempt
from .forecast_topic import forecast_key
from .forwarding import forwarded_headers, forwarded_key, forwarded_size, too_large_to_forward
from .restore import Restore, differ
from .settings import KafkaOptions
from .state import Index, Mark, extend_index
from .topic_checks import MOVE_SHOPS
from .topics import Topics, home
from .transactional_producer import Outgoing, TransactionalProducer

logger = structlog.get_logger()

SEQ_HEADER = "taktd.seq"


class Transactions:
    """Use one from a single thread, and after any error only to close it."""

    def __init__(self, connection: Connection, topics: Topics, options: KafkaOptions, partition: int) -> None:
        self._connection = connection
        self._topics = topics
        self._options = options
        self._partition = partition
        self._input = TopicPartition(topics.names.events, partition)
        self._producer: TransactionalProducer
        self._chunks: dict[tuple[str, str], int] = {}
        self.indexes: dict[str, Index] = {}
        self.ahead: Spans = ()
        self._outdated: list[str] = []
        """The shops whose stored index is of an earlier segments topic."""

    def restore(self) -> tuple[int, dict[str, dict[str, bytes]]]:
        """Shut out earlier holders, then return the next input offset and the values that they stored."""
        topics, steps = (
            self._topics,
            Restore(self._connection, self._options, self._topics.app, self._partition),
        )
        with attempt(f"restore partition {self._partition} of {topics.names.state}"):
            self._producer = steps.fence()
            self._producer.look_up(topics.names)
            stored, position, self.ahead = steps.read(topics.ids[topics.names.events])
        self._chunks, self.indexes = stored.chunks, stored.indexes
        if stored.checkpoint is not None:
            self._take_up(stored.checkpoint)
        if stored.checkpoint != self._checkpoint(position):
            self.commit(Batch(position=position))
        return position, stored.values

    def _take_up(self, checkpoint: state.Checkpoint) -> None:
        topics = self._topics
        if checkpoint.partitions != topics.partitions:
            raise LogError(
                f"the state was stored with {checkpoint.partitions} partitions and the topics now have "
                f"{topics.partitions}, which separates shops from their state: {MOVE_SHOPS}"
            )
        if differ(checkpoint.segments_id, topics.ids[topics.names.segments]):
            logger.error(
                "the segments topic was created anew; earlier segments are gone", partition=self._partition
            )
            self._outdated, self.indexes = list(self.indexes), {}

    def _checkpoint(self, position: int) -> state.Checkpoint:
        names, ids = self._topics.names, self._topics.ids
        return state.Checkpoint(
            position, self._topics.partitions, ids[names.events], ids[names.segments], self.ahead
        )

    def commit(self, batch: Batch) -> None:
        """One transaction. After an `UnavailableError`, only a restore can tell whether it took place."""
        with attempt(f"commit partition {self._partition}"), self._forecasts_optional():
            self._producer.begin()
            deliveries = self._publish(batch.segments)
            self._reject(batch.rejections)
            self._forward(batch.forwards)
            self._forecast(batch.forecasts)
            self._store(batch)
            indexes = self._index(deliveries)
            self._confirm()
            self._move_group(batch.position)
            self._end()
        self.indexes.update(indexes)

    @contextmanager
    def _forecasts_optional(self) -> Iterator[None]:
        """A lost right to their topic is waited out, until the watch on the topics goes on without it."""
        try:
            yield
        except errors.TopicAuthorizationFailedError as error:
            if self._topics.forecasts.partitions and self._topics.forecasts.name in str(error):
                raise UnavailableError(f"this Kafka user may no longer write forecasts ({error})") from None
            raise

    def _forecast(self, forecasts: Mapping[tuple[str, str], bytes | None]) -> None:
        topic = self._topics.forecasts
        for (shop, job), value in forecasts.items():
            self._send(topic.name, home(shop, topic.partitions), forecast_key(shop, job), value)

    def _publish(self, segments: list[Published]) -> list[tuple[Published, FutureRecordMetadata]]:
        topic, deliveries = self._topics.names.segments, []
        for segment in segments:
            key, headers = segment.shop.encode(), [(SEQ_HEADER, b"%d" % segment.seq)]
            what = f"segment {segment.seq} of shop {segment.shop!r}"
            self._topics.require_room(topic, len(key) + len(segment.value), what)
            deliveries.append((segment, self._send(topic, self._partition, key, segment.value, headers)))
        return deliveries

    def _reject(self, rejections: Iterable[tuple[str, bytes]]) -> None:
        for shop, value in rejections:
            self._send(self._topics.names.rejected, self._topics.home(shop), shop.encode(), value)

    def _forward(self, forwards: list[tuple[str, Record]]) -> None:
        topic = self._topics.names.events
        for shop, record in forwards:
            if forwarded_size(shop, record) > self._topics.capacity[topic]:
                self._reject([(shop, too_large_to_forward(shop, record))])
            else:
                key, headers = forwarded_key(shop, record), forwarded_headers(record)
                self._send(topic, self._topics.home(shop), key, record.value, headers)

    def _store(self, batch: Batch) -> None:
        for (shop, key), value in batch.state.items():
            self._write(state.value_entries(shop, key, value, self._chunks))
        for sender, receipt in batch.receipts:
            self._write(state.receipt_entries(sender, receipt))
        if batch.ahead is not None:
            self.ahead = batch.ahead
        if batch.position is not None:
            self._write([state.checkpoint_entry(self._checkpoint(batch.position))])
        while self._outdated:
            self._write([state.index_entry(self._outdated.pop(), ())])

    def _index(self, deliveries: list[tuple[Published, FutureRecordMetadata]]) -> dict[str, Index]:
        marks = defaultdict(list)
        for segment, delivery in deliveries:
            marks[segment.shop].append(Mark(segment.seq, self._producer.offset_of(delivery)))
        indexes = {shop: extend_index(self.indexes.get(shop, ()), added) for shop, added in marks.items()}
        self._write(state.index_entry(shop, index) for shop, index in indexes.items())
        return indexes

    def _confirm(self) -> None:
        self._producer.confirm()

    def _move_group(self, position: int | None) -> None:
        """For those who watch the group's lag. A restore goes by the checkpoint."""
        if position is not None:
            self._producer.move_group(self._topics.app, self._input, OffsetAndMetadata(position, "", -1))

    def _end(self) -> None:
        self._producer.end()

    def _write(self, entries: Iterable[state.Entry]) -> None:
        for key, value in entries:
            self._send(self._topics.names.state, self._partition, key, value)

    def _send(
        self, topic: str, to: int, key: bytes, value: bytes | None, headers: Iterable[tuple[str, bytes]] = ()
    ) -> FutureRecordMetadata:
        return self._producer.send(Outgoing(topic, value, key, to), headers)

    def close(self) -> None:
        if hasattr(self, "_producer"):
            self._producer.close()
