"""The running desk, and one request to it: who asks, about which contract and period, in what language."""

import hashlib
import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlencode

import dagster as dg
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from pipeline.contract import Contract, Period
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language
from pipeline.report.wording.translations import list_languages
from pipeline.server.access import Access, get_address, set_cookie
from pipeline.server.desk.cache import PageCache
from pipeline.server.desk.reader import ContractReader
from pipeline.server.desk.rendering import HEADERS, make_environment
from pipeline.server.sessions import Sessions
from pipeline.workspace.desk_orders import Ticket
from pipeline.workspace.layout import STATE
from pipeline.workspace.served import ServedWorkspace, list_served_workspaces
from pipeline.workspace.status.due_periods import find_latest_period, list_reportable_periods
from pipeline.workspace.status.period_status import PeriodStatus

NAME_COOKIE, LANGUAGE_COOKIE = "railattest_name", "railattest_language"
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Desk:
    """What all requests to the desk share: the served folder, the rules of access, Dagster and the cache."""

    folder: Path
    access: Access
    instance: dg.DagsterInstance
    # This function queues a job, given its name, its configuration and its tags.
    launch: Callable[[str, dict[str, Any], dict[str, str]], None]
    cache: PageCache = field(default_factory=PageCache)

    @cached_property
    def sessions(self) -> Sessions:
        # Two desks on one host see each other's cookies, whatever their ports, so each has a name of its own.
        cookie = f"railattest_{hashlib.sha256(os.fsencode(self.folder)).hexdigest()[:8]}"
        return Sessions(self.access, self.folder / STATE / "sessions", cookie)


