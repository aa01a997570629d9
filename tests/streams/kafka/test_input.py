"""Input as other people's producers leave it."""

import asyncio
import shutil
import subprocess
from contextlib import closing

import pytest
from kafka import KafkaProducer, TopicPartition

from support.broker import require
from taktd.streams.kafka import inbox
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.kafka.transfer import read_contents
from taktd.streams.log import Batch, LogError


async def test_null_keys_tombstones_and_aborted_transactions(broker, app, admin, kafka_log, serving):
    topic = f"{app}.events"
    async with serving(kafka_log()) as served:
        lease = await served.lease()
        with closing(KafkaProducer(bootstrap_servers=broker.address, transactional_id=f"{app}-erp")) as erp:
            erp.init_transactions()
            for value, end in ((b"aborted", erp.abort_transaction), (b"kept", erp.commit_transaction)):
                erp.begin_transaction()
                erp.send(topic, value, None, [("taktd.origin", b"nonsense")])
                erp.send(topic, None, value)
                erp.flush()
                end()
            records = await served.read(lease, 2)
            assert [(record.key, record.value) for record in records] == [(None, b"kept"), (b"kept", None)]
            assert records[0].headers == (("taktd.origin", b"nonsense"),)
            await lease.commit(Batch(position=records[-1].position + 1))
            erp.begin_transaction()
            erp.send(topic, b"aborted").get(30)
            erp.abort_transaction()

        # The checkpoint follows to the end of the five records and three markers.
        place = TopicPartition(topic, 0)
        await served.until(lambda: admin.list_group_offsets(app)[app][place].offset == 8)
        assert lease.lag() == 0


async def test_keys_placed_by_kcat_are_forwarded_with_their_time_headers_and_place(
    broker, app, kafka_log, serving
):
    require([] if shutil.which("kcat") else ["kcat"], "librdkafka's partitioner")
    shops = [f"cell-{number}" for number in range(12)]
    async with serving(kafka_log(partitions=2)) as served:
        leases = [await served.lease(0), await served.lease(1)]

        async def produce(*options):
            command = [
                "kcat",
                "-P",
                "-b",
                broker.address,
                "-t",
                f"{app}.events",
                "-K:",
                "-Hsource=erp",
                *options,
            ]
            lines = "".join(f"{shop}:event\n" for shop in shops)
            subprocess.run(command, input=lines, text=True, check=True, timeout=30)
            return await drain(len(shops))

        async def drain(count):
            await served.until(lambda: sum(lease.lag() for lease in leases) == count)
            batches = {lease: await served.read(lease, lease.lag()) for lease in leases}
            strays = {}
            for lease, records in batches.items():
                forwards = [(r.key.decode(), r) for r in records if not lease.owns(r.key.decode())]
                strays.update(forwards)
                if records:
                    await lease.commit(Batch(position=records[-1].position + 1, forwards=forwards))
            return [record for records in batches.values() for record in records], strays

        _, strays = await produce("-Xpartitioner=murmur2_random")
        assert strays == {}
        _, strays = await produce()
        assert strays
        for lease in leases:
            expected = [record for shop, record in strays.items() if lease.owns(shop)]
            arrived = await served.read(lease, len(expected))
            assert [r._replace(position=0) for r in arrived] == [r._replace(position=0) for r in expected]
            assert all(record.headers == (("source", b"erp"),) for record in arrived)


async def test_a_full_partition_waits_while_the_others_go_on(app, kafka_log, serving, producer, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_RECORDS", 100)
    flood = [b"%d" % number for number in range(3000)]
    async with serving(kafka_log(partitions=2)) as served:
        flooded, quiet = await served.lease(0), await served.lease(1)
        for value in flood:
            producer.send(f"{app}.events", value, partition=0)
        producer.flush()
        await served.until(lambda: flooded.lag() == len(flood))
        producer.send(f"{app}.events", b"through", partition=1)
        assert (await quiet.read(1))[0].value == b"through"
        buffered = await flooded.read(len(flood))
        assert len(buffered) < len(flood)
        rest = await served.read(flooded, len(flood) - len(buffered))
        assert [record.value for record in buffered + rest] == flood


async def test_input_deleted_by_retention_stops_the_log_until_the_loss_is_accepted(
    app, admin, kafka_log, serving
):
    async with serving(kafka_log()) as served:
        await served.log.append([("cell", b"applied"), ("cell", b"lost"), ("cell", b"left")])
        await (await served.lease()).commit(Batch(position=1, state={("cell", "k"): b"v"}))
    admin.delete_records({TopicPartition(f"{app}.events", 0): 2})
    async with serving(kafka_log()) as served:
        with pytest.raises(LogError, match=r"events may be lost.*accept_input_loss"):
            await served.task
    async with serving(kafka_log(accept_input_loss=True)) as served:
        lease = await served.lease()
        assert lease.take_state() == {"cell": {"k": b"v"}}
        assert [record.value for record in await served.read(lease, 1)] == [b"left"]


async def test_input_deleted_ahead_of_a_slow_holder_stops_the_log(
    app, admin, kafka_log, serving, monkeypatch
):
    monkeypatch.setattr(inbox, "MAX_RECORDS", 1)
    async with serving(kafka_log()) as served:
        lease = await served.lease()
        await served.log.append([("cell", bytes(600_000))] * 12)
        await served.until(lease.lag)
        await asyncio.to_thread(admin.delete_records, {TopicPartition(f"{app}.events", 0): 11})
        with pytest.raises(LogError, match="events may be lost"):
            await served.read(lease, 12)


async def test_events_behind_an_open_transaction_count_as_lag(broker, app, kafka_log, serving):
    async with serving(kafka_log()) as served:
        lease = await served.lease()
        with closing(KafkaProducer(bootstrap_servers=broker.address, transactional_id=f"{app}-erp")) as erp:
            erp.init_transactions()
            erp.begin_transaction()
            erp.send(f"{app}.events", b"open").get(30)
            await served.log.append([("cell", b"waits")] * 15)
            await served.until(lambda: lease.lag() == 16)
            erp.abort_transaction()
        assert len(await served.read(lease, 15)) == 15


@pytest.mark.parametrize("codec", ["none", "gzip"])
async def test_a_header_name_in_latin_1_stops_no_reader(codec, broker, app, kafka_log, serving):
    require([] if shutil.which("kcat") else ["kcat"], "a header name that is not UTF-8")
    async with serving(kafka_log()) as served:
        lease = await served.lease()
        command = ["kcat", "-P", "-b", broker.address, "-t", f"{app}.events", "-z", codec, b"-Hgr\xf6sse=1"]
        subprocess.run(command, input=b"one\n" + b"two" * 99, check=True, timeout=30)
        records = await served.read(lease, 2)
    assert [(one.value[:3], one.headers) for one in records] == [
        (value, (("gr\ufffdsse", b"1"),)) for value in (b"one", b"two")
    ]
    assert read_contents(broker.address, app, KafkaOptions()).waiting == records


async def test_a_timestamp_in_seconds_is_read_as_meant(app, kafka_log, serving, producer):
    async with serving(kafka_log()) as served:
        lease = await served.lease()
        for stamp in (1_772_431_200, 1_772_431_200_000):
            producer.send(f"{app}.events", b"event", timestamp_ms=stamp).get(30)
        assert [one.time for one in await served.read(lease, 2)] == [1_772_431_200_000_000] * 2
