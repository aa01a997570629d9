"""Talking to a daemon over HTTP, for `send`, `sync`, `tail` and `policy`."""

import json
import time
import urllib.request
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode

from pydantic_core import from_json, to_json

from ..schemas.decoding import DEFAULT_SHOP
from ..schemas.errors import InputError, suggest
from ..streams.log import LogError
from .settings import Settings

_REQUEST_BYTES = 2**20
_TIMEOUT_SECONDS, _POLL_SECONDS, _PATIENCE_SECONDS = 45.0, 0.5, 60.0
_WHAT_IF_SECONDS = 300.0
"""Both timeouts outlast the daemon's own, whose answer says more."""


def _route(shop: str) -> str:
    return f"/shops/{quote(shop, safe='', errors='replace')}"


def _refusal(error: HTTPError) -> tuple[str, str, dict[str, Any]]:
    """The code, the sentence and the whole of an answer, even one from a proxy."""
    try:
        answer = from_json(error.read())
        return answer["code"], answer["message"], answer
    except (ValueError, KeyError, TypeError):
        return "", error.reason, {}


def _batches(messages: Iterable[bytes]) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    size = 0
    for message in messages:
        if size > _REQUEST_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(message)
        size += len(message) + 1
    yield batch


class _ToHolder(urllib.request.HTTPRedirectHandler):
    """Follows a replica to the one that holds the shop, with the method, the body and the token."""

    def redirect_request(
        self, req: urllib.request.Request, fp: Any, code: int, msg: str, headers: Any, newurl: str
    ) -> urllib.request.Request | None:
        if code != 307:
            return super().redirect_request(req, fp, code, msg, headers, newurl)
        if req.has_header("Authorization") and req.type == "https" and not newurl.startswith("https:"):
            raise LogError(f"the shop is held by {newurl}, and the token does not follow to plain HTTP")
        return urllib.request.Request(newurl, req.data, req.headers, method=req.get_method())


class Client:
    """Blocks. An unreachable daemon is a `LogError`, and a refusal an `InputError`."""

    def __init__(self, settings: Settings) -> None:
        self._url, token = settings.url.rstrip("/"), settings.bearer_token()
        self._headers = {} if token is None else {"Authorization": f"Bearer {token}"}
        self._opener = urllib.request.build_opener(_ToHolder)

    def call(
        self,
        path: str,
        body: bytes | None = None,
        method: str | None = None,
        headers: Mapping[str, str] = {},
        timeout: float = _TIMEOUT_SECONDS,
    ) -> Any:
        """The JSON answer; None for a shop that is not there yet. Waits while the daemon is busy.

        An answer that counts some events as `pending` is no refusal.
        """
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                request = urllib.request.Request(
                    self._url + path, body, {**self._headers, **headers}, method=method
                )
                with self._opener.open(request, timeout=timeout) as response:
                    return from_json(response.read())
            except HTTPError as error:
                code, message, answer = _refusal(error)
                if code == "unknown_shop":
                    return None
                if "pending" in answer:
                    return answer
                if not (error.code == 429 or code == "not_ready") or time.monotonic() > deadline:
                    kind = LogError if error.code >= 429 else InputError
                    raise kind(f"{self._url} answered {error.code}: {message}") from None
            except (OSError, HTTPException, ValueError) as error:
                raise LogError(
                    f"no daemon answers at {self._url}: {getattr(error, 'reason', error)}"
                ) from None
            time.sleep(_POLL_SECONDS)

    def send(self, messages: Iterable[bytes]) -> None:
        """Post the messages in order, a batch at a time."""
        for batch in _batches(messages):
            self.call("/events", b"\n".join(batch))

    def send_and_wait(
        self, messages: Iterable[bytes], lines: Sequence[int], seconds: float
    ) -> Iterator[dict[str, Any]]:
        """As `send`, and give what became of each batch. After a time-out, the rest are only sent."""
        first, query = 0, f"?wait=true&timeout={seconds:f}"
        for batch in _batches(messages):
            answer = self.call(f"/events{query}", b"\n".join(batch), timeout=seconds + _TIMEOUT_SECONDS)
            if "applied" not in answer:
                answer = {"pending": len(batch)}
            for kind in ("held", "rejections", "warnings"):
                for told in answer.get(kind, ()):
                    told["line"] = lines[first + told["line"] - 1]
            first, query = first + len(batch), "" if "pending" in answer else query
            yield answer

    def tail(self, shop: str | None, *, rejected: bool, follow: bool) -> Iterator[bytes]:
        """The segments, or the latest rejections, of one shop or of all."""
        after: dict[str, int] = defaultdict(int)
        seen: dict[str, list[Any]] = defaultdict(list)
        while True:
            for name in [shop] if shop else dict.fromkeys([*self.call("/shops"), DEFAULT_SHOP]):
                route = _route(name)
                if rejected:
                    earlier, seen[name] = seen[name], self.call(f"{route}/rejections") or []
                    yield from (to_json(rejection) for rejection in seen[name] if rejection not in earlier)
                while not rejected and (page := self.call(f"{route}/segments?after={after[name]}")):
                    after[name] = page[-1]["seq"]
                    yield from map(to_json, page)
            if not follow:
                return
            time.sleep(_POLL_SECONDS)


class ShopClient:
    """The routes of one shop; with None, of the only one that the daemon has."""

    def __init__(self, client: Client, shop: str | None) -> None:
        self._client, self.shop = client, shop or self._only(client.call("/shops"))

    @staticmethod
    def _only(shops: list[str]) -> str:
        if len(shops) != 1:
            names = ", ".join(map(repr, shops[:10])) + (f" and {len(shops) - 10:,} more" * (len(shops) > 10))
            raise InputError(f"name a shop with --shop: the daemon has {names or 'none yet'}")
        return shops[0]

    def exists(self) -> bool:
        """Whether any event has reached the shop."""
        return self._client.call(f"{_route(self.shop)}/policy") is not None

    def jobs(self) -> list[dict[str, Any]]:
        """All that the shop knows of, with their details."""
        jobs: list[dict[str, Any]] = []
        query = {"details": "true", "past": "true"}
        while page := self.call("GET", "jobs", query=query):
            jobs += page
            query["after"] = page[-1]["job"]
        return jobs

    def listing(self, route: str) -> list[dict[str, Any]]:
        """The array of a route below the shop's; none from a daemon of a release that lacks the route."""
        return self._client.call(f"{_route(self.shop)}/{route}") or []

    def absence(self) -> str:
        """The sentence for a shop that does not exist."""
        return f"there is no shop {self.shop!r}{suggest(self.shop, self._client.call('/shops'))}"

    def call(
        self,
        method: str,
        route: str,
        body: object = None,
        query: Mapping[str, str] = {},
        if_version: int | None = None,
    ) -> Any:
        """The answer of a route below the shop's."""
        answer = self._client.call(
            f"{_route(self.shop)}/{route}?{urlencode(query, errors='replace')}".removesuffix("?"),
            None if body is None else json.dumps(body, default=str).encode(),
            method,
            {} if if_version is None else {"If-Match": f'"{if_version}"'},
            _WHAT_IF_SECONDS if route == "what-if" else _TIMEOUT_SECONDS,
        )
        if answer is None:
            raise InputError(self.absence())
        return answer
