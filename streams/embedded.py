"""The log in one SQLite file, for a single daemon."""

import asyncio
import fcntl
import sqlite3
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar

import structlog

from .log import Batch, Holder, LeaseLostError, LogError, Published, Record
from .receipts import Headers, WaitingSenders, ticket_headers

T = TypeVar("T")
logger = structlog.get_logger()

FORMAT = 1
_RETRY_SECONDS = 1.0
_ROWS_PER_STATEMENT = 250
_SCHEMA = f"""
BEGIN;
CREATE TABLE events (position INTEGER PRIMARY KEY AUTOINCREMENT, shop TEXT, time INTEGER, value BLOB);
CREATE TABLE segments (shop TEXT, seq INTEGER, value BLOB, PRIMARY KEY (shop, seq));
CREATE TABLE rejections (position INTEGER PRIMARY KEY, shop TEXT, value BLOB);
CREATE TABLE state (shop TEXT, key TEXT, value BLOB, PRIMARY KEY (shop, key));
CREATE TABLE progress (position INTEGER);
INSERT INTO progress VALUES (1);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        database.close()
        raise LogError(f"{path} has format {version}, and this release reads up to {FORMAT}: upgrade taktd")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    if version == 0:
        database.executescript(_SCHEMA)
    return database


def _insert(database: sqlite3.Connection, statement: str, rows: Sequence[tuple[object, ...]]) -> None:
    """Insert many rows a statement: after each one, this thread must wait for the interpreter's lock."""
    for first in range(0, len(rows), _ROWS_PER_STATEMENT):
        chunk = rows[first : first + _ROWS_PER_STATEMENT]
        marks = ",".join([f"({','.join('?' * len(chunk[0]))})"] * len(chunk))
        database.execute(f"{statement} VALUES {marks}", [value for row in chunk for value in row])


class EmbeddedLog:
    """One partition, and so its own lease. One thread does all work on the file, a transaction at a time."""

    partition = 0

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = (folder / "lock").open("w")
        except OSError as error:
            raise LogError(f"cannot use {folder} as the data folder: {error.strerror}") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._database = _connect(folder / "log.sqlite")
        except (BlockingIOError, sqlite3.Error, LogError) as error:
            self._lock.close()
            cause = "another daemon is using it" if isinstance(error, BlockingIOError) else error
            raise LogError(f"cannot open the log in {folder}: {cause}") from None
        self._thread = ThreadPoolExecutor(1, "embedded-log")
        self._appended = asyncio.Event()
        self._state: dict[str, dict[str, bytes]] = {}
        self._next = self._committed = self._end = 0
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
        self._state = defaultdict(dict)
        for shop, key, value in database.execute("SELECT shop, key, value FROM state"):
            self._state[shop][key] = value
        self._next = self._committed = database.execute("SELECT position FROM progress").fetchone()[0]
        self._end = (database.execute("SELECT max(position) FROM events").fetchone()[0] or 0) + 1

    def ready(self) -> bool:
        return self._held

    def take_state(self) -> dict[str, dict[str, bytes]]:
        state, self._state = dict(self._state), {}
        return state

    def owns(self, shop: str) -> bool:
        return True

    def lag(self) -> int:
        return max(0, self._end - self._committed)

    async def read(self, limit: int) -> list[Record]:
        while self._next >= self._end:
            self._appended.clear()
            await self._appended.wait()
        query = "SELECT position, shop, time, value FROM events WHERE position >= ? ORDER BY position LIMIT ?"
        rows = await self._transact(lambda database: database.execute(query, (self._next, limit)).fetchall())
        self._next = rows[-1][0] + 1
        return [
            Record(shop.encode(), value, logged, 0, at, at, self._tickets.get(at, ()))
            for at, shop, logged, value in rows
        ]

    async def commit(self, batch: Batch) -> None:
        def write(database: sqlite3.Connection) -> None:
            stored = [(*key, value) for key, value in batch.state.items() if value is not None]
            deleted = [key for key, value in batch.state.items() if value is None]
            _insert(database, "INSERT INTO segments", batch.segments)
            _insert(database, "INSERT INTO rejections (shop, value)", batch.rejections)
            _insert(database, "INSERT OR REPLACE INTO state", stored)
            database.executemany("DELETE FROM state WHERE shop = ? AND key = ?", deleted)
            if batch.position is not None:
                database.execute("UPDATE progress SET position = ?", (batch.position,))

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
            logged = time.time_ns() // 1000
            _insert(database, "INSERT INTO events (shop, value, time)", [(*one, logged) for one in events])
            end = database.execute("SELECT last_insert_rowid()").fetchone()[0] + 1
            database.commit()
            if sender is not None:
                self._tickets.update(zip(range(end - len(events), end), ticket_headers(sender), strict=False))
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
