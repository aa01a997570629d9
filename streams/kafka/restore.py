"""Reading a partition's state, and making sure that it belongs to the topics as they are now."""

from contextlib import closing
from typing import NamedTuple

import structlog
from kafka import TopicPartition

from ..log import LogError, Spans
from . import state
from .connection import Connection, extent, scan
from .settings import KafkaOptions
from .topics import Names
from .transactional_producer import TransactionalProducer

logger = structlog.get_logger()


def lost_input(topic: str, partition: int, finding: str) -> LogError:
    return LogError(
        f"events may be lost: in partition {partition} of {topic}, {finding}. To go on from the oldest event "
        "that is left, start once with kafka.accept_input_loss=true, then send the missing events again; "
        "a longer retention.ms on the topic allows for longer stops"
    )


def differ(stored_id: str | None, present_id: str | None) -> bool:
    """Whether a topic is known to have been created anew."""
    return None not in (stored_id, present_id) and stored_id != present_id


class Restore(NamedTuple):
    """The steps of taking over one partition: `fence`, then `read`. They block."""

    connection: Connection
    options: KafkaOptions
    app: str
    partition: int

    def fence(self) -> TransactionalProducer:
        """Shut out earlier holders, and end a transaction that one has left open."""
        transactional_id = f"{self.app}-{self.partition}"
        return TransactionalProducer(self.connection, transactional_id, self.options.commit_deadline)

    def read(self, events_id: str | None) -> tuple[state.Stored, int, Spans]:
        """What is stored, the offset of the next event to apply, and later ones to pass over."""
        names = Names.of(self.app)
        place = TopicPartition(names.state, self.partition)
        # A read_committed consumer would report an end that lies before a commit still being completed.
        with closing(self.connection.consumer("read_uncommitted")) as consumer:
            kept, events = (
                extent(consumer, place._replace(topic=name)) for name in (names.state, names.events)
            )
        with closing(self.connection.consumer()) as consumer:
            where = f"partition {self.partition} of {place.topic}"
            stored = state.load(scan(consumer, place, kept.start, kept.stop), where)
        if stored.checkpoint is None:
            self._require_unused(names)
            return stored, events.start, ()
        return stored, *self._resume_at(names, stored.checkpoint, events, events_id)

    def _require_unused(self, names: Names) -> None:
        """Without its state, a partition would decide again what it has already published."""
        place = TopicPartition(names.segments, self.partition)
        with closing(self.connection.consumer()) as consumer:
            output = extent(consumer, place)
            has_output = next(scan(consumer, place, output.start, output.stop), None) is not None
        with closing(self.connection.admin()) as admin:
            read = admin.list_group_offsets(self.app)[self.app].get(place._replace(topic=names.events))
        if has_output or (read is not None and read.offset > 0):
            sign = f"{names.segments} has segments" if has_output else f"the group {self.app} has read events"
            raise LogError(
                f"the shops' state is lost: partition {self.partition} of {names.state} has no checkpoint, "
                f"but {sign}. Restore the topic, or import an export under a new app name. To decide all "
                f"again from the oldest event, with seq from 1, delete {names.segments} and the group "
                f"{self.app}"
            )

    def _resume_at(
        self, names: Names, checkpoint: state.Checkpoint, events: range, events_id: str | None
    ) -> tuple[int, Spans]:
        if is_new := differ(checkpoint.events_id, events_id):
            finding = "the offsets are not those of the checkpoint, since the topic was created anew"
        elif events.start <= checkpoint.position <= events.stop:
            return checkpoint.position, checkpoint.ahead
        else:
            kept = f"{events.start} to {events.stop}"
            finding = f"the next offset to apply is {checkpoint.position}, but Kafka has {kept}"
        if not self.options.accept_input_loss:
            raise lost_input(names.events, self.partition, finding)
        logger.error("going on without lost input", partition=self.partition, finding=finding)
        return events.start, () if is_new or checkpoint.position > events.stop else checkpoint.ahead
