"""The bodies of requests, and the route that logs events."""

import asyncio
from typing import Any

from aiohttp import web
from pydantic_core import to_json

from ...schemas.decoding import parse_message
from ...schemas.errors import quote, suggest
from ...schemas.jsonlines import addressed
from ...schemas.limits import Limits
from .guard import Refusal, as_json
from .shops import DAEMON
from .throttle import Throttle

THROTTLE = web.AppKey("throttle", Throttle)

_SMALL_BYTES = 2**16


async def _body(request: web.Request, limits: Limits) -> bytes:
    limits.require("request_bytes", request.content_length or 0, "the request's size in bytes")
    body = bytearray()
    async for chunk in request.content.iter_any():
        body += chunk
        limits.require("request_bytes", len(body), "the request's size in bytes")
    return bytes(body)


async def json_body(request: web.Request, *keys: str) -> dict[str, Any]:
    """The JSON object in the request, within the limits of an event. With `keys`, it may have no others."""
    limits = request.app[DAEMON].defaults.limits
    body = parse_message(await _body(request, limits), limits)
    for key in body if keys else ():
        if key not in keys:
            hint = suggest(key, keys) or f"; the body takes {' and '.join(keys)}"
            raise Refusal(422, "invalid", f"{quote(key)} is not a known key{hint}")
    return body


async def _messages(request: web.Request, limits: Limits) -> list[tuple[str, bytes]]:
    body = await _body(request, limits)
    if "ce-specversion" in request.headers:
        headers = [(name, value.encode(errors="replace")) for name, value in request.headers.items()]
        body = to_json(parse_message(body, limits, headers))
    if len(body) < _SMALL_BYTES:
        return addressed(body, limits)
    return await asyncio.to_thread(addressed, body, limits)


async def post_events(request: web.Request) -> web.Response:
    """Log one event, an array or JSON Lines."""
    daemon, throttle = request.app[DAEMON], request.app[THROTTLE]
    throttle.admit(daemon.lag())
    messages = await _messages(request, daemon.defaults.limits)
    throttle.admit(daemon.lag(), (shop for shop, _ in messages))
    await daemon.log.append(messages)
    return as_json({"accepted": len(messages)}, 202)
