"""The keys and values of foreign records: JSON, Connect's wrapper, and a schema registry's framing."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...schemas.errors import InputError
from .connect_wrapper import parse_unwrapped

_PREFIX_BYTES = 5
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


class RegisteredSchema(NamedTuple):
    """`texts` has the schemas that it refers to, each after those that it needs, and then its own."""

    kind: str
    texts: tuple[str, ...]


Schemas = Mapping[int, RegisteredSchema | None] | None
"""By id, what the registry has for some records. Without a registry, None."""


def schema_id(data: bytes | None) -> int | None:
    """In Confluent's wire format, a zero byte and the schema's id come before the payload."""
    if data is None or len(data) < _PREFIX_BYTES or data[0] != 0:
        return None
    return int.from_bytes(data[1:_PREFIX_BYTES], signed=True)


def read_value(data: bytes | None, schemas: Schemas) -> Any:
    """A record's value as a mapping sees it. A tombstone is None."""
    if data is None:
        return None
    if (number := schema_id(data)) is not None:
        return _registered(number, data[_PREFIX_BYTES:], schemas, "value")
    return _json(data, "value")


def read_key(data: bytes | None, schemas: Schemas) -> Any:
    """As a value; but a key that is no JSON object, array or string is its text, so that 007 stays 007."""
    if data is None:
        return None
    if (number := schema_id(data)) is not None:
        return _registered(number, data[_PREFIX_BYTES:], schemas, "key")
    try:
        if data[:1] in (b"{", b"[", b'"'):
            return _json(data, "key")
    except InputError:
        pass
    if not _is_text(data):
        raise InputError("the key is binary, and not from a schema registry", "unsupported_format")
    return data.decode()


def _is_text(data: bytes) -> bool:
    try:
        return data.decode().replace("\t", "").replace("\r", "").replace("\n", "").isprintable()
    except UnicodeDecodeError:
        return False


def _json(data: bytes, part: str) -> Any:
    try:
        return parse_unwrapped(data.removeprefix(_BYTE_ORDER_MARK))
    except ValueError as error:
        if data.lstrip()[:1] not in (b"{", b"[") and not _is_text(data):
            raise InputError(
                f"the {part} is neither JSON nor Avro in a schema registry's wire format",
                "unsupported_format",
            ) from None
        hint = "; JSON must be in UTF-8" if "invalid unicode" in str(error) else ""
        raise InputError(f"the {part} is not JSON: {error}{hint}", "malformed") from None


def _registered(number: int, payload: bytes, schemas: Schemas, part: str) -> Any:
    if schemas is None:
        if payload.lstrip()[:1] == b"{":
            return _json(payload, part)
        raise InputError(f"the {part} is from a schema registry: give --registry", "unsupported_format")
    if (schema := schemas[number]) is None:
        raise InputError(f"the {part} names schema {number}, which the registry does not have", "malformed")
    if schema.kind == "JSON":
        return _json(payload, part)
    if schema.kind != "AVRO":
        raise InputError(f"the {part} is {schema.kind}; the bridge reads JSON and Avro", "unsupported_format")
    from .avro import read_avro

    try:
        return read_avro(payload, schema.texts)
    except MemoryError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"[:200].rstrip(": ")
        raise InputError(f"the {part} is not Avro of schema {number} ({cause})", "malformed") from None
