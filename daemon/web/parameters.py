"""Reading the parameters of a query."""

from contextlib import suppress

from aiohttp import web

from ...schemas.errors import InputError, quote
from ...schemas.values import read_instant, to_micros

PAGE, _LARGEST_PAGE = 1_000, 10_000


def count(text: str, name: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError(f"{name}: must be a whole number from 0, not {quote(text)}")
    return int(text)


def page_size(request: web.Request, default: int) -> int:
    return min(count(request.query.get("limit", str(default)), "limit"), _LARGEST_PAGE)


def switch(request: web.Request, name: str) -> bool:
    text = ",".join(request.query.getall(name, ["false"]))
    if text not in ("true", "false"):
        raise InputError(f"{name}: must be true or false, not {quote(text)}")
    return text == "true"


def instant(request: web.Request, name: str, default: int) -> int:
    """The `+` of an offset that was not percent-encoded comes as a space."""
    if (text := request.query.get(name)) is None:
        return default
    for spelling in (text, "+".join(text.rsplit(" ", 1))):
        with suppress(InputError):
            if (read := read_instant(spelling)).tzinfo is not None:
                return to_micros(read)
    raise InputError(f"{name}: must be an instant such as 2026-03-02T06:00:00Z, not {quote(text)}")
