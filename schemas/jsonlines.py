"""Several messages in one file or request."""

import json
import re
from typing import Any

from pydantic_core import from_json, to_json

from .decoding import parse_message, shop_of
from .envelopes import has_registry_prefix
from .errors import InputError
from .limits import Limits
from .text import decode_text

_LARGE_BYTES = 2**20
_MARK = re.compile(r"\s*([\[,\]])\s*")
_DECODER = json.JSONDecoder()


def _items_one_by_one(data: bytes) -> list[bytes] | None:
    """The items of an array. Parsing a large one in one call would keep all other threads waiting."""
    text, items, place, expected = data.decode(errors="surrogateescape"), [], 0, "["
    while (mark := _MARK.match(text, place)) and mark[1] == expected:
        try:
            place = _DECODER.raw_decode(text, mark.end())[1]
        except (ValueError, RecursionError):
            return None
        items.append(text[mark.end() : place].encode(errors="surrogateescape"))
        expected = ","
    return items if mark and mark[1] == "]" and mark.end() == len(text) else None


def split_messages(data: bytes) -> list[tuple[int, bytes]]:
    """Number the messages in JSON Lines by their line, or in a JSON array by their place from 1.

    One object spread over lines is one message. A line that is not JSON, or not text, is kept as it
    is: it is rejected alone, later.
    """
    if has_registry_prefix(data) and not any(map(has_registry_prefix, data[5:].split(b"\n"))):
        return [(1, data)]  # The schema's id may be the byte of a line break.
    text = decode_text(data, errors="surrogateescape").encode(errors="surrogateescape")
    if len(text) > _LARGE_BYTES and (items := _items_one_by_one(text)):
        return list(enumerate(items, 1))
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

    Raises `InputError` where one is too large, or where none is an event at all. An empty array is fine.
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
    if len(errors) == len(messages) and (errors or b"[" not in data):
        raise errors[0] if errors else InputError("there are no events", "malformed")
    return messages
