"""Holding one partition, for as long as the group leaves it with this process."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

import structlog

from ..log import Batch, Holder, LeaseLostError, LogError, Record
from .errors import UnavailableError
from .inbox import Inbox
from .lane import Lane
from .ledger import Ledger
from .tasks import race
from .topics import Topics

logger = structlog.get_logger()

# Longer than a heartbeat, so that a fenced zombie learns of its successor before it would fence it in turn.
RETRY_SECONDS = 1.5
_IDLE_SECONDS = 2.0


class KafkaLease:
    """A restored ledger and the events that follow it."""

    def __init__(
        self,
        partition: int,
        topics: Topics,
        ledger: Ledger,
        lane: Lane,
        inbox: Inbox,
        state: dict[str, dict[str, bytes]],
    ) -> None:
        self.partition = partition
        self.ledger = ledger
        self._topics = topics
        self._lane = lane
        self._inbox = inbox
        self._state = state
        self._committing = asyncio.Lock()
        self._lost = False

    def take_state(self) -> dict[str, dict[str, bytes]]:
        state, self._state = self._state, {}
        return state

    def owns(self, shop: str) -> bool:
        return self._topics.home(shop) == self.partition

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
                await self._lane.run(self.ledger.commit, replace(batch, position=position))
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


class Tenure:
    """Runs the holder of one partition, again after each lost lease. `restored` announces `inbox`."""

    def __init__(self, partition: int, topics: Topics, new_ledger: Callable[[int], Ledger]) -> None:
        self.partition = partition
        self.restored = asyncio.Event()
        self.inbox: Inbox | None = None
        self.lease: KafkaLease | None = None
        self._topics = topics
        self._new_ledger = new_ledger

    async def run(self, holder: Holder) -> None:
        while True:
            ledger, lane = self._new_ledger(self.partition), Lane(f"kafka-partition-{self.partition}")
            try:
                self.lease = await self._restore(ledger, lane)
                return await race(holder(self.lease), self.lease.pass_markers())
            except (LeaseLostError, UnavailableError) as error:
                logger.error("partition must be restored again", partition=self.partition, error=str(error))
            finally:
                self.lease = None
                await lane.close(ledger.close)
            await asyncio.sleep(RETRY_SECONDS)

    async def _restore(self, ledger: Ledger, lane: Lane) -> KafkaLease:
        started = time.monotonic()
        position, state = await lane.run(ledger.restore)
        self.inbox = self.inbox or Inbox(position)
        if position < self.inbox.committed:
            raise LogError(
                f"the checkpoint of partition {self.partition} went back from {self.inbox.committed} to "
                f"{position}: find out what changed {self._topics.names.state} before starting again"
            )
        self.inbox.rewind(position)
        self.restored.set()
        seconds = round(time.monotonic() - started, 3)
        logger.info("partition restored", partition=self.partition, position=position, seconds=seconds)
        return KafkaLease(self.partition, self._topics, ledger, lane, self.inbox, state)
