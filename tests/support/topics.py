"""Any Kafka topic as another program sees it, with none of taktd's own clients."""

import json
from contextlib import closing
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.consumer.fetcher import ConsumerRecord


def create_topic(admin: KafkaAdminClient, name: str, partitions: int = 1) -> None:
    admin.create_topics({name: {"num_partitions": partitions, "replication_factor": 1}})
    admin.wait_for_topics([name])


def offsets_of(admin: KafkaAdminClient, group: str) -> int:
    """The sum of a group's committed offsets."""
    return sum(max(one.offset, 0) for one in admin.list_group_offsets(group)[group].values())


def committed_records(address: str, topic: str) -> list[ConsumerRecord]:
    """All that a read_committed consumer gets now, in order within each partition."""
    settings = {"isolation_level": "read_committed", "auto_offset_reset": "earliest", "fetch_max_wait_ms": 10}
    with closing(KafkaConsumer(bootstrap_servers=address, **settings)) as consumer:
        places = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
        consumer.assign(places)
        ends, found = consumer.end_offsets(places), []
        while any(consumer.position(place) < end for place, end in ends.items()):
            for records in consumer.poll(timeout_ms=20, max_records=10_000).values():
                found += records
        return found


def committed_values(address: str, topic: str) -> list[Any]:
    return [json.loads(record.value) for record in committed_records(address, topic)]
