"""An event's time and first place in the log, carried in a header when it is sent on to its shop's home."""

import re
import time
from collections.abc import Iterable

from ...schemas.segments import Rejection
from ..log import Record

ORIGIN = "taktd.origin"
_VERSION = 1
_SECONDS_SINCE_2001 = range(10**9, 10**10)
_ORIGIN_FIELDS = re.compile(rb"%d ([0-9]{1,9}) ([0-9]{1,18}) ([0-9]{1,24})" % _VERSION)


def forwarded_headers(record: Record) -> list[tuple[str, bytes]]:
    """The time is not left to Kafka's timestamp, which a broker may overwrite or refuse."""
    origin = b"%d %d %d %d" % (_VERSION, record.partition, record.offset, record.time)
    return [*record.headers, (ORIGIN, origin)]


def forwarded_key(shop: str, record: Record) -> bytes:
    """A key that spells the name stays as it is, with any bytes in it that are not UTF-8."""
    return record.key if record.key and record.key.decode(errors="replace") == shop else shop.encode()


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


def _logged(stamp: int | None) -> int:
    """A record's timestamp in microseconds. Kafka means milliseconds, but some producers give seconds."""
    if stamp is None or stamp <= 0:
        return time.time_ns() // 1000
    return stamp * 1_000_000 if stamp in _SECONDS_SINCE_2001 else stamp * 1000


def to_record(
    key: bytes | None,
    value: bytes | None,
    stamp: int | None,
    partition: int,
    position: int,
    given: Iterable[tuple[str, bytes | None]],
) -> Record:
    """Any producer can write the header, so one that cannot be read is passed on like any other."""
    offset, logged, headers = position, _logged(stamp), [(name, content or b"") for name, content in given]
    if headers and headers[-1][0] == ORIGIN and (origin := _ORIGIN_FIELDS.fullmatch(headers[-1][1])):
        partition, offset, logged = map(int, origin.groups())
        headers.pop()
    return Record(key, value, logged, partition, offset, position, tuple(headers))
