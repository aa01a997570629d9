"""The routes that read a shop's plan: schedule, jobs, work lists, load, resources, materials and layout."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from urllib.parse import urlencode

from aiohttp import web

from ...schemas.errors import InputError, quote, suggest
from ...schemas.segments import Output
from ..service.partition import wall_clock
from ..service.shop_runner import ShopRunner
from ..shop.handlers.configuration import stated_layout
from ..shop.shop import Shop
from ..views.jobs import job_entries, page_of_jobs, work_list
from ..views.load import MOST_DAYS, machine_load, resource_load
from ..views.materials import material_entries
from ..views.resources import resource_entries
from ..views.schedule import EVERYTHING, Selection, fingerprint, schedule
from ..views.timetable import Timetable
from .access import Refusal, as_json
from .parameters import PAGE, count, instant, page_size, switch
from .shops import runner_of

_WORK_ITEMS, _ENTRIES_PER_PIECE = 100, 1_000
_HEADERS = {"Cache-Control": "private, no-cache", "Vary": "Accept-Encoding"}


async def _runner(request: web.Request) -> ShopRunner:
    async with runner_of(request) as runner:
        return runner


def _array(entries: Iterable[Output]) -> Iterator[bytes]:
    rest, opening = iter(entries), b"["
    while piece := b",".join(entry.encode() for entry in islice(rest, _ENTRIES_PER_PIECE)):
        yield opening + piece
        opening = b","
    yield b"[]" if opening == b"[" else b"]"


def _takes_gzip(request: web.Request) -> bool:
    offers = (
        offer.replace(" ", "").lower() for offer in request.headers.get("Accept-Encoding", "").split(",")
    )
    return any(offer == "gzip" or (offer.startswith("gzip;q=") and offer[7:].strip("0.")) for offer in offers)


async def _send(request: web.Request, pieces: list[bytes], headers: dict[str, str]) -> web.StreamResponse:
    """JSON in pieces, compressed for a client that takes that."""
    response = web.StreamResponse(headers={"Content-Type": "application/json", **_HEADERS, **headers})
    if _takes_gzip(request) and request.method == "GET":
        response.enable_compression(web.ContentCoding.gzip)
    else:
        response.content_length = sum(map(len, pieces))
    await response.prepare(request)
    with suppress(ConnectionError):
        for piece in pieces if request.method == "GET" else ():
            await response.write(piece)
    return response


async def _send_array(
    request: web.Request, view: Callable[[ShopRunner], Iterable[Output]], headers: dict[str, str]
) -> web.StreamResponse:
    runner = await _runner(request)
    return await _send(request, await runner.visit(lambda: list(_array(view(runner))), is_long=True), headers)


def _machine(shop: Shop, name: str) -> str:
    """The machine as the shop spells it."""
    if (machine := shop.spellings.spell(name)) not in shop.machines:
        message = f"the shop has no machine {quote(name)}{suggest(name, shop.machines)}"
        raise Refusal(404, "unknown_machine", message)
    return machine


def _selection(request: web.Request, shop: Shop) -> Selection:
    since, until = instant(request, "from", EVERYTHING.since), instant(request, "until", EVERYTHING.until)
    if until < since:
        raise InputError("until: must not be before from")
    return Selection(
        since, until, tuple(_machine(shop, name) for name in request.query.getall("machine", ()))
    )


async def schedule_of(request: web.Request) -> web.StreamResponse:
    """The shop's committed and draft operations, unless the client has them."""
    runner, known = await _runner(request), {tag.value for tag in request.if_none_match or ()}

    def read() -> tuple[str, list[bytes] | None]:
        selection = _selection(request, runner.planner.shop)
        tag = fingerprint(runner.planner, (runner.revision, selection))
        return tag, None if known & {tag, "*"} else list(schedule(runner.planner, selection))

    tag, pieces = await runner.visit(read, is_long=True)
    headers = {"ETag": f'W/"{tag}"'}
    if pieces is None:
        return web.Response(status=304, headers=_HEADERS | headers)
    return await _send(request, pieces, headers)


async def jobs_of(request: web.Request) -> web.StreamResponse:
    """A page of the shop's jobs. A `Link` leads to the next."""
    limit, details, past = page_size(request, PAGE), switch(request, "details"), switch(request, "past")
    headers: dict[str, str] = {}

    def page(runner: ShopRunner) -> Iterable[Output]:
        names = page_of_jobs(runner.planner.shop, request.query.get("after", ""), limit + 1, past=past)
        if len(names) > limit > 0:
            headers["Link"] = f'<jobs?{urlencode({**request.query, "after": names[limit - 1]})}>; rel="next"'
        return job_entries(Timetable(runner.planner), names[:limit], details=details)

    return await _send_array(request, page, headers)


async def job_of(request: web.Request) -> web.Response:
    """One job, with its definition and its operations."""
    runner, name = await _runner(request), request.match_info["job"]

    def read() -> bytes:
        shop = runner.planner.shop
        for entry in job_entries(Timetable(runner.planner), [shop.spellings.spell(name)], details=True):
            return entry.encode()
        raise Refusal(404, "unknown_job", f"the shop has no job {quote(name)}")

    return web.Response(body=await runner.visit(read), content_type="application/json")


async def work_list_of(request: web.Request) -> web.StreamResponse:
    """A machine's next operations."""
    limit = page_size(request, _WORK_ITEMS)

    def items(runner: ShopRunner) -> Iterable[Output]:
        machine = _machine(runner.planner.shop, request.match_info["machine"])
        return work_list(Timetable(runner.planner), machine, limit)

    return await _send_array(request, items, {})


async def _send_load(
    request: web.Request, view: Callable[[Timetable, int, int | None], Iterable[Output]]
) -> web.StreamResponse:
    days = count(request.query["days"], "days") if "days" in request.query else None
    if days is not None and not 1 <= days <= MOST_DAYS:
        raise InputError(f"days: must be from 1 to {MOST_DAYS}, not {days}")
    return await _send_array(
        request, lambda runner: view(Timetable(runner.planner), runner.present(wall_clock()), days), {}
    )


async def load_of(request: web.Request) -> web.StreamResponse:
    """Open, planned and setup time by machine and day."""
    return await _send_load(request, machine_load)


async def resource_load_of(request: web.Request) -> web.StreamResponse:
    """Open, planned and setup time by resource and day."""
    return await _send_load(request, resource_load)


async def resources_of(request: web.Request) -> web.StreamResponse:
    """The shop's resources, with their absences."""
    return await _send_array(
        request, lambda runner: resource_entries(runner.planner.shop, runner.present(wall_clock())), {}
    )


async def materials_of(request: web.Request) -> web.StreamResponse:
    """The shop's materials, with their stock, deliveries and demand: all, or a page."""
    after, limit = request.query.get("after", ""), page_size(request, 0) if "limit" in request.query else None

    def entries(runner: ShopRunner) -> Iterable[Output]:
        return material_entries(runner.planner.shop, runner.present(wall_clock()), after, limit)

    return await _send_array(request, entries, {})


async def layout_of(request: web.Request) -> web.Response:
    """The shop as `shop.configured` would state it."""
    runner = await _runner(request)
    return as_json(await runner.visit(lambda: stated_layout(runner.planner.shop)))
