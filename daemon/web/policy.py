"""The routes that read and change a shop's policy."""

import asyncio
import re
import uuid
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Any, TypeVar

from aiohttp import web
from pydantic_core import from_json, to_json

from ...policies.stages import ENGINES, FIXERS, RETAINERS, SELECTORS
from ...schemas.checkpoint import PolicyState
from ...schemas.decoding import to_event
from ...schemas.documents import policy_schema
from ...schemas.errors import InputError, quote
from ...schemas.events import Event
from ...schemas.policy import completed, differences
from ...schemas.values import spell_or_none
from ..service.daemon import Daemon
from ..service.shop_runner import ShopRunner
from ..shop import policy_versions
from .access import Refusal, as_json
from .ingest import json_body
from .shops import DAEMON, home, runner_of, shop_name

T = TypeVar("T")

_PATIENCE_SECONDS = 30.0
_TAG = re.compile(r'(?:W/)?"?([0-9]{1,17})"?')


@cache
def _schema() -> dict[str, Any]:
    schema = policy_schema()
    for registry in (SELECTORS, FIXERS, ENGINES, RETAINERS):
        section, key = registry.key.split(".")
        names = {*registry.built_in, *entry_points(group=registry.group).names}
        schema["definitions"][section.title()]["properties"][key]["enum"] = sorted(names)
    return schema


async def schema_of(_: web.Request) -> web.Response:
    """The policy's JSON Schema, with the stages that are installed here."""
    return as_json(_schema())


def _answer(state: PolicyState) -> web.Response:
    response = as_json({"version": state.version, "policy": completed(state.document)})
    response.headers.update({"ETag": f'"{state.version}"', "Cache-Control": "no-store"})
    return response


def signature(state: PolicyState) -> dict[str, str | None]:
    """When a change was made, by whom and why."""
    time = spell_or_none(state.time)
    return {"time": time, "author": state.author, "reason": state.reason}


async def policy_of(request: web.Request) -> web.Response:
    """The shop's policy and its version."""
    async with runner_of(request) as runner:
        return _answer(runner.planner.shop.policy_state)


async def history_of(request: web.Request) -> web.Response:
    """The versions that are kept, newest first, each with how it differs from the one before."""
    async with runner_of(request) as runner:
        states = policy_versions.versions(runner.planner.shop)
    documents = [completed(state.document) for state in states]
    entries = [
        {
            "version": state.version,
            **signature(state),
            "rollback": state.rollback,
            "changes": differences(earlier, document),
            "overrides": state.overrides,
            "policy": document,
        }
        for state, earlier, document in zip(states, [documents[0], *documents], documents, strict=False)
    ]
    return as_json(entries[::-1])


async def patch_policy(request: web.Request) -> web.Response:
    """Log a merge patch, and answer once it is in force."""
    await home(request)
    return await change(request, {"type": "policy.changed", "policy": await json_body(request)}, _made_by)


async def roll_back(request: web.Request) -> web.Response:
    """Log a rollback, and answer once it is in force."""
    async with runner_of(request):
        pass
    version = (await json_body(request, "version")).get("version")
    return await change(request, {"type": "policy.rolled_back", "version": version}, _made_by)


def _made_by(runner: ShopRunner, event: Event) -> web.Response:
    """The version that the event made, although a later one may be in force already."""
    states = policy_versions.versions(runner.planner.shop)
    return _answer(next((state for state in states if state.event == event.id), states[-1]))


async def change(request: web.Request, fields: dict[str, Any], answer: Callable[[ShopRunner, Event], T]) -> T:
    """Log a policy event with the request's author, reason and `If-Match`; answer once it is applied."""
    daemon, name = request.app[DAEMON], await shop_name(request)
    daemon.defaults.limits.require("id_length", len(name), "shop: its length")
    fields = fields | {key: request.query[key] for key in ("author", "reason") if key in request.query}
    fields |= {"id": f"policy-{uuid.uuid4()}", "shop": name, **await _precondition(request)}
    try:
        event = to_event(fields, daemon.defaults.limits)
    except InputError as error:
        raise Refusal(413 if error.code == "limit" else 422, error.code, str(error)) from None
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            await _apply(daemon, name, event)
            async with daemon.durable(name) as runner:
                if runner is not None:
                    return answer(runner, event)
    except TimeoutError:
        pass
    raise Refusal(
        503,
        "pending",
        "the change is logged, but was not seen in force; read the policy before you send it again",
    )


async def _precondition(request: web.Request) -> dict[str, int]:
    """The version that `If-Match` names. Of several, only the one in force can still match in the log."""
    header = ",".join(request.headers.getall("If-Match", ["*"])).strip()
    if header == "*":
        return {}
    versions = {int(tag[1]) for part in header.split(",") if (tag := _TAG.fullmatch(part.strip()))}
    if not versions:
        raise Refusal(412, "stale", f'If-Match: {quote(header)} names no version, as "3" does')
    async with request.app[DAEMON].durable(await shop_name(request)) as runner:
        current = runner.planner.shop.policy_state.version if runner else 1
    return {"if_version": current if current in versions else max(versions)}


async def _apply(daemon: Daemon, shop: str, event: Event) -> None:
    message = to_json(from_json(event.encode()) | {"shop": shop})  # In its stored spelling.
    with daemon.listening(shop) as cycles:
        await daemon.log.append([(shop, message)])
        while True:
            cycle = await cycles.get()
            for rejection in cycle.output.rejections:
                if rejection.id == event.id:
                    raise Refusal(
                        412 if rejection.code == "stale" else 422, rejection.code, rejection.message
                    )
            if any(one.origin.id == event.id for one, _ in cycle.verdicts):
                return
