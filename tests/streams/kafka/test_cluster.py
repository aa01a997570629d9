"""Several brokers, of which one is away."""

import socket
from contextlib import closing, suppress

import pytest

from support.broker import LocalCluster
from taktd.streams.kafka import connection
from taktd.streams.kafka.clients import send
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.kafka.topic_checks import survey
from taktd.streams.kafka.topics import Names
from taktd.streams.log import Batch


@pytest.fixture
def cluster(tmp_path):
    with LocalCluster(tmp_path) as made:
        yield made


async def test_topics_get_three_replicas_and_one_without_waits_only_for_its_own_partition(
    cluster, app, kafka_log, serving
):
    send(cluster.address, f"{app}-safe", KafkaOptions(partitions=1), [])
    with closing(connection.Connection(cluster.address, KafkaOptions()).admin()) as admin:
        made = survey(admin, Names.of(f"{app}-safe"), ()).found.values()
        assert {(one.replicas, one.settings["min.insync.replicas"]) for one in made} == {(3, "2")}
        for name in Names.of(app):
            settings = {"cleanup.policy": "compact"} if name.endswith("state") else {}
            admin.create_topics({name: {"assignments": {0: [1], 1: [2]}, "configs": settings}})
        admin.wait_for_topics(Names.of(app))
    cluster.brokers[1].stop()
    async with serving(kafka_log(cluster.address)) as served:
        lease = await served.until(lambda: served.leases.get(1))
        await served.log.append([(next(filter(lease.owns, "abcdefgh")), b"event")])
        await served.read(lease, 1)
        await lease.commit(Batch(1))
        assert (list(served.leases), served.log.ready()) == ([1], False)
        cluster.brokers[1].launch()
        await served.lease(0)


def test_an_address_that_never_answers_is_not_tried_again(broker, monkeypatch):
    monkeypatch.setattr(connection, "_FIRST_TRY_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        clients = connection.Connection(
            f"127.0.0.1:{silent.getsockname()[1]},{broker.address}", KafkaOptions()
        )
        for _ in range(10):
            clients.admin().close()
        assert clients.likeliest_address() == broker.address
        silent.setblocking(False)
        with suppress(BlockingIOError):
            silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()
