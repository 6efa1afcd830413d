"""Access to the desk: the token, the session cookie that it is exchanged for, and names from a proxy."""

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

from pipeline.messages import Message
from pipeline.refusal import Refusal

TOKEN_VARIABLE = "RAILATTEST_TOKEN"
UPLOAD_VARIABLE = "RAILATTEST_UPLOAD_MB"
UPLOAD_MEGABYTES = 250
LOGIN = "/desk/-/login"
STATIC = "/desk/-/static/"
_SESSION_SECONDS = 30 * 24 * 3600


def create_token() -> str:
    return secrets.token_urlsafe(24)


def read_upload_limit() -> int:
    """Return the size of the largest upload that is accepted."""
    text = os.environ.get(UPLOAD_VARIABLE) or str(UPLOAD_MEGABYTES)
    if not (text.isdecimal() and int(text)):
        raise Refusal(
            Message(
                "{variable} is {value!r}. Give a whole number of megabytes, or unset it.",
                variable=UPLOAD_VARIABLE,
                value=text,
            )
        )
    return int(text)


def is_same_secret(given: str, right: str) -> bool:
    """Compare two secrets in a time that does not reveal where they differ."""
    return hmac.compare_digest(given.encode(errors="replace"), right.encode(errors="replace"))


@dataclass(frozen=True)
class Access:
    """The rules for who may use the desk, as `railattest ui` was started with them.

    Everyone shares one token. A browser gives it once and gets a session cookie, and a script sends it as a
    bearer token. Behind a reverse proxy at the address `proxy`, the header `name_header` says who the user
    is.
    """

    token: str = field(default_factory=create_token, repr=False)
    # Whether Dagster's routes and the reports need the token too.
    login: bool = False
    name_header: str | None = None
    proxy: str | None = None
    upload_megabytes: int = UPLOAD_MEGABYTES

    def sign(self, purpose: str, text: str) -> str:
        key, message = (part.encode(errors="replace") for part in (self.token, f"{purpose} {text}"))
        return hmac.new(key, message, "sha256").hexdigest()

    def create_session(self) -> str:
        """Return a signed value for the session cookie.

        A cookie reaches every port of its host, so it does not hold the token. A new token ends all sessions.
        """
        session = f"{int(time.time())}.{secrets.token_hex(12)}"
        return f"{session}.{self.sign('session', session)}"

    def find_session(self, connection: HTTPConnection, cookie: str) -> str | None:
        """Return the session that a request belongs to, or None if it is not logged in."""
        scheme, _, given = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and is_same_secret(_decode_header(given), self.token):
            return "bearer"
        session, _, signature = connection.cookies.get(cookie, "").rpartition(".")
        if not is_same_secret(signature, self.sign("session", session)):
            return None
        return session if time.time() - int(session.partition(".")[0]) < _SESSION_SECONDS else None

    def read_name_from_proxy(self, request: Request) -> str | None:
        """Return the user's name from the proxy's header, if the request did come from the proxy."""
        if not (self.name_header and request.client):
            return None
        peer = ip_address(request.client.host)
        peer = getattr(peer, "ipv4_mapped", None) or peer
        names = request.headers.getlist(self.name_header)
        from_the_proxy = peer in ip_network(self.proxy) if self.proxy else peer.is_loopback
        return _decode_header(names[0]) if from_the_proxy and len(names) == 1 else None


def _decode_header(header: str) -> str:
    """Read a header as UTF-8. Starlette has decoded it as Latin-1."""
    return header.encode("latin-1").decode(errors="replace").strip()


def set_cookie(request: Request, response: Response, name: str, value: str, days: int | None = None) -> None:
    """Set a cookie, for some days or else until the browser closes.

    It is "lax", so that someone who follows a link in an e-mail is still logged in. No link changes anything.
    """
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    seconds = days * 86400 if days else None
    response.set_cookie(name, value, seconds, httponly=True, samesite="lax", secure=secure)


def keep_on_this_server(path: str) -> str:
    """Return an address to go on to if it is on this server, and otherwise the desk's first page."""
    is_own = path.startswith("/") and path[1:2] != "/" and "\\" not in path and path.isprintable()
    return path if is_own else "/desk"


def get_address(connection: HTTPConnection, without: str = "token") -> str:
    """Return the path and query of a request, without one of its parameters."""
    query = urlencode([pair for pair in connection.query_params.multi_items() if pair[0] != without])
    path = quote(connection.scope["path"])
    return keep_on_this_server(f"{path}?{query}" if query else path)


def admit(access: Access, cookie: str, request: Request, address: str) -> Response:
    """Start a session, and send the browser on to an address."""
    response = RedirectResponse(keep_on_this_server(address), 303, {"Cache-Control": "no-store"})
    set_cookie(request, response, cookie, access.create_session())
    return response


class LoginMiddleware:
    """This middleware turns away requests that need a session and have none.

    The desk always needs one. Dagster's pages and the reports need one only with `--login`.
    """

    def __init__(
        self, app: ASGIApp, access: Access, cookie: str, turn_away: Callable[[Request, int], Response]
    ) -> None:
        self.app, self.access, self.cookie, self.turn_away = app, access, cookie, turn_away

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._choose_app(scope)(scope, receive, send)

    def _choose_app(self, scope: Scope) -> ASGIApp:
        if scope["type"] == "lifespan":
            return self.app
        path = scope["path"]
        is_open = scope["type"] == "http" and (path == LOGIN or path.startswith(STATIC))
        if is_open or not (self.access.login or f"{path}/".startswith("/desk/")):
            return self.app
        session = self.access.find_session(HTTPConnection(scope), self.cookie)
        if scope["type"] == "websocket":
            return self.app if session else close_websocket
        request = Request(scope)
        given = request.query_params.get("token")
        if given is not None and request.method in ("GET", "HEAD"):
            if is_same_secret(given, self.access.token):
                return admit(self.access, self.cookie, request, get_address(request))
            return self.turn_away(request, 403)
        return self.app if session else self.turn_away(request, 401)


async def close_websocket(scope: Scope, receive: Receive, send: Send) -> None:
    await send({"type": "websocket.close", "code": 1008})
