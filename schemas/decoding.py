"""From the bytes of a message to an event."""

from collections.abc import Iterator
from functools import cache, lru_cache, partial
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from .envelopes import Headers, binary_error, json_bytes, key_text, unwrapped, without_nulls
from .errors import InputError, explain, quote, suggest
from .events import EVENT_TYPES, OWN_COSTS, Event
from .layout import Message
from .limits import DEFAULT_LIMITS, Limits
from .unplanned import unplanned_feature
from .values import composed, read_number

DEFAULT_SHOP = "default"
_NESTED = {"operations", "machines", "setups", "calendars", "shifts", "remove", "resources", "deliveries"}
_NULLABLE = {"job.updated": {"release", "due", *OWN_COSTS}}
"""The fields in which a null has a meaning, beside `policy`."""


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
    model = EVENT_TYPES[kind]
    if kind != "shop.configured":  # There even a null that is allowed would replace what is in force.
        try:
            return model.model_validate(document, context=limits)
        except ValidationError:
            pass
    nullable = {"policy", *_NULLABLE.get(kind, ())}
    document = without_nulls(document) | {name: document[name] for name in nullable & document.keys()}
    unreadable = _unreadable(document) if {"quantity", "labels"} <= model.model_fields.keys() else {}
    try:
        event = model.model_validate(
            {name: value for name, value in document.items() if name not in unreadable}, context=limits
        )
    except ValidationError as error:
        raise explain(error) from None
    event.__pydantic_extra__ = (event.model_extra or {}) | unreadable
    return event


def _unreadable(document: dict[str, Any]) -> dict[str, Any]:
    """A job's `labels` and `quantity` where they are of another kind, and no duration is known to need them.

    Senders have long had fields of their own by these names, and must not lose an order over them.
    """
    operations = document.get("operations")
    steps = [one for one in operations if isinstance(one, dict)] if isinstance(operations, list) else []
    found = {}
    if not isinstance(document.get("labels", {}), dict):
        found["labels"] = document["labels"]
    if read_number(document.get("quantity", 1)) is None and not any(one.get("per_piece") for one in steps):
        found["quantity"] = document["quantity"]
    return found


def decode_event(value: bytes | None, limits: Limits = DEFAULT_LIMITS) -> Event:
    """Read one event, or raise `InputError` with a sentence that names the field."""
    return to_event(parse_message(value, limits), limits)


def shop_of(
    document: dict[str, Any],
    key: bytes | None = None,
    limits: Limits = DEFAULT_LIMITS,
    *,
    as_spelled: bool = False,
) -> str:
    """The shop that a message is for, even one that is no valid event: its `shop`, its key or the default.

    The name is in composed form, unless it is wanted `as_spelled`, which also leaves a key in its wrapping.
    """
    named = document.get("shop")
    if type(named) is str and named.isascii() and 0 < len(named) <= limits.id_length:
        return named
    if type(named) is int or (type(named) is float and named.is_integer()):
        named = str(int(named))
    whole_key = key.decode(errors="replace") if key and as_spelled else None
    for name in (named, whole_key, key_text(key) if key else None):
        if isinstance(name, str) and 0 < len(canonical := composed(name)) <= limits.id_length:
            return name if as_spelled else canonical
    return DEFAULT_SHOP


@lru_cache(maxsize=1024)
def _unread(model: type[Message], path: str, name: str) -> tuple[str, str]:
    known = [field.alias or key for key, field in model.model_fields.items()]
    if name in known:
        kind = "a number" if name == "quantity" else "a map of texts"
        return "ignored_field", f"the field {quote(path + name)} is ignored, since it is not {kind}"
    if lack := unplanned_feature(name):
        return "unsupported_field", f"the field {quote(path + name)} is ignored: {lack}"
    own = [one for one in known if one != "ce_source"]  # It comes from an envelope, and is like "resources".
    return "unknown_field", f"the unknown field {quote(path + name)} is ignored{suggest(name, own)}"


@cache
def _nested_fields(model: type[Message]) -> list[str]:
    return sorted(_NESTED & model.model_fields.keys())


def unread_fields(message: Message, path: str = "") -> Iterator[tuple[str, str]]:
    """A warning's code and sentence for each field of an event that planning does not read."""
    for name, value in (message.__pydantic_extra__ or {}).items():
        if value is not None:
            yield _unread(type(message), path, name[:200])
    for name in _nested_fields(type(message)):
        parts = message.__dict__[name] or ()
        for part in parts.values() if isinstance(parts, dict) else [parts] if name == "remove" else parts:
            if isinstance(part, Message):
                yield from unread_fields(part, f"{path}{name}.")
