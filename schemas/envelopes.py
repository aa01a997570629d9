"""The wrappings in which real producers send JSON events."""

import base64
import binascii
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import unquote

from .connect import with_units
from .errors import InputError

Headers = Sequence[tuple[str, bytes]]
Document = dict[str, Any]

_REGISTRY_PREFIX = 5
"""A schema registry's serialiser writes a zero byte and a schema id ahead of the payload."""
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


def binary_error(value: bytes) -> InputError | None:
    """The refusal for a message that is not JSON because it is not text at all."""
    if value.lstrip()[:1] in (b"{", b"[") or not any(byte < 9 or 13 < byte < 32 for byte in value[:200]):
        return None
    return InputError(
        f"the message is binary, perhaps Avro or Protobuf, and {_NOT_JSON}", "unsupported_format"
    )


def unwrapped(document: Document, headers: Headers, parse: Callable[[bytes], Document]) -> Document:
    """The event within Kafka Connect's wrapper or a CloudEvent of either mode; else the document itself."""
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
    """The data's own fields come first. A type may have any prefix, as in `com.example.job.arrived`."""
    event = {
        name: attributes[name] for name in ("type", "id", "time", "shop") if attributes.get(name) is not None
    }
    if isinstance(event.get("type"), str):
        event["type"] = ".".join(event["type"].split(".")[-2:])
    if "id" in event and data.get("id") is None and isinstance(attributes.get("source"), str):
        event["ce_source"] = attributes["source"]
    return event | {name: value for name, value in data.items() if value is not None or name not in event}
