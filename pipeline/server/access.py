"""The rules of access to the desk: its two tokens, its cookies, and names from a proxy."""

import hmac
import os
import secrets
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network
from typing import Literal
from urllib.parse import quote, urlencode

from starlette.requests import HTTPConnection, Request
from starlette.responses import Response

from pipeline.messages import Message
from pipeline.refusal import Refusal

TOKEN_VARIABLE = "RAILATTEST_TOKEN"
READ_TOKEN_VARIABLE = "RAILATTEST_READ_TOKEN"
UPLOAD_VARIABLE = "RAILATTEST_UPLOAD_MB"
UPLOAD_MEGABYTES = 250
LOGIN = "/desk/-/login"
STATIC = "/desk/-/static/"
Role = Literal["act", "read"]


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

    Whoever has `token` may do everything, and whoever has `read_token` may only look. Behind a reverse proxy
    at the address `proxy`, the header `name_header` says who the user is.
    """

    token: str = field(default_factory=create_token, repr=False)
    # Whether Dagster's routes and the reports need the token too.
    login: bool = False
    name_header: str | None = None
    proxy: str | None = None
    upload_megabytes: int = UPLOAD_MEGABYTES
    read_token: str | None = field(default=None, repr=False)

    def sign(self, purpose: str, text: str) -> str:
        key, message = (part.encode(errors="replace") for part in (self.token, f"{purpose} {text}"))
        return hmac.new(key, message, "sha256").hexdigest()

    def find_role(self, given: str) -> Role | None:
        """Return what the holder of a token may do, or None if it is not one of ours."""
        if is_same_secret(given, self.token):
            return "act"
        return "read" if self.read_token and is_same_secret(given, self.read_token) else None

    def read_name_from_proxy(self, request: Request) -> str | None:
        """Return the user's name from the proxy's header, if the request did come from the proxy."""
        if not (self.name_header and request.client):
            return None
        peer = ip_address(request.client.host)
        peer = getattr(peer, "ipv4_mapped", None) or peer
        names = request.headers.getlist(self.name_header)
        from_the_proxy = peer in ip_network(self.proxy) if self.proxy else peer.is_loopback
        return decode_header(names[0]) if from_the_proxy and len(names) == 1 else None


def decode_header(header: str) -> str:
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
