"""Logs with what the release stored in them, and today's daemon on each."""

import json
import sqlite3
import uuid
import zlib
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import pytest
from kafka import KafkaProducer, TopicPartition
from kafka.structs import OffsetAndMetadata

from support.daemons import PATIENCE, Daemon, until
from support.fleet import Fleet
from support.outlets import EmbeddedOutlet, Outlet

HERE = Path(__file__).parent
FLAGS = ("--clock", "event", "--set", "solve.budget=0.01")


class Upgraded(NamedTuple):
    """A daemon on the release's log. `answers` are the release's by shop, and `events` those that it read."""

    daemon: Daemon
    outlet: Outlet
    answers: dict[str, Any]
    events: list[Any]


def read(name):
    return [json.loads(line) for line in (HERE / name).read_text().splitlines()]


def load_embedded(folder):
    folder.mkdir()
    with closing(sqlite3.connect(folder / "log.sqlite")) as database:
        database.executescript((HERE / "embedded/log.sql").read_text(encoding="utf-8"))


def load_kafka(address, app):
    with closing(KafkaProducer(bootstrap_servers=address)) as producer:
        send_records(producer, f"{app}.events", read("kafka/events.jsonl"))
    with closing(KafkaProducer(bootstrap_servers=address, transactional_id=f"{app}-0")) as producer:
        producer.init_transactions()
        for records in transactions(read("kafka/segments.jsonl")):
            producer.begin_transaction()
            send_records(producer, f"{app}.segments", records)
            producer.commit_transaction()
        producer.begin_transaction()
        for record in read("kafka/rejected.jsonl"):
            producer.send(
                f"{app}.rejected", record["value"].encode(), record["key"].encode(), [], record["partition"]
            )
        for record in read("kafka/state.jsonl"):
            producer.send(
                f"{app}.state", state_value(record), record["key"].encode(), [], record["partition"]
            )
        offsets = {
            TopicPartition(f"{app}.events", one["partition"]): OffsetAndMetadata(one["offset"], "", -1)
            for one in read("kafka/group.jsonl")
        }
        producer.send_offsets_to_transaction(offsets, app)
        producer.commit_transaction()


def transactions(records):
    """The records by how many markers come before them, so that each gets the offset that it had."""
    grouped, counts = defaultdict(list), defaultdict(int)
    for record in records:
        grouped[record["offset"] - counts[record["partition"]]].append(record)
        counts[record["partition"]] += 1
    return [grouped[markers] for markers in sorted(grouped)]


def send_records(producer, topic, records):
    """They are stamped now, or retention would delete them."""
    receipts = [
        producer.send(
            topic,
            record["value"].encode(),
            record["key"].encode(),
            [(name, text.encode()) for name, text in record["headers"].items()],
            record["partition"],
        )
        for record in records
    ]
    assert [receipt.get(PATIENCE).offset for receipt in receipts] == [record["offset"] for record in records]


def state_value(record):
    if record["value"] is None:
        return None
    value = record["value"].encode()
    return b"\x01" + (zlib.compress(value, 1) if json.loads(record["key"])[0] == "value" else value)


def upgraded_on(daemon, outlet, log):
    until(lambda: daemon.scrape().total("taktd_events_total") >= len(read("unread.jsonl")), 30)
    answers = {answer["shop"]: answer for answer in read(f"{log}/answers.jsonl")}
    return Upgraded(daemon, outlet, answers, read("applied.jsonl"))


@pytest.fixture(scope="module", params=["embedded", "kafka"])
def upgraded(request, kernels, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "embedded":
        load_embedded(folder / "taktd-data")
        with Daemon(folder, *FLAGS) as daemon:
            yield upgraded_on(daemon, EmbeddedOutlet(daemon), "embedded")
    else:
        address, app = request.getfixturevalue("broker").address, f"test-{uuid.uuid4().hex[:12]}"
        with Fleet(folder, address, app, *FLAGS, partitions=2) as fleet:
            load_kafka(address, app)
            yield upgraded_on(fleet.add().start().wait_ready(), fleet.outlet, "kafka")
