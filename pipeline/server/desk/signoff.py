"""The pages that lead from a draft to a report that both parties have signed, and that verify a report.

Signing itself happens on the machine that has the key.
"""

import re

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response

from pipeline.contract.calendar import PERIOD_NAME
from pipeline.report.changes import list_changes_since_issue
from pipeline.report.page_one.summary import summarise_period
from pipeline.report.wording.term_lines import list_term_lines
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import create_ticket, start_run
from pipeline.server.desk.upload import get_uploaded_files, save_upload
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.manifest import ZIP
from pipeline.workspace.previews.upload import make_safe_file_name
from pipeline.workspace.served import ServedWorkspace

_REPORT_FILE = re.compile(rf"{PERIOD_NAME}/(draft|r[0-9]+)/(report\.pdf|annex\.xlsx|results\.json)")
_ANY_FILE = re.compile(rf"{PERIOD_NAME}/(draft|r[0-9]+)/[\w-][\w.-]*")


def show_signoff(page: Page) -> Response:
    status, backlog = page.status, page.reader.read_backlog()
    folder = page.workspace.reports / str(page.period)
    changes, alerts = [], []
    if status:
        contents = status.contents
        changes = list_changes_since_issue(contents, page.language)
        alerts = summarise_period(
            contents, list_term_lines(contents.results, page.language), page.language
        ).alerts
    return page.render(
        "signoff",
        status=status,
        backlog=backlog,
        changes=changes,
        alerts=alerts,
        list_files=lambda version: sorted(path.name for path in (folder / version).glob("[!.]*")),
    )


def make_draft(page: Page) -> Response:
    return start_run(page, create_ticket(page, "draft"))


def issue(page: Page) -> Response:
    return start_run(
        page, create_ticket(page, "issue", reason=page.read_field("reason"), seen=page.read_number("seen"))
    )


def accept(page: Page) -> Response:
    file = get_uploaded_files(page, "file")[0]
    ticket = create_ticket(page, "accept", name=make_safe_file_name(str(file.filename)))
    save_upload(file, ticket.files / ticket.order.name)
    return start_run(page, ticket)


def show_verify_form(page: Page) -> Response:
    return page.render("verify")


def verify(page: Page) -> Response:
    """Put the uploaded report, the files beside it and the certificates into a ticket, and start the run."""
    report = get_uploaded_files(page, "file")[0]
    beside, previous = (get_uploaded_files(page, field, required=False) for field in ("beside", "previous"))
    trusted = [
        (holder, file)
        for holder in (*PARTIES, "authority")
        for file in get_uploaded_files(page, holder, required=False)
    ]
    name = make_safe_file_name(str(report.filename))
    ticket = create_ticket(page, "verify", name=name if name.lower().endswith(".pdf") else f"{name}.pdf")
    for file in beside:
        # The file needs the name that it was issued with, so what a download has added is taken off.
        save_upload(
            file,
            ticket.files / make_safe_file_name(re.sub(r".*-r[0-9]+-| \([0-9]+\)", "", str(file.filename))),
        )
    for file in previous:
        save_upload(file, ticket.files / "previous" / "report.pdf")
    save_upload(report, ticket.files / ticket.order.name)
    for number, (holder, file) in enumerate(trusted, start=1):
        save_upload(
            file, ticket.files / "trust" / holder / f"{number}-{make_safe_file_name(str(file.filename))}"
        )
    return start_run(page, ticket)


def download(page: Page) -> Response:
    path = page.request.path_params["path"]
    if response := serve_report_file(page.workspace, path, _ANY_FILE, save=bool(page.read_query("save"))):
        return response
    raise HTTPException(404)


def serve_report_file(
    workspace: ServedWorkspace, path: str, allowed: re.Pattern[str] = _REPORT_FILE, *, save: bool = False
) -> Response | None:
    """Return a file from the workspace's reports, or None if there is none or its path is not `allowed`."""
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
