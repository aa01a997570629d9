"""Holding one partition, for as long as the group leaves it with this process."""

import asyncio
import time
from collections.abc import Callable, Collection, Coroutine
from dataclasses import dataclass, field, replace
from typing import Any

import structlog

from ..log import Batch, Holder, LeaseLostError, LogError, Record, Spans
from ..threads import ClientThread
from .errors import UnavailableError
from .inbox import Inbox
from .topics import Topics
from .transactions import Transactions

logger = structlog.get_logger()
RETRY_SECONDS = 1.5
"""Longer than a heartbeat, so that a fenced holder learns of its successor before it would fence that one."""
_IDLE_SECONDS = 2.0


@dataclass(eq=False)
class KafkaLease:
    """A restored partition, and the events that follow its checkpoint."""

    partition: int
    transactions: Transactions
    _topics: Topics
    _thread: ClientThread
    _inbox: Inbox
    _state: dict[str, dict[str, bytes]]
    _committing: asyncio.Lock = field(default_factory=asyncio.Lock)
    _lost: bool = False

    def take_state(self) -> dict[str, dict[str, bytes]]:
        state, self._state = self._state, {}
        return state

    def applied_ahead(self) -> Spans:
        return self.transactions.ahead

    def owns(self, shop: str) -> bool:
        return self._topics.home(shop) == self.partition

    def segment_bytes(self, shop: str) -> int:
        return self._topics.capacity[self._topics.names.segments] - len(shop.encode())

    def takes_forecasts(self) -> bool:
        return bool(self._topics.forecasts.partitions)

    def lag(self) -> int:
        return self._inbox.lag()

    async def read(self, limit: int) -> list[Record]:
        return await self._inbox.read(limit)

    async def commit(self, batch: Batch) -> None:
        async with self._committing:
            if self._lost:
                raise LeaseLostError("an earlier commit on this lease has an unknown outcome")
            position = batch.position
            if position is not None:
                position = self._inbox.past_markers(max(position, self._inbox.committed))
            self._lost = True
            try:
                await self._thread.run(self.transactions.commit, replace(batch, position=position))
            except UnavailableError as error:
                raise LeaseLostError(str(error)) from None
            self._lost = False
            if position is not None:
                self._inbox.release(position)

    async def pass_markers(self) -> None:
        """Keep an idle partition's checkpoint at its end.

        Left before a trailing transaction marker, it would show as lag, and as lost input once retention
        has deleted the marker.
        """
        while True:
            await asyncio.sleep(_IDLE_SECONDS)
            if self._inbox.past_markers(self._inbox.committed) > self._inbox.committed:
                await self.commit(Batch(position=self._inbox.committed))


class PartitionTask:
    """Runs the holder of one partition, again after each lost lease. `announce` gets its inbox, once."""

    def __init__(
        self,
        partition: int,
        topics: Topics,
        new_transactions: Callable[[int], Transactions],
        announce: Callable[[int, Inbox], None],
    ) -> None:
        self.partition = partition
        self._announce = announce
        self.inbox: Inbox | None = None
        self.lease: KafkaLease | None = None
        self._topics = topics
        self._new_transactions = new_transactions

    async def run(self, holder: Holder) -> None:
        while True:
            transactions = self._new_transactions(self.partition)
            thread = ClientThread(f"kafka-partition-{self.partition}")
            try:
                self.lease = await self._restore(transactions, thread)
                return await race(holder(self.lease), self.lease.pass_markers())
            except (LeaseLostError, UnavailableError) as error:
                logger.error("partition must be restored again", partition=self.partition, error=str(error))
            finally:
                self.lease = None
                await thread.close(transactions.close)
            await asyncio.sleep(RETRY_SECONDS)

    async def _restore(self, transactions: Transactions, thread: ClientThread) -> KafkaLease:
        started = time.monotonic()
        position, state = await thread.run(transactions.restore)
        if self.inbox is None:
            self.inbox = Inbox(position)
            self._announce(self.partition, self.inbox)
        if position < self.inbox.committed:
            raise LogError(
                f"the checkpoint of partition {self.partition} went back from {self.inbox.committed} to "
                f"{position}: find out what changed {self._topics.names.state} before starting again"
            )
        self.inbox.rewind(position)
        seconds = round(time.monotonic() - started, 3)
        logger.info("partition restored", partition=self.partition, position=position, seconds=seconds)
        return KafkaLease(self.partition, transactions, self._topics, thread, self.inbox, state)


async def cancel(tasks: Collection[asyncio.Task[Any]]) -> None:
    """Cancel tasks, and return once they have cleaned up."""
    for task in tasks:
        if not task.cancelling():
            task.cancel()
    await asyncio.shield(asyncio.gather(*tasks, return_exceptions=True))


async def race(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Run until the first one ends, and raise its error as it is, where a task group would wrap it."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel(tasks)
    for task in tasks:
        if task in done:
            task.result()
