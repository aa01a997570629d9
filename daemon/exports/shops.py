"""The file in which shops move from one log to another.

It is JSON Lines: a heading with the format's version, a line for each stored value and for each event that
is not yet applied, and a last line that counts those. Bytes are in base64.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic_core import from_json, to_json

from ...schemas.checkpoint import FORMAT as CHECKPOINT_FORMAT
from ...schemas.decoding import shop_of
from ...schemas.errors import InputError, quote
from ...schemas.limits import Limits
from ...schemas.values import composed
from ...streams.log import Contents, Record
from ..planning.decoded_event import decode_record

FORMAT = 1
_KIND = "taktd export"


def _self_contained(record: Record, spellings: dict[str, str], limits: Limits) -> dict[str, Any]:
    """The event with its shop's stored name, and with what its headers say: not every log keeps those."""
    event = decode_record(record, limits)
    document = event.document(limits)
    spelled = shop_of(document, record.key, limits, as_spelled=True)
    value = to_json(document) if document and record.headers else record.value or b""
    shop = spellings.get(spelled) or spellings.get(event.shop, event.shop)
    return {"shop": shop, "time": record.time, "event": b64encode(value).decode()}


def export_lines(contents: Contents, limits: Limits) -> Iterator[bytes]:
    spellings = {composed(shop): shop for shop in contents.state} | {shop: shop for shop in contents.state}
    yield to_json({"v": FORMAT, "kind": _KIND}) + b"\n"
    for shop, values in contents.state.items():
        for key, value in values.items():
            yield to_json({"shop": shop, "key": key, "value": b64encode(value).decode()}) + b"\n"
    for record in contents.waiting:
        yield to_json(_self_contained(record, spellings, limits)) + b"\n"
    yield to_json({"lines": sum(map(len, contents.state.values())) + len(contents.waiting)}) + b"\n"


def _documents(lines: Iterable[bytes]) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(lines, 1):
        try:
            if text := line.removeprefix(b"\xef\xbb\xbf").strip():
                yield number, from_json(text)
        except ValueError:
            yield number, None


def read_export(lines: Iterable[bytes]) -> Contents:
    """Raises `InputError` unless the file is whole."""
    contents, documents = Contents({}, []), _documents(lines)
    match next(documents, (0, None))[1]:
        case {"v": int(version), "kind": kind} if kind == _KIND:
            if version > FORMAT:
                raise InputError(f"the export has format {version}, and this release reads up to {FORMAT}")
        case _:
            raise InputError("this is no file that `taktd export` wrote, or it is no longer in UTF-8")
    for count, (number, document) in enumerate(documents):
        if document == {"lines": count} and next(documents, None) is None:
            return contents
        try:
            _add(contents, document)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError):
            raise InputError(
                f"line {number} of the export is damaged, or lines before it are missing"
            ) from None
    raise InputError("the export is cut off: its last line is missing")


def _add(contents: Contents, document: Any) -> None:
    match document:
        case {"shop": str(shop), "key": str(key), "value": str(text)}:
            value = contents.state.setdefault(shop, {})[key] = b64decode(text, validate=True)
            if key == "header/" and from_json(value)["v"] > CHECKPOINT_FORMAT:
                raise InputError(f"a later release stored the shop {quote(shop)}: upgrade taktd")
        case {"shop": str(shop), "time": int(time), "event": str(text)} if 0 <= time < 2**63:
            place = len(contents.waiting)
            contents.waiting.append(
                Record(shop.encode(), b64decode(text, validate=True), time, 0, place, place)
            )
        case _:
            raise ValueError("a line of no known kind")
