"""The log in one SQLite file, for a single daemon."""

import asyncio
import json
import sqlite3
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

import structlog

from ..schemas.values import SECOND
from .embedded_file import insert, now, open_alone, prune, read_events, read_state
from .log import Batch, Holder, LeaseLostError, LogError, Published, Record, Spans
from .receipts import Headers, WaitingSenders, ticket_headers

T = TypeVar("T")
logger = structlog.get_logger()

_RETRY_SECONDS = 1.0
_PRUNING_SECONDS = 60.0
_LARGEST_VALUE = 10**9
"""SQLite's limit."""


class EmbeddedLog:
    """One partition, and so its own lease. One thread does all work on the file, a transaction at a time.

    With a `retention` in seconds, older segments, rejections and applied events are deleted.
    """

    partition = 0

    def __init__(self, folder: Path, retention: float | None = None) -> None:
        self._lock, self._database = open_alone(folder)
        self._retention = retention
        self._thread = ThreadPoolExecutor(1, "embedded-log")
        self._appended = asyncio.Event()
        self._state: dict[str, dict[str, bytes]] = {}
        self._next = self._committed = self._end = 0
        self._ahead: Spans = ()
        self._fresh: deque[Record] = deque()
        """The events of one append, which spares a reader that keeps up a turn on the thread."""
        self._held = False
        self._senders = WaitingSenders()
        self._tickets: dict[int, Headers] = {}
        """By position, until committed. They are not stored, since their senders wait in this process."""

    async def _transact(self, work: Callable[[sqlite3.Connection], T]) -> T:
        def run() -> T:
            with self._database:
                return work(self._database)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, run)
        except sqlite3.Error as error:
            raise LogError(f"the embedded log failed: {error}") from None

    async def serve(self, holder: Holder) -> None:
        pruning = asyncio.create_task(self._keep_pruning())
        try:
            await self._hold(holder)
        finally:
            pruning.cancel()

    async def _keep_pruning(self) -> None:
        while self._retention is not None:
            try:
                while await self._transact(partial(prune, before=now() - int(self._retention * SECOND))):
                    await asyncio.sleep(0.01)
            except LogError as error:
                logger.warning("pruning failed", error=str(error))
            await asyncio.sleep(min(_PRUNING_SECONDS, self._retention))

    async def _hold(self, holder: Holder) -> None:
        while True:
            await self._transact(self._restore)
            self._held = True
            try:
                return await holder(self)
            except LeaseLostError as error:
                logger.error("commit failed; restoring", error=str(error))
            finally:
                self._held = False
            await asyncio.sleep(_RETRY_SECONDS)

    def _restore(self, database: sqlite3.Connection) -> None:
        self._state, self._committed, self._ahead = read_state(database)
        last = database.execute("SELECT max(position) FROM events").fetchone()[0] or 0
        self._next, self._end = self._committed, max(last + 1, self._committed)

    def ready(self) -> bool:
        return self._held

    def take_state(self) -> dict[str, dict[str, bytes]]:
        state, self._state = self._state, {}
        return state

    def applied_ahead(self) -> Spans:
        return self._ahead

    def owns(self, shop: str) -> bool:
        return True

    def segment_bytes(self, shop: str) -> int:
        return _LARGEST_VALUE

    def takes_forecasts(self) -> bool:
        return False

    def lag(self) -> int:
        return max(0, self._end - self._committed)

    async def read(self, limit: int) -> list[Record]:
        while self._next >= self._end:
            self._appended.clear()
            await self._appended.wait()
        records = self._take_fresh(limit) or await self._transact(
            partial(read_events, position=self._next, limit=limit)
        )
        self._next = records[-1].position + 1
        if self._tickets:
            return [record._replace(headers=self._tickets.get(record.position, ())) for record in records]
        return records

    def _take_fresh(self, limit: int) -> list[Record]:
        fresh = self._fresh
        while fresh and fresh[0].position < self._next:
            fresh.popleft()
        if not fresh or fresh[0].position > self._next:
            return []
        return [fresh.popleft() for _ in range(min(limit, len(fresh)))]

    async def commit(self, batch: Batch) -> None:
        def write(database: sqlite3.Connection) -> None:
            stored = [(*key, value) for key, value in batch.state.items() if value is not None]
            deleted = [key for key, value in batch.state.items() if value is None]
            time = now()
            insert(database, "INSERT INTO segments", [(*one, time) for one in batch.segments])
            insert(
                database,
                "INSERT INTO rejections (shop, value, time)",
                [(*one, time) for one in batch.rejections],
            )
            insert(database, "INSERT OR REPLACE INTO state", stored)
            database.executemany("DELETE FROM state WHERE shop = ? AND key = ?", deleted)
            if batch.position is not None:
                database.execute("UPDATE progress SET position = ?", (batch.position,))
            if batch.ahead is not None:
                database.execute("UPDATE progress SET ahead = ?", (json.dumps(batch.ahead),))

        try:
            await self._transact(write)
        except LogError as error:
            raise LeaseLostError(str(error)) from None
        for position in range(self._committed, batch.position or 0) if self._tickets else ():
            self._tickets.pop(position, None)
        self._committed = batch.position or self._committed
        self._senders.deliver(batch.receipts)

    @asynccontextmanager
    async def append_with_tickets(
        self, events: Sequence[tuple[str, bytes]]
    ) -> AsyncIterator[asyncio.Queue[bytes]]:
        with self._senders.add() as sender:
            await self.append(events, sender)
            yield self._senders[sender]

    async def append(self, events: Sequence[tuple[str, bytes]], sender: str | None = None) -> None:
        loop = asyncio.get_running_loop()

        def write(database: sqlite3.Connection) -> None:
            logged = now()
            insert(database, "INSERT INTO events (shop, value, time)", [(*one, logged) for one in events])
            end = database.execute("SELECT last_insert_rowid()").fetchone()[0] + 1
            database.commit()
            if sender is not None:
                self._tickets.update(zip(range(end - len(events), end), ticket_headers(sender), strict=False))
            if not self._fresh:
                places = enumerate(events, end - len(events))
                self._fresh.extend(
                    [Record(shop.encode(), value, logged, 0, at, at) for at, (shop, value) in places]
                )
            # Announced from here, so that the reader learns of it even if the caller has gone away.
            self._end = end
            loop.call_soon_threadsafe(self._appended.set)

        if events:
            await self._transact(write)

    async def segments(self, shop: str, after: int, limit: int) -> list[Published]:
        query = "SELECT shop, seq, value FROM segments WHERE shop = ? AND seq > ? ORDER BY seq LIMIT ?"
        rows = await self._transact(lambda database: database.execute(query, (shop, after, limit)).fetchall())
        return [Published(*row) for row in rows]

    async def shops_with(self, key: str, *, elsewhere: bool = False) -> set[str]:
        if elsewhere:
            return set()
        query = "SELECT shop FROM state WHERE key = ?"
        return await self._transact(lambda database: {shop for (shop,) in database.execute(query, (key,))})

    async def owner(self, shop: str) -> str | None:
        return None

    async def close(self) -> None:
        await asyncio.get_running_loop().run_in_executor(self._thread, self._database.close)
        self._thread.shutdown()
        self._lock.close()
