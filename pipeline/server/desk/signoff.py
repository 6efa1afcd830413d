"""The pages that lead from a draft to a report that both parties have signed, and that verify a report.

Signing itself happens on the machine that has the key.
"""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response, StreamingResponse

from pipeline.contract.calendar import PERIOD_NAME
from pipeline.figures.results.changes import find_changed_figures, find_changes
from pipeline.ledger.reservations import list_standing_reservations
from pipeline.ledger.store import share_ledger
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.changes import describe_event, list_changes_since_issue
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.summary import summarise_period
from pipeline.report.wording.term_lines import list_term_lines
from pipeline.server.desk.page import Page
from pipeline.server.desk.rendering import HEADERS
from pipeline.server.desk.runs import create_ticket, start_run
from pipeline.server.desk.upload import get_uploaded_files, save_upload
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.manifest import ZIP
from pipeline.workspace.actions.comment import MOST_CHARACTERS
from pipeline.workspace.previews.upload import make_safe_file_name
from pipeline.workspace.served import ServedWorkspace

_REPORT_FILE = re.compile(rf"{PERIOD_NAME}/(draft|r[0-9]+)/(report\.pdf|annex\.xlsx|results\.json)")
_ANY_FILE = re.compile(rf"{PERIOD_NAME}/(draft|r[0-9]+)/[\w-][\w.-]*")


def show_signoff(page: Page) -> Response:
    status, backlog = page.status, page.reader.read_backlog()
    folder = page.workspace.reports / str(page.period)
    changes, alerts, moved_history = [], [], []
    if status:
        contents = status.contents
        changes = list_changes_since_issue(contents, page.language)
        alerts = summarise_period(
            contents, list_term_lines(contents.results, page.language), page.language
        ).alerts
        if status.changed and not changes:
            moved_history = _list_moved_history(contents)
    history = page.reader.read_history()
    return page.render(
        "signoff",
        status=status,
        backlog=backlog,
        changes=changes,
        moved_history=moved_history,
        alerts=alerts,
        reservations=list_standing_reservations(history),
        describe_event=describe_event,
        longest_comment=MOST_CHARACTERS,
        list_files=lambda version: sorted(path.name for path in (folder / version).glob("[!.]*")),
    )


def _list_moved_history(contents: ReportContents) -> list[str]:
    """Return the earlier periods of which the issued report prints other results than it would now."""
    issued = json.loads(contents.superseded.results_json) if contents.superseded else {}
    periods: set[str] = set()
    for change in find_changed_figures(issued, contents.results.build_document()):
        if change.place[-1] == "history":
            for then, now in zip(change.before or (), change.after or (), strict=False):
                if any(find_changes(then, now, change.place)):
                    # The key has this name in results.json, whatever the calendar.
                    periods.add(now["quarter"])
    return sorted(periods - {contents.results.name})


def comment(page: Page) -> Response:
    ticket = create_ticket(
        page, "comment", party=page.read_field("party"), comment=page.read_field("comment")
    )
    return start_run(page, ticket)


def download_case_file(page: Page) -> Response:
    """Write the case file and send it. It changes nothing, so the read-only token may ask for it too."""
    # This is imported late, as the PDF libraries take seconds to load.
    from pipeline.signoff.case_file.bundle import write_case_file

    workspace = page.workspace
    if not page.reader.read_history().entries:
        raise Refusal(Message("The ledger is empty. Add records first."))
    # The file may have gigabytes, so it lies beside the workspace's other derived files.
    workspace.state.mkdir(exist_ok=True)
    with ExitStack() as stack:
        target = Path(stack.enter_context(TemporaryDirectory(dir=workspace.state)), "case-file.zip")
        with page.desk.cache.open_ledger(workspace) as ledger, share_ledger(ledger):
            write_case_file(workspace, target)
        clean_up = stack.pop_all()

    def read_chunks() -> Iterator[bytes]:
        with clean_up, target.open("rb") as file:
            yield from iter(lambda: file.read(2**20), b"")

    headers = {
        "Content-Disposition": f'attachment; filename="{workspace.name}-case-file.zip"',
        "Content-Length": str(target.stat().st_size),
    }
    return StreamingResponse(read_chunks(), headers=HEADERS | headers, media_type="application/zip")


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
    report, *further_reports = get_uploaded_files(page, "file")
    beside, previous = (get_uploaded_files(page, field, required=False) for field in ("beside", "previous"))
    trusted = [
        (holder, file)
        for holder in (*PARTIES, "authority")
        for file in get_uploaded_files(page, holder, required=False)
    ]
    name = make_safe_file_name(str(report.filename))
    ticket = create_ticket(page, "verify", name=name if name.lower().endswith(".pdf") else f"{name}.pdf")
    # Each has a folder of its own, since two may have one name.
    for number, file in enumerate([*beside, *further_reports]):
        save_upload(file, ticket.files / "beside" / str(number) / make_safe_file_name(str(file.filename)))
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
