"""An event's time and first place in the log, carried in a header when it is sent on to its shop's home."""

import re
import time
from collections.abc import Sequence
from typing import cast

from faust.types import Message

from ...schemas.segments import Rejection
from ..log import Record

ORIGIN = "taktd.origin"
_VERSION = 1
_ORIGIN_FIELDS = re.compile(rb"%d ([0-9]{1,9}) ([0-9]{1,18}) ([0-9]{1,24})" % _VERSION)


def forwarded_headers(record: Record) -> list[tuple[str, bytes]]:
    """The time is not left to Kafka's timestamp, which a broker may overwrite or refuse."""
    origin = b"%d %d %d %d" % (_VERSION, record.partition, record.offset, record.time)
    return [*record.headers, (ORIGIN, origin)]


def forwarded_size(shop: str, record: Record) -> int:
    headers = sum(len(name.encode()) + len(value) + 10 for name, value in forwarded_headers(record))
    return len(shop.encode()) + len(record.value or b"") + headers


def too_large_to_forward(shop: str, record: Record) -> bytes:
    """The rejection of an event that fitted its topic only compressed, or without the extra header."""
    return Rejection(
        shop=shop,
        partition=record.partition,
        offset=record.offset,
        code="limit",
        message="the event is too large to be forwarded to its shop's partition (max.message.bytes)",
        event=(record.value or b"")[:1000].decode(errors="replace"),
    ).encode()


def to_record(message: Message) -> Record:
    """Any producer can write the header, so one that cannot be read is passed on like any other."""
    stamp = message.timestamp
    logged = round(stamp * 1000) * 1000 if stamp and stamp > 0 else time.time_ns() // 1000
    partition, offset = message.partition, message.offset
    given = cast(Sequence[tuple[str, bytes | None]], message.headers or ())
    headers = [(name, value or b"") for name, value in given]
    if headers and headers[-1][0] == ORIGIN and (origin := _ORIGIN_FIELDS.fullmatch(headers[-1][1])):
        partition, offset, logged = map(int, origin.groups())
        headers.pop()
    return Record(message.key, message.value, logged, partition, offset, message.offset, tuple(headers))
