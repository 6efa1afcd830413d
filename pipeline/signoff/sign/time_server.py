"""This module asks an RFC 3161 server for a time-stamp."""

import base64
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException
from urllib.parse import unquote, urlsplit

from asn1crypto import tsp
from pyhanko.sign.timestamps import TimeStamper, TimestampRequestError

from pipeline.messages import Message, extract_message
from pipeline.refusal import Refusal

_TIMEOUT_SECONDS = 20
_MOST_BYTES = 1_000_000


class TimeServer(TimeStamper):
    """This is a client for one time-stamp server.

    pyHanko's own client ignores the proxy variables and SSL_CERT_FILE, which urllib follows.
    """

    def __init__(self, url: str) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname
        except ValueError:
            usable = False
        if not usable:
            raise Refusal(
                Message(
                    "--timestamp {url!r} is not a server's address. Begin it with https:// or http://.",
                    url=url,
                )
            )
        self._host = parts.hostname
        account, _, place = parts.netloc.rpartition("@")
        self._url = parts._replace(netloc=place).geturl()
        self._headers = {
            "Content-Type": "application/timestamp-query",
            "Accept": "application/timestamp-reply",
        }
        if account:
            self._headers["Authorization"] = f"Basic {base64.b64encode(unquote(account).encode()).decode()}"

    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        # With no handler for redirects, only the server that the user named is called.
        opener = urllib.request.OpenerDirector()
        for handler in (urllib.request.ProxyHandler, urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
            opener.add_handler(handler())
        request = urllib.request.Request(self._url, req.dump(), self._headers)
        try:
            with opener.open(request, timeout=_TIMEOUT_SECONDS) as reply:
                if reply.status != 200:
                    raise TimestampRequestError(
                        Message("it answered with status {status:d}", status=reply.status)
                    )
                return tsp.TimeStampResp.load(reply.read(_MOST_BYTES))
        except TimestampRequestError:
            raise
        except (OSError, HTTPException) as error:
            raise TimestampRequestError(str(getattr(error, "reason", error))) from None

    @contextmanager
    def refuse_on_failure(self) -> Iterator[None]:
        """Turn a failure to get a time-stamp into a refusal that names the server."""
        try:
            yield
        except (TimestampRequestError, ValueError, TypeError, KeyError) as error:
            # A reply that is no time-stamp fails wherever the ASN.1 parser first stumbles.
            raise Refusal(
                Message(
                    "{host} gave no time-stamp ({error}). Nothing was changed. Check the address, and "
                    "HTTPS_PROXY and SSL_CERT_FILE if your network needs them.",
                    host=self._host,
                    error=extract_message(error),
                )
            ) from None
