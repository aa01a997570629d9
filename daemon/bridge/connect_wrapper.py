"""Kafka Connect's `schema` and `payload`. A topic's records repeat a few schemas, so each is read once.

Unlike an event's fields, a foreign table's columns are spelled by their types alone, whatever their names.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from pydantic_core import from_json

from ...schemas.connect import with_units

CONNECT, DEBEZIUM = "org.apache.kafka.connect.data.", "io.debezium.time."
_START, _PAYLOAD = b'{"schema":', b',"payload":'

Speller = Callable[[Any], Any]


def is_logical(name: object) -> bool:
    return isinstance(name, str) and name.startswith((CONNECT, DEBEZIUM, "io.debezium.data.VariableScale"))


def parse_unwrapped(data: bytes) -> Any:
    """The JSON value, or a wrapper's payload with its logical types spelled out. Raises `ValueError`."""
    if data.startswith(_START) and data.endswith(b"}"):
        schema, _, payload = data[len(_START) : -1].partition(_PAYLOAD)
        with suppress(ValueError):  # The two parts are JSON only if the text was cut in the right place.
            return _remembered_speller(schema)(from_json(payload))
    value = from_json(data)
    if isinstance(value, dict) and value.keys() == {"schema", "payload"}:
        return _speller(value["schema"])(value["payload"])
    return value


@lru_cache(maxsize=32)
def _remembered_speller(schema: bytes) -> Speller:
    return _speller(from_json(schema))


def _speller(schema: Any) -> Speller:
    """Parts of the schema that do not fit are skipped."""
    if not isinstance(schema, dict):
        return _unchanged
    if is_logical(schema.get("name")):
        return partial(with_units, schema=schema)
    if schema.get("type") == "map":
        return partial(_map, schema | {"values": None}, _speller(schema.get("values")))
    if schema.get("type") == "array":
        return partial(_array, _speller(schema.get("items")))
    if not isinstance(fields := schema.get("fields"), list):
        return _unchanged
    spellers = {str(field.get("field")): _speller(field) for field in fields if isinstance(field, dict)}
    return partial(_struct, {name: one for name, one in spellers.items() if one is not _unchanged})


def _unchanged(value: Any) -> Any:
    return value


def _map(keys_only: dict[str, Any], speller: Speller, value: Any) -> Any:
    value = with_units(value, keys_only)
    return {key: speller(item) for key, item in value.items()} if isinstance(value, dict) else value


def _array(speller: Speller, value: Any) -> Any:
    return list(map(speller, value)) if isinstance(value, list) else value


def _struct(spellers: dict[str, Speller], value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return value | {name: speller(value[name]) for name, speller in spellers.items() if name in value}
