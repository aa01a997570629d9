"""What the brokers say about an app's topics, and whether that is safe."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource

from ..log import LogError
from .topics import Names, Topics

MOVE_SHOPS = "move the shops to a new app name with `taktd export` and `taktd import`"
SAFE_REPLICAS = 3
_KAFKA_RECORD_BYTES = 2**20
_FRAMING_BYTES = 256


class Topic(NamedTuple):
    """`settings` is empty where this user may not read them."""

    id: str | None
    partitions: int
    replicas: int
    settings: Mapping[str, str]
    is_writable: bool = True
    """Unless the brokers say that this user may not."""


class Survey(NamedTuple):
    """The topics that exist, those that this user may not see, and the size of the cluster."""

    found: dict[str, Topic]
    hidden: set[str]
    brokers: int


def survey(admin: KafkaAdminClient, names: Collection[str], needed: Collection[str]) -> Survey:
    """Ask the brokers. The user must be allowed to see the `needed` topics."""
    listed, hidden = {}, set()
    for topic in admin.describe_topics(list(names)):
        name, error = topic["name"], errors.for_code(topic["error_code"])
        if error is errors.NoError:
            listed[name] = topic
        elif error is errors.TopicAuthorizationFailedError and name not in needed:
            hidden.add(name)
        elif error is not errors.UnknownTopicOrPartitionError:
            raise error(name)
    settings = _settings(admin, listed) if listed else {}
    found = {
        name: Topic(
            str(topic["topic_id"]) if topic.get("topic_id") else None,
            len(topic["partitions"]),
            min((len(partition["replica_nodes"]) for partition in topic["partitions"]), default=0),
            settings.get(name, {}),
            "WRITE" in (topic.get("authorized_operations") or ["WRITE"]),
        )
        for name, topic in listed.items()
    }
    return Survey(found, hidden, len(admin.describe_cluster()["brokers"]))


def _settings(admin: KafkaAdminClient, names: Collection[str]) -> dict[str, dict[str, str]]:
    found = {}
    with suppress(errors.AuthorizationError, errors.IncompatibleBrokerVersion):
        found = admin.describe_configs([ConfigResource("TOPIC", name) for name in names], config_filter="all")
    return {
        name: {setting: entry["value"] for setting, entry in settings.items()}
        for name, settings in found.get("topic", {}).items()
    }


def require_policies(names: Names, found: Mapping[str, Topic]) -> None:
    """Refuse topics from which Kafka would remove what is still needed."""
    for name, topic in found.items():
        if (policy := topic.settings.get("cleanup.policy")) is None:
            continue
        if name == names.state and "delete" in policy:
            raise LogError(f"Kafka would delete the shops' state: set cleanup.policy=compact on {name}")
        if name != names.state and "compact" in policy:
            raise LogError(
                f"Kafka would keep only each shop's last record in {name}, and may have dropped others: "
                "set cleanup.policy=delete on it"
            )


def unequal_partitions(found: Mapping[str, Topic]) -> LogError:
    listing = ", ".join(f"{name} has {topic.partitions}" for name, topic in found.items())
    return LogError(
        f"the topics differ in their numbers of partitions ({listing}): if they hold no shops yet, delete "
        f"them or create them with equal numbers; otherwise {MOVE_SHOPS}"
    )


def checked(app: str, seen: Survey, record_bytes: int) -> Topics:
    """The topics, unless they are unfit. `record_bytes` is the most that the client sends in one record."""
    names, found = Names.of(app), seen.found
    require_policies(names, found)
    if len(counts := {topic.partitions for topic in found.values()}) > 1:
        raise unequal_partitions(found)
    capacity = {
        name: min(int(topic.settings.get("max.message.bytes", _KAFKA_RECORD_BYTES)), record_bytes)
        - _FRAMING_BYTES
        for name, topic in found.items()
    }
    ids = {name: topic.id for name, topic in found.items()}
    return Topics(app, names, counts.pop(), capacity, ids, tuple(_doubts(names, seen)))


def _doubts(names: Names, seen: Survey) -> Iterator[str]:
    for name, topic in seen.found.items():
        if "cleanup.policy" not in topic.settings:
            policy = "compact" if name == names.state else "delete"
            yield (
                f"the settings of {name} cannot be read, so they are not checked: grant DescribeConfigs "
                f"on it, or make sure that it has cleanup.policy={policy}"
            )
        if topic.id is None:
            yield f"the brokers tell no id for {name}, so it may go unnoticed if it is created anew"
        if topic.replicas < min(SAFE_REPLICAS, seen.brokers):
            yield (
                f"{name} has a replication factor of {topic.replicas} on {seen.brokers} brokers, so it may "
                f"not outlast a broker's failure: raise it to {min(SAFE_REPLICAS, seen.brokers)}"
            )
        if topic.replicas >= SAFE_REPLICAS and topic.settings.get("min.insync.replicas") == "1":
            yield f"{name} acknowledges records that only one broker has: set min.insync.replicas=2"
        if topic.replicas > 1 and topic.settings.get("unclean.leader.election.enable") == "true":
            yield f"{name} may lose records in an election: set unclean.leader.election.enable=false"
