"""Who may use the desk: the token, the cookie that it is traded for, and the name that a proxy gives."""

import hmac
import os
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network
from urllib.parse import quote, urlencode

from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from pipeline.refusal import Refusal

TOKEN_VARIABLE = "RAILATTEST_TOKEN"
UPLOAD_VARIABLE = "RAILATTEST_UPLOAD_MB"
UPLOAD_MEGABYTES = 250
LOGIN = "/desk/-/login"
STATIC = "/desk/-/static/"
_SESSION_SECONDS = 30 * 24 * 3600


def new_token() -> str:
    return secrets.token_urlsafe(24)


def upload_megabytes() -> int:
    text = os.environ.get(UPLOAD_VARIABLE) or str(UPLOAD_MEGABYTES)
    if not (text.isdecimal() and int(text)):
        raise Refusal(f"{UPLOAD_VARIABLE} is {text!r}. Give a whole number of megabytes, or unset it.")
    return int(text)


def same(given: str, right: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), right.encode(errors="replace"))


@dataclass(frozen=True)
class Access:
    token: str = field(default_factory=new_token, repr=False)
    # Whether Dagster's routes and the reports need the token too.
    login: bool = False
    name_header: str | None = None
    proxy: str | None = None
    upload_megabytes: int = UPLOAD_MEGABYTES

    def signed(self, purpose: str, text: str) -> str:
        key, message = (part.encode(errors="replace") for part in (self.token, f"{purpose} {text}"))
        return hmac.new(key, message, "sha256").hexdigest()

    def new_session(self) -> str:
        """Cookies reach every port of a host, so one does not hold the token. A new token ends them all."""
        session = f"{int(time.time())}.{secrets.token_hex(12)}"
        return f"{session}.{self.signed('session', session)}"

    def session(self, connection: HTTPConnection, cookie: str) -> str | None:
        scheme, _, given = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and same(_as_sent(given), self.token):
            return "bearer"
        session, _, signature = connection.cookies.get(cookie, "").rpartition(".")
        if not same(signature, self.signed("session", session)):
            return None
        return session if time.time() - int(session.partition(".")[0]) < _SESSION_SECONDS else None

    def vouched_name(self, request: Request) -> str | None:
        if not (self.name_header and request.client):
            return None
        peer = ip_address(request.client.host)
        peer = getattr(peer, "ipv4_mapped", None) or peer
        names = request.headers.getlist(self.name_header)
        from_the_proxy = peer in ip_network(self.proxy) if self.proxy else peer.is_loopback
        return _as_sent(names[0]) if from_the_proxy and len(names) == 1 else None


def _as_sent(header: str) -> str:
    return header.encode("latin-1").decode(errors="replace").strip()


def set_cookie(request: Request, response: Response, name: str, value: str, days: int | None = None) -> None:
    """Lax, so that a link in a mail finds its reader logged in. Nothing is changed by following a link."""
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(name, value, days and days * 86400, httponly=True, samesite="lax", secure=secure)


def own_address(path: str) -> str:
    """Where to go on to, if it is on this server."""
    is_own = path.startswith("/") and path[1:2] != "/" and "\\" not in path and path.isprintable()
    return path if is_own else "/desk"


def address_of(connection: HTTPConnection, without: str = "token") -> str:
    query = urlencode([pair for pair in connection.query_params.multi_items() if pair[0] != without])
    return own_address(quote(connection.scope["path"]) + f"?{query}" * bool(query))


def admit(access: Access, cookie: str, request: Request, address: str) -> Response:
    response = RedirectResponse(own_address(address), 303, {"Cache-Control": "no-store"})
    set_cookie(request, response, cookie, access.new_session())
    return response


class Gate:
    def __init__(
        self, app: ASGIApp, access: Access, cookie: str, turn_away: Callable[[Request, int], Response]
    ) -> None:
        self.app, self.access, self.cookie, self.turn_away = app, access, cookie, turn_away

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._answer(scope)(scope, receive, send)

    def _answer(self, scope: Scope) -> ASGIApp:
        if scope["type"] == "lifespan":
            return self.app
        path = scope["path"]
        is_open = scope["type"] == "http" and (path == LOGIN or path.startswith(STATIC))
        if is_open or not (self.access.login or f"{path}/".startswith("/desk/")):
            return self.app
        session = self.access.session(HTTPConnection(scope), self.cookie)
        if scope["type"] == "websocket":
            return self.app if session else _close
        request = Request(scope)
        if request.method in ("GET", "HEAD") and (given := request.query_params.get("token")) is not None:
            if same(given, self.access.token):
                return admit(self.access, self.cookie, request, address_of(request))
            return self.turn_away(request, 403)
        return self.app if session else self.turn_away(request, 401)


async def _close(scope: Scope, receive: Receive, send: Send) -> None:
    await send({"type": "websocket.close", "code": 1008})
