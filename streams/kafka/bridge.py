"""Relaying foreign topics to an app's events. Any number of bridges of one name share the partitions."""

import asyncio
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress

import structlog
from faust.types import TP

from ...schemas.errors import quote
from ...schemas.segments import Rejection
from ..conversion import Convert, Converted, Source
from ..log import LogSettingError, Record
from ..threads import ClientThread
from .bridge_sources import SourceWatch
from .bridge_transactions import BridgeTransactions
from .connection import Connection
from .errors import UnavailableError
from .faust_consumer import OffsetGoneError
from .group import GroupMember
from .inbox import Inbox
from .lease import RETRY_SECONDS, race
from .settings import KafkaOptions
from .topic_setup import prepare_topics
from .topic_watch import WATCH_SECONDS
from .topics import Names, Topics

logger = structlog.get_logger()

_BATCH_RECORDS = 2_000
_IDLE_SECONDS = 2.0


class KafkaBridge:
    """Reads the topics `sources` as the group `<app>-<name>`, and commits what `convert` makes of them."""

    def __init__(
        self, broker: str, app: str, options: KafkaOptions, name: str, sources: Collection[str]
    ) -> None:
        _check_names(Names.of(app), name, sources)
        self.connection, self.options, self.group = Connection(broker, options), options, f"{app}-{name}"
        self._app, self._wanted = app, set(sources)
        self._watch = SourceWatch(self.connection, self._wanted)
        self._admin_thread = ClientThread("bridge-admin")
        self._convert_thread = ClientThread("bridge-convert")
        self._convert: Convert

    async def serve(self, convert: Convert) -> None:
        """Run until cancelled, or until a `LogError` that waiting cannot cure. Good for one call."""
        self._convert = convert
        try:
            while True:
                try:
                    await self._join()
                except (UnavailableError, OffsetGoneError) as error:
                    # Whether records were lost or the topic is a new one is settled as a partition resumes.
                    cause = "an offset is gone" if isinstance(error, OffsetGoneError) else str(error)
                    logger.warning("waiting for Kafka", error=cause)
                    await asyncio.sleep(RETRY_SECONDS)
        finally:
            await asyncio.gather(self._admin_thread.close(self._watch.close), self._convert_thread.close())

    async def _join(self) -> None:
        """Be a member of the group until the foreign topics change."""
        topics, sources = await self._admin_thread.run(self._prepare)
        if missing := self._wanted - {source.topic for source in sources}:
            logger.warning("waiting for topics that do not exist yet", topics=sorted(missing))
        members = [_BridgeMember(self, topics, sources).run()] if sources else []
        await race(self._until_changed(sources), *members)

    def _prepare(self) -> tuple[Topics, set[Source]]:
        names, sources = Names.of(self._app), self._watch.describe(self.group)
        needed = [names.events, names.rejected]
        return prepare_topics(self.connection, self._app, self.options, needed), sources

    async def _until_changed(self, sources: set[Source]) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            with suppress(UnavailableError):
                if await self._sources() != sources:
                    logger.info("the topics to read have changed")
                    return

    async def _sources(self) -> set[Source]:
        return await self._admin_thread.run(self._watch.describe)

    async def require(self, source: Source) -> None:
        """The records and offsets of a topic that was created anew must not count as the old one's."""
        if source not in await self._sources():
            raise UnavailableError(f"{source.topic} was deleted")

    async def convert(self, source: Source, records: Sequence[Record], room: int) -> list[Converted]:
        """Convert the first records. What the conversion needs, such as a registry, is waited for."""
        while True:
            try:
                return await self._convert_thread.run(self._convert, source, records, room)
            except UnavailableError as error:
                logger.warning("waiting to map a record", **_place(source), error=str(error))
                await asyncio.sleep(RETRY_SECONDS)


def _check_names(own: Names, name: str, sources: Collection[str]) -> None:
    for what, text in (("a bridge", name), *(("a topic", source) for source in sources)):
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", text):
            raise LogSettingError(
                f"{quote(text)} cannot name {what}: use ASCII letters, digits, dots, dashes and underscores"
            )
    for source in {own.events, own.rejected}.intersection(sources):
        raise LogSettingError(f"the bridge writes to {source}, so it cannot read that topic too")


def _place(source: Source) -> dict[str, object]:
    return {"topic": source.topic, "partition": source.partition}


class _BridgeMember(GroupMember):
    """One time in the bridges' group."""

    def __init__(self, bridge: KafkaBridge, topics: Topics, sources: set[Source]) -> None:
        counts = Counter(source.topic for source in sources)
        super().__init__(
            bridge.connection, bridge.group, counts, "taktd-bridge", bridge.options.session_timeout
        )
        self._bridge, self._topics = bridge, topics
        self._sources = {TP(source.topic, source.partition): source for source in sources}

    async def _hold(self, place: TP) -> None:
        bridge, source = self._bridge, self._sources[place]
        while True:
            thread = ClientThread(f"bridge-{source.topic}-{source.partition}")
            transactions = BridgeTransactions(
                bridge.connection, bridge.options, self._topics, bridge.group, source
            )
            try:
                await bridge.require(source)
                position = await thread.run(transactions.resume)
                if place not in self._inboxes:
                    self._open(place, Inbox(position))
                if position < self._inboxes[place].committed:
                    return  # The inbox no longer has those records, so they must be fetched anew.
                self._inboxes[place].rewind(position)
                logger.info("partition resumed", **_place(source), offset=position)
                await self._relay(source, self._inboxes[place], transactions, thread)
            except UnavailableError as error:
                logger.warning("partition must be resumed again", **_place(source), error=str(error))
            finally:
                await thread.close(transactions.close)
            await asyncio.sleep(RETRY_SECONDS)

    async def _relay(
        self, source: Source, inbox: Inbox, transactions: BridgeTransactions, thread: ClientThread
    ) -> None:
        room = self._topics.capacity[self._topics.names.events]
        while True:
            records = await _read(inbox)
            converted = await self._bridge.convert(source, records, room) if records else []
            reached = records[len(converted) - 1].position + 1 if records else inbox.committed
            # Left before a trailing transaction marker, the offset would show as lag.
            if (position := inbox.past_markers(reached)) == inbox.committed:
                continue
            await self._bridge.require(source)
            await thread.run(transactions.commit, converted, position)
            (inbox.rewind if len(converted) < len(records) else inbox.release)(position)
            _log_rejections(source, converted)


async def _read(inbox: Inbox) -> list[Record]:
    """The next records; none if the partition stays idle."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_IDLE_SECONDS):
            return await inbox.read(_BATCH_RECORDS)
    return []


def _log_rejections(source: Source, converted: Sequence[Converted]) -> None:
    if rejections := [one for one in converted if isinstance(one, Rejection)]:
        first = rejections[0]
        logger.warning(
            "records rejected",
            **_place(source),
            count=len(rejections),
            first=first.offset,
            error=first.message,
        )
