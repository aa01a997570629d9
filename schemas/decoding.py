"""From the bytes of a message to an event."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from .envelopes import Headers, binary_error, json_bytes, unwrapped
from .errors import InputError, explain, quote, suggest
from .events import EVENT_TYPES, Event
from .layout import Message
from .limits import DEFAULT_LIMITS, Limits

DEFAULT_SHOP = "default"
_NESTED = {"operations", "machines", "setups", "calendars", "shifts"}


def parse_message(
    value: bytes | None, limits: Limits = DEFAULT_LIMITS, headers: Headers = ()
) -> dict[str, Any]:
    """The JSON object in a message, out of any envelope, and not yet checked as an event."""
    if not value and not any(name.lower() in ("ce_specversion", "ce-specversion") for name, _ in headers):
        raise InputError(
            "the message is a tombstone" if value is None else "the message is empty", "malformed"
        )
    limits.require("event_bytes", len(value or b""), "the event's size in bytes")
    parse = partial(_parse_object, limits=limits)
    return unwrapped(parse(json_bytes(value or b"{}", headers)), headers, parse)


def _parse_object(value: bytes, limits: Limits) -> dict[str, Any]:
    try:
        document = from_json(value)
    except ValueError as error:
        if "recursion limit" in str(error):
            raise InputError(
                f"the event nests past the limit of {limits.nesting} (limits.nesting)", "limit"
            ) from None
        hint = "; JSON must be in UTF-8" if "invalid unicode" in str(error) else ""
        raise binary_error(value) or InputError(
            f"the message is not JSON: {error}{hint}", "malformed"
        ) from None
    if not isinstance(document, dict):
        raise InputError(f"an event must be a JSON object, not {quote(document)}", "malformed")
    if value.count(b"{") + value.count(b"[") > limits.nesting:
        limits.require("nesting", _depth(document), "the event's nesting")
    return document


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [node for node in level if isinstance(node, dict | list)]:
        depth += 1
        level = [child for node in level for child in (node.values() if isinstance(node, dict) else node)]
    return depth


def to_event(document: dict[str, Any], limits: Limits = DEFAULT_LIMITS) -> Event:
    """Check a JSON object as the event that its `type` names."""
    kind = document.get("type")
    if kind is None:
        raise InputError("type is required")
    if not isinstance(kind, str) or kind not in EVENT_TYPES:
        raise InputError(
            f"type: {quote(kind)} is not an event type{suggest(str(kind), EVENT_TYPES)}", "unknown_type"
        )
    try:
        return EVENT_TYPES[kind].model_validate(document, context=limits)
    except ValidationError as error:
        raise explain(error) from None


def decode_event(value: bytes | None, limits: Limits = DEFAULT_LIMITS) -> Event:
    """Read one event, or raise `InputError` with a sentence that names the field."""
    return to_event(parse_message(value, limits), limits)


def shop_of(document: dict[str, Any], key: bytes | None = None, limits: Limits = DEFAULT_LIMITS) -> str:
    """The shop that a message is for, even one that is no valid event: its `shop`, its key or the default."""
    named = document.get("shop")
    if type(named) is int or (type(named) is float and named.is_integer()):
        named = str(int(named))
    for name in (named, key.decode(errors="replace") if key else None):
        if isinstance(name, str) and 0 < len(name) <= limits.id_length:
            return name
    return DEFAULT_SHOP


def unknown_fields(message: Message, path: str = "") -> Iterator[str]:
    """A sentence for each field of an event that planning does not read."""
    for name in message.model_extra or ():
        known = (field.alias or key for key, field in type(message).model_fields.items())
        yield f"the unknown field {quote(path + name)} is ignored{suggest(name, known)}"
    for name in sorted(_NESTED & message.__dict__.keys()):
        parts = message.__dict__[name] or ()
        for part in parts.values() if isinstance(parts, dict) else parts:
            if isinstance(part, Message):
                yield from unknown_fields(part, f"{path}{name}.")
