"""The logical types that a Kafka Connect schema declares, in the spellings that events use.

Each value takes a spelling that carries its unit, such as `PT90S`, so a field of another kind refuses it. One
that cannot be read becomes `{its type: the value}`, which a known field refuses and an unknown one ignores.
"""

import base64
import re
from collections.abc import Callable
from datetime import time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from .values import EPOCH, SECOND, spell

Schema = dict[str, Any]
Path = tuple[str, ...]

_CONNECT, _DEBEZIUM = "org.apache.kafka.connect.data.", "io.debezium.time."
_DECIMALS = (_CONNECT + "Decimal", "io.debezium.data.VariableScaleDecimal")
_MOST_DECIMAL_BYTES, _LARGEST_SCALE = 64, 128
_MILLI, _MICRO, _NANO = 10**3, 10**6, 10**9
_ID_FIELDS = {
    *("id", "shop", "job", "operation", "machine", "group", "family", "calendar", "downtime"),
    *("resource", "material"),
}
"""An id names something and has no unit, so it keeps the digits of a time."""


def with_units(value: Any, schema: Any, path: Path = ()) -> Any:
    """The payload with its logical types spelled out. Parts of the schema that do not fit are skipped."""
    if value is None or not isinstance(schema, dict):
        return value
    name = schema.get("name")
    if isinstance(name, str) and name.startswith((_CONNECT, _DEBEZIUM, *_DECIMALS)):
        try:
            return _logical(name, value, schema, path)
        except (ValueError, TypeError, LookupError, ArithmeticError):
            return {name: value}
    if schema.get("type") == "map":
        return _map(value, schema, path)
    if isinstance(value, list):
        return [with_units(item, schema.get("items"), path) for item in value]
    if isinstance(value, dict) and isinstance(schema.get("fields"), list):
        fields = {str(field.get("field")): field for field in schema["fields"] if isinstance(field, dict)}
        return {key: with_units(item, fields.get(key), (*path, key)) for key, item in value.items()}
    return value


def _map(value: Any, schema: Schema, path: Path) -> Any:
    """Connect writes a map whose keys are not strings as an array of pairs."""
    if isinstance(value, list) and all(isinstance(pair, list) and len(pair) == 2 for pair in value):
        value = {str(with_units(key, schema.get("keys"), (*path, "id"))): item for key, item in value}
    if not isinstance(value, dict):
        return value
    return {key: with_units(item, schema.get("values"), (*path, "*")) for key, item in value.items()}


def _logical(name: str, value: Any, schema: Schema, path: Path) -> Any:
    if name in _DECIMALS:
        return _decimal(value, schema)
    if path and path[-1] in _ID_FIELDS:
        return value
    kind = name.removeprefix(_CONNECT).removeprefix(_DEBEZIUM)
    if kind not in _SPANS:
        return _OTHER_TYPES[kind](value)
    seconds = _SPANS[kind](value)
    return _time_of_day(seconds) if path[-2:-1] == ("shifts",) else f"PT{seconds.normalize():f}S"


def _decimal(value: Any, schema: Schema) -> int | float:
    """From a plain number, or from the base64 of an integer in two's complement and its scale."""
    if isinstance(value, int | float):
        return value
    text, scale = (
        (value["value"], value["scale"])
        if isinstance(value, dict)
        else (value, schema["parameters"]["scale"])
    )
    digits, scale = base64.b64decode(text, validate=True), int(scale)
    if not 0 < len(digits) <= _MOST_DECIMAL_BYTES or abs(scale) > _LARGEST_SCALE:
        raise ValueError
    number = Decimal(f"{int.from_bytes(digits, signed=True)}e{-scale}")
    return int(number) if number == int(number) else float(number)


def _scaled(per_unit: int, value: Any) -> Decimal:
    if type(value) not in (int, float) or not abs(value) < 2**63:
        raise ValueError
    return Decimal(str(value)) / per_unit


def _time_of_day(seconds: Decimal) -> str:
    if seconds % 1:
        raise ValueError
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _iso_time(value: Any) -> Decimal:
    """Debezium adds a `Z` to a time that has no zone."""
    read = time.fromisoformat(value)
    if read.utcoffset():
        raise ValueError
    return read.hour * 3600 + read.minute * 60 + read.second + Decimal(read.microsecond) / _MICRO


def _timestamp(per_second: int, value: Any) -> str:
    return value if isinstance(value, str) else spell(int(_scaled(per_second, value) * SECOND))


def _date(value: Any) -> str:
    if isinstance(value, str):
        return value.removesuffix("Z")
    return (EPOCH + timedelta(days=int(_scaled(1, value)))).date().isoformat()


def _interval(value: Any) -> str:
    """Debezium always writes years and months. Unless they are 0, the field refuses them."""
    return re.sub(r"^P0Y0M", "P", value)


_SPANS: dict[str, Callable[[Any], Decimal]] = {
    "Time": partial(_scaled, _MILLI),
    "MicroTime": partial(_scaled, _MICRO),
    "NanoTime": partial(_scaled, _NANO),
    "MicroDuration": partial(_scaled, _MICRO),
    "NanoDuration": partial(_scaled, _NANO),
    "IsoTime": _iso_time,
}
"""To seconds: a time of day in a shift, and a duration elsewhere."""
_OTHER_TYPES: dict[str, Callable[[Any], str]] = {
    "Timestamp": partial(_timestamp, _MILLI),
    "MicroTimestamp": partial(_timestamp, _MICRO),
    "NanoTimestamp": partial(_timestamp, _NANO),
    "ZonedTimestamp": str,
    "IsoTimestamp": str,
    "Date": _date,
    "IsoDate": _date,
    "Interval": _interval,
}
