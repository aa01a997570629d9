"""Events that come again: they are known by their id, and a CloudEvent by its source too."""

from hashlib import blake2b
from typing import Any
from zlib import crc32

from pydantic_core import to_json

from ...schemas.errors import quote
from ...schemas.events import Event, JobDefinition, PolicyEvent
from ...schemas.layout import Message
from ..shop.shop import Shop

_BRACES_AS_COMMAS = bytes.maketrans(b"{}", b",,")


def _key(event: Event, name: str) -> str:
    if event.ce_source is None:
        return name
    return f"{name}\0{blake2b(event.ce_source.encode(errors='replace'), digest_size=8).hexdigest()}"


def _fields(part: Message) -> dict[str, Any]:
    """Plain values, which serialise several times as fast as a model."""
    return part.__dict__ | {"": part.__pydantic_extra__} if part.__pydantic_extra__ else part.__dict__


def _event_fields(event: Event) -> dict[str, Any]:
    """Who and why count as unknown fields, as they do in the digests that earlier releases stored."""
    if isinstance(event, PolicyEvent):
        return _fields(event)
    fields = event.__dict__.copy()
    unknown = {name: text for name in ("author", "reason") if (text := fields.pop(name))}
    unknown |= event.__pydantic_extra__ or {}
    return fields | {"": unknown} if unknown else fields


def _digest(event: Event) -> int:
    """A digest of the event's content, never 0, in which the order of an object's fields does not count."""
    digest, fields = 0, _event_fields(event)
    if isinstance(event, JobDefinition):
        steps = (
            _fields(one) | {"machines": sorted((one.machines or {}).items())} for one in event.operations
        )
        fields = fields | {"operations": [list(step.values()) for step in steps], "labels": event.labels or 0}
    content = to_json(fields)
    if content.count(b"{") == 1:  # The model has put its own fields in order.
        return crc32(content) or 1
    for part in content.split(b"},{"):
        digest = crc32(b"".join(sorted(part.translate(_BRACES_AS_COMMAS).split(b","))), digest)
    return digest or 1


def is_repeat(shop: Shop, event: Event) -> bool:
    """Whether the event's id has come before. If its content was another then, the shop warns."""
    if event.id is None:
        return False
    digest = shop.event_ids.digest(_key(event, event.id))
    if digest is None:  # Format 1 kept neither sources nor digests.
        return event.ce_source is not None and shop.event_ids.digest(event.id) == 0
    if digest not in (0, _digest(event)):
        shop.warnings.add(
            "reused_id",
            f"this {event.type} is dropped, since an event with the id {quote(event.id)} and other content "
            "came before; give each event an id of its own",
        )
    return True


def remember(shop: Shop, event: Event) -> None:
    """Know the event if it comes again."""
    if event.id is not None:
        shop.event_ids.add(_key(event, event.id), _digest(event))


def forget(shop: Shop, event: Event) -> None:
    """Let the event come again: it was held, and has been rejected after all."""
    if event.id is not None:
        shop.event_ids.discard(_key(event, event.id))
