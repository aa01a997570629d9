"""The route that logs events, its back-pressure, and the bodies of requests."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from aiohttp import web
from pydantic_core import to_json

from ...schemas.decoding import parse_message
from ...schemas.errors import quote, suggest
from ...schemas.jsonlines import addressed, message_numbers
from ...schemas.limits import Limits
from ...streams.log import Log
from ...streams.receipts import Summary, read_timeout
from .access import Refusal, as_json
from .parameters import switch
from .shops import DAEMON

_QUIET_SHARE = 0.01
"""A shop is quiet if, since few events last waited, it has sent no more than this share of the limit."""
T = TypeVar("T")
_SMALL_BYTES = 2**16


class Throttle:
    """Past `limit` waiting events only quiet shops may send, and past twice as many none."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._sent: Counter[str] = Counter()

    def admit(self, waiting: int, shops: Iterable[str] = ()) -> None:
        """Count an event for each of `shops`, or raise `Refusal`."""
        quiet, sending = self._limit * _QUIET_SHARE, Counter(shops)
        if waiting <= quiet:
            self._sent.clear()
        loud = any(self._sent[shop] + count > max(1, quiet) for shop, count in sending.items())
        if waiting > self._limit * (1 if loud else 2):
            raise Refusal(
                429, "limit", f"more than {self._limit:,} events wait (limits.waiting_events); try again soon"
            )
        self._sent.update(sending)


THROTTLE = web.AppKey("throttle", Throttle)


async def read_body(request: web.Request, limits: Limits) -> bytes:
    """The request's body, within the limit."""
    limits.require("request_bytes", request.content_length or 0, "the request's size in bytes")
    body = bytearray()
    async for chunk in request.content.iter_any():
        body += chunk
        limits.require("request_bytes", len(body), "the request's size in bytes")
    return bytes(body)


async def json_body(request: web.Request, *keys: str) -> dict[str, Any]:
    """The JSON object in the request, within the limits of an event. With `keys`, it may have no others."""
    limits = request.app[DAEMON].defaults.limits
    body = parse_message(await read_body(request, limits), limits)
    for key in body if keys else ():
        if key not in keys:
            hint = suggest(key, keys) or f"; the body takes {' and '.join(keys)}"
            raise Refusal(422, "invalid", f"{quote(key)} is not a known key{hint}")
    return body


async def _events_body(request: web.Request, limits: Limits) -> bytes:
    """The body; of a CloudEvent in binary mode, with what its headers say."""
    body = await read_body(request, limits)
    if "ce-specversion" not in request.headers:
        return body
    headers = [(name, value.encode(errors="replace")) for name, value in request.headers.items()]
    return to_json(parse_message(body, limits, headers))


async def _parsed(parse: Callable[[bytes], T], body: bytes) -> T:
    return parse(body) if len(body) < _SMALL_BYTES else await asyncio.to_thread(parse, body)


def _seconds_to_wait(request: web.Request) -> float | None:
    """None where the sender does not wait."""
    return read_timeout(request.query.get("timeout")) if switch(request, "wait") else None


async def post_events(request: web.Request) -> web.Response:
    """Log one event, an array or JSON Lines. With `wait`, tell what became of them."""
    daemon, throttle, seconds = request.app[DAEMON], request.app[THROTTLE], _seconds_to_wait(request)
    throttle.admit(daemon.lag())
    body = await _events_body(request, daemon.defaults.limits)
    messages = await _parsed(partial(addressed, limits=daemon.defaults.limits), body)
    throttle.admit(daemon.lag(), (shop for shop, _ in messages))
    if seconds is not None:
        summary = Summary(await _parsed(message_numbers, body))
        return await _append_and_wait(daemon.log, messages, summary, seconds)
    await daemon.log.append(messages)
    return as_json({"accepted": len(messages)}, 202)


async def _append_and_wait(
    log: Log, messages: list[tuple[str, bytes]], summary: Summary, seconds: float
) -> web.Response:
    async with log.append_with_tickets(messages) as receipts:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while summary.pending:
                    summary.add(await receipts.get())
    if not summary.pending:
        return as_json(summary.answer())
    message = (
        f"the events are logged, but what became of {summary.pending:,} was not known within {seconds:g} s"
    )
    return as_json({"code": "pending", "message": message, **summary.answer()}, 503)
