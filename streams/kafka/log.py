"""The log on Kafka, shared by any number of daemons."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import structlog

from ..log import Holder, Published
from ..receipts import ticket_headers
from ..threads import ClientThread
from .connection import Connection
from .errors import UnavailableError
from .group import Membership
from .lease import RETRY_SECONDS, KafkaLease, race
from .owners import Owners, client_id
from .receipts import ReceiptFollower
from .segment_reader import SegmentReader
from .sender import Sender
from .settings import KafkaOptions
from .topic_setup import prepare_topics, with_forecasts
from .topic_watch import WATCH_SECONDS, TopicWatch
from .topics import Names, Topics

logger = structlog.get_logger()

_DEFAULTS = KafkaOptions()
_OWNER_SECONDS = 2.0
_LOOKUP_SECONDS = 30.0
_FEWEST_EVENTS_PER_SECOND = 2000


@asynccontextmanager
async def _within(seconds: float) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise UnavailableError(f"Kafka did not answer within {seconds:g} s") from None


class KafkaLog:
    """`broker` is HOST:PORT, or several with commas. `advertise` is the URL that reaches this replica."""

    def __init__(
        self,
        broker: str,
        app: str = "taktd",
        options: KafkaOptions = _DEFAULTS,
        *,
        advertise: str | None = None,
    ) -> None:
        Names.of(app)
        self._app = app
        self._options = options
        self._advertise = advertise
        self._connection = Connection(broker, options)
        self._topics: Topics | None = None
        self._membership: Membership | None = None
        self._sender = Sender(self._connection)
        self._reader = SegmentReader(self._connection)
        self._owners = Owners(self._connection, app)
        self._receipts = ReceiptFollower(self._connection)
        self._watch = TopicWatch(self._connection)
        self._watch_thread = ClientThread("kafka-watch")
        self._admin_thread = ClientThread("kafka-admin")
        self._send_thread = ClientThread("kafka-send")
        self._confirm_thread = ClientThread("kafka-confirm")
        self._reader_thread = ClientThread("kafka-reader")

    async def serve(self, holder: Holder) -> None:
        client = client_id(self._advertise)
        while True:
            try:
                topics = await self._admin_thread.run(
                    with_forecasts, self._connection, await self._prepare(), self._options
                )
                self._watch.tell(topics)
                self._membership = Membership(self._connection, topics, self._options, client, holder)
                return await race(self._membership.run(), self._watch_topics(topics))
            except UnavailableError as error:
                logger.warning("waiting for Kafka", error=str(error))
            finally:
                self._membership = self._topics = None
            await asyncio.sleep(RETRY_SECONDS)

    async def _watch_topics(self, topics: Topics) -> None:
        """After a change, the checks of a start decide whether to go on."""
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            if await self._watch_thread.run(self._watch.has_changed, topics):
                raise UnavailableError(f"the topics {topics.app}.* have changed, and are checked again")

    def ready(self) -> bool:
        return self._membership is not None and self._membership.ready()

    @asynccontextmanager
    async def append_with_tickets(
        self, events: Sequence[tuple[str, bytes]]
    ) -> AsyncIterator[asyncio.Queue[bytes]]:
        with self._receipts.senders.add() as sender:
            async with _within(self._connection.delivery_seconds):
                await self._receipts.start(await self._prepare())
            await self.append(events, sender)
            yield self._receipts.senders[sender]

    async def append(self, events: Sequence[tuple[str, bytes]], sender: str | None = None) -> None:
        """After an error, some of the events may be in the log."""
        if events:
            async with _within(self._connection.delivery_seconds + len(events) / _FEWEST_EVENTS_PER_SECOND):
                topics, tickets = await self._prepare(), ticket_headers(sender) if sender else None
                deliveries = await self._send_thread.run(self._sender.send, topics, events, tickets)
                await self._confirm_thread.run(self._sender.confirm, deliveries)

    async def segments(self, shop: str, after: int, limit: int) -> list[Published]:
        """Segments that Kafka's retention has deleted are missing from the front."""
        async with _within(_LOOKUP_SECONDS):
            topics = await self._prepare()
            lease = self._lease_of(topics.home(shop))
            index = lease.transactions.indexes.get(shop, ()) if lease else None
            if limit <= 0 or (index is not None and (not index or index[-1].seq <= after)):
                return []
            return await self._reader_thread.run(self._reader.segments, topics, shop, index, after, limit)

    async def shops_with(self, key: str, *, elsewhere: bool = False) -> set[str]:
        async with _within(_LOOKUP_SECONDS):
            topics = await self._prepare()
            chosen = {at for at in range(topics.partitions) if not (elsewhere and self._lease_of(at))}
            return await self._reader_thread.run(self._reader.shops, topics, chosen, key) if chosen else set()

    async def owner(self, shop: str) -> str | None:
        """The URL of the replica that holds the shop's partition; None if that is this one, or unknown."""
        try:
            async with _within(_OWNER_SECONDS):
                partition = (await self._prepare()).home(shop)
                if self._lease_of(partition):
                    return None
                url = await self._admin_thread.run(self._owners.url, partition)
        except UnavailableError:
            return None
        return None if url == self._advertise else url

    async def close(self) -> None:
        await asyncio.gather(
            self._admin_thread.close(self._owners.close),
            self._watch_thread.close(self._watch.close),
            self._send_thread.close(self._sender.close),
            self._confirm_thread.close(),
            self._receipts.close(),
            self._reader_thread.close(self._reader.close),
        )

    def _lease_of(self, partition: int) -> KafkaLease | None:
        task = self._membership.partitions.get(partition) if self._membership else None
        return task.lease if task else None

    async def _prepare(self) -> Topics:
        return self._topics or await self._admin_thread.run(self._prepare_once)

    def _prepare_once(self) -> Topics:
        topics = self._topics = self._topics or prepare_topics(self._connection, self._app, self._options)
        return topics
