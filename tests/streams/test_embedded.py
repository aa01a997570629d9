import asyncio
import sqlite3
from contextlib import closing

import pytest

from taktd.streams import embedded_file
from taktd.streams.embedded import EmbeddedLog
from taktd.streams.embedded_file import FORMAT
from taktd.streams.log import Batch, LeaseLostError, LogError, Published


async def test_a_folder_serves_one_log_at_a_time(tmp_path):
    first = EmbeddedLog(tmp_path)
    with pytest.raises(LogError, match="another daemon is using it"):
        EmbeddedLog(tmp_path)
    await first.close()
    await EmbeddedLog(tmp_path).close()


def test_a_newer_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "log.sqlite")) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(LogError, match="upgrade taktd"):
        EmbeddedLog(tmp_path)


def test_a_corrupt_file_is_refused_and_left_as_it_is(tmp_path):
    file = tmp_path / "log.sqlite"
    file.write_bytes(b"not a database" * 100)
    with pytest.raises(LogError, match="cannot open the log"):
        EmbeddedLog(tmp_path)
    assert file.read_bytes() == b"not a database" * 100


async def test_a_failed_commit_leaves_nothing_behind(tmp_path, serving):
    async with serving(EmbeddedLog(tmp_path)) as served:
        lease = await served.lease()
        with pytest.raises(LeaseLostError):
            await lease.commit(Batch(segments=[Published("a", 1, b"x"), Published("a", 1, b"y")]))
        assert await served.log.segments("a", 0, 10) == []


async def test_a_file_that_cannot_be_written_is_refused(tmp_path):
    await EmbeddedLog(tmp_path).close()
    with (tmp_path / "log.sqlite").open("r+b") as file:
        file.seek(18)  # SQLite's write version, which unlike a permission also binds root.
        file.write(b"\x03")
    with pytest.raises(LogError, match="readonly"):
        EmbeddedLog(tmp_path)


async def test_retention_deletes_what_is_old_but_no_event_that_waits(tmp_path, serving, monkeypatch):
    def counts():
        with closing(sqlite3.connect(tmp_path / "log.sqlite")) as database:
            tables = ("events", "segments", "rejections", "state")
            return [database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables]

    monkeypatch.setattr(embedded_file, "_ROWS_PER_PRUNING", 2)
    async with serving(EmbeddedLog(tmp_path)) as served:
        await served.log.append([("a", b"applied")] * 5 + [("a", b"waits")])
        segments = [Published("a", seq, b"x") for seq in range(1, 6)]
        batch = Batch(6, segments, [("a", b"no")], {("a", "k"): b"v"})
        await (await served.lease()).commit(batch)
    async with serving(EmbeddedLog(tmp_path, retention=3600)) as served:
        await served.lease()
        await asyncio.sleep(0.1)
    assert counts() == [6, 5, 1, 1]
    async with serving(EmbeddedLog(tmp_path, retention=0.05)) as served:
        await served.until(lambda: counts() == [1, 0, 0, 1])
        lease = await served.lease()
        assert [record.value for record in await served.read(lease, 1)] == [b"waits"]
        await lease.commit(Batch(7))
        await served.until(lambda: counts() == [0, 0, 0, 1])
    async with serving(EmbeddedLog(tmp_path)) as served:
        lease = await served.lease()
        await served.log.append([("a", b"next")])
        assert [(record.position, record.value) for record in await served.read(lease, 1)] == [(7, b"next")]


async def test_a_backup_ends_under_constant_writes_and_holds_one_moment(tmp_path, serving):
    (copy := tmp_path / "copy").mkdir()
    async with serving(EmbeddedLog(tmp_path / "live")) as served:
        lease, seq = await served.lease(), 1
        await lease.commit(Batch(state={("a", "bulk"): bytes(20_000_000), ("a", "seq"): b"0"}))
        backup = asyncio.create_task(
            asyncio.to_thread(embedded_file.back_up, tmp_path / "live", copy / "log.sqlite")
        )
        while not backup.done():
            await lease.commit(Batch(segments=[Published("a", seq, b"x")], state={("a", "seq"): b"%d" % seq}))
            seq += 1
        backup.result()
    async with serving(EmbeddedLog(copy)) as served:
        state = (await served.lease()).take_state()["a"]
        assert len(state["bulk"]) == 20_000_000
        assert len(await served.log.segments("a", 0, seq)) == int(state["seq"])
