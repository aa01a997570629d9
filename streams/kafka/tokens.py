"""Bearer tokens for OAUTHBEARER: from a file that something else renews, or by OAuth's client credentials."""

import base64
import json
import time
from http.client import HTTPException
from pathlib import Path
from threading import Lock
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode
from urllib.request import Request, urlopen

from kafka.net.sasl.oauth import AbstractTokenProvider

from ..log import LogError, LogSettingError
from .errors import UnavailableError
from .settings import KafkaSecurity

_REQUEST_SECONDS = 5.0
_USED_SHARE = 0.8
"""A token is replaced once this share of its life has passed."""
_UNSTATED_LIFE_SECONDS = 60
_ANSWER_BYTES = 2**20


def read_secret(path: Path, setting: str) -> str:
    """A file's one line."""
    try:
        secret = path.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise LogSettingError(f"cannot read {setting} {path}: {cause}") from None
    if not secret:
        raise LogSettingError(f"{setting} {path} is empty")
    return secret


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """Any thread may ask for a token; that blocks while a new one is fetched."""

    def __init__(self, security: KafkaSecurity, client_secret: str | None) -> None:
        self._security, self._client_secret = security, client_secret
        self._lock = Lock()
        self._token, self._stale = "", 0.0
        if security.token_file:
            self.token()

    def token(self) -> str:
        with self._lock:
            if self._security.token_file:
                self._read(self._security.token_file)
            elif time.monotonic() >= self._stale:
                self._token, life = self._fetch()
                self._stale = time.monotonic() + life * _USED_SHARE
            return self._token

    def extensions(self) -> dict[str, str]:
        return self._security.token_extensions

    def _read(self, path: Path) -> None:
        """While the file is being written anew, the last token stands in."""
        try:
            self._token = read_secret(path, "kafka.token_file").strip()
        except LogSettingError:
            if not self._token:
                raise

    def _fetch(self) -> tuple[str, float]:
        security = self._security
        form = {"grant_type": "client_credentials", "scope": security.token_scope}
        body = urlencode({name: value for name, value in form.items() if value})
        login = f"{quote_plus(security.username or '')}:{quote_plus(self._client_secret or '')}"
        request = Request(security.token_url or "", body.encode())
        request.add_unredirected_header("Authorization", f"Basic {base64.b64encode(login.encode()).decode()}")
        try:
            with urlopen(request, timeout=_REQUEST_SECONDS) as response:
                answer = json.loads(response.read(_ANSWER_BYTES))
            return str(answer["access_token"]), float(answer.get("expires_in") or _UNSTATED_LIFE_SECONDS)
        except HTTPError as error:
            if error.code in (400, 401, 403, 404):
                raise LogError(
                    f"kafka.token_url answers {error.code}: check it, kafka.username, the password and "
                    "kafka.token_scope"
                ) from None
            raise UnavailableError(f"kafka.token_url answers {error.code}") from None
        except (OSError, HTTPException) as error:
            raise UnavailableError(f"cannot reach kafka.token_url: {error}") from None
        except (ValueError, LookupError, TypeError):
            raise UnavailableError("kafka.token_url answers without an access_token") from None
