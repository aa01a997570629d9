"""The table of routes, and the server."""

import asyncio
import errno
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from ...schemas.documents import openapi_document
from ...schemas.errors import InputError
from ..service.daemon import Daemon
from ..service.scraping import Scraper
from . import ingest, plans, policy, shops, what_if, workbook
from .access import Access, Refusal, as_json, guard
from .ingest import Throttle
from .shops import DAEMON

_SCRAPER = web.AppKey("scraper", Scraper)
_STATIC = Path(__file__).with_name("static")
_SHOP = "/shops/{shop:[^/]+}"
_LINE_BYTES = 2**14
"""Room for a shop, an author and a reason, percent-encoded."""


async def _dashboard(_: web.Request) -> web.FileResponse:
    return web.FileResponse(
        _STATIC / "index.html",
        headers={"Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'"},
    )


async def _revalidate(request: web.Request, response: web.StreamResponse) -> None:
    """After an upgrade, a browser must not mix the dashboard's new files with old ones."""
    if request.path == "/" or request.path.startswith("/static/"):
        response.headers["Cache-Control"] = "no-cache"


async def _openapi(_: web.Request) -> web.Response:
    return as_json(await asyncio.to_thread(openapi_document))


async def _metrics(request: web.Request) -> web.Response:
    text = await request.app[_SCRAPER].scrape()
    return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


async def _health(request: web.Request) -> web.Response:
    if not request.app[DAEMON].is_alive():
        raise Refusal(503, "stalled", "the planning loop has stopped making progress")
    return as_json({"status": "alive"})


async def _readiness(request: web.Request) -> web.Response:
    if not request.app[DAEMON].is_ready():
        raise Refusal(503, "not_ready", "the daemon is loading its kernels, waiting for the log or restoring")
    return as_json({"status": "ready"})


async def _status(request: web.Request) -> web.Response:
    return as_json(request.app[DAEMON].warmup)


def application(daemon: Daemon, access: Access) -> web.Application:
    """All routes, for either log."""
    app = web.Application(middlewares=[guard(access)])
    app[DAEMON], app[_SCRAPER] = daemon, Scraper(daemon)
    app.on_response_prepare.append(_revalidate)
    app[ingest.THROTTLE] = Throttle(daemon.defaults.limits.waiting_events)
    app[workbook.READING] = asyncio.Lock()
    app.add_routes(
        [
            web.post("/events", ingest.post_events),
            web.get("/shops", shops.list_shops),
            web.get(f"{_SHOP}/schedule", plans.schedule_of),
            web.get(f"{_SHOP}/jobs", plans.jobs_of),
            web.get(f"{_SHOP}/jobs/{{job:[^/]+}}", plans.job_of),
            web.get(f"{_SHOP}/machines/{{machine:[^/]+}}/worklist", plans.work_list_of),
            web.get(f"{_SHOP}/load", plans.load_of),
            web.get(f"{_SHOP}/load/resources", plans.resource_load_of),
            web.get(f"{_SHOP}/resources", plans.resources_of),
            web.get(f"{_SHOP}/materials", plans.materials_of),
            web.get(f"{_SHOP}/layout", plans.layout_of),
            web.get(f"{_SHOP}/segments", shops.segments_of),
            web.get(f"{_SHOP}/rejections", shops.rejections_of),
            web.get(f"{_SHOP}/warnings", shops.warnings_of),
            web.get(f"{_SHOP}/actions", shops.actions_of),
            web.get(f"{_SHOP}/figures", shops.figures_of),
            web.get(f"{_SHOP}/policy", policy.policy_of),
            web.patch(f"{_SHOP}/policy", policy.patch_policy),
            web.get(f"{_SHOP}/policy/history", policy.history_of),
            web.post(f"{_SHOP}/policy/rollback", policy.roll_back),
            web.get(f"{_SHOP}/policy/shadow", what_if.shadow_of),
            web.put(f"{_SHOP}/policy/shadow", what_if.set_shadow),
            web.delete(f"{_SHOP}/policy/shadow", what_if.set_shadow),
            web.post(f"{_SHOP}/what-if", what_if.what_if),
            web.post(f"{_SHOP}/workbook", workbook.compare_workbook),
            web.get("/example.xlsx", workbook.example),
            web.get("/policy/schema", policy.schema_of),
            web.get("/openapi.json", _openapi),
            web.get("/metrics", _metrics),
            web.get("/healthz", _health),
            web.get("/readyz", _readiness),
            web.get("/status", _status),
            web.get("/", _dashboard),
            web.static("/static", _STATIC),
        ]
    )
    return app


@asynccontextmanager
async def serving(daemon: Daemon, access: Access, host: str, port: int) -> AsyncIterator[int]:
    """Listen while the context lasts; it gives the port, which for 0 is any free one."""
    runner = web.AppRunner(
        application(daemon, access), access_log=None, shutdown_timeout=0.5, max_line_size=_LINE_BYTES
    )
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            may_pass = error.errno in (errno.EADDRINUSE, errno.EADDRNOTAVAIL)
            raise (OSError if may_pass else InputError)(
                f"cannot listen on {host}:{port}: {cause}; choose another with --listen"
            ) from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
