"""From the draft to a report that both have signed. Signing itself happens where the key is."""

import re

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response

from pipeline.contract.calendar import PERIOD_NAME
from pipeline.report.changes import changes_since_issue
from pipeline.report.page_one.summary import summary
from pipeline.report.wording.term_lines import lines_of
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import new_ticket, start
from pipeline.server.desk.upload import files_sent, keep
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.manifest import ZIP
from pipeline.workspace.previews.upload import plain_name
from pipeline.workspace.served import ServedWorkspace

_REPORT_FILE = re.compile(rf"{PERIOD_NAME}/(draft|r[0-9]+)/(report\.pdf|annex\.xlsx|results\.json)")
_ANY_FILE = re.compile(rf"{PERIOD_NAME}/(draft|r[0-9]+)/[\w-][\w.-]*")


def signoff(page: Page) -> Response:
    docket, backlog = page.docket, page.reader.backlog()
    folder = page.workspace.reports / str(page.period)
    return page.render(
        "signoff",
        docket=docket,
        backlog=backlog,
        changes=changes_since_issue(docket.contents, page.language) if docket else [],
        alerts=summary(
            docket.contents, lines_of(docket.contents.results, page.language), page.language
        ).alerts
        if docket
        else [],
        files_of=lambda version: sorted(path.name for path in (folder / version).glob("[!.]*")),
    )


def draft(page: Page) -> Response:
    return start(page, new_ticket(page, "draft"))


def issue(page: Page) -> Response:
    return start(page, new_ticket(page, "issue", reason=page.text("reason"), seen=page.number("seen")))


def accept(page: Page) -> Response:
    file = files_sent(page, "file")[0]
    ticket = new_ticket(page, "accept", name=plain_name(str(file.filename)))
    keep(file, ticket.files / ticket.order.name)
    return start(page, ticket)


def verify_form(page: Page) -> Response:
    return page.render("verify")


def verify(page: Page) -> Response:
    report = files_sent(page, "file")[0]
    beside, previous = (files_sent(page, field, required=False) for field in ("beside", "previous"))
    trusted = [
        (its, file) for its in (*PARTIES, "authority") for file in files_sent(page, its, required=False)
    ]
    name = plain_name(str(report.filename))
    ticket = new_ticket(page, "verify", name=name if name.lower().endswith(".pdf") else f"{name}.pdf")
    for file in beside:
        # Under the name that it was issued with, to which a download adds.
        keep(file, ticket.files / plain_name(re.sub(r".*-r[0-9]+-| \([0-9]+\)", "", str(file.filename))))
    for file in previous:
        keep(file, ticket.files / "previous" / "report.pdf")
    keep(report, ticket.files / ticket.order.name)
    for place, (whose, file) in enumerate(trusted, start=1):
        keep(file, ticket.files / "trust" / whose / f"{place}-{plain_name(str(file.filename))}")
    return start(page, ticket)


def download(page: Page) -> Response:
    path = page.request.path_params["path"]
    if found := report_file(page.workspace, path, _ANY_FILE, save=bool(page.query("save"))):
        return found
    raise HTTPException(404)


def report_file(
    workspace: ServedWorkspace, path: str, allowed: re.Pattern[str] = _REPORT_FILE, *, save: bool = False
) -> Response | None:
    if not (allowed.fullmatch(path) and (workspace.reports / path).is_file()):
        return None
    # `verify` looks for the evidence under its own name.
    name = ZIP if path.endswith(ZIP) else f"{workspace.name}-{path.replace('/', '-')}"
    return FileResponse(
        workspace.reports / path,
        filename=name,
        content_disposition_type="attachment" if save or not _REPORT_FILE.fullmatch(path) else "inline",
        headers={"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"},
    )
