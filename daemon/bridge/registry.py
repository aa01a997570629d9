"""A client of a schema registry with Confluent's API."""

import base64
import json
from functools import lru_cache
from http.client import HTTPException
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlsplit
from urllib.request import Request, urlopen

from ...schemas.errors import InputError
from ...streams.kafka.errors import UnavailableError
from ...streams.kafka.tokens import read_secret
from ...streams.log import LogError
from .wire_formats import RegisteredSchema

_REQUEST_SECONDS = 5.0
_ANSWER_BYTES = 16 * 2**20
_NOT_REGISTERED = (40401, 40402, 40403)
"""The registry's own codes for an unknown subject, version and schema. A proxy's 404 has none."""


class _NotRegisteredError(Exception):
    pass


class Registry:
    """Blocks. `login_file` holds USER:PASSWORD."""

    def __init__(self, url: str, login_file: Path | None = None) -> None:
        if not _is_plain_url(url):
            raise InputError(
                "--registry must begin with http:// or https://, and hold no login: see --registry-login"
            )
        if find_spec("fastavro") is None:
            raise InputError("--registry needs the extra avro: pip install '.[avro]' in taktd's folder")
        self._url = url.rstrip("/")
        self._login = read_secret(login_file, "--registry-login") if login_file else None
        if self._login is not None and ":" not in self._login:
            raise InputError(f"--registry-login {login_file} must hold USER:PASSWORD")
        self._remembered = lru_cache(maxsize=1024)(self._fetch)

    def schema(self, number: int) -> RegisteredSchema | None:
        """None where the registry says that it has none. Any other failure is an `UnavailableError`."""
        try:
            return self._remembered(number) if number > 0 else None
        except _NotRegisteredError:
            return None
        except (ValueError, LookupError, TypeError, AttributeError):
            raise UnavailableError(f"{self._url} does not answer as a schema registry does") from None

    def _fetch(self, number: int) -> RegisteredSchema:
        answer = self._get(f"/schemas/ids/{number}")
        kind = answer.get("schemaType") or "AVRO"
        return RegisteredSchema(kind, self._texts(answer, set()) if kind == "AVRO" else ())

    def _texts(self, answer: Any, seen: set[str]) -> tuple[str, ...]:
        texts: list[str] = []
        for reference in answer.get("references") or ():
            path = f"/subjects/{quote(reference['subject'], safe='')}/versions/{int(reference['version'])}"
            if path not in seen:
                seen.add(path)
                texts += self._texts(self._get(f"{path}?deleted=true"), seen)
        return (*texts, str(answer["schema"]))

    def _get(self, path: str) -> Any:
        request = Request(self._url + path)
        if self._login is not None:
            login = base64.b64encode(self._login.encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {login}")
        try:
            with urlopen(request, timeout=_REQUEST_SECONDS) as response:
                return json.loads(response.read(_ANSWER_BYTES))
        except HTTPError as error:
            answer = f"the schema registry {self._url} answers {error.code} for {path}"
            if error.code in (401, 403):
                raise LogError(f"{answer}: check --registry-login") from None
            if error.code == 404 and _error_code(error) in _NOT_REGISTERED:
                raise _NotRegisteredError from None
            raise UnavailableError(answer) from None
        except (OSError, HTTPException) as error:
            raise UnavailableError(f"cannot reach the schema registry {self._url}: {error}") from None


def _is_plain_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_address = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return has_address and parts.scheme in ("http", "https") and "@" not in parts.netloc


def _error_code(error: HTTPError) -> object:
    try:
        return json.loads(error.read(_ANSWER_BYTES))["error_code"]
    except (OSError, HTTPException, ValueError, LookupError, TypeError):
        return None
