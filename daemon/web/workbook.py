"""The routes that compare an uploaded plant workbook with a shop, and give an example of one."""

import asyncio
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from aiohttp import web
from pydantic_core import from_json

from ...schemas.actions import WorkbookChange, WorkbookChanges
from ...schemas.errors import InputError
from ...schemas.events import JobDefinition, ShopConfigured
from ...schemas.instances.instance import Instance
from ...schemas.instances.options import SheetOptions
from ...schemas.limits import Limits
from ...schemas.openapi import XLSX
from ...schemas.values import from_micros
from ..service.partition import wall_clock
from ..service.shop_runner import ShopRunner
from ..shop.handlers.configuration import stated_layout
from ..simulator.example_workbook import example_workbook
from ..sync.comparison import ShopState, compare
from ..views.jobs import job_entries, page_of_jobs
from ..views.materials import material_entries
from ..views.resources import resource_entries
from ..views.timetable import Timetable
from .access import Refusal, as_json
from .ingest import read_body
from .parameters import switch
from .shops import DAEMON, home

READING = web.AppKey("reading", asyncio.Lock)
"""Held while a workbook is read, which takes memory and the interpreter's time."""
_OPTIONS = ("unit", "dates", "decimal", "due_day")
_ALL_JOBS = 2**31


def _read(body: bytes, options: SheetOptions, limits: Limits) -> Instance:
    from ...schemas.instances.reading import read_instance

    with TemporaryDirectory() as folder:
        path = Path(folder, "workbook.xlsx")
        path.write_bytes(body)
        try:
            instance = read_instance(path, None, options, limits)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{path}: "), error.code) from None
    if not instance.is_plant:
        raise InputError("it is no plant workbook: it needs the sheets Orders, Routings and Machines")
    instance.account.title = instance.account.title.replace(str(path), "it")
    return instance


def _state(runner: ShopRunner) -> ShopState:
    shop, now = runner.planner.shop, runner.present(wall_clock())
    jobs = job_entries(Timetable(runner.planner), page_of_jobs(shop, "", _ALL_JOBS, past=True), details=True)
    return ShopState(
        ShopConfigured.model_validate(stated_layout(shop), context=shop.limits),
        [from_json(job.encode()) for job in jobs],
        resource_entries(shop, now),
        material_entries(shop, now),
        from_micros(now),
    )


def _doubts(instance: Instance, now: datetime) -> list[str]:
    """A shop's plan starts at its present, so what the reader says of another start does not apply."""
    doubts = [doubt for doubt in instance.account.doubts if "--start" not in doubt]
    dues = [event.due for event in instance.events if isinstance(event, JobDefinition) and event.due]
    past = sum(due.tzinfo is not None and due <= now for due in dues)
    return doubts + [f"{past:,} of {len(dues):,} due dates have passed already"] * (past > 0)


def _compare(request: web.Request, shop: str, body: bytes, state: ShopState | None) -> WorkbookChanges:
    query, present = request.query, state or ShopState()
    stated: dict[str, Any] = {name: query.get(name) or None for name in _OPTIONS}
    zone, columns = query.get("timezone") or present.layout.timezone, tuple(query.getall("column", ()))
    options = SheetOptions(timezone=zone, columns=columns, **stated)
    instance = _read(body, options, request.app[DAEMON].defaults.limits)
    source = query.get("source", "").strip() or "sync"
    found = compare(instance, present, source, recount=switch(request, "recount"))
    return WorkbookChanges(
        shop=shop,
        new_shop=state is None,
        read=instance.account.title,
        facts=[(topic, text) for topic, text in instance.account.facts if topic.lower() != "start"],
        doubts=_doubts(instance, present.time),
        changes=[
            WorkbookChange(verb=one.verb, subject=one.subject, detail=one.detail) for one in found.changes
        ],
        notes=[note for part in found for note in part.notes],
        removes_many=found.refusal,
        events=[one.event | {"shop": shop} for one in found.changes if one.event],
    )


async def compare_workbook(request: web.Request) -> web.Response:
    """Tell what would bring the shop, which may be new, in line with the workbook. Nothing is changed."""
    daemon, name = request.app[DAEMON], await home(request)
    daemon.defaults.limits.require("id_length", len(name), "shop: its length")
    body = await read_body(request, daemon.defaults.limits)
    if request.app[READING].locked():
        raise Refusal(429, "busy", "another workbook is being read; try again soon")
    async with request.app[READING]:
        async with daemon.durable(name) as runner:
            shop = runner if runner is not None and runner.is_open else None
        state = await shop.visit(lambda: _state(shop), is_long=True) if shop else None
        return as_json(await asyncio.to_thread(_compare, request, name, body, state))


async def example(_: web.Request) -> web.Response:
    """A workbook to try and to fill in. One with fixed dates would soon have only overdue orders."""
    body = await asyncio.to_thread(example_workbook, from_micros(wall_clock()).date())
    return web.Response(body=body, content_type=XLSX)
