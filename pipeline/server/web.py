"""One port for the desk, the reports and Dagster's UI. Pages of other origins are turned away from all."""

import re
from functools import partial
from urllib.parse import urlsplit

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from pipeline.server.access import Gate
from pipeline.server.dagster_private import Webserver
from pipeline.server.desk.app import desk_routes, turn_away
from pipeline.server.desk.page import Desk
from pipeline.server.desk.signoff import report_file
from pipeline.workspace.served import workspaces_below


def web_app(desk: Desk, host: str | None, dagster: Webserver | None = None) -> Starlette:
    """`host` is the loopback address listened on; None for any other, which has names we cannot know."""

    def report(request: Request) -> Response:
        name, path = request.path_params["name"], request.path_params["path"]
        files = (report_file(each, path) for each in workspaces_below(desk.folder) if each.name == name)
        return next(files, None) or PlainTextResponse("There is no such report.", 404)

    routes = [*desk_routes(desk), Route("/reports/{name}/{path:path}", report)]
    middleware = [
        Middleware(_OwnPagesOnly, host=host),
        Middleware(Gate, access=desk.access, cookie=desk.cookie, turn_away=partial(turn_away, desk)),
    ]
    if dagster:
        routes += dagster.build_routes()  # type: ignore[no-untyped-call]
        middleware += dagster.build_middleware()
    return Starlette(routes=routes, middleware=middleware)


class _OwnPagesOnly:
    """With no login, any web page open in the operator's browser could otherwise launch the issue job."""

    def __init__(self, app: ASGIApp, host: str | None) -> None:
        self.app = app
        self.names = None if host is None else {"localhost", "127.0.0.1", "::1", host}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._allows(Headers(scope=scope), scope["path"]):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            advice = (
                "This request came from a page elsewhere, or under another name. A reverse proxy must leave "
                "Host as the address it forwards to, and put its own in X-Forwarded-Host."
            )
            await PlainTextResponse(advice, 403)(scope, receive, send)

    def _allows(self, headers: Headers, path: str) -> bool:
        host = headers.get("host", "")
        if self.names and re.sub(r":[0-9]+$", "", host).strip("[]").lower() not in self.names:
            return False
        if origin := headers.get("origin"):
            return urlsplit(origin).netloc in (host, headers.get("x-forwarded-host"))
        return path != "/graphql" or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
