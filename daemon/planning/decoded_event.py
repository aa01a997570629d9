"""From the bytes of a message to a shop's planner."""

from typing import Any, NamedTuple

from ...schemas.checkpoint import Origin
from ...schemas.decoding import parse_message, shop_of, to_event
from ...schemas.errors import InputError
from ...schemas.events import Event
from ...schemas.limits import Limits
from ...schemas.values import ids_spelled
from ...streams.log import Record
from .model_check import refusal_of
from .planner import Planner, Verdict

_QUOTED_BYTES = 500


class DecodedEvent(NamedTuple):
    """A decoded message: its shop, and its event or what is wrong with it."""

    shop: str
    content: Event | InputError
    origin: Origin
    logged: int
    record: Record

    @property
    def kind(self) -> str:
        """The event's type, or `invalid`."""
        return "invalid" if isinstance(self.content, InputError) else self.content.type

    def document(self, limits: Limits) -> dict[str, Any]:
        """The message as it was sent, or nothing if it is none. Few need it, so it is parsed anew."""
        try:
            return parse_message(self.record.value, limits, self.record.headers)
        except InputError:
            return {}

    def deliver(self, planner: Planner) -> Verdict:
        """Have the planner apply or reject it."""
        content, shop = self.content, planner.shop
        if shop.spellings and (document := self.document(shop.limits)):
            with ids_spelled(shop.spellings.spell):
                content = _checked(document, shop.limits)
        if isinstance(content, InputError):
            planner.reject(self.origin, content)
            return "rejected"
        return planner.receive(content, self.origin, self.logged, refusal_of(shop, content))


def _checked(document: dict[str, Any], limits: Limits) -> Event | InputError:
    try:
        return to_event(document, limits)
    except InputError as error:
        return error


def decode_record(record: Record, limits: Limits) -> DecodedEvent:
    """Decode a record. It never raises for bad input."""
    document: dict[str, Any] = {}
    try:
        document = parse_message(record.value, limits, record.headers)
        content = _checked(document, limits)
    except InputError as error:
        content = error
    stated = document.get("id") if isinstance(content, InputError) else content.id
    event_id = str(stated)[: limits.id_length] if isinstance(stated, str | int) else None
    text = (record.value or b"")[:_QUOTED_BYTES].decode(errors="replace")
    return DecodedEvent(
        shop_of(document, record.key, limits),
        content,
        Origin(record.partition, record.offset, event_id, text),
        record.time,
        record,
    )
