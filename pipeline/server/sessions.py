"""Who is logged in: the sessions that a token is exchanged for, and the middleware that demands one."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from pipeline.server.access import (
    LOGIN,
    STATIC,
    Access,
    Role,
    decode_header,
    get_address,
    keep_on_this_server,
    set_cookie,
)

# A proxy that asks for a password needs the header Authorization for itself, so a script may use this one.
TOKEN_HEADER = "X-Railattest-Token"
_SESSION_SECONDS = 30 * 24 * 3600
_ROLES: tuple[Role, ...] = ("act", "read")


@dataclass(frozen=True)
class Session:
    """One browser that has given a token, or any script that sends one with each request."""

    name: str
    role: Role


class Sessions:
    """The sessions of the desk. Each is an empty file in `folder`, so it outlasts a restart and can be ended.

    A cookie reaches every port of its host, so it holds a random value and not the token. The file's name is
    made from that value, the role and the role's token. So the folder gives no cookie away, and a new token
    ends all sessions of its role.
    """

    def __init__(self, access: Access, folder: Path, cookie: str) -> None:
        self.access, self._folder, self._cookie = access, folder, cookie

    def find(self, connection: HTTPConnection) -> Session | None:
        """Return the session that a request belongs to, or None if it is not logged in."""
        scheme, _, bearer = connection.headers.get("authorization", "").partition(" ")
        for given in (bearer if scheme.lower() == "bearer" else "", connection.headers.get(TOKEN_HEADER, "")):
            if role := self.access.find_role(decode_header(given)):
                return Session("bearer" if role == "act" else "reading bearer", role)
        name = connection.cookies.get(self._cookie, "")
        sessions = (Session(name, role) for role in _ROLES)
        return next((session for session in sessions if _is_current(self._locate(session))), None)

    def admit(self, request: Request, token: str, address: str) -> Response | None:
        """Start a session and send the browser on to an address, or return None if the token is wrong."""
        role = self.access.find_role(token)
        if role is None:
            return None
        self._folder.mkdir(parents=True, exist_ok=True)
        for file in self._folder.iterdir():
            if not _is_current(file):
                file.unlink(missing_ok=True)
        session = Session(secrets.token_hex(24), role)
        self._locate(session).touch()
        response = RedirectResponse(keep_on_this_server(address), 303, {"Cache-Control": "no-store"})
        # The browser forgets its earlier cookie, so nobody could log that session out any more.
        self.end(request, response)
        set_cookie(request, response, self._cookie, session.name)
        return response

    def end(self, request: Request, response: Response) -> None:
        """End a browser's session, so that no copy of its cookie works any more."""
        if name := request.cookies.get(self._cookie):
            for role in _ROLES:
                self._locate(Session(name, role)).unlink(missing_ok=True)
            response.delete_cookie(self._cookie)

    def _locate(self, session: Session) -> Path:
        own_token = self.access.read_token if session.role == "read" else ""
        return self._folder / self.access.sign("session", f"{session.role} {own_token} {session.name}")


def _is_current(file: Path) -> bool:
    with suppress(FileNotFoundError):
        return time.time() - file.stat().st_mtime < _SESSION_SECONDS
    return False


class LoginMiddleware:
    """This middleware turns away requests that need a session and have none.

    The desk always needs one. Dagster's pages and the reports need one only with `--login`. Dagster can
    launch runs, so a session that may only read does not reach it.
    """

    def __init__(
        self, app: ASGIApp, sessions: Sessions, turn_away: Callable[[Request, int], Response]
    ) -> None:
        self.app, self.sessions, self.turn_away = app, sessions, turn_away

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._choose_app(scope)(scope, receive, send)

    def _choose_app(self, scope: Scope) -> ASGIApp:
        if scope["type"] == "lifespan":
            return self.app
        path = scope["path"]
        if scope["type"] == "http" and (path == LOGIN or path.startswith(STATIC)):
            return self.app
        session = self.sessions.find(HTTPConnection(scope))
        is_desk = f"{path}/".startswith("/desk/")
        is_barred = session and session.role == "read" and not (is_desk or path.startswith("/reports/"))
        if not (is_barred or is_desk or self.sessions.access.login):
            return self.app
        if scope["type"] == "websocket":
            return self.app if session and not is_barred else close_websocket
        request = Request(scope)
        given = request.query_params.get("token")
        if given is not None and request.method in ("GET", "HEAD"):
            return self.sessions.admit(request, given, get_address(request)) or self.turn_away(request, 403)
        if is_barred:
            return RedirectResponse("/desk", 303) if request.method == "GET" else Response(status_code=403)
        return self.app if session else self.turn_away(request, 401)


async def close_websocket(scope: Scope, receive: Receive, send: Send) -> None:
    await send({"type": "websocket.close", "code": 1008})
