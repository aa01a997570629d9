"""A transaction takes place whole or not at all, and only for the newest holder."""

import random
from contextlib import closing

import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource
from kafka.errors import KafkaTimeoutError

from taktd.streams.kafka import state
from taktd.streams.kafka.clients import send, tail
from taktd.streams.kafka.connection import Connection, scan
from taktd.streams.kafka.settings import KafkaOptions
from taktd.streams.kafka.topic_setup import prepare_topics
from taktd.streams.kafka.transactions import Transactions
from taktd.streams.log import Batch, LeaseLostError, LogError, Published, Record

OPTIONS = KafkaOptions(partitions=1)
EVENT = Record(b"cell", b"forwarded", 1, 0, 0, 0)
EVERYTHING = Batch(
    1, [Published("cell", 1, b"segment")], [("cell", b"no")], {("cell", "k"): b"v"}, [("cell", EVENT)]
)


@pytest.fixture
def transactions(broker, app):
    """Makes the `Transactions` of partition 0, each for a new holder."""
    connection = Connection(broker.address, OPTIONS)
    made = []

    def make():
        made.append(Transactions(connection, prepare_topics(connection, app, OPTIONS), OPTIONS, 0))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def committed(broker, app):
    def read(suffix):
        place = TopicPartition(f"{app}.{suffix}", 0)
        with closing(Connection(broker.address, OPTIONS).consumer()) as consumer:
            return list(scan(consumer, place, 0, consumer.end_offsets([place])[place]))

    return read


def restored(transactions):
    transactions.restore()
    return transactions


@pytest.mark.parametrize(
    "step", ["_publish", "_reject", "_forward", "_store", "_index", "_confirm", "_move_group", "_end"]
)
def test_a_failure_after_any_step_leaves_all_or_nothing(step, broker, app, admin, transactions, committed):
    send(broker.address, app, OPTIONS, [("cell", b"event")])
    failing = restored(transactions())
    original = getattr(failing, step)

    def fail_after(*arguments):
        original(*arguments)
        failing._producer.confirm()
        raise KafkaTimeoutError("cut off")

    setattr(failing, step, fail_after)
    with pytest.raises(LogError, match="cut off"):
        failing.commit(EVERYTHING)

    took_place = step == "_end"
    assert transactions().restore() == ((1, {"cell": {"k": b"v"}}) if took_place else (0, {}))
    assert len(committed("segments")) == len(committed("rejected")) == took_place
    assert len(committed("events")) == 1 + took_place
    group = admin.list_group_offsets(app)[app]
    assert [offset.offset for offset in group.values() if offset.offset >= 0] == [int(took_place)]


async def test_a_fenced_zombie_commits_nothing_and_resumes_behind_its_successor(
    broker, app, kafka_log, serving, transactions
):
    async with serving(kafka_log()) as served:
        await served.log.append([("cell", b"first"), ("cell", b"second")])
        zombie = await served.lease()
        await served.read(zombie, 2)
        restored(transactions()).commit(
            Batch(1, [Published("cell", 1, b"successor")], state={("cell", "k"): b"new"})
        )

        with pytest.raises(LeaseLostError) as lost:
            await zombie.commit(Batch(2, [Published("cell", 1, b"zombie")], state={("cell", "k"): b"stale"}))
        with pytest.raises(LeaseLostError):
            await zombie.commit(Batch())
        served.fail(zombie, lost.value)
        lease = await served.lease()
        assert lease.take_state() == {"cell": {"k": b"new"}}
        assert [record.value for record in await lease.read(5)] == [b"second"]
    assert list(tail(broker.address, app, OPTIONS, topic="segments", shop=None, follow=False)) == [
        b"successor"
    ]


def test_a_value_that_shrinks_leaves_no_chunks_even_under_a_later_holder(transactions, committed):
    large = random.Random(0).randbytes(5 * state.CHUNK_BYTES)
    restored(transactions()).commit(Batch(state={("cell", "shrinks"): large, ("cell", "goes"): large}))
    restored(transactions()).commit(Batch(state={("cell", "shrinks"): b"small", ("cell", "goes"): None}))
    assert transactions().restore() == (0, {"cell": {"shrinks": b"small"}})
    latest = {record.key: record.value for record in committed("state")}
    assert sum(value is not None for key, value in latest.items() if b"cell" in key) == 1


def test_state_is_restored_after_compaction(app, admin, transactions, committed):
    holder = restored(transactions())
    eager = {"segment.ms": "100", "min.cleanable.dirty.ratio": "0"}
    admin.alter_configs([ConfigResource("TOPIC", f"{app}.state", eager)])
    kept = random.Random(0).randbytes(2 * state.CHUNK_BYTES)
    holder.commit(Batch(state={("cell", "kept"): kept, ("cell", "gone"): b"old", ("cell", "count"): b"old"}))
    holder.commit(Batch(state={("cell", "gone"): None}))
    written = len(committed("state"))
    for count in range(1, 500):
        holder.commit(Batch(state={("cell", "count"): b"%d" % count}))
        if len(committed("state")) < (written + count) / 2:
            break
    else:
        pytest.fail("the state topic was not compacted")
    assert transactions().restore() == (0, {"cell": {"kept": kept, "count": b"%d" % count}})


def test_a_segment_past_the_topics_limit_is_an_error_that_no_restore_cures(app, admin, transactions):
    admin.create_topics({f"{app}.segments": {"num_partitions": 1, "configs": {"max.message.bytes": "10000"}}})
    with pytest.raises(
        LogError, match=r"segment 1 of shop 'cell' has 20,004 bytes.*max.message.bytes"
    ) as error:
        restored(transactions()).commit(Batch(segments=[Published("cell", 1, bytes(20_000))]))
    assert error.type is LogError


def test_an_event_too_large_to_forward_is_rejected(transactions, committed):
    restored(transactions()).commit(Batch(forwards=[("cell", EVENT._replace(value=b"x" * 3_000_000))]))
    transactions().restore()
    assert committed("events") == []
    assert b"too large to be forwarded" in committed("rejected")[0].value


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (b'["checkpoint"]', bytes([state.FORMAT + 1]) + b"{}", "upgrade taktd"),
        (b'["value","cell","k",0]', bytes([state.FORMAT]) + b"garbage", "damaged"),
        (b"foreign", b"stray", "another program"),
        (*state.checkpoint_entry(state.Checkpoint(0, 2)), "stored with 2 partitions"),
        (*state.checkpoint_entry(state.Checkpoint(7, 1)), "next offset to apply is 7, but Kafka has 0 to 0"),
    ],
    ids=["newer", "damaged", "foreign", "repartitioned", "input-recreated"],
)
def test_state_that_cannot_be_trusted_is_refused(key, value, message, app, transactions, producer):
    holder = transactions()
    producer.send(f"{app}.state", value, key, partition=0).get(30)
    with pytest.raises(LogError, match=message):
        holder.restore()
