"""One request to the desk: who asks, about which contract and period, and in what language."""

import hashlib
import logging
import os
import time
from collections.abc import Callable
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
from pipeline.refusal import Refusal
from pipeline.report.pdf.templating import basis_of
from pipeline.report.wording.catalogue import languages
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine
from pipeline.server.access import Access, address_of, set_cookie
from pipeline.server.desk.cache import Cache
from pipeline.server.desk.phrasebook import Phrasebook, phrasebook
from pipeline.server.desk.reading import Reader
from pipeline.server.desk.rendering import HEADERS, environment
from pipeline.workspace.served import ServedWorkspace, workspaces_below
from pipeline.workspace.status.due_periods import reportable_periods
from pipeline.workspace.status.period_status import PeriodStatus, latest_period

NAME_COOKIE, LANGUAGE_COOKIE = "railattest_name", "railattest_language"
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Desk:
    folder: Path
    access: Access
    instance: dg.DagsterInstance
    # Queues a job, with a configuration and tags.
    launch: Callable[[str, dict[str, Any], dict[str, str]], None]
    cache: Cache = field(default_factory=Cache)

    @property
    def cookie(self) -> str:
        """Two desks on one host share their cookies, whatever their ports."""
        return f"railattest_{hashlib.sha256(os.fsencode(self.folder)).hexdigest()[:8]}"


class Page:
    def __init__(self, desk: Desk, request: Request) -> None:
        self.desk, self.request, self.form = desk, request, FormData()
        self.session = desk.access.session(request, desk.cookie)
        self.since = time.monotonic()
        # The contract that the page is about, if it is about one, and the period's name.
        self.about: str | None = request.path_params.get("name")
        self.asked_period: str | None = request.query_params.get("period")

    def about_contract(self, name: str) -> "Page":
        """For one of many on this page, with its own period and calendar."""
        other = Page(self.desk, self.request)
        other.about, other.asked_period = name, None
        other.since, other.code, other.workspaces = self.since, self.code, self.workspaces
        return other

    @cached_property
    def workspaces(self) -> list[ServedWorkspace]:
        return workspaces_below(self.desk.folder) if self.session else []

    @property
    def workspace(self) -> ServedWorkspace:
        for workspace in self.workspaces:
            if workspace.name == self.about:
                return workspace
        raise HTTPException(404)

    @cached_property
    def reader(self) -> Reader:
        return Reader(self.desk.cache, self.workspace, self.since)

    @cached_property
    def contract(self) -> Contract | None:
        """None also where it cannot be read: the page that says so has a frame like any other."""
        found = (each.readable_contract() for each in self.workspaces if each.name == self.about)
        return next(found, None)

    @cached_property
    def periods(self) -> list[Period]:
        return reportable_periods(self.contract, self.contract.today()) if self.contract else []

    @cached_property
    def period(self) -> Period | None:
        asked = (period for period in self.periods if period.name == self.asked_period)
        return next(asked, latest_period(self.contract) if self.contract else None)

    def required_period(self) -> Period | None:
        """The frame can fall back on the latest period, but no figure or order may."""
        _ = self.reader.contract
        if self.asked_period and self.asked_period != str(self.period):
            raise HTTPException(404)
        return self.period

    @cached_property
    def docket(self) -> PeriodStatus | None:
        return self.reader.docket(self.required_period())

    def required_docket(self) -> PeriodStatus:
        if self.docket is None:
            raise Refusal(self.language.say("desk.nothing_yet"))
        return self.docket

    @cached_property
    def code(self) -> str:
        """The reader's choice, else the language of the report, else the browser's."""
        accepted = [each.strip()[:2] for each in self.request.headers.get("accept-language", "").split(",")]
        wishes = self.request.cookies.get(LANGUAGE_COOKIE), self.contract and self.contract.report.language
        return next(code for code in (*wishes, *accepted, "en") if code and code in languages())

    @cached_property
    def language(self) -> Language:
        contract = self.contract
        return Language(self.code, contract.zone, contract.calendar) if contract else Language(self.code, UTC)

    def basis(self, line: TermLine) -> str:
        """What a term's figure is, as the report would word it in this page's language."""
        contract = self.reader.contract
        report = contract.report.model_copy(update={"language": self.code})
        return basis_of(line, contract.model_copy(update={"report": report}))

    @property
    def phrasebook(self) -> Phrasebook:
        return phrasebook(self.code)

    @property
    def proof(self) -> str:
        """That a form came from a page of this session's."""
        return self.desk.access.signed("form", self.session or "")

    @property
    def address(self) -> str:
        return address_of(self.request, "done") if self.request.method != "POST" else "/desk"

    @property
    def known_name(self) -> str:
        if self.desk.access.name_header:
            return self.desk.access.vouched_name(self.request) or ""
        return unquote(self.request.cookies.get(NAME_COOKIE, ""))

    def name(self) -> str:
        """Of whoever sends this form."""
        vouched = bool(self.desk.access.name_header)
        name = " ".join((self.known_name if vouched else self.text("by")).split())
        if not name:
            raise Refusal(self.language.say("desk.name.not_vouched" if vouched else "desk.name.missing"))
        if len(name) > _LONGEST_NAME or not name.isprintable():
            raise Refusal(self.language.say("desk.name.unfit", count=_LONGEST_NAME))
        return name

    def name_on_record(self) -> str:
        return f"{self.name()} ({'proxy' if self.desk.access.name_header else 'desk'})"

    def text(self, field: str) -> str:
        value = self.form.get(field)
        return value.replace("\r\n", "\n").strip() if isinstance(value, str) else ""

    def line(self, field: str) -> str:
        """Of a field that must be filled in, and goes into the ledger."""
        text = " ".join(self.text(field).split())
        if not text or not text.isprintable():
            raise Refusal(self.language.say("desk.reason_missing"))
        return text

    def query(self, key: str) -> str:
        return self.request.query_params.get(key, "").strip()

    def number(self, key: str, default: int = 0) -> int:
        text = self.query(key) or self.text(key)
        return int(text) if text.isdecimal() and len(text) < 12 else default

    def url(self, path: str, **query: object) -> str:
        """Of another page on this contract and period."""
        pairs = {key: value for key, value in {"period": self.period, **query}.items() if value}
        return f"/desk/{self.about}/{path}" + f"?{urlencode(pairs)}" * bool(pairs)

    def varied(self, **query: object) -> str:
        """Of this page, with other values in its query."""
        pairs = {**self.request.query_params, "done": None, **query}
        return "?" + urlencode({key: value for key, value in pairs.items() if value not in (None, "")})

    def render(self, template: str, status: int = 200, **values: object) -> Response:
        language, contract = self.language, self.contract
        pages = environment(self.code, language.zone, contract.calendar if contract else None)
        behind = "reader" in vars(self) and self.reader.behind
        html = pages.get_template(f"{template}.html").render(page=self, behind=behind, **values)
        return HTMLResponse(html, status, HEADERS)

    def in_words(self, error: Exception) -> str:
        if isinstance(error, Refusal):
            return self.phrasebook.say(str(error))
        logging.error("The desk could not answer %r.", self.request.scope["path"], exc_info=error)
        why = error.strerror if isinstance(error, OSError) else type(error).__name__
        return self.language.say("desk.problem.500", why=why)

    def go_to(self, address: str) -> Response:
        response = RedirectResponse(address, 303, HEADERS)
        if name := self.text("by")[:_LONGEST_NAME]:
            set_cookie(self.request, response, NAME_COOKIE, quote(name), days=365)
        return response
