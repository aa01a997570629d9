"""Several messages in one file or request."""

from typing import Any

from pydantic_core import from_json, to_json

from .decoding import parse_message, shop_of
from .errors import InputError
from .limits import Limits
from .text import decode_text


def split_messages(data: bytes) -> list[tuple[int, bytes]]:
    """Number the messages in JSON Lines by their line, or in a JSON array by their place from 1.

    One object spread over lines is one message. A line that is not JSON, or not text, is kept as it
    is: it is rejected alone, later.
    """
    text = decode_text(data, errors="surrogateescape").encode(errors="surrogateescape")
    lines = (line.removeprefix(b"\xef\xbb\xbf").strip() for line in text.split(b"\n"))
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line]
    try:
        document = from_json(text)
    except ValueError:
        return numbered
    if isinstance(document, list):
        return [(number, to_json(item)) for number, item in enumerate(document, 1)]
    return numbered if len(numbered) == 1 else [(numbered[0][0], to_json(document))]


def message_numbers(data: bytes) -> list[int]:
    """The number of each message that `addressed` gives."""
    return [number for number, _ in split_messages(data)]


def addressed(data: bytes, limits: Limits) -> list[tuple[str, bytes]]:
    """Each message with its shop. A malformed one goes along, to be rejected in its place in the log.

    Raises `InputError` where one is too large, or where none is an event at all.
    """
    messages, errors = [], []
    for number, value in split_messages(data):
        limits.require("event_bytes", len(value), f"the size of event {number} in bytes")
        document: dict[str, Any] = {}
        try:
            document = parse_message(value, limits)
        except InputError as error:
            errors.append(InputError(f"event {number}: {error}", error.code))
        messages.append((shop_of(document, None, limits), value))
    if len(errors) == len(messages):
        raise errors[0] if errors else InputError("there are no events", "malformed")
    return messages
