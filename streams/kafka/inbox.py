"""One partition's events between the consumer and the commit."""

import asyncio
from collections import deque
from typing import NamedTuple

from ..log import Record

MAX_RECORDS = 10_000
MAX_BYTES = 16 * 2**20


class LogEnd(NamedTuple):
    """The consumer's view. From `fetched` to `position` lie only transaction markers and aborted events."""

    fetched: int
    position: int
    end: int


def _size(record: Record) -> int:
    size = len(record.key or b"") + len(record.value or b"")
    return size + sum(len(name) + len(value) for name, value in record.headers) if record.headers else size


class Inbox:
    """Keeps a record until it is committed, so that a restored lease reads it again without a seek.

    The consumer's thread reads `full`, and sets `sought` and `log_end`. All else belongs to the event loop.
    """

    def __init__(self, position: int) -> None:
        self.committed = self.expected = position
        self.log_end = LogEnd(position, position, position)
        self.sought = False
        self._unread: deque[Record] = deque()
        self._uncommitted: deque[Record] = deque()
        self._unread_bytes = 0
        self._arrived = asyncio.Event()

    @property
    def full(self) -> bool:
        """Whether fetching should pause. What is already fetched is still accepted."""
        return len(self._unread) >= MAX_RECORDS or self._unread_bytes >= MAX_BYTES

    def put(self, record: Record) -> None:
        if record.position >= self.expected:
            self.expected = record.position + 1
            self._unread.append(record)
            self._unread_bytes += _size(record)
            self._arrived.set()

    async def read(self, limit: int) -> list[Record]:
        while not self._unread:
            self._arrived.clear()
            await self._arrived.wait()
        records = [self._unread.popleft() for _ in range(min(limit, len(self._unread)))]
        self._unread_bytes -= sum(map(_size, records))
        self._uncommitted.extend(records)
        return records

    def release(self, position: int) -> None:
        """Forget the records that have been read and lie before a committed position."""
        self.committed = position
        self.expected = max(self.expected, position)
        while self._uncommitted and self._uncommitted[0].position < position:
            self._uncommitted.popleft()

    def rewind(self, position: int) -> None:
        """Have `read` go on from a restored position."""
        self._unread = deque(r for r in (*self._uncommitted, *self._unread) if r.position >= position)
        self._unread_bytes = sum(map(_size, self._unread))
        self._uncommitted.clear()
        self.release(position)

    def past_markers(self, position: int) -> int:
        """`position`, moved over the offsets after it that are known to hold no event."""
        log_end = self.log_end
        return max(position, log_end.position) if position >= log_end.fetched else position

    def lag(self) -> int:
        unfetched = max(0, self.log_end.end - self.past_markers(self.expected))
        return len(self._uncommitted) + len(self._unread) + unfetched