class Page:
    """One request to the desk, with all that is needed to answer it.

    Every handler takes a page and returns a response. It reads the form and the query from the page, gets
    figures through `reader`, and ends with `render` or `redirect`. Templates are given the page too.
    """

    def __init__(self, desk: Desk, request: Request) -> None:
        self.desk = desk
        self.request = request
        self.form = FormData()
        self.session = desk.sessions.find(request)
        self.started = time.monotonic()
        # Some pages are about no contract, and some ask for no period.
        self.workspace_name: str | None = request.path_params.get("name")
        self.asked_period: str | None = request.query_params.get("period")

    def narrow_to(self, workspace_name: str) -> "Page":
        """Return a page for one contract among the many on this page, with its own period and calendar."""
        other = Page(self.desk, self.request)
        other.workspace_name = workspace_name
        other.asked_period = None
        other.started = self.started
        other.language_code = self.language_code
        other.workspaces = self.workspaces
        return other

    @cached_property
    def workspaces(self) -> list[ServedWorkspace]:
        return list_served_workspaces(self.desk.folder) if self.session else []

    def _find_workspace(self) -> ServedWorkspace | None:
        return next((served for served in self.workspaces if served.name == self.workspace_name), None)

    @property
    def workspace(self) -> ServedWorkspace:
        if workspace := self._find_workspace():
            return workspace
        raise HTTPException(404)

    @cached_property
    def reader(self) -> ContractReader:
        return ContractReader(self.desk.cache, self.workspace, self.started)

    @cached_property
    def contract(self) -> Contract | None:
        """Return the contract, or None if there is none or it cannot be read. Error pages need this too."""
        workspace = self._find_workspace()
        return workspace.read_contract_or_none() if workspace else None

    @cached_property
    def periods(self) -> list[Period]:
        return list_reportable_periods(self.contract, self.contract.get_today()) if self.contract else []

    @cached_property
    def period(self) -> Period | None:
        """Return the period that is asked for, or else the latest. Only the page's frame may rely on this."""
        asked = (period for period in self.periods if period.name == self.asked_period)
        return next(asked, find_latest_period(self.contract) if self.contract else None)

    def require_period(self) -> Period | None:
        """Return the period for a figure or an order. Refuse an unknown period, or an unreadable contract."""
        _ = self.reader.contract
        if self.asked_period and self.asked_period != str(self.period):
            raise HTTPException(404)
        return self.period

    @cached_property
    def status(self) -> PeriodStatus | None:
        return self.reader.read_status(self.require_period())

    def require_status(self) -> PeriodStatus:
        if self.status is None:
            raise Refusal(Message("There are no figures yet."))
        return self.status

    @cached_property
    def language_code(self) -> str:
        """Return the language that the user chose, or else that of the report, or else the browser's."""
        chosen = self.request.cookies.get(LANGUAGE_COOKIE)
        of_report = self.contract.report.language if self.contract else None
        of_browser = [tag.strip()[:2] for tag in self.request.headers.get("accept-language", "").split(",")]
        known = list_languages()
        return next((code for code in (chosen, of_report, *of_browser) if code and code in known), "en")

    @cached_property
    def language(self) -> Language:
        if self.contract:
            return Language(self.language_code, self.contract.zone, self.contract.calendar)
        return Language(self.language_code, UTC)

    @property
    def may_act(self) -> bool:
        """Whether the user may change anything. With the read-only token, pages show no such form."""
        return self.session is not None and self.session.role == "act"

    @property
    def form_token(self) -> str:
        """Return the value by which a form proves that it came from a page of this session."""
        return self.desk.access.sign("form", self.session.name if self.session else "")

    @property
    def address(self) -> str:
        """Return the address at which this page can be loaded again."""
        return get_address(self.request, "done") if self.request.method != "POST" else "/desk"

    @cached_property
    def why_sent_back(self) -> Message | None:
        """Return why an order was not carried out, if its sender has been brought back to this page."""
        if self.session and (number := self.read_query("sent_back")):
            with suppress(Refusal):
                return Ticket.find(self.desk.folder, number).read_why_sent_back()
        return None

    @property
    def known_name(self) -> str:
        """Return the user's name as the proxy gives it, or else as the user last typed it."""
        if self.desk.access.name_header:
            return self.desk.access.read_name_from_proxy(self.request) or ""
        return unquote(self.request.cookies.get(NAME_COOKIE, ""))

    def require_name(self) -> str:
        """Return the name of whoever sent this form."""
        from_proxy = bool(self.desk.access.name_header)
        name = " ".join((self.known_name if from_proxy else self.read_field("by")).split())
        if not name and from_proxy:
            raise Refusal(
                Message(
                    "The proxy server did not send your user name, so nothing can be recorded. Open "
                    "the desk through the proxy server's address."
                )
            )
        if not name:
            raise Refusal(Message("Enter your name. It is recorded in the ledger with your changes."))
        if len(name) > _LONGEST_NAME or not name.isprintable():
            raise Refusal(
                Message("Enter your name as plain text of at most {count} characters.", count=_LONGEST_NAME)
            )
        return name

    def require_name_for_ledger(self) -> str:
        """Return the sender's name, followed by whether the proxy gave it or it was typed at the desk."""
        return f"{self.require_name()} ({'proxy' if self.desk.access.name_header else 'desk'})"

    def read_field(self, name: str) -> str:
        value = self.form.get(name)
        return value.replace("\r\n", "\n").strip() if isinstance(value, str) else ""

    def require_field(self, name: str) -> str:
        """Return a field that goes into the ledger, as one line of printable text."""
        text = " ".join(self.read_field(name).split())
        if not text or not text.isprintable():
            raise Refusal(Message("Each decision needs a reason, in plain text. Nothing was recorded."))
        return text

    def read_query(self, key: str) -> str:
        return self.request.query_params.get(key, "").strip()

    def read_number(self, key: str, default: int = 0) -> int:
        """Return a whole number from the query or the form."""
        text = self.read_query(key) or self.read_field(key)
        return int(text) if text.isdecimal() and len(text) < 12 else default

    def link_to(self, path: str, **query: object) -> str:
        """Return the address of another page about this contract and period."""
        address = f"/desk/{self.workspace_name}/{path}"
        pairs = {key: value for key, value in {"period": self.period, **query}.items() if value}
        return f"{address}?{urlencode(pairs)}" if pairs else address

    def link_to_self(self, **query: object) -> str:
        """Return the address of this page with other values in its query."""
        pairs = {**self.request.query_params, "done": None, "sent_back": None, **query}
        return "?" + urlencode({key: value for key, value in pairs.items() if value not in (None, "")})

    def render(self, template: str, status_code: int = 200, **values: object) -> Response:
        calendar = self.contract.calendar if self.contract else None
        environment = make_environment(self.language_code, self.language.zone, calendar)
        # A page that has read no figures has no reader, and may have no workspace to make one for.
        is_stale = "reader" in vars(self) and self.reader.is_stale
        html = environment.get_template(f"{template}.html").render(page=self, is_stale=is_stale, **values)
        return HTMLResponse(html, status_code, HEADERS)

    def redirect(self, address: str) -> Response:
        """Send the browser to an address, and remember the name that was typed into the form."""
        response = RedirectResponse(address, 303, HEADERS)
        if name := self.read_field("by")[:_LONGEST_NAME]:
            set_cookie(self.request, response, NAME_COOKIE, quote(name), days=365)
        return response


def describe_error(error: BaseException, request: Request) -> Message:
    """Return what a page says of an error. Any but a refusal is logged, and its details stay in the log."""
    if isinstance(error, Refusal):
        return error.message
    logging.error("The desk could not answer %r.", request.scope["path"], exc_info=error)
    why = error.strerror if isinstance(error, OSError) else type(error).__name__
    return Message("The server could not do this ({why}). The server's log has the details.", why=why)
