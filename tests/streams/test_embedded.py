import sqlite3
from contextlib import closing

import pytest

from taktd.streams.embedded import FORMAT, EmbeddedLog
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
