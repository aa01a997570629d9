"""The promises of the interface, held against both logs."""

import asyncio
import os
import random
import time

import pytest

from taktd.streams.embedded import EmbeddedLog
from taktd.streams.log import Batch, LeaseLostError, Published
from taktd.streams.receipts import ticket_in


@pytest.fixture(params=["embedded", "kafka"])
def open_log(request, tmp_path):
    return (
        (lambda: EmbeddedLog(tmp_path))
        if request.param == "embedded"
        else request.getfixturevalue("kafka_log")
    )


def events(count):
    return [("cell", b"%d" % number) for number in range(count)]


async def test_events_are_read_in_order_and_lag_until_committed(open_log, serving):
    log = open_log()
    assert not log.ready()
    await log.append([])
    await log.append(events(3))
    async with serving(log) as served:
        lease = await served.lease()
        assert lease.take_state() == {}
        assert lease.owns("cell")
        records = await lease.read(1)
        assert len(records) == 1
        records += await served.read(lease, 2)
        assert [(record.key.decode(), record.value) for record in records] == events(3)
        assert all(record.offset == record.position for record in records)
        assert records[0].time == pytest.approx(time.time() * 1e6, abs=3600e6)
        assert lease.lag() == 3
        await lease.commit(Batch(position=records[-1].position + 1))
        assert lease.lag() == 0

        abandoned = asyncio.create_task(lease.read(1))
        await asyncio.sleep(0)
        abandoned.cancel()
        await log.append([("cell", b"later")])
        assert [record.value for record in await lease.read(5)] == [b"later"]
    assert not log.ready()


async def test_a_restart_gives_the_committed_state_and_the_events_behind_it(open_log, serving):
    large = random.Random(0).randbytes(3_000_000)
    async with serving(open_log()) as served:
        await served.log.append(events(3))
        lease = await served.lease()
        records = await served.read(lease, 3)
        state = {("a", "kept"): b"old", ("a", "gone"): b"x", ("zelle-ü", ""): b"", ("b", "large"): large}
        await lease.commit(Batch(position=records[1].position, state=state))
        await lease.commit(Batch(state={("a", "kept"): b"new", ("a", "gone"): None, ("c", "never"): None}))
        await lease.commit(Batch())
    async with serving(open_log()) as served:
        lease = await served.lease()
        assert lease.take_state() == {"a": {"kept": b"new"}, "zelle-ü": {"": b""}, "b": {"large": large}}
        assert await served.read(lease, 2) == records[1:]


async def test_a_lost_lease_is_restored_and_any_other_error_ends_serving(open_log, serving):
    async with serving(open_log()) as served:
        await served.log.append(events(3))
        first = await served.lease()
        records = await served.read(first, 3)
        await first.commit(Batch(position=records[1].position, state={("cell", "k"): b"v"}))
        served.fail(first, LeaseLostError("unknown outcome"))
        second = await served.lease()
        assert second.take_state() == {"cell": {"k": b"v"}}
        assert await served.read(second, 2) == records[1:]

        served.fail(second, ZeroDivisionError())
        with pytest.raises(ZeroDivisionError):
            await served.task


async def test_segments_are_paged_by_shop_whether_or_not_the_log_is_served(open_log, serving):
    def segments(shop, first, last):
        return [Published(shop, seq, f"{shop}{seq}".encode()) for seq in range(first, last + 1)]

    large = Published("large", 1, random.Random(0).randbytes(5_000_000))

    async def check(log):
        assert await log.segments("large", 0, 10) == [large]
        assert await log.segments("a", 0, 1000) == segments("a", 1, 300)
        assert await log.segments("a", 37, 5) == segments("a", 38, 42)
        assert await log.segments("a", 42, 5) == segments("a", 43, 47)
        assert await log.segments("b", 298, 10) == segments("b", 299, 300)
        assert await log.segments("b", 300, 10) == []
        assert await log.segments("b", 0, 0) == []
        assert await log.segments("unknown", 0, 10) == []

    async with serving(open_log()) as served:
        lease = await served.lease()
        for first in (1, 101, 201):
            await lease.commit(
                Batch(segments=segments("a", first, first + 99) + segments("b", first, first + 99))
            )
        await lease.commit(Batch(segments=[large]))
        await check(served.log)
    log = open_log()
    await check(log)
    await log.close()


async def test_a_receipt_of_any_size_reaches_its_sender_alone_and_is_not_stored(open_log, serving):
    async with serving(open_log()) as served:
        lease, large = await served.lease(), os.urandom(2**20)
        await served.log.append(events(1))
        async with (
            served.log.append_with_tickets(events(2)) as first,
            served.log.append_with_tickets(events(1)) as second,
        ):
            records = await served.read(lease, 4)
            plain, *tickets = (ticket_in(record.headers) for record in records)
            assert (plain, [ticket.place for ticket in tickets]) == (None, [0, 1, 0])
            receipts = [(tickets[0].sender, large), ("gone", b"unread"), (tickets[2].sender, b"small")]
            await lease.commit(Batch(records[-1].position + 1, receipts=receipts))
            assert (await first.get() == large, await second.get()) == (True, b"small")
            assert first.empty()
        served.fail(lease, LeaseLostError("lost"))
        assert (await served.lease()).take_state() == {}


async def test_shops_are_found_by_a_key_until_it_is_deleted(open_log, serving):
    async with serving(open_log()) as served:
        lease = await served.lease()
        await lease.commit(Batch(state={("a", "k/"): b"v", ("b", "k/"): b"v", ("c", "other/"): b"v"}))
        assert await served.until(lambda: served.log.shops_with("k/")) == {"a", "b"}
        assert await served.log.shops_with("k/", elsewhere=True) == set()
        await lease.commit(Batch(state={("a", "k/"): None, ("b", "last/"): b"v"}))
        await served.until(lambda: served.log.shops_with("last/"))
        assert await served.log.shops_with("k/") == {"b"}
