"""Who may read and write, and how errors are told."""

import hmac
import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic_core import to_json

from ...schemas.errors import InputError
from ...streams.log import LogError

_OPEN_PATHS = ("/", "/example.xlsx", "/healthz", "/readyz")


class Refusal(Exception):
    """An answer other than success."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code


def as_json(value: object, status: int = 200) -> web.Response:
    """A JSON response."""
    return web.Response(body=to_json(value), status=status, content_type="application/json")


def is_loopback(host: str | None) -> bool:
    """Whether a name or an address is this machine's alone."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Access:
    """Writes need the token where one is set, and cannot do without one beyond loopback."""

    loopback: bool = True
    token: str | None = None
    protect_reads: bool = False

    def check(self, request: web.Request) -> None:
        """Raise `Refusal` unless the request is allowed."""
        if request.method in ("GET", "HEAD"):
            if (
                self.protect_reads
                and request.path not in _OPEN_PATHS
                and not request.path.startswith("/static/")
            ):
                self._require_token(request)
        elif self.token is not None:
            self._require_token(request)
        elif not self.loopback:
            raise Refusal(
                403,
                "forbidden",
                "a daemon that listens beyond loopback takes writes only with a token: set TAKTD_TOKEN",
            )
        elif _is_foreign_page(request):
            raise Refusal(403, "forbidden", "a web page from another origin may not write to this daemon")

    def _require_token(self, request: web.Request) -> None:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(errors="replace"), (self.token or "").encode())
        if scheme.lower() != "bearer" or not self.token or not matches:
            raise Refusal(
                401, "unauthorised", "this needs the header 'Authorization: Bearer' with the daemon's token"
            )


def _is_foreign_page(request: web.Request) -> bool:
    """Browsers name the page's origin. A name that merely resolves to loopback is foreign too."""
    origin = request.headers.get("Origin")
    if origin is None:
        return request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
    try:
        return urlsplit(origin).netloc != request.host or not is_loopback(urlsplit(origin).hostname)
    except ValueError:
        return True


def guard(access: Access) -> Middleware:
    """Check access, and turn each error into JSON with a code and a sentence."""

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            access.check(request)
            return await handler(request)
        except Refusal as error:
            refusal = error
        except InputError as error:
            refusal = Refusal(413 if error.code == "limit" else 400, error.code, str(error))
        except LogError as error:
            refusal = Refusal(503, "log_unavailable", str(error))
        except web.HTTPNotFound:
            refusal = Refusal(404, "not_found", "there is no such route")
        except web.HTTPMethodNotAllowed as error:
            refusal = Refusal(
                405, "wrong_method", f"this route takes {', '.join(sorted(error.allowed_methods))}"
            )
        response = as_json({"code": refusal.code, "message": str(refusal)}, refusal.status)
        if refusal.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        if refusal.status in (429, 503):
            response.headers["Retry-After"] = "1"
        return response

    return guarded
