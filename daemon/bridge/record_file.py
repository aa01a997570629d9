"""A file of records to try a mapping on: a value on each line, or the lines that `kcat -J` prints."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

from pydantic import BaseModel, Field, ValidationError, field_validator
from pydantic_core import from_json, to_json

from ...schemas.errors import InputError, explain
from ...schemas.jsonlines import split_messages
from ...streams.conversion import Source
from ...streams.log import Record

_KCAT_FIELDS = {"topic", "partition", "offset", "payload"}


class _KcatLine(BaseModel):
    """A key or payload that is a string holds the record's text. Any other is the JSON itself."""

    topic: str
    partition: int
    offset: int
    ts: int | None = Field(default=None, lt=10**14)
    key: Any = None
    payload: Any
    headers: dict[str, str | None] = {}

    @field_validator("headers", mode="before")
    @classmethod
    def _pair(cls, headers: Any) -> Any:
        """kcat lists names and values in turn."""
        if isinstance(headers, list):
            return dict(zip(map(str, headers[::2]), headers[1::2], strict=False))
        return headers or {}

    @classmethod
    def read(cls, line: bytes) -> Self | None:
        """None for a line that is a record's value."""
        document = None
        with suppress(ValueError):
            document = from_json(line)
        if not (isinstance(document, dict) and document.keys() >= _KCAT_FIELDS):
            return None
        return cls.model_validate(document)

    def record(self) -> Record:
        headers = [(name, (content or "").encode()) for name, content in self.headers.items()]
        logged, at = max(self.ts or 0, 0) * 1000, self.offset
        return Record(_bytes(self.key), _bytes(self.payload), logged, self.partition, at, at, headers)


def _bytes(part: Any) -> bytes | None:
    if part is None:
        return None
    return part.encode() if isinstance(part, str) else to_json(part)


def read_records(data: bytes, topic: str) -> Iterator[tuple[int, Source, Record]]:
    """Each record with its line. A bare value is in `topic`, with its line as the offset, and has no time."""
    for number, line in split_messages(data):
        try:
            stated = _KcatLine.read(line)
        except ValidationError as error:
            raise InputError(f"line {number}: {explain(error)}") from None
        if stated is None:
            yield number, Source(topic, 0), Record(None, line, 0, 0, number, number)
        else:
            yield number, Source(stated.topic, stated.partition), stated.record()
