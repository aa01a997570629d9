"""From a partition's records to a queue for each shop."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Container, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from ...schemas.decoding import shop_of
from ...schemas.events import ShopRemoved
from ...schemas.limits import Limits
from ...schemas.values import composed
from ...streams.log import Lease, Record
from ..planning.decoded_event import DecodedEvent, decode_record
from .shop_directory import Directory

_TURN_SECONDS, _TURN_BYTES = 1.0, 2**20
"""A shop's cycle takes the events that wait, up to these.

A repair and a checkpoint cost much the same for one event as for a thousand, so long cycles catch up sooner.
"""
_FEW_BYTES = 2**12
_BURST, _ENOUGH = 60, 2_500
_GATHER_SECONDS = 0.15


class ShopQueue(deque[Record | DecodedEvent]):
    """One shop's waiting events. The event loop adds to it while the shop's thread may take from it."""

    def is_short(self) -> bool:
        """Whether the events are few and small."""
        size = 0
        return all((size := size + 100 + size_of(one)) < _FEW_BYTES for one in self)

    @asynccontextmanager
    async def gathered(self, bursts: asyncio.Lock) -> AsyncIterator[None]:
        """A burst waits a little for more events, and for other shops' `bursts`: threads slow each other."""
        async with AsyncExitStack() as stack:
            if len(self) > _BURST:
                await asyncio.sleep(_GATHER_SECONDS if len(self) < _ENOUGH else 0)
                with suppress(TimeoutError):
                    async with asyncio.timeout(2 * _TURN_SECONDS):
                        await stack.enter_async_context(bursts)
            yield

    def take(self, shop: str, limits: Limits) -> Iterator[DecodedEvent]:
        """The events of one cycle. A `shop.removed` is the last, so that what follows finds the shop gone."""
        deadline, size = time.thread_time() + _TURN_SECONDS, 0
        while self and size < _TURN_BYTES and (not size or time.thread_time() < deadline):
            first = self.popleft()
            event = decode_record(first, limits)._replace(shop=shop) if isinstance(first, Record) else first
            size += 1 + size_of(event)
            yield event
            if isinstance(event.content, ShopRemoved):
                return


def size_of(waiting: Record | DecodedEvent) -> int:
    """The bytes of an event."""
    return len((waiting if isinstance(waiting, Record) else waiting.record).value or b"")


def keyed_shop(record: Record, shops: Container[str]) -> str | None:
    """The one of `shops` that the record's key names, where a glance shows that its content names no other.

    That spares decoding a busy shop's events before another shop's are reached.
    """
    key, value = record.key, record.value or b""
    if not key or not key.isascii() or (name := key.decode()) not in shops:
        return None
    if (
        b"\\" in value
        or b"data_base64" in value
        or any(title[:2].lower() == "ce" for title, _ in record.headers)
    ):
        return None
    own = value.count(b'"shop":"%s"' % key) + value.count(b'"shop": "%s"' % key)
    return name if value.count(b'"shop"') == own else None


async def addressed(
    record: Record, limits: Limits, lease: Lease, shops: Container[str], directory: Directory
) -> DecodedEvent:
    """The decoded event, with its shop under the name that an earlier release may have stored."""
    event = decode_record(record, limits)
    if event.shop.isascii() and record.key in (None, event.shop.encode()):
        return event
    spelled = shop_of(event.document(limits), record.key, limits, as_spelled=True)
    is_wrapped_key = composed(spelled) != event.shop
    # Only the home of a wrapped key can tell whether a shop is stored under it.
    if spelled in shops or (is_wrapped_key and not lease.owns(spelled)):
        return event._replace(shop=spelled)
    return event._replace(shop=await directory.stored_name(event.shop if is_wrapped_key else spelled))
