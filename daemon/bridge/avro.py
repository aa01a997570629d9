"""Avro as JSON values, with logical types in the same spellings as Connect's. It needs the extra `avro`."""

import base64
import json
from functools import lru_cache
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_reader
from fastavro.read import LOGICAL_READERS

from ...schemas.connect import with_units
from .connect_wrapper import CONNECT, DEBEZIUM, is_logical

_AS_CONNECT = {
    "date": CONNECT + "Date",
    "decimal": CONNECT + "Decimal",
    "time-millis": DEBEZIUM + "Time",
    "time-micros": DEBEZIUM + "MicroTime",
    "timestamp-millis": DEBEZIUM + "Timestamp",
    "timestamp-micros": DEBEZIUM + "MicroTimestamp",
    "timestamp-nanos": DEBEZIUM + "NanoTimestamp",
}
_LOCAL = "local-"
_SPELLED = "taktd"
"""The logical type that every annotated type is given, so that fastavro hands its values to `_spelled`."""


def read_avro(payload: bytes, texts: tuple[str, ...]) -> Any:
    """One datum, by the last of the schemas, which may use the others' types."""
    stream = BytesIO(payload)
    value = schemaless_reader(stream, _parsed(texts), None)
    if left := len(payload) - stream.tell():
        raise ValueError(f"{left:,} bytes are left over")
    return _plain(value)


@lru_cache(maxsize=256)
def _parsed(texts: tuple[str, ...]) -> Any:
    named: dict[str, Any] = {}
    return [parse_schema(json.loads(text, object_hook=_annotated), named) for text in texts][-1]


def _annotated(node: dict[str, Any]) -> dict[str, Any]:
    """Connect's converters state a type that Avro lacks, such as Debezium's, as `connect.name`."""
    logical = node.pop("logicalType", None)
    name = _AS_CONNECT.get(str(logical).removeprefix(_LOCAL)) or node.get("connect.name")
    if not is_logical(name):
        return node
    connect = {"name": name, "parameters": node.get("connect.parameters") or {"scale": node.get("scale", 0)}}
    return node | {"logicalType": _SPELLED, _SPELLED: connect | {"local": str(logical).startswith(_LOCAL)}}


def _spelled(value: Any, schema: Any, _reader_schema: Any) -> Any:
    connect = schema[_SPELLED]
    spelled = with_units(_plain(value), connect)
    return spelled.removesuffix("Z") if connect["local"] and isinstance(spelled, str) else spelled


def _plain(value: Any) -> Any:
    """With bytes in base64, as Connect's JSON has them."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


LOGICAL_READERS.update(
    {
        f"{kind}-{_SPELLED}": _spelled
        for kind in ("int", "long", "double", "string", "bytes", "fixed", "record")
    }
)
