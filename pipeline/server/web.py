"""The web application, which serves the desk, the reports and Dagster's UI on one port."""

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

from pipeline.server.dagster_private import Webserver
from pipeline.server.desk.app import make_desk_routes, turn_away
from pipeline.server.desk.page import Desk
from pipeline.server.desk.signoff import serve_report_file
from pipeline.server.sessions import LoginMiddleware, close_websocket
from pipeline.workspace.served import list_served_workspaces


def create_web_app(desk: Desk, host: str | None, dagster: Webserver | None = None) -> Starlette:
    """Return the application.

    `host` is the loopback address that it listens on. It is None for any other address, whose names we cannot
    know.
    """

    def serve_report(request: Request) -> Response:
        name, path = request.path_params["name"], request.path_params["path"]
        workspace = next(
            (served for served in list_served_workspaces(desk.folder) if served.name == name), None
        )
        response = serve_report_file(workspace, path) if workspace else None
        return response or PlainTextResponse("There is no such report.", 404)

    routes = [*make_desk_routes(desk), Route("/reports/{name}/{path:path}", serve_report)]
    middleware = [
        Middleware(_SameOriginMiddleware, host=host),
        Middleware(LoginMiddleware, sessions=desk.sessions, turn_away=partial(turn_away, desk)),
    ]
    if dagster:
        routes += dagster.build_routes()  # type: ignore[no-untyped-call]
        middleware += dagster.build_middleware()
    return Starlette(routes=routes, middleware=middleware)


class _SameOriginMiddleware:
    """This middleware turns away requests from pages of other origins.

    With no login, any web page that is open in the operator's browser could otherwise launch the issue job.
    """

    def __init__(self, app: ASGIApp, host: str | None) -> None:
        self.app = app
        self.names = None if host is None else {"localhost", "127.0.0.1", "::1", host}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._allows(Headers(scope=scope), scope["path"]):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await close_websocket(scope, receive, send)
        else:
            advice = (
                "This request came from another website, or used another host name. A reverse proxy must "
                "leave Host as the address it forwards to, and put its own in X-Forwarded-Host."
            )
            await PlainTextResponse(advice, 403)(scope, receive, send)

    def _allows(self, headers: Headers, path: str) -> bool:
        host = headers.get("host", "")
        if self.names and re.sub(r":[0-9]+$", "", host).strip("[]").lower() not in self.names:
            return False
        if origin := headers.get("origin"):
            return urlsplit(origin).netloc in (host, headers.get("x-forwarded-host"))
        return path != "/graphql" or headers.get("sec-fetch-site", "none") in ("none", "same-origin")
