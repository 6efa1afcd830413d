"""Dagster's web server, which here also hands out the reports and turns away pages of other origins."""

import re
from pathlib import Path
from urllib.parse import urlsplit

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from pipeline.server.dagster_private import Webserver
from pipeline.workspace.served import workspaces_below

_REPORT_FILE = re.compile(r"([0-9]{4}-Q[1-4])/(draft|r[0-9]+)/(report\.pdf|annex\.xlsx|results\.json)")


def web_app(dagster: Webserver, folder: Path, host: str | None) -> Starlette:
    """`host` is the loopback address listened on; None for any other, which has names we cannot know."""

    def report_file(request: Request) -> Response:
        name, path = request.path_params["name"], request.path_params["path"]
        for workspace in workspaces_below(folder):
            file = workspace.reports / path
            if workspace.name == name and _REPORT_FILE.fullmatch(path) and file.is_file():
                return FileResponse(
                    file,
                    filename=f"{name}-{path.replace('/', '-')}",
                    content_disposition_type="inline",
                    headers={"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"},
                )
        return PlainTextResponse("There is no such report.", 404)

    routes = dagster.build_routes()  # type: ignore[no-untyped-call]
    return Starlette(
        routes=[Route("/reports/{name}/{path:path}", report_file), *routes],
        middleware=[Middleware(_OwnPagesOnly, host=host), *dagster.build_middleware()],
    )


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
