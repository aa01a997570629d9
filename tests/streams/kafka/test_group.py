"""Several replicas, and a broker that comes and goes."""

import asyncio

import pytest
from structlog.testing import capture_logs

from taktd.streams.kafka.clients import send
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.log import Batch, LeaseLostError, LogError, Published

SHOPS = [f"cell-{number}" for number in range(8)]


async def test_replicas_share_partitions_name_each_other_and_take_over(kafka_log, serving):
    async with serving(kafka_log(partitions=2, advertise="http://first:8000")) as first:
        leases = [await first.lease(0), await first.lease(1)]
        shops = [next(shop for shop in SHOPS if lease.owns(shop)) for lease in leases]
        assert await first.log.owner(shops[0]) is None
        await first.log.append([(shop, b"uncommitted") for shop in shops])
        for lease in leases:
            await first.read(lease, 1)

        async with serving(kafka_log(advertise="http://second:8000")) as second:
            await second.until(lambda: len(first.leases) == len(second.leases) == 1)
            [mine], [theirs] = first.leases, second.leases
            assert await first.until(lambda: first.log.owner(shops[theirs])) == "http://second:8000"
            assert await second.until(lambda: second.log.owner(shops[mine])) == "http://first:8000"
            assert await second.log.owner(shops[theirs]) is None

            lease = await second.lease(theirs)
            [record] = await second.read(lease, 1)
            for seq in (1, 2):
                segment = Published(shops[theirs], seq, b"segment")
                await lease.commit(Batch(record.position + 1, [segment], state={(shops[theirs], "k"): b"v"}))
                seen = await first.until(lambda after=seq - 1: first.log.segments(shops[theirs], after, 5))
                assert seen == [segment]

        taken = await first.lease(theirs)
        assert taken.take_state() == {shops[theirs]: {"k": b"v"}}
        await first.log.append([(shops[theirs], b"next")])
        assert (await first.read(taken, 1))[0].value == b"next"
        assert (await first.read(await first.lease(mine), 1))[0].value == b"uncommitted"


async def test_a_replica_without_a_partition_is_ready_and_stands_by(kafka_log, serving):
    async with serving(kafka_log()) as first, serving(kafka_log()) as second:
        await first.until(lambda: first.log.ready() and second.log.ready())
        await first.until(lambda: len(first.leases) + len(second.leases) == 1)
        active, standby = (first, second) if first.leases else (second, first)
        assert await standby.log.owner("cell") is None
        await standby.log.append([("cell", b"event")])
        active.task.cancel()
        assert (await standby.read(await standby.lease(), 1))[0].value == b"event"


async def test_logs_wait_for_a_broker_that_is_away(local_broker, app, kafka_log, serving):
    address = local_broker.address
    async with serving(kafka_log(address, commit_deadline=2)) as running:
        await running.log.append([("cell", b"before")])
        lease = await running.lease()
        await running.read(lease, 1)
        local_broker.kill()
        try:
            with capture_logs() as logged:
                async with serving(kafka_log(address)) as starting:
                    with pytest.raises(LeaseLostError) as lost:
                        await lease.commit(Batch(position=1))
                    running.fail(lease, lost.value)
                    with pytest.raises(LogError, match=f"cannot reach Kafka at {address}"):
                        await asyncio.to_thread(send, address, app, KafkaOptions(), [])
                    await starting.until(lambda: any(line["event"] == "waiting for Kafka" for line in logged))
                    assert not starting.log.ready()
                    assert not running.log.ready()
                    await asyncio.to_thread(local_broker.start)
                    await starting.until(starting.log.ready)
        finally:
            local_broker.start()
        await running.log.append([("cell", b"after")])
        await running.until(lambda: running.log.ready() and running.leases)
        records = await running.read(await running.lease(), 2)
        assert [record.value for record in records] == [b"before", b"after"]
