"""Taking all shops out of an app's topics, and putting them into another's. Everything here blocks."""

import heapq
import time
from contextlib import ExitStack, closing

from kafka import TopicPartition

from ..log import Batch, Contents, LogError, Record, Spans, positions_in
from .connection import Connection, extent, scan
from .errors import attempt
from .forwarding import to_record
from .owners import Owners
from .restore import Restore
from .settings import KafkaOptions
from .topic_checks import survey
from .topic_setup import prepare_topics
from .topics import Names
from .transactions import Transactions

_COMMIT_SECONDS = 300
"""All shops of a partition are imported in one transaction."""


def _require_stopped(connection: Connection, app: str, options: KafkaOptions) -> None:
    """A daemon that was killed stays in the group until its session ends."""
    deadline = time.monotonic() + options.session_timeout + 1
    with closing(Owners(connection, app)) as owners:
        while owners.members():
            if time.monotonic() > deadline:
                raise LogError(f"daemons of the app {app} are running: stop them first")
            time.sleep(0.2)


def read_contents(broker: str, app: str, options: KafkaOptions) -> Contents:
    """It also reads topics that differ in their partitions. Events of several partitions come by time."""
    connection, names = Connection(broker, options), Names.of(app)
    state: dict[str, dict[str, bytes]] = {}
    waiting = []
    with attempt(f"export the topics {app}.*"):
        with closing(connection.admin()) as admin:
            found = survey(admin, names, names).found
        if names.state not in found:
            raise LogError(f"there is no topic {names.state}: check the app name")
        _require_stopped(connection, app, options)
        events = found.get(names.events)
        if events is None or names.segments not in found:
            raise LogError(f"some of the topics {app}.* are missing: start a daemon once, which creates them")
        steps = [Restore(connection, options, app, at) for at in range(found[names.state].partitions)]
        for step in steps:
            step.fence().close()
        progress: dict[int, tuple[int, Spans]] = {}
        for step in steps[: min(events.partitions, found[names.segments].partitions)]:
            stored, position, ahead = step.read(events.id)
            progress[step.partition] = position, ahead
            state |= stored.values
        for at in range(events.partitions):
            waiting.append(
                _events_from(connection, TopicPartition(names.events, at), *progress.get(at, (0, ())))
            )
    return Contents(state, list(heapq.merge(*waiting, key=lambda record: record.time)))


def _events_from(connection: Connection, place: TopicPartition, position: int, ahead: Spans) -> list[Record]:
    """It reads to the high-water mark, so another producer's open transaction is an error and no loss."""
    with closing(connection.consumer("read_uncommitted")) as consumer:
        offsets, applied = extent(consumer, place), positions_in(ahead)
    with closing(connection.consumer()) as consumer:
        return [
            to_record(one.key, one.value, one.timestamp, one.partition, one.offset, one.headers)
            for one in scan(consumer, place, max(position, offsets.start), offsets.stop)
            if one.offset not in applied
        ]


def write_contents(broker: str, app: str, options: KafkaOptions, contents: Contents) -> None:
    """Add the shops and their events. Each event's key must be its shop."""
    options = options.model_copy(update={"commit_deadline": _COMMIT_SECONDS})
    connection = Connection(broker, options)
    topics = prepare_topics(connection, app, options)
    _require_stopped(connection, app, options)
    batches = [Batch() for _ in range(topics.partitions)]
    for shop, values in contents.state.items():
        batches[topics.home(shop)].state |= {(shop, key): value for key, value in values.items()}
    for record in contents.waiting:
        shop = (record.key or b"").decode(errors="replace")
        batches[topics.home(shop)].forwards.append((shop, record))
    with ExitStack() as stack:
        writers = [
            stack.enter_context(closing(Transactions(connection, topics, options, at)))
            for at in range(topics.partitions)
        ]
        for writer in writers:
            contents.require_new(writer.restore()[1], f"the app {app}")
        for writer, batch in zip(writers, batches, strict=True):
            if batch != Batch():
                writer.commit(batch)
