"""The desk's routes, and what happens to every request before and after its page."""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import takewhile

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Message

from pipeline.contract import Period
from pipeline.refusal import Refusal
from pipeline.server.access import STATIC, address_of, admit, own_address, same, set_cookie
from pipeline.server.desk import figures, meeting, overview, records, runs, signoff, upload
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.page import LANGUAGE_COOKIE, Desk, Page
from pipeline.server.desk.reading import Reader
from pipeline.server.desk.rendering import environment, static_files
from pipeline.workspace.served import workspaces_below
from pipeline.workspace.status.due_periods import reportable_periods
from pipeline.workspace.status.period_status import latest_period

Handler = Callable[[Page], Response]
_FORM_BYTES = 10**6
_SMALL_LEDGER_ROWS, _PERIODS_AHEAD, _SECONDS_AHEAD = 500_000, 14, 0.5
_WITH_FILES = (upload.receive, signoff.accept, signoff.verify)


def desk_routes(desk: Desk) -> list[Route]:
    pages: dict[str, Handler] = {
        "GET ": overview.first_page,
        "GET /": overview.first_page,
        "GET /-/login": lambda page: page.go_to("/desk"),
        "POST /-/login": _log_in,
        "POST /-/logout": _log_out,
        "POST /-/language": _choose_language,
        "GET /-/runs/{ticket}": runs.progress,
        "GET /-/verify": signoff.verify_form,
        "POST /-/verify": signoff.verify,
        "GET /{name}": overview.contract_page,
        "GET /{name}/overview": overview.contract_page,
        "GET /{name}/term": figures.term,
        "GET /{name}/record": figures.record,
        "GET /{name}/records": records.records,
        "POST /{name}/records": upload.receive,
        "POST /{name}/set-aside": records.set_aside,
        "GET /{name}/upload/{ticket}": upload.preview,
        "POST /{name}/upload/{ticket}": upload.decide,
        "GET /{name}/file/{entry:int}": records.file,
        "GET /{name}/file/{entry:int}/original": records.original,
        "GET /{name}/meeting": meeting.meeting,
        "POST /{name}/meeting": meeting.propose,
        "GET /{name}/meeting/{ticket}": meeting.effect,
        "POST /{name}/meeting/{ticket}": meeting.record,
        "GET /{name}/doubt": meeting.doubt,
        "POST /{name}/doubt": meeting.propose_confirming,
        "GET /{name}/signoff": signoff.signoff,
        "POST /{name}/draft": signoff.draft,
        "POST /{name}/issue": signoff.issue,
        "POST /{name}/accept": signoff.accept,
        "GET /{name}/reports/{path:path}": signoff.download,
        "GET /{rest:path}": _not_found,
    }
    routes = [Route(STATIC + "{file}", _static)]
    for place, handler in pages.items():
        method, path = place.split(" ")
        routes.append(Route(f"/desk{path}", _endpoint(desk, handler), methods=[method]))
    return routes


def keep_ready(desk: Desk) -> None:
    """Works out the first page before it is asked for, and again after each change; then earlier periods."""
    earlier: list[tuple[Reader, Period]] = []
    for workspace in workspaces_below(desk.folder):
        with suppress(Exception):  # its page will say what is wrong
            reader = Reader(desk.cache, workspace)
            contract = reader.contract
            pages = environment(contract.report.language, contract.zone, contract.calendar)
            pages.get_template("overview.html")
            periods = reportable_periods(contract, contract.today())
            for period in {latest_period(contract), *periods[-1:]}:
                reader.docket(period)
            reader.backlog()
            if sum(file.counted for file in reader.history().counting()) <= _SMALL_LEDGER_ROWS:
                earlier += [(reader, period) for period in periods[::-1][:_PERIODS_AHEAD]]
    # A little at each call, as it holds a ledger that someone may want.
    enough = time.monotonic() + _SECONDS_AHEAD
    for reader, period in takewhile(lambda _: time.monotonic() < enough, earlier):
        with suppress(Exception):
            reader.docket(period)


def turn_away(desk: Desk, request: Request, status: int) -> Response:
    page = Page(desk, request)
    page.session = None
    onward = address_of(request) if request.method == "GET" else "/desk"
    response = page.render("login", status, wrong=status == 403, onward=onward)
    if status == 401:
        response.headers["WWW-Authenticate"] = 'Bearer realm="railattest"'
    return response


def _endpoint(desk: Desk, handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    cap = desk.access.upload_megabytes * 10**6 if handler in _WITH_FILES else _FORM_BYTES

    async def endpoint(request: Request) -> Response:
        page = Page(desk, request)
        try:
            if request.method == "POST":
                page.form = await _capped(request, cap).form(max_files=20, max_fields=500)
                if handler is not _log_in and not same(page.text("proof"), page.proof):
                    raise HTTPException(403)
            return await run_in_threadpool(_answer, page, handler)
        except HTTPException as error:
            key = f"desk.problem.{error.status_code if error.status_code in (403, 404, 413) else 400}"
            said = page.language.say(key, count=cap // 10**6)
            return page.render("problem", error.status_code, said=said)
        except ClientDisconnect:
            return Response(status_code=400)
        finally:
            await page.form.close()

    return endpoint


def _capped(request: Request, cap: int) -> Request:
    """Starlette's own limit answers in plain text, which does not say what the cap is."""
    received = 0

    async def receive() -> Message:
        nonlocal received
        declared = request.headers.get("content-length", "")
        if not (declared.isdecimal() and int(declared) > cap):
            message = await request.receive()
            if (received := received + len(message.get("body", b""))) <= cap:
                return message
        raise HTTPException(413)

    return Request(request.scope, receive)


def _answer(page: Page, handler: Handler) -> Response:
    try:
        return handler(page)
    except NotReady as pending:
        return page.render("waiting", 202, pending_work=pending)
    except HTTPException:
        raise
    except Exception as error:
        return page.render("problem", 422 if isinstance(error, Refusal) else 500, said=page.in_words(error))


def _static(request: Request) -> Response:
    if found := static_files().get(request.path_params["file"]):
        return Response(found[0], media_type=found[1], headers={"Cache-Control": "max-age=600"})
    return Response(status_code=404)


def _not_found(page: Page) -> Response:
    raise HTTPException(404)


def _log_in(page: Page) -> Response:
    if same(page.text("token"), page.desk.access.token):
        return admit(page.desk.access, page.desk.cookie, page.request, page.text("onward"))
    page.session = None
    return page.render("login", 403, wrong=True, onward=own_address(page.text("onward")))


def _log_out(page: Page) -> Response:
    response = page.go_to("/desk")
    response.delete_cookie(page.desk.cookie)
    return response


def _choose_language(page: Page) -> Response:
    response = page.go_to(own_address(page.text("onward")))
    set_cookie(page.request, response, LANGUAGE_COOKIE, page.text("code")[:8], days=365)
    return response
