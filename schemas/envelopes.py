"""The wrappings in which real producers send JSON events."""

import base64
import binascii
import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import unquote

from pydantic_core import from_json

from .connect import with_units
from .errors import InputError

Headers = Sequence[tuple[str, bytes]]
Document = dict[str, Any]

_REGISTRY_PREFIX = 5
"""A schema registry's serialiser writes a zero byte and a schema id ahead of the payload."""
_TYPE_VERSION = re.compile(r"\.v[0-9]+$")
_NOT_JSON = "taktd reads JSON only"


def json_bytes(value: bytes, headers: Headers = ()) -> bytes:
    """The JSON text in a message, without a schema registry's prefix or a byte-order mark."""
    for name, content in headers:
        if name.lower() == "content-type" and any(
            word in (content or b"").lower() for word in (b"avro", b"protobuf")
        ):
            form = "Avro" if b"avro" in content.lower() else "Protobuf"
            raise InputError(f"content-type: the message is {form}, and {_NOT_JSON}", "unsupported_format")
    if value.startswith((b"Obj\x01", b"\xc3\x01")):
        raise InputError(f"the message is Avro, and {_NOT_JSON}", "unsupported_format")
    if value[0] == 0 and len(value) >= _REGISTRY_PREFIX:
        value = value[_REGISTRY_PREFIX:]
        if not value.lstrip().startswith(b"{"):
            raise InputError(
                f"the message is Avro or Protobuf from a schema registry, and {_NOT_JSON}",
                "unsupported_format",
            )
    return value.removeprefix(b"\xef\xbb\xbf")


def has_registry_prefix(value: bytes) -> bool:
    """Whether the bytes are one JSON object from a schema registry's serialiser."""
    return value[:2] == b"\0\0" and value[_REGISTRY_PREFIX:].lstrip().startswith(b"{")


def key_text(key: bytes) -> str:
    """A record's key, out of a registry's prefix, Avro's or JSON's string, and Connect's wrapper."""
    if key[:1] == b"\0" and len(key) > _REGISTRY_PREFIX:
        key = key[_REGISTRY_PREFIX:]
        if (text := _json_key(key)) is not None:
            return text
        key = key[1:] if key[0] == 2 * (len(key) - 1) else key
    return _json_key(key) or key.decode(errors="replace")


def _json_key(key: bytes) -> str | None:
    """A key that is a structure must have a single field, or one called `shop`."""
    try:
        value = from_json(key) if key[:1] in (b'"', b"{") else None
    except ValueError:
        return None
    if isinstance(value, dict) and "payload" in value and value.keys() <= {"schema", "payload"}:
        value = value["payload"]
    if isinstance(value, dict):
        value = next(iter(value.values())) if len(value) == 1 else value.get("shop")
    return str(value) if type(value) in (str, int) else None


def binary_error(value: bytes) -> InputError | None:
    """The refusal for a message that is not JSON because it is not text at all."""
    if value.lstrip()[:1] in (b"{", b"[") or not any(byte < 9 or 13 < byte < 32 for byte in value[:200]):
        return None
    return InputError(
        f"the message is binary, perhaps Avro or Protobuf, and {_NOT_JSON}", "unsupported_format"
    )


def unwrapped(document: Document, headers: Headers, parse: Callable[[bytes], Document]) -> Document:
    """The event within Kafka Connect's wrapper or a CloudEvent of either mode; else the document itself.

    CloudEvents' attributes are percent-encoded in HTTP's `ce-` headers, but not in Kafka's `ce_` ones.
    """
    if "payload" in document and document.keys() <= {"schema", "payload"}:
        payload = with_units(document["payload"], document.get("schema"))
        # Connect writes a null for each field that a row lacks. A policy's nulls have a meaning.
        document = without_nulls(_object(payload, "payload", parse), but_in="policy")
    if "specversion" in document:
        return _cloud_event(document, _data(document, parse))
    if not headers:
        return document
    attributes = {
        name[3:].lower(): unquote(content or b"")
        if name[2] == "-"
        else (content or b"").decode(errors="replace")
        for name, content in headers
        if name[:3].lower() in ("ce_", "ce-")
    }
    return _cloud_event(attributes, document) if "specversion" in attributes else document


def _object(value: Any, field: str, parse: Callable[[bytes], Document]) -> Document:
    if isinstance(value, str):
        return parse(value.encode())
    if not isinstance(value, dict):
        raise InputError(f"{field}: must hold the event as a JSON object", "malformed")
    return value


def without_nulls(value: Any, but_in: str | None = None) -> Any:
    """The value without its null fields, at any depth. What lies under the key `but_in` stays as it is."""
    if isinstance(value, list):
        return [without_nulls(item, but_in) for item in value]
    if isinstance(value, dict):
        return {
            key: item if key == but_in else without_nulls(item, but_in)
            for key, item in value.items()
            if item is not None
        }
    return value


def _data(envelope: Document, parse: Callable[[bytes], Document]) -> Document:
    if envelope.get("data_base64") is None:
        return {} if envelope.get("data") is None else _object(envelope["data"], "data", parse)
    try:
        return parse(base64.b64decode(str(envelope["data_base64"]).encode(), validate=True))
    except binascii.Error:
        raise InputError("data_base64: is not base64", "malformed") from None


def _cloud_event(attributes: Document, data: Document) -> Document:
    """The data's own fields come first. A type may be as long as `com.example.job.arrived.v1`."""
    event = {
        name: attributes[name] for name in ("type", "id", "time", "shop") if attributes.get(name) is not None
    }
    if isinstance(event.get("type"), str):
        event["type"] = ".".join(_TYPE_VERSION.sub("", event["type"]).split(".")[-2:])
    if "id" in event and data.get("id") is None and isinstance(attributes.get("source"), str):
        event["ce_source"] = attributes["source"]
    return event | {name: value for name, value in data.items() if value is not None or name not in event}
