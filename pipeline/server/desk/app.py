"""The desk's routes, and what happens to every request before and after its handler."""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import takewhile

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Message as AsgiMessage

from pipeline.contract import Period
from pipeline.refusal import Refusal
from pipeline.server.access import STATIC, get_address, is_same_secret, keep_on_this_server, set_cookie
from pipeline.server.desk import (
    decisions,
    effects,
    exhibits,
    explanations,
    meeting,
    overview,
    periods,
    records,
    runs,
    settling,
    signoff,
    texts,
    upload,
)
from pipeline.server.desk.all_periods import read_state
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.page import LANGUAGE_COOKIE, Desk, Page, describe_error
from pipeline.server.desk.reader import ContractReader
from pipeline.server.desk.rendering import load_static_files, make_environment
from pipeline.workspace.served import list_served_workspaces
from pipeline.workspace.status.due_periods import find_latest_period, list_reportable_periods

Handler = Callable[[Page], Response]
_FORM_BYTES = 10**6
# In a ledger of up to so many rows, earlier periods are precomputed too, for a short time at each call.
_SMALL_LEDGER_ROWS = 500_000
_PERIODS_PRECOMPUTED = 14
_PRECOMPUTING_SECONDS = 0.5
_WITH_FILES = (upload.receive, signoff.accept, signoff.verify)


def make_desk_routes(desk: Desk) -> list[Route]:
    pages: dict[str, Handler] = {
        "GET ": overview.show_first_page,
        "GET /": overview.show_first_page,
        "GET /-/login": lambda page: page.redirect("/desk"),
        "POST /-/login": _log_in,
        "POST /-/logout": _log_out,
        "POST /-/language": _choose_language,
        "GET /-/runs/{ticket}": runs.show_progress,
        "POST /-/runs/{ticket}": runs.try_again,
        "GET /-/verify": signoff.show_verify_form,
        "POST /-/verify": signoff.verify,
        "GET /{name}": overview.show_contract,
        "GET /{name}/overview": overview.show_contract,
        "GET /{name}/periods": periods.show_periods,
        "GET /{name}/statement.{ending}": periods.download_statement,
        "POST /{name}/settlements": settling.propose_settlement,
        "GET /{name}/export": periods.download_tables,
        "GET /{name}/warranties": periods.show_warranties,
        "GET /{name}/demonstrations": periods.show_demonstrations,
        "GET /{name}/term": explanations.show_term,
        "GET /{name}/record": explanations.show_record,
        "GET /{name}/records": records.show_records,
        "POST /{name}/records": upload.receive,
        "POST /{name}/set-aside": records.set_aside,
        "POST /{name}/refused": upload.open_refused_file,
        "GET /{name}/upload/{ticket}": upload.show_preview,
        "POST /{name}/upload/{ticket}": upload.decide,
        "GET /{name}/file/{entry:int}": records.show_file,
        "GET /{name}/file/{entry:int}/original": records.download_original,
        "POST /{name}/file/{entry:int}/withdraw": records.propose_withdrawal,
        "POST /{name}/file/{entry:int}/reread": upload.reopen_stored_file,
        "GET /{name}/meeting": meeting.show_meeting,
        "POST /{name}/meeting": meeting.propose_rulings,
        "GET /{name}/meeting/{ticket}": effects.show_preview,
        "POST /{name}/meeting/{ticket}": effects.record,
        "GET /{name}/preview/{ticket}": effects.show_preview,
        "POST /{name}/preview/{ticket}": effects.record,
        "GET /{name}/decided": decisions.show_decisions,
        "GET /{name}/revoke": decisions.show_revocation,
        "POST /{name}/revoke": decisions.propose_revocation,
        "GET /{name}/contested": decisions.show_objections,
        "GET /{name}/answer": decisions.show_answer,
        "POST /{name}/answer": decisions.propose_answer,
        "GET /{name}/exhibits": exhibits.show_form,
        "POST /{name}/exhibits": exhibits.attach,
        "GET /{name}/exhibit/{entry:int}": exhibits.download,
        "GET /{name}/doubt": meeting.show_doubt,
        "POST /{name}/doubt": meeting.propose_confirmation,
        "GET /{name}/signoff": signoff.show_signoff,
        "POST /{name}/comment": signoff.comment,
        "GET /{name}/case-file.zip": signoff.download_case_file,
        "POST /{name}/draft": signoff.make_draft,
        "POST /{name}/issue": signoff.issue,
        "POST /{name}/accept": signoff.accept,
        "GET /{name}/reports/{path:path}": signoff.download,
        "GET /{rest:path}": _show_not_found,
    }
    routes = [Route(STATIC + "{file}", _serve_static_file)]
    for route, handler in pages.items():
        method, path = route.split(" ")
        routes.append(Route(f"/desk{path}", _make_endpoint(desk, handler), methods=[method]))
    return routes


