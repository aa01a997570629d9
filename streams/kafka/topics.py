"""An app's topics: their names, and the partition that is a shop's home."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

from kafka.partitioner import murmur2

from ...schemas.errors import quote
from ..log import LogError, LogSettingError
from .connection import MAX_RECORD_BYTES


class Names(NamedTuple):
    events: str
    segments: str
    rejected: str
    state: str

    @classmethod
    def of(cls, app: str) -> Self:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}", app):
            raise LogSettingError(
                f"the app name {quote(app)} cannot name Kafka topics: use up to 200 ASCII letters, digits, "
                "dots, dashes and underscores, starting with a letter or digit"
            )
        return cls(*(f"{app}.{suffix}" for suffix in cls._fields))


class ForecastTopic(NamedTuple):
    """Without partitions it is not written. It has no name where it is not wanted."""

    name: str = ""
    id: str | None = None
    partitions: int = 0
    doubt: str | None = None


@lru_cache(2**16)
def home(shop: str, partitions: int) -> int:
    """The partition where Java's producer puts the shop's key."""
    return int(murmur2(shop.encode()) & 0x7FFFFFFF) % partitions


@dataclass(frozen=True)
class Topics:
    """The topics as found on the broker."""

    app: str
    names: Names
    partitions: int
    capacity: Mapping[str, int]
    """The payload that one record of each can hold."""
    ids: Mapping[str, str | None]
    """A topic that is created anew gets another. Brokers before 2.8 tell none."""
    doubts: tuple[str, ...]
    """What could lose data, or could not be checked, but is no reason to stop."""
    forecasts: ForecastTopic = field(default_factory=ForecastTopic)

    def home(self, shop: str) -> int:
        return home(shop, self.partitions)

    def require_room(self, topic: str, size: int, what: str) -> None:
        if size > self.capacity[topic]:
            raise LogError(
                f"{what} has {size:,} bytes, and a record of {topic} holds {self.capacity[topic]:,}: "
                f"the limit is the topic's max.message.bytes, up to {MAX_RECORD_BYTES // 2**20} MiB"
            )
