"""Reading receipts from the state topic, whichever replica wrote them."""

import asyncio
from collections import defaultdict
from collections.abc import Container

import structlog
from kafka import KafkaConsumer, TopicPartition

from ..log import LogError
from ..receipts import WaitingSenders
from ..threads import ClientThread
from . import state
from .connection import Connection
from .errors import attempt
from .lease import RETRY_SECONDS
from .topics import Topics

logger = structlog.get_logger()

_POLL_MS, _MOST_RECORDS = 50, 100_000


class ReceiptReader:
    """Reads every partition, since an event may be forwarded. Blocks; use it from one thread."""

    def __init__(self, connection: Connection, senders: Container[str]) -> None:
        self._connection, self._senders = connection, senders
        self._consumer: KafkaConsumer = None
        self._chunks: dict[tuple[str, int], list[bytes]] = defaultdict(list)

    def skip_to_end(self, topics: Topics) -> None:
        """Call this before the events are sent."""
        places = [TopicPartition(topics.names.state, at) for at in range(topics.partitions)]
        with attempt(f"read the receipts in {topics.names.state}"):
            if self._consumer is None:
                self._consumer = self._connection.consumer()
                self._consumer.assign(places)
            for place, end in self._consumer.end_offsets(places).items():
                self._consumer.seek(place, end)
        self._chunks.clear()

    def poll(self, wait_ms: int = _POLL_MS) -> list[tuple[str, bytes]]:
        """The senders' next receipts, each with its sender; perhaps none."""
        with attempt("read the receipts"):
            fetched = self._consumer.poll(timeout_ms=wait_ms, max_records=_MOST_RECORDS)
        receipts = []
        for record in (record for records in fetched.values() for record in records):
            if (sender := state.receipt_sender(record)) not in self._senders:
                continue
            if record.value is not None:
                self._chunks[sender, record.partition].append(record.value)
            elif receipt := state.join_receipt(self._chunks.pop((sender, record.partition), [])):
                receipts.append((sender, receipt))
        return receipts

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close()


class ReceiptFollower:
    """One reader for all the senders that wait in a daemon. It rests while there are none."""

    def __init__(self, connection: Connection) -> None:
        self.senders = WaitingSenders()
        self._reader = ReceiptReader(connection, self.senders)
        self._thread = ClientThread("kafka-receipts")
        self._starting = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None

    async def start(self, topics: Topics) -> None:
        """Once this returns, the senders get every receipt that is written."""
        async with self._starting:
            if self._task is None or self._task.done():
                await self._thread.run(self._reader.skip_to_end, topics)
                self._task = asyncio.create_task(self._follow())

    async def _follow(self) -> None:
        while self.senders:
            try:
                self.senders.deliver(await self._thread.run(self._reader.poll))
            except LogError as error:
                logger.warning("waiting for receipts", error=str(error))
                await asyncio.sleep(RETRY_SECONDS)

    async def close(self) -> None:
        if self._task is not None:
            self._task.cancel()
        await self._thread.close(self._reader.close)
