"""The routes that write to the log: events and policy changes."""

import asyncio
import uuid

from aiohttp import web
from pydantic_core import to_json

from ...schemas.decoding import parse_message
from ...schemas.events import PolicyChanged
from ...schemas.jsonlines import addressed
from ...schemas.limits import Limits
from ..service.daemon import Daemon
from .guard import Refusal, as_json
from .shops import DAEMON, home, policy_of
from .throttle import Throttle

THROTTLE = web.AppKey("throttle", Throttle)

_PATIENCE_SECONDS = 30.0
_SMALL_BYTES = 2**16


async def _body(request: web.Request, limits: Limits) -> bytes:
    limits.require("request_bytes", request.content_length or 0, "the request's size in bytes")
    body = bytearray()
    async for chunk in request.content.iter_any():
        body += chunk
        limits.require("request_bytes", len(body), "the request's size in bytes")
    return bytes(body)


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


async def patch_policy(request: web.Request) -> web.Response:
    """Log a merge patch, and answer once it is in force."""
    daemon, name = request.app[DAEMON], await home(request)
    limits = daemon.defaults.limits
    limits.require("id_length", len(name), "shop: its length")
    event = PolicyChanged(
        id=f"policy-{uuid.uuid4()}", shop=name, policy=parse_message(await _body(request, limits), limits)
    )
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await _apply(daemon, name, event)
    except TimeoutError:
        raise Refusal(
            503,
            "pending",
            "the change is logged, but not yet in force; read the policy before you send it again",
        ) from None
    return await policy_of(request)


async def _apply(daemon: Daemon, shop: str, event: PolicyChanged) -> None:
    with daemon.listening(shop) as turns:
        await daemon.log.append([(shop, event.encode())])
        while True:
            turn = await turns.get()
            for rejection in turn.output.rejections:
                if rejection.id == event.id:
                    raise Refusal(422, rejection.code, rejection.message)
            if any(letter.origin.id == event.id for letter, _ in turn.verdicts):
                return
