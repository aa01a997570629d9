"""Topics that are unfit, or change under a running daemon."""

import asyncio
from contextlib import closing

import pytest
from kafka import errors
from kafka.admin import ConfigResource, KafkaAdminClient

from taktd.streams.kafka import log
from taktd.streams.kafka.clients import send
from taktd.streams.kafka.connection import Connection
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.kafka.topic_checks import Survey, Topic, checked, survey
from taktd.streams.kafka.topics import Names
from taktd.streams.log import Batch, LogError, Published

WORK = Batch(1, [Published("cell", 1, b"segment")], state={("cell", "k"): b"v"})


@pytest.fixture(autouse=True)
def _watchful(monkeypatch):
    monkeypatch.setattr(log, "WATCH_SECONDS", 0.1)


@pytest.fixture
def found(admin, app):
    return lambda: {
        name.rpartition(".")[2]: one for name, one in survey(admin, Names.of(app), ()).found.items()
    }


async def work(served):
    await served.log.append([("cell", b"event")])
    lease = await served.lease()
    await served.read(lease, 1)
    await lease.commit(WORK)


async def delete(admin, found, app, kind):
    admin.delete_topics([f"{app}.{kind}"])
    while kind in found():
        await asyncio.sleep(0.02)


@pytest.mark.parametrize(
    ("kind", "policy"),
    [("events", "compact"), ("segments", "compact,delete"), ("rejected", "compact"), ("state", "delete")],
)
def test_a_topic_that_would_lose_records_is_refused_before_any_other_is_made(
    kind, policy, broker, app, admin, found
):
    admin.create_topics({f"{app}.{kind}": {"num_partitions": 1, "configs": {"cleanup.policy": policy}}})
    admin.wait_for_topics([f"{app}.{kind}"])
    with pytest.raises(LogError, match=r"set cleanup\.policy="):
        send(broker.address, app, KafkaOptions(), [])
    assert list(found()) == [kind]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda admin, name: admin.create_partitions({name: 2}), "events has 2.*taktd export"),
        (
            lambda admin, name: admin.alter_configs(
                [ConfigResource("TOPIC", name, {"cleanup.policy": "compact"})]
            ),
            "set cleanup.policy=delete",
        ),
        (lambda admin, name: admin.delete_topics([name]), "events may be lost.*created anew"),
    ],
    ids=["partitions", "policy", "identity"],
)
async def test_a_change_to_the_events_topic_is_noticed_while_running(
    change, message, app, admin, kafka_log, serving
):
    async with serving(kafka_log()) as served:
        await work(served)
        change(admin, f"{app}.events")
        with pytest.raises(LogError, match=message):
            await served.task


async def test_a_new_events_topic_is_not_read_from_the_old_offset(
    broker, app, admin, found, kafka_log, serving
):
    async with serving(kafka_log()) as served:
        await work(served)
    await delete(admin, found, app, "events")
    send(broker.address, app, KafkaOptions(), [("cell", b"first"), ("cell", b"second")])
    async with serving(kafka_log()) as served:
        with pytest.raises(LogError, match="created anew"):
            await served.task
    async with serving(kafka_log(accept_input_loss=True)) as served:
        assert [one.value for one in await served.read(await served.lease(), 2)] == [b"first", b"second"]


@pytest.mark.parametrize(
    ("gone", "sign"), [(["state"], "has segments"), (["state", "segments"], "has read events")]
)
async def test_lost_state_is_refused(gone, sign, app, admin, found, kafka_log, serving):
    async with serving(kafka_log()) as served:
        await work(served)
    for kind in gone:
        await delete(admin, found, app, kind)
    async with serving(kafka_log()) as served:
        with pytest.raises(LogError, match=f"state is lost.*{sign}"):
            await served.task


async def test_a_new_segments_topic_is_served_from_its_own_first_segment(
    app, admin, found, kafka_log, serving
):
    async with serving(kafka_log()) as served:
        await work(served)
    await delete(admin, found, app, "segments")
    async with serving(kafka_log()) as served:
        lease = await served.lease()
        assert await served.log.segments("cell", 0, 9) == []
        await lease.commit(Batch(segments=[second := Published("cell", 2, b"second")]))
        assert await served.until(lambda: served.log.segments("cell", 0, 9)) == [second]


@pytest.mark.parametrize("used", [False, True])
def test_a_topic_that_a_consumer_made_first_grows_if_it_is_empty(used, broker, app, admin, producer, found):
    admin.create_topics({f"{app}.segments": {"num_partitions": 1}})
    admin.wait_for_topics([f"{app}.segments"])
    if used:
        producer.send(f"{app}.segments", b"foreign").get(30)
        with pytest.raises(LogError, match="numbers of partitions"):
            send(broker.address, app, KafkaOptions(), [])
    else:
        send(broker.address, app, KafkaOptions(), [])
    assert [one.partitions for one in found().values()] == ([1] if used else [4] * 4)


def test_topics_are_made_within_the_limits_of_managed_services_and_with_stated_settings(broker, app, found):
    send(
        broker.address, app, KafkaOptions(partitions=1, topic={"events": {"retention": {"ms": 123_456}}}), []
    )
    topics = found()
    assert max(int(one.settings["max.message.bytes"]) for one in topics.values()) == 8 * 2**20
    assert int(topics["state"].settings["segment.bytes"]) >= 50 * 2**20
    assert topics["events"].settings["retention.ms"] == "123456"


def test_a_service_that_refuses_tuning_gets_the_essential_settings(broker, app, found, monkeypatch):
    def strict(admin, topics):
        if any("segment.ms" in topic["configs"] for topic in topics.values()):
            raise errors.PolicyViolationError("segment.ms")
        return create(admin, topics)

    create = KafkaAdminClient.create_topics
    monkeypatch.setattr(KafkaAdminClient, "create_topics", strict)
    send(broker.address, app, KafkaOptions(partitions=1), [])
    assert found()["state"].settings["cleanup.policy"] == "compact"


@pytest.mark.parametrize(
    ("replicas", "settings", "doubt"),
    [
        (1, {}, "replication factor of 1 on 3"),
        (3, {"min.insync.replicas": "1"}, "min.insync.replicas=2"),
        (3, {"unclean.leader.election.enable": "true"}, "election"),
    ],
)
def test_weak_replication_is_told(replicas, settings, doubt):
    topic = Topic("id", 1, replicas, {"cleanup.policy": "delete", **settings})
    [told] = checked("a", Survey({"a.events": topic}, set(), 3), 2**20).doubts
    assert doubt in told


@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
async def test_topics_that_the_broker_compresses_are_read(codec, kafka_log, serving):
    settings = {kind: {"compression.type": codec} for kind in Names._fields}
    async with serving(kafka_log(topic=settings)) as served:
        await work(served)
    async with serving(kafka_log()) as served:
        assert (await served.lease()).take_state() == {"cell": {"k": b"v"}}
        assert await served.log.segments("cell", 0, 1) == WORK.segments


def test_client_settings_reach_the_clients_that_have_them(broker):
    options = KafkaOptions(client={"connections.max.idle.ms": "180000", "max_request_size": 1_000_000})
    connection = Connection(broker.address, options)
    with closing(connection.consumer()) as consumer, closing(connection.producer()) as producer:
        assert consumer.config["connections_max_idle_ms"] == 180_000
        assert producer.config["max_request_size"] == connection.record_bytes == 1_000_000
