"""The bridge on a real broker."""

import asyncio
import json
import time
from contextlib import asynccontextmanager, closing
from signal import SIGKILL, SIGTERM

import pytest
from kafka import KafkaProducer, TopicPartition
from structlog.testing import capture_logs

from support.bridges import Bridge
from support.daemons import free_port
from support.topics import committed_records, committed_values, create_topic, offsets_of
from taktd.streams.kafka import bridge as bridge_module
from taktd.streams.kafka.bridge import KafkaBridge
from taktd.streams.kafka.errors import UnavailableError
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.kafka.topics import home
from taktd.streams.log import LogError


def echo(source, records, _room):
    """Takes one record at a time, so that the others are read again."""
    return [[("cell-7", json.dumps([source.topic_id, records[0].value.decode()]).encode())]]


@pytest.fixture
def relaying(broker, app, monkeypatch):
    """Runs a bridge in this process. Gives a function that waits for a condition, or raises as the bridge."""
    for pause in ("RETRY_SECONDS", "WATCH_SECONDS", "_IDLE_SECONDS"):
        monkeypatch.setattr(bridge_module, pause, 0.1)

    @asynccontextmanager
    async def relay(sources, convert=echo, address=broker.address, **options):
        bridge = KafkaBridge(address, app, KafkaOptions(partitions=1, **options), "bridge", sources)
        task = asyncio.create_task(bridge.serve(convert))

        async def until(condition):
            while not condition():
                if task.done():
                    task.result()
                await asyncio.sleep(0.05)

        try:
            yield until
        finally:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)

    return relay


def test_a_killed_bridge_loses_and_doubles_nothing(broker, app, admin, producer, tmp_path):
    topics, count, group = [f"{app}-north", f"{app}-south"], 600, f"{app}-bridge"
    for topic in topics:
        create_topic(admin, topic)
        for number in range(count):
            producer.send(topic, b"not JSON" if number == 300 else b"%d" % number)
    producer.flush()
    (tmp_path / "map.jq").write_text('{type: "machine.up", shop: $topic, machine: (. * 10 + range(10))}')
    flags = "--broker", broker.address, "--app", app, "--from", topics[0], "--from", topics[1]
    variables = {"TAKTD_KAFKA__SESSION_TIMEOUT": "2"}

    with Bridge(tmp_path, *flags, "--map", str(tmp_path / "map.jq"), variables=variables) as bridge:
        bridge.until(lambda: offsets_of(admin, group), pause=0.01)
        time.sleep(0.05)
        bridge.stop(SIGKILL)
        bridge.start().until(lambda: offsets_of(admin, group) == 2 * count)
        assert bridge.stop(SIGTERM) == 0

    events = committed_records(broker.address, f"{app}.events")
    rejections = committed_values(broker.address, f"{app}.rejected")
    for topic in topics:
        own = [record for record in events if record.key == topic.encode()]
        machines = [json.loads(record.value)["machine"] for record in own]
        assert machines == [number for number in range(10 * count) if number // 10 != 300]
        assert {record.partition for record in own} == {home(topic, 4)}
    assert sorted((one["topic"], one["partition"], one["offset"], one["code"]) for one in rejections) == [
        (topic, 0, 300, "malformed") for topic in topics
    ]


async def test_a_topic_that_comes_late_or_anew_is_read_from_its_start(broker, app, admin, relaying):
    topic, group = f"{app}-orders", f"{app}-bridge"

    def fill(*values):
        """Each value is followed by a marker, and the first of them is aborted."""
        create_topic(admin, topic)
        with closing(KafkaProducer(bootstrap_servers=broker.address, transactional_id=topic)) as erp:
            erp.init_transactions()
            for value in (b"aborted", *values):
                erp.begin_transaction()
                erp.send(topic, value).get(30)
                (erp.abort_transaction if value == b"aborted" else erp.commit_transaction)()

    with capture_logs() as logged:
        async with relaying([topic]) as until:
            await until(lambda: any(entry.get("topics") == [topic] for entry in logged))
            fill(b"a")
            await until(lambda: offsets_of(admin, group) == 4)
            admin.delete_topics([topic])
            fill(b"b", b"c")
            await until(lambda: offsets_of(admin, group) == 6)
    ids, values = zip(*committed_values(broker.address, f"{app}.events"), strict=True)
    assert values == ("a", "b", "c")
    assert ids[0] != ids[1] == ids[2]


async def test_records_that_retention_took_are_not_passed_over(broker, app, admin, producer, relaying):
    topic, group, outages = f"{app}-orders", f"{app}-bridge", [UnavailableError("the registry is away")]

    def after_outage(*arguments):
        if outages:
            raise outages.pop()
        return echo(*arguments)

    create_topic(admin, topic)
    producer.send(topic, b"a").get(30)
    async with relaying([topic], after_outage) as until:
        await until(lambda: offsets_of(admin, group) == 1)
    for value in (b"deleted", b"b"):
        producer.send(topic, value).get(30)
    admin.delete_records({TopicPartition(topic, 0): 2})

    async with relaying([topic]) as until:
        with pytest.raises(LogError, match=r"events may be lost: .* is 1, but Kafka has 2 to 3"):
            await until(lambda: False)
    async with relaying([topic], accept_input_loss=True) as until:
        await until(lambda: offsets_of(admin, group) == 3)
    assert [value for _, value in committed_values(broker.address, f"{app}.events")] == ["a", "b"]


async def test_an_absent_broker_is_waited_for(relaying, monkeypatch):
    monkeypatch.setattr("taktd.streams.kafka.connection._BOOTSTRAP_SECONDS", 0.1)
    with capture_logs() as logged:
        async with relaying(["orders"], address=f"127.0.0.1:{free_port()}") as until:
            await until(lambda: len(logged) >= 2)
    assert all("cannot reach Kafka" in entry["error"] for entry in logged)
