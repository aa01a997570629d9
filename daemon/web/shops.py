"""Finding a request's shop, and the routes that read what it has published."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web

from ...schemas.errors import quote
from ...schemas.values import SECOND, plain, spell
from ...streams.log import LogError
from ..service.daemon import Daemon
from ..service.partition import wall_clock
from ..service.shop_runner import ShopRunner
from ..service.trend import INTERVAL
from ..service.trend_sampler import sample
from .access import Refusal, as_json
from .parameters import PAGE, count, instant, page_size

DAEMON = web.AppKey("daemon", Daemon)

_POLL_SECONDS = 2.0
"""How often a stream looks for segments that another replica has published."""


async def shop_name(request: web.Request) -> str:
    """The request's shop, spelled as in the log."""
    return await request.app[DAEMON].directory.stored_name(request.match_info["shop"])


async def home(request: web.Request) -> str:
    """The request's shop, whose partition is held here; else a redirect to the daemon that holds it."""
    daemon, name = request.app[DAEMON], await shop_name(request)
    if daemon.holds(name):
        return name
    if (owner := await daemon.log.owner(name)) is not None:
        raise web.HTTPTemporaryRedirect(owner.rstrip("/") + request.raw_path)
    raise Refusal(503, "not_ready", f"no daemon holds shop {quote(name)} at this moment; try again soon")


@asynccontextmanager
async def runner_of(request: web.Request, *, even_unopened: bool = False) -> AsyncIterator[ShopRunner]:
    """The runner of the request's shop, between two commits."""
    name = await home(request)
    async with request.app[DAEMON].durable(name) as runner:
        if runner is None or not (runner.is_open or even_unopened):
            raise Refusal(404, "unknown_shop", f"there is no shop {quote(name)}")
        yield runner


async def list_shops(request: web.Request) -> web.Response:
    """The shops held here, and those of other replicas."""
    daemon = request.app[DAEMON]
    shops = await daemon.directory.shops()
    if not (daemon.log.ready() and daemon.knows_shops()):
        raise Refusal(503, "not_ready", "the daemon is waiting for the log or restoring; try again soon")
    return as_json(shops)


async def figures_of(request: web.Request) -> web.Response:
    """The shop's key figures over time, up to the present."""
    after = instant(request, "after", -1)
    async with runner_of(request) as runner:
        now = runner.present(wall_clock())
        optimising = bool(runner.planner.is_optimising)  # It may be numpy's.
        samples = [one for one in runner.trend if after < one["time"] < now]
    samples.append(await runner.visit(lambda: sample(runner, runner.present(now))))
    told = [
        {key: plain(value) for key, value in one.items()} | {"time": spell(int(one["time"]))}
        for one in samples
    ]
    return as_json(
        {"shop": runner.name, "interval": INTERVAL // SECOND, "samples": told, "optimising": optimising}
    )


async def rejections_of(request: web.Request) -> web.Response:
    """The shop's latest rejections, oldest first."""
    async with runner_of(request, even_unopened=True) as runner:
        return as_json(list(runner.rejections.messages))


async def warnings_of(request: web.Request) -> web.Response:
    """The shop's latest warnings, oldest first."""
    async with runner_of(request, even_unopened=True) as runner:
        return as_json(list(runner.warnings.messages))


async def actions_of(request: web.Request) -> web.Response:
    """The shop's latest events that say who sent them or why, oldest first."""
    async with runner_of(request) as runner:
        return as_json(list(runner.actions.messages))


async def segments_of(request: web.Request) -> web.StreamResponse:
    """A page of the shop's segments, or a stream of them."""
    daemon, name = request.app[DAEMON], await shop_name(request)
    after = count(request.headers.get("Last-Event-ID") or request.query.get("after", "0"), "after")
    if "text/event-stream" in request.headers.get("Accept", ""):
        return await _stream(request, daemon, name, after)
    page = await daemon.log.segments(name, after, page_size(request, PAGE))
    return web.Response(
        body=b"[%s]" % b",".join(segment.value for segment in page), content_type="application/json"
    )


async def _stream(request: web.Request, daemon: Daemon, shop: str, after: int) -> web.StreamResponse:
    """Always read from the log, so that a slow client costs no memory. If that fails, the stream ends."""
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "Cache-Control": "no-store"})
    await response.prepare(request)
    with daemon.listening(shop, most=1) as cycles, suppress(ConnectionError, LogError):
        while True:
            page = await daemon.log.segments(shop, after, PAGE)
            await response.write(
                b"".join(b"id: %d\ndata: %s\n\n" % (segment.seq, segment.value) for segment in page)
            )
            after = page[-1].seq if page else after
            if len(page) < PAGE:
                try:
                    await asyncio.wait_for(cycles.get(), _POLL_SECONDS)
                except TimeoutError:
                    await response.write(b":\n\n")
    return response
