"""The embedded log's SQLite file: its tables, and work on the file as a whole. Everything here blocks."""

import fcntl
import json
import os
import sqlite3
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from .log import Contents, LogError, Record, Spans, positions_in

FORMAT = 2
FILE_NAME = "log.sqlite"
_ROWS_PER_STATEMENT = 250
_ROWS_PER_PRUNING = 1000
_TO_FORMAT_1 = """
CREATE TABLE events (position INTEGER PRIMARY KEY AUTOINCREMENT, shop TEXT, time INTEGER, value BLOB);
CREATE TABLE segments (shop TEXT, seq INTEGER, value BLOB, PRIMARY KEY (shop, seq));
CREATE TABLE rejections (position INTEGER PRIMARY KEY, shop TEXT, value BLOB);
CREATE TABLE state (shop TEXT, key TEXT, value BLOB, PRIMARY KEY (shop, key));
CREATE TABLE progress (position INTEGER);
INSERT INTO progress VALUES (1);
"""
_TO_FORMAT_2 = """
ALTER TABLE segments ADD COLUMN time INTEGER DEFAULT {now};
ALTER TABLE rejections ADD COLUMN time INTEGER DEFAULT {now};
ALTER TABLE progress ADD COLUMN ahead TEXT DEFAULT '[]';
"""


def now() -> int:
    """The present, in microseconds since the epoch."""
    return time.time_ns() // 1000


def _version(database: sqlite3.Connection, path: Path) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise LogError(f"{path} has format {version}, and this release reads up to {FORMAT}: upgrade taktd")
    return version


def _connect(path: Path, migrate: bool) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        steps = (_TO_FORMAT_1, _TO_FORMAT_2.format(now=now()))[_version(database, path) :]
        if migrate:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            # Writing the version even where it stands finds a file that is read-only.
            database.executescript(f"BEGIN; {''.join(steps)} PRAGMA user_version = {FORMAT}; COMMIT;")
    except BaseException:
        database.close()
        raise
    return database


def open_alone(folder: Path, *, migrate: bool = True) -> tuple[IO[str], sqlite3.Connection]:
    """The folder's lock and its database, both to be closed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except OSError as error:
        raise LogError(f"cannot use {folder} as the data folder: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return lock, _connect(folder / FILE_NAME, migrate)
    except (BlockingIOError, sqlite3.Error, LogError) as error:
        lock.close()
        cause = "another daemon is using it" if isinstance(error, BlockingIOError) else error
        raise LogError(f"cannot open the log in {folder}: {cause}") from None


def insert(database: sqlite3.Connection, statement: str, rows: Sequence[tuple[object, ...]]) -> None:
    """Insert many rows a statement: after each one, this thread must wait for the interpreter's lock."""
    for first in range(0, len(rows), _ROWS_PER_STATEMENT):
        chunk = rows[first : first + _ROWS_PER_STATEMENT]
        marks = ",".join([f"({','.join('?' * len(chunk[0]))})"] * len(chunk))
        database.execute(f"{statement} VALUES {marks}", [value for row in chunk for value in row])


def read_state(database: sqlite3.Connection) -> tuple[dict[str, dict[str, bytes]], int, Spans]:
    """The stored values by shop and key, the first event that is not applied, and later ones that are."""
    state: dict[str, dict[str, bytes]] = defaultdict(dict)
    for shop, key, value in database.execute("SELECT shop, key, value FROM state"):
        state[shop][key] = value
    position, *ahead = database.execute("SELECT * FROM progress").fetchone()
    return dict(state), position, json.loads(ahead[0]) if ahead else []


def read_events(database: sqlite3.Connection, position: int, limit: int = -1) -> list[Record]:
    """The events from `position` on."""
    query = "SELECT position, shop, time, value FROM events WHERE position >= ? ORDER BY position LIMIT ?"
    rows = database.execute(query, (position, limit)).fetchall()
    return [Record(shop.encode(), value, logged, 0, at, at) for at, shop, logged, value in rows]


def prune(database: sqlite3.Connection, before: int) -> bool:
    """Delete some of the oldest rows that were written before that time; return whether more may be due.

    Events that are not yet applied stay, however old.
    """
    deleted = 0
    for table, unneeded in (
        ("events", "AND id < (SELECT position FROM progress)"),
        ("segments", ""),
        ("rejections", ""),
    ):
        oldest = f"SELECT rowid AS id, time FROM {table} ORDER BY rowid LIMIT {_ROWS_PER_PRUNING}"
        statement = (
            f"DELETE FROM {table} WHERE rowid IN (SELECT id FROM ({oldest}) WHERE time < ? {unneeded})"
        )
        deleted = max(deleted, database.execute(statement, (before,)).rowcount)
    return deleted == _ROWS_PER_PRUNING


def _existing(folder: Path) -> Path:
    if not (folder / FILE_NAME).is_file():
        raise LogError(f"there is no log in {folder}: name the daemon's data folder with --data")
    return folder / FILE_NAME


@contextmanager
def _alone(folder: Path, *, migrate: bool) -> Iterator[sqlite3.Connection]:
    lock, database = open_alone(folder, migrate=migrate)
    try:
        with lock, closing(database), database:
            yield database
    except sqlite3.Error as error:
        raise LogError(f"the embedded log in {folder} failed: {error}") from None


def read_contents(folder: Path) -> Contents:
    """All shops of a log that no daemon is using. The file stays in its format."""
    with _alone(_existing(folder).parent, migrate=False) as database:
        state, position, ahead = read_state(database)
        applied = positions_in(ahead)
        return Contents(
            state, [one for one in read_events(database, position) if one.position not in applied]
        )


def write_contents(folder: Path, contents: Contents) -> None:
    """Add the shops and their events, all or none. Each event's key must be its shop."""
    with _alone(folder, migrate=True) as database:
        stored = [shop for (shop,) in database.execute("SELECT DISTINCT shop FROM state")]
        contents.require_new(stored, f"the log in {folder}")
        state = [(shop, *item) for shop, values in contents.state.items() for item in values.items()]
        events = [
            ((one.key or b"").decode(errors="replace"), one.value, one.time) for one in contents.waiting
        ]
        insert(database, "INSERT INTO state", state)
        insert(database, "INSERT INTO events (shop, value, time)", events)


def back_up(folder: Path, target: Path) -> None:
    """Copy the log as it is at one moment, while a daemon may write. `target` appears whole or not at all."""
    source = _existing(folder)
    if target.resolve().parent == folder.resolve():
        raise LogError(f"cannot write {target}: it is in the data folder")
    try:
        with (
            closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as database,
            tempfile.TemporaryDirectory(dir=target.parent, prefix=".taktd-") as scratch,
        ):
            copy = Path(scratch, FILE_NAME)
            database.execute("VACUUM INTO ?", (str(copy),))
            with copy.open("rb") as file:
                os.fsync(file.fileno())
            copy.replace(target)
    except (sqlite3.Error, OSError) as error:
        raise LogError(f"cannot copy the log in {folder} to {target}: {error}") from None
