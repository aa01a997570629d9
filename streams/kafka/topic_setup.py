"""Creating the topics that an app lacks."""

import time
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from dataclasses import replace

from kafka import KafkaAdminClient, TopicPartition, errors

from .connection import Connection, extent
from .errors import UnavailableError, attempt
from .forecast_topic import find_forecast_topic
from .settings import KafkaOptions
from .topic_checks import SAFE_REPLICAS, Survey, checked, require_policies, survey, unequal_partitions
from .topics import ForecastTopic, Names, Topics

_ESSENTIAL: dict[str, dict[str, str | int]] = {
    # Twice the limit on an event, so that the largest still fits with its key and headers.
    "events": {"cleanup.policy": "delete", "max.message.bytes": 2 * 2**20},
    "segments": {"cleanup.policy": "delete", "max.message.bytes": 8 * 2**20},
    "rejected": {"cleanup.policy": "delete", "max.message.bytes": 8 * 2**20},
    "state": {"cleanup.policy": "compact", "max.message.bytes": 2 * 2**20},
    "forecasts": {"cleanup.policy": "compact"},
}
# Kafka never compacts a partition's newest file, so files are as small and young as managed services
# allow. A tombstone has to outlast the longest restore.
_TUNING = {
    "state": {
        "delete.retention.ms": 900_000,
        "max.compaction.lag.ms": 21_600_000,
        "min.compaction.lag.ms": 0,
        "segment.bytes": 50 * 2**20,
        "segment.ms": 600_000,
    },
    "forecasts": {"segment.bytes": 50 * 2**20, "segment.ms": 3_600_000},
}
_SPREAD_SECONDS = 10.0
"""How long the brokers may take to tell each other of a new topic."""


def prepare_topics(
    connection: Connection, app: str, options: KafkaOptions, needed: Collection[str] | None = None
) -> Topics:
    """Create the topics that are missing, and check that they fit together. Unfit ones leave all as it is.

    Where only some are `needed`, those that the user may not see are passed over.
    """
    names = Names.of(app)
    with attempt(f"set up the topics {app}.*"), closing(connection.admin()) as admin:
        seen = survey(admin, names, needed or names)
        require_policies(names, seen.found)
        count = _agree_on_partitions(connection, admin, names, seen, options)
        for kind, name in zip(Names._fields, names, strict=True):
            if name not in seen.found and name not in seen.hidden:
                _create(admin, kind, name, count, options, seen.brokers)
        deadline = time.monotonic() + _SPREAD_SECONDS
        while sum(topic.partitions >= count for topic in seen.found.values()) < len(names) - len(seen.hidden):
            if time.monotonic() > deadline:
                raise UnavailableError(f"the brokers do not show all of the topics {app}.* yet")
            time.sleep(0.02)
            seen = survey(admin, names, needed or names)
    return checked(app, seen, connection.record_bytes)


def with_forecasts(connection: Connection, topics: Topics, options: KafkaOptions) -> Topics:
    """The topics with that of forecasts, which is created if it is wanted and Kafka allows that."""
    if not options.forecasts:
        return topics
    with attempt(f"set up the topic {topics.app}.forecasts"), closing(connection.admin()) as admin:
        found = find_forecast_topic(admin, topics.app)
        if not found.partitions and _try_to_create(admin, found, topics.partitions, options):
            found = find_forecast_topic(admin, topics.app)
    return replace(topics, forecasts=found)


def _try_to_create(
    admin: KafkaAdminClient, topic: ForecastTopic, partitions: int, options: KafkaOptions
) -> bool:
    try:
        _create(admin, "forecasts", topic.name, partitions, options, len(admin.describe_cluster()["brokers"]))
    except errors.BrokerResponseError as error:
        if error.retriable:
            raise
        return False
    return True


def _agree_on_partitions(
    connection: Connection, admin: KafkaAdminClient, names: Names, seen: Survey, options: KafkaOptions
) -> int:
    """The number for all four. Topics with fewer, as a consumer may have created, grow if they are empty."""
    counts = {name: topic.partitions for name, topic in seen.found.items()}
    count = counts.get(names.events) or counts.get(names.state) or max([options.partitions, *counts.values()])
    if unequal := {name: own for name, own in counts.items() if own != count}:
        places = [TopicPartition(name, at) for name, own in unequal.items() for at in range(own)]
        with closing(connection.consumer("read_uncommitted")) as consumer:
            if max(unequal.values()) > count or any(extent(consumer, place).stop for place in places):
                raise unequal_partitions(seen.found)
        with (
            attempt(f"raise {', '.join(unequal)} to {count} partitions"),
            suppress(errors.InvalidPartitionsError),
        ):
            admin.create_partitions(dict.fromkeys(unequal, count))
    return count


def _create(
    admin: KafkaAdminClient, kind: str, name: str, partitions: int, options: KafkaOptions, brokers: int
) -> None:
    """A service that refuses some setting is asked again with fewer."""
    replicas = options.replication or min(SAFE_REPLICAS, brokers)
    stated = next((table for topic, table in options.topic.items() if topic == kind), {})
    policy = {"cleanup.policy": _ESSENTIAL[kind]["cleanup.policy"]}
    essential = {**_ESSENTIAL[kind], "min.insync.replicas": 2 if replicas >= SAFE_REPLICAS else 1}

    def create(settings: Mapping[str, object]) -> None:
        configs = {setting: str(value) for setting, value in {**settings, **stated}.items()}
        topic = {"num_partitions": partitions, "replication_factor": replicas, "configs": configs}
        with suppress(errors.TopicAlreadyExistsError):
            admin.create_topics({name: topic})
        admin.wait_for_topics([name])

    for settings in ({**essential, **_TUNING.get(kind, {})}, essential):
        with suppress(errors.InvalidConfigurationError, errors.PolicyViolationError):
            return create(settings)
    return create(policy)
