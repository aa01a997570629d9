"""From foreign records to valid events, each with its shop, an id and a time."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import Any

import structlog
from pydantic_core import to_json

from ...schemas.decoding import DEFAULT_SHOP, parse_message, shop_of, to_event
from ...schemas.errors import InputError
from ...schemas.limits import Limits
from ...schemas.segments import Rejection
from ...schemas.values import spell
from ...streams.conversion import Converted, Source
from ...streams.kafka.errors import UnavailableError
from ...streams.log import Record
from .registry import Registry
from .sandbox import Sandbox
from .sandbox_process import Failure, SandboxOptions, quoted
from .wire_formats import RegisteredSchema, Schemas, schema_id

logger = structlog.get_logger()

_BATCH_BYTES = 8 * 2**20
_TOPIC_IN_ID = 100


class Converter:
    """Blocks; use it from one thread. `name` is the bridge's, and sets its ids apart from another's."""

    def __init__(
        self, options: SandboxOptions, limits: Limits, name: str, registry: Registry | None = None
    ) -> None:
        self._limits, self._name, self._registry = limits, name, registry
        self._reads_key = options.reads_key
        self._sandbox = Sandbox(options._replace(reads_avro=registry is not None))

    def convert(self, source: Source, records: Sequence[Record], room: int) -> list[Converted]:
        """See `Convert`. Raises `UnavailableError` while the first record's schema cannot be fetched."""
        batch, schemas = self._with_schemas(_within_bytes(records))
        return [
            _rejection(source, record, DEFAULT_SHOP, result)
            if isinstance(result, Failure)
            else self._events(source, record, result, room)
            for result, record in zip(self._sandbox.run(source, batch, schemas), batch, strict=False)
        ]

    def _with_schemas(self, records: Sequence[Record]) -> tuple[Sequence[Record], Schemas]:
        """The first records for which the registry has answered, and its answers."""
        if self._registry is None:
            return records, None
        schemas: dict[int, RegisteredSchema | None] = {}
        for count, record in enumerate(records):
            try:
                for number in map(schema_id, (record.value, record.key if self._reads_key else None)):
                    if number is not None and number not in schemas:
                        schemas[number] = self._registry.schema(number)
            except UnavailableError:
                if not count:
                    raise
                return records[:count], schemas
        return records, schemas

    def _events(self, source: Source, record: Record, outputs: list[str], room: int) -> Converted:
        """All of a record's events, or none."""
        events = []
        for index, output in enumerate(outputs):
            document: dict[str, Any] = {}
            try:
                document = self._completed(output, source, record, index)
                events.append(self._checked(document, room))
            except Exception as error:
                if not isinstance(error, InputError):
                    logger.exception("an event could not be checked", topic=source.topic)
                place = f"event {index + 1} of {len(outputs)}: " if len(outputs) > 1 else ""
                code = error.code if isinstance(error, InputError) else "internal"
                failure = Failure(code, f"{place}{error}", quoted(output.encode()))
                return _rejection(source, record, shop_of(document, None, self._limits), failure)
        return events

    def _completed(self, output: str, source: Source, record: Record, index: int) -> dict[str, Any]:
        if output == "null":
            raise InputError("the mapping gives null; to pass a record over, give empty", "mapping")
        document = parse_message(output.encode(), self._limits)
        if document.get("id") is None:
            document["id"] = self._event_id(source, record, index)
        if record.time:
            document.setdefault("time", spell(record.time))
        return document

    def _event_id(self, source: Source, record: Record, index: int) -> str:
        """The same whenever this bridge maps this record, and another for a topic that was created anew."""
        origin = f"{self._name} {source.topic} {source.topic_id or record.time}"
        digest = blake2b(origin.encode(), digest_size=4).hexdigest()
        return f"{source.topic[-_TOPIC_IN_ID:]}:{source.partition}:{record.position}:{index}:{digest}"

    def _checked(self, document: dict[str, Any], room: int) -> tuple[str, bytes]:
        to_event(document, self._limits)
        shop, value = shop_of(document, None, self._limits), to_json(document)
        self._limits.require("event_bytes", len(value), "the event's size in bytes")
        if (size := len(shop.encode()) + len(value)) > room:
            raise InputError(
                f"the event has {size:,} bytes, and its topic takes {room:,} (max.message.bytes)", "limit"
            )
        return shop, value

    def close(self) -> None:
        self._sandbox.close()


def _within_bytes(records: Sequence[Record]) -> Sequence[Record]:
    """The first records, at least one. They count against the mapping's memory."""
    size = 0
    for count, record in enumerate(records):
        size += len(record.key or b"") + len(record.value or b"") + sum(len(one) for _, one in record.headers)
        if count and size > _BATCH_BYTES:
            return records[:count]
    return records


def _rejection(source: Source, record: Record, shop: str, failure: Failure) -> Rejection:
    return Rejection(
        shop=shop,
        topic=source.topic,
        partition=source.partition,
        offset=record.position,
        code=failure.code,
        message=failure.message.encode(errors="replace").decode(),
        event=failure.quoted,
    )
