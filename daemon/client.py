"""Talking to a daemon over HTTP, for `send` and `tail`."""

import time
import urllib.request
from collections import defaultdict
from collections.abc import Iterable, Iterator
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote

from pydantic_core import from_json, to_json

from ..schemas.decoding import DEFAULT_SHOP
from ..schemas.errors import InputError
from ..streams.log import LogError
from .settings import Settings

_REQUEST_BYTES = 2**20
_TIMEOUT_SECONDS, _POLL_SECONDS, _PATIENCE_SECONDS = 30.0, 0.5, 60.0


def _refusal(error: HTTPError) -> tuple[str, str]:
    """The code and the sentence of an answer, even one from a proxy."""
    try:
        answer = from_json(error.read())
        return answer["code"], answer["message"]
    except (ValueError, KeyError, TypeError):
        return "", error.reason


class Client:
    """Blocks. An unreachable daemon is a `LogError`, and a refusal an `InputError`."""

    def __init__(self, settings: Settings) -> None:
        self._url, token = settings.url.rstrip("/"), settings.bearer_token()
        self._headers = {} if token is None else {"Authorization": f"Bearer {token}"}

    def _call(self, path: str, body: bytes | None = None) -> Any:
        """The JSON answer; None for a shop that is not there yet. Waits while the daemon is busy."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                request = urllib.request.Request(self._url + path, body, self._headers)
                with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as response:
                    return from_json(response.read())
            except HTTPError as error:
                code, message = _refusal(error)
                if code == "unknown_shop":
                    return None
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
        batch = bytearray()
        for message in messages:
            if len(batch) > _REQUEST_BYTES:
                self._call("/events", bytes(batch))
                batch.clear()
            batch += message + b"\n"
        self._call("/events", bytes(batch))

    def tail(self, shop: str | None, *, rejected: bool, follow: bool) -> Iterator[bytes]:
        """The segments, or the latest rejections, of one shop or of all."""
        after: dict[str, int] = defaultdict(int)
        seen: dict[str, list[Any]] = defaultdict(list)
        while True:
            for name in [shop] if shop else dict.fromkeys([*self._call("/shops"), DEFAULT_SHOP]):
                route = f"/shops/{quote(name, safe='')}"
                if rejected:
                    earlier, seen[name] = seen[name], self._call(f"{route}/rejections") or []
                    yield from (to_json(rejection) for rejection in seen[name] if rejection not in earlier)
                while not rejected and (page := self._call(f"{route}/segments?after={after[name]}")):
                    after[name] = page[-1]["seq"]
                    yield from map(to_json, page)
            if not follow:
                return
            time.sleep(_POLL_SECONDS)
