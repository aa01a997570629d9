"""The format of the state topic.

A key is a JSON array that starts with the record's kind. A value is a byte with the format's version, then:

    ["checkpoint"]             JSON: the fields of `Checkpoint`
    ["index", shop]            JSON: pairs of a segment's seq and offset
    ["value", shop, key, n]    the nth chunk of the zlib-compressed value
    ["receipt", sender]        a chunk of a zlib-compressed receipt; a tombstone follows the last at once
"""

import json
import re
import zlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from kafka.consumer.fetcher import ConsumerRecord

from ..log import LogError, Spans

FORMAT = 2
"""It adds the topics' ids and `ahead` to the checkpoint. Other records are still written in format 1."""
CHUNK_BYTES = 2**19
_RECEIPT_KEY = re.compile(rb'\["receipt","(\w+)"]')
Entry = tuple[bytes, bytes | None]


class Mark(NamedTuple):
    seq: int
    offset: int


Index = tuple[Mark, ...]
"""A shop's first and newest segments, and a sample between them that thins out with age."""


def extend_index(index: Index, added: Iterable[Mark]) -> Index:
    """Add newer marks. About four remain for each doubling of age: 80 for a million segments."""
    first, *rest = (*index, *added)
    newest = rest[-1].seq if rest else first.seq
    return (first, *(mark for mark in rest if mark.seq % _spacing(newest - mark.seq) == 0))


def _spacing(age: int) -> int:
    return 1 << max(0, age.bit_length() - 3)


def locate_segment(index: Index, seq: int) -> int:
    """The latest offset known not to lie past segment `seq`."""
    return index[max(0, bisect_right(index, seq, key=lambda mark: mark.seq) - 1)].offset


class Checkpoint(NamedTuple):
    position: int
    partitions: int
    events_id: str | None = None
    segments_id: str | None = None
    ahead: Spans = ()


@dataclass
class Stored:
    """What a partition of the state topic holds. `chunks` counts those of values that have several."""

    checkpoint: Checkpoint | None = None
    indexes: dict[str, Index] = field(default_factory=dict)
    values: dict[str, dict[str, bytes]] = field(default_factory=dict)
    chunks: dict[tuple[str, str], int] = field(default_factory=dict)


def require_readable(version: int, what: str) -> None:
    if version > FORMAT:
        raise LogError(f"{what} has format {version}, and this release reads up to {FORMAT}: upgrade taktd")


def _json(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _entry(key: list[str | int], payload: bytes | None, version: int = 1) -> Entry:
    return _json(key), None if payload is None else bytes([version]) + payload


def checkpoint_entry(checkpoint: Checkpoint) -> Entry:
    return _entry(["checkpoint"], _json(checkpoint._asdict()), FORMAT)


def index_entry(shop: str, index: Index) -> Entry:
    return _entry(["index", shop], _json(index))


def _chunked(value: bytes) -> list[bytes]:
    packed = zlib.compress(value, 1)
    return [packed[start : start + CHUNK_BYTES] for start in range(0, len(packed), CHUNK_BYTES)]


def value_entries(
    shop: str, key: str, value: bytes | None, chunks: dict[tuple[str, str], int]
) -> Iterator[Entry]:
    """The value's chunks, and tombstones for those that it had before and no longer needs."""
    parts = [] if value is None else _chunked(value)
    before = chunks.pop((shop, key), 1)
    if len(parts) > 1:
        chunks[shop, key] = len(parts)
    for number in range(max(before, len(parts))):
        yield _entry(["value", shop, key, number], parts[number] if number < len(parts) else None)


def receipt_entries(sender: str, receipt: bytes) -> Iterator[Entry]:
    """A receipt is for those who read along. Its tombstone keeps it out of every restore."""
    for chunk in (*_chunked(receipt), None):
        yield _entry(["receipt", sender], chunk)


def receipt_sender(record: ConsumerRecord) -> str:
    """The sender whose receipt the record is a part of; empty for any other record."""
    found = _RECEIPT_KEY.fullmatch(record.key or b"")
    return found[1].decode() if found else ""


def join_receipt(values: Iterable[bytes]) -> bytes | None:
    """The receipt in the values before a tombstone; None where compaction has taken some."""
    try:
        return zlib.decompress(b"".join(value[1:] for value in values))
    except zlib.error:
        return None


def listed_value(record: ConsumerRecord) -> tuple[str, str] | None:
    """The shop and key, where the record begins or deletes a value whose key's only slash is at its end."""
    if not (record.key and record.key.startswith(b'["value",') and record.key.endswith(b'/",0]')):
        return None
    try:
        _, shop, key, _ = json.loads(record.key)
    except ValueError:
        return None
    return (shop, key) if key.count("/") == 1 else None


def is_index(record: ConsumerRecord) -> bool:
    return bool(record.key and record.key.startswith(b'["index",'))


def load(records: Iterable[ConsumerRecord], where: str) -> Stored:
    """Decode the last record of each key."""
    latest: dict[bytes, bytes] = {}
    for record in records:
        if record.value is None:
            latest.pop(record.key, None)
        else:
            latest[record.key] = record.value
    try:
        return _decode(latest, where)
    except (ValueError, TypeError, LookupError, zlib.error) as error:
        raise LogError(
            f"{where} is damaged or was written by another program ({error}): restore the topic from a "
            "copy, or move to a new app name"
        ) from None


def _decode(latest: dict[bytes, bytes], where: str) -> Stored:
    stored = Stored()
    parts: dict[tuple[str, str], dict[int, bytes]] = defaultdict(dict)
    for name, value in latest.items():
        fields, payload = json.loads(name), value[1:]
        require_readable(value[0], where)
        match fields:
            case ["checkpoint"]:
                stored.checkpoint = Checkpoint(**json.loads(payload))
            case ["index", shop]:
                stored.indexes[shop] = tuple(Mark(*pair) for pair in json.loads(payload))
            case ["value", shop, key, number]:
                parts[shop, key][number] = payload
            case _:
                raise ValueError("a key is of no known kind")
    for (shop, key), chunks in parts.items():
        packed = b"".join(chunks[number] for number in range(len(chunks)))
        stored.values.setdefault(shop, {})[key] = zlib.decompress(packed)
        if len(chunks) > 1:
            stored.chunks[shop, key] = len(chunks)
    return stored
