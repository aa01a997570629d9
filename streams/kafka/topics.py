"""An app's four topics: their names, their creation, and the partition that is a shop's home."""

import re
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource
from kafka.partitioner import murmur2

from ...schemas.errors import quote
from ..log import LogError, LogSettingError
from .connection import MAX_RECORD_BYTES, Connection
from .errors import attempt
from .settings import KafkaOptions

_KAFKA_RECORD_BYTES = 2**20
_FRAMING_BYTES = 256

# Twice the limit on an event, so that the largest still fits with its key and headers.
_EVENTS = {"max.message.bytes": 2 * 2**20, "cleanup.policy": "delete"}
_OUTPUT = {"max.message.bytes": MAX_RECORD_BYTES, "cleanup.policy": "delete"}
# Kafka never compacts a partition's newest file, so files are kept small and young. A tombstone has to
# outlast the longest restore.
_STATE = {
    "cleanup.policy": "compact",
    "delete.retention.ms": 900_000,
    "max.compaction.lag.ms": 3_600_000,
    "max.message.bytes": 2 * 2**20,
    "min.cleanable.dirty.ratio": 0.2,
    "min.compaction.lag.ms": 0,
    "segment.bytes": 8 * 2**20,
    "segment.ms": 600_000,
}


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


@lru_cache(2**16)
def home(shop: str, partitions: int) -> int:
    """The partition where Java's producer puts the shop's key."""
    return int(murmur2(shop.encode()) & 0x7FFFFFFF) % partitions


@dataclass(frozen=True)
class Topics:
    """The topics as found on the broker. `capacity` is the payload that one record of each can hold."""

    app: str
    names: Names
    partitions: int
    capacity: Mapping[str, int]

    def home(self, shop: str) -> int:
        return home(shop, self.partitions)

    def require_room(self, topic: str, size: int, what: str) -> None:
        if size > self.capacity[topic]:
            raise LogError(
                f"{what} has {size:,} bytes, and a record of {topic} holds {self.capacity[topic]:,}: "
                f"the limit is the topic's max.message.bytes, up to {MAX_RECORD_BYTES // 2**20} MiB"
            )


def count_partitions(admin: KafkaAdminClient, *names: str) -> dict[str, int]:
    """The partition counts of those topics that exist."""
    counts = {}
    for topic in admin.describe_topics(list(names)):
        error = errors.for_code(topic["error_code"])
        if error is errors.NoError:
            counts[topic["name"]] = len(topic["partitions"])
        elif error is not errors.UnknownTopicOrPartitionError:
            raise error(topic["name"])
    return counts


def prepare_topics(connection: Connection, app: str, options: KafkaOptions) -> Topics:
    """Create the topics that are missing, and check that the four fit together."""
    names = Names.of(app)
    with attempt(f"set up the topics {app}.*"), closing(connection.admin()) as admin:
        counts = count_partitions(admin, *names)
        for name, settings in zip(names, (_EVENTS, _OUTPUT, _OUTPUT, _STATE), strict=True):
            if name not in counts:
                partitions = counts.get(names.events, options.partitions)
                _create(admin, name, partitions, options.replication, settings)
                counts |= count_partitions(admin, name)
        found = _read_settings(admin, names)
    if len(set(counts.values())) > 1:
        listing = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise LogError(
            f"the topics differ in their numbers of partitions ({listing}): if they hold no shops yet, "
            "create them again with equal numbers; otherwise move to a new app name"
        )
    if found.get(names.state, {}).get("cleanup.policy", "compact") != "compact":
        raise LogError(f"Kafka would delete the shops' state: set cleanup.policy=compact on {names.state}")
    limits = {name: int(found.get(name, {}).get("max.message.bytes", _KAFKA_RECORD_BYTES)) for name in names}
    capacity = {name: min(limit, MAX_RECORD_BYTES) - _FRAMING_BYTES for name, limit in limits.items()}
    return Topics(app, names, counts[names.events], capacity)


def _create(
    admin: KafkaAdminClient,
    name: str,
    partitions: int,
    replication: int | None,
    settings: Mapping[str, object],
) -> None:
    topic = {
        "num_partitions": partitions,
        "replication_factor": replication or -1,
        "configs": {setting: str(value) for setting, value in settings.items()},
    }
    with suppress(errors.TopicAlreadyExistsError):
        admin.create_topics({name: topic})
    admin.wait_for_topics([name])


def _read_settings(admin: KafkaAdminClient, names: Names) -> dict[str, dict[str, str]]:
    """The settings by topic, as far as this user may read them."""
    try:
        found = admin.describe_configs([ConfigResource("TOPIC", name) for name in names], config_filter="all")
    except errors.AuthorizationError:
        return {}
    return {
        name: {setting: entry["value"] for setting, entry in settings.items()}
        for name, settings in found.get("topic", {}).items()
    }