def precompute_pages(desk: Desk) -> None:
    """Compute the first page before it is asked for, and again after each change.

    Then compute earlier periods.
    """
    earlier: list[tuple[ContractReader, Period]] = []
    for workspace in list_served_workspaces(desk.folder):
        with suppress(Exception):  # The contract's page will say what is wrong.
            reader = ContractReader(desk.cache, workspace)
            contract = reader.contract
            pages = make_environment(contract.report.language, contract.zone, contract.calendar)
            pages.get_template("overview.html")
            begun = list_reportable_periods(contract, contract.get_today())
            for period in {find_latest_period(contract), *begun[-1:]}:
                reader.read_status(period)
            reader.read_backlog()
            read_state(reader)
            if reader.is_stale:
                # The state of all periods is still being computed, and would give way to the earlier ones.
                continue
            if sum(file.counted for file in reader.read_history().list_counting()) <= _SMALL_LEDGER_ROWS:
                earlier += [(reader, period) for period in begun[::-1][:_PERIODS_PRECOMPUTED]]
    # Each call does only a little of this, because it holds a ledger that someone may want.
    deadline = time.monotonic() + _PRECOMPUTING_SECONDS
    for reader, period in takewhile(lambda _: time.monotonic() < deadline, earlier):
        with suppress(Exception):
            reader.read_status(period)


def turn_away(desk: Desk, request: Request, status: int) -> Response:
    """Answer a request that has no session, or a wrong token, with the login page."""
    page = Page(desk, request)
    page.session = None
    onward = get_address(request) if request.method == "GET" else "/desk"
    response = page.render("login", status, wrong=status == 403, onward=onward)
    if status == 401:
        response.headers["WWW-Authenticate"] = 'Bearer realm="railattest"'
    return response


def _make_endpoint(desk: Desk, handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    """Wrap a handler, so that a form is read and checked first and every error gets a page."""
    max_bytes = desk.access.upload_megabytes * 10**6 if handler in _WITH_FILES else _FORM_BYTES
    problems = texts.HTTP_PROBLEMS
    if handler is exhibits.attach:
        max_bytes = exhibits.get_most_bytes(desk.access.upload_megabytes)
        problems = problems | {413: exhibits.TOO_LARGE}

    async def endpoint(request: Request) -> Response:
        page = Page(desk, request)
        try:
            if request.method == "POST":
                if not (page.may_act or handler in (_log_in, _log_out, _choose_language, signoff.verify)):
                    return page.render("problem", 403, problem=texts.ONLY_READING)
                page.form = await _limit_size(request, max_bytes).form(max_files=20, max_fields=500)
                if handler is not _log_in and not is_same_secret(page.read_field("proof"), page.form_token):
                    raise HTTPException(403)
            return await run_in_threadpool(_answer, page, handler)
        except HTTPException as error:
            problem = problems.get(error.status_code, problems[400])
            return page.render(
                "problem", error.status_code, problem=problem.with_values(count=max_bytes // 10**6)
            )
        except ClientDisconnect:
            return Response(status_code=400)
        finally:
            await page.form.close()

    return endpoint


def _limit_size(request: Request, max_bytes: int) -> Request:
    """Return the request with a limit on its body.

    Starlette's own limit answers in plain text, and does not say what the limit is.
    """
    received = 0

    async def receive() -> AsgiMessage:
        nonlocal received
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > max_bytes:
            raise HTTPException(413)
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > max_bytes:
            raise HTTPException(413)
        return message

    return Request(request.scope, receive)


def _answer(page: Page, handler: Handler) -> Response:
    try:
        return handler(page)
    except NotReady as pending:
        return page.render("waiting", 202, pending_work=pending)
    except HTTPException:
        raise
    except Exception as error:
        status_code = 422 if isinstance(error, Refusal) else 500
        return page.render("problem", status_code, problem=describe_error(error, page.request))


def _serve_static_file(request: Request) -> Response:
    if file := load_static_files().get(request.path_params["file"]):
        content, media_type = file
        return Response(content, media_type=media_type, headers={"Cache-Control": "max-age=600"})
    return Response(status_code=404)


def _show_not_found(page: Page) -> Response:
    raise HTTPException(404)


def _log_in(page: Page) -> Response:
    if admitted := page.desk.sessions.admit(
        page.request, page.read_field("token"), page.read_field("onward")
    ):
        return admitted
    page.session = None
    return page.render("login", 403, wrong=True, onward=keep_on_this_server(page.read_field("onward")))


def _log_out(page: Page) -> Response:
    response = page.redirect("/desk")
    page.desk.sessions.end(page.request, response)
    return response


def _choose_language(page: Page) -> Response:
    response = page.redirect(keep_on_this_server(page.read_field("onward")))
    set_cookie(page.request, response, LANGUAGE_COOKIE, page.read_field("code")[:8], days=365)
    return response
