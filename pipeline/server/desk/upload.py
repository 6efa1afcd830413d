"""The pages for a file that is dropped on the desk. They show how it reads before anything is stored."""

import hashlib
import pickle
import re
import shutil
from dataclasses import replace
from pathlib import Path

import polars as pl
from markupsafe import Markup
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from checks.fields import RECORD_KINDS
from checks.profile import RecordProfile
from checks.understood import describe_understood
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.charts.records import draw_record_pictures
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import create_ticket, find_ticket, launch_run, link_to_progress, start_run
from pipeline.server.desk.tables import cut_page, drop_empty_columns, format_faults, format_rows
from pipeline.workspace.desk_orders import Ticket
from pipeline.workspace.previews.examine_file import UploadPreview, preview_upload
from pipeline.workspace.previews.upload import find_uploaded_file, make_safe_file_name
from pipeline.workspace.status.input_changes import fingerprint_files

# A file up to this size is read in less time than a run takes to start. A run reads a larger one, so that it
# does not weigh on the web server.
_READ_AT_ONCE_BYTES = 2 * 10**6
_PICTURE_WIDTH = 180
_KEY_ENDINGS = (".p12", ".pfx", ".key")
_PRIVATE_KEY = re.compile(rb"-----BEGIN [A-Z ]*PRIVATE KEY|\A\x30\x82..\x02\x01[\x00\x03]\x30", re.S)


def get_uploaded_files(page: Page, field: str, *, required: bool = True) -> list[UploadFile]:
    """Return the files that came in one field of the form. A private key is refused."""
    files = [file for file in page.form.getlist(field) if isinstance(file, UploadFile) and file.filename]
    if required and not files:
        raise Refusal(Message("No file came with the form. Choose one."))
    for file in files:
        if str(file.filename).lower().endswith(_KEY_ENDINGS) or _PRIVATE_KEY.search(file.file.read(2**16)):
            raise Refusal(
                Message(
                    "That is a private key, and the server has not kept it. Sign on your own machine, and "
                    "bring back the PDF."
                )
            )
    return files


def save_upload(file: UploadFile, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    file.file.seek(0)
    with path.open("wb") as copy:
        shutil.copyfileobj(file.file, copy)


def receive(page: Page) -> Response:
    """Keep an uploaded file with a new ticket, and go to its preview."""
    kind = page.read_field("kind")
    if kind not in RECORD_KINDS:
        raise HTTPException(400)
    file = get_uploaded_files(page, "file")[0]
    ticket = create_ticket(page, "deliver", kind=kind, name=make_safe_file_name(str(file.filename)))
    save_upload(file, ticket.files / kind / ticket.order.name)
    return page.redirect(page.link_to(f"upload/{ticket.number}", period=None))


def show_preview(page: Page) -> Response:
    """Show how an uploaded file reads: what was understood, its faults, or the questions about it."""
    ticket = find_ticket(page, "deliver")
    if ticket.launched:
        return page.redirect(link_to_progress(ticket))
    order, workspace, history = ticket.order, page.workspace, page.reader.read_history()
    file = find_uploaded_file(ticket.files)
    key = ("upload", ticket.number, order.model_dump_json())
    stamp = history.head, fingerprint_files([workspace.contract_file, workspace.sources_file])
    if file.path.stat().st_size <= _READ_AT_ONCE_BYTES:
        examined = page.reader.compute(
            key, lambda: stamp, lambda: preview_upload(workspace, history, file, order)
        )
        return _render_preview(page, ticket, examined)
    # The same question gets the same ticket, so that the run's answer is found when the user comes back.
    number = hashlib.sha256(repr((key, stamp)).encode()).hexdigest()[:32]
    examination = Ticket.create(
        page.desk.folder, order.model_copy(update={"act": "examine", "upload": ticket.number}), number
    )
    if examination.examined.exists():
        return _render_preview(page, ticket, pickle.loads(examination.examined.read_bytes()))
    launch_run(page, examination)
    return page.redirect(link_to_progress(examination))


def _render_preview(page: Page, ticket: Ticket, examined: UploadPreview) -> Response:
    order = ticket.order
    trial = None if examined.mistake else examined.trial
    faults = None
    if trial and trial.refusal:
        faults = cut_page(trial.refusal.faults, page.read_number("page"))
        faults = replace(faults, rows=format_faults(faults.rows, page.language.say))
    first_rows = pl.DataFrame()
    if trial and len(trial.samples):
        first_rows = drop_empty_columns(format_rows(trial.samples, page.reader.contract.zone, trial.places))
    profile = trial.profile if trial else RecordProfile()
    pictures = draw_record_pictures(order.kind, profile, page.language, _PICTURE_WIDTH)
    questions = examined.proposal.questions if examined.proposal and not examined.mistake else ()
    return page.render(
        "upload",
        order=order,
        examined=examined,
        state=_classify_upload(examined, has_questions=bool(questions)),
        questions=questions,
        faults=faults,
        facts=[*trial.facts.items(), *describe_understood(trial.understood)] if trial else [],
        written=pl.DataFrame(examined.proposal.written if examined.proposal else None),
        first_rows=first_rows,
        pictures=[(picture, Markup(picture.drawing.svg().decode())) for picture in pictures],
        replaces=(page.workspace.inbox / order.kind / order.name).exists(),
    )


def _classify_upload(examined: UploadPreview, *, has_questions: bool) -> str:
    """Return the key in `texts.UPLOAD_STATES` of the preview's headline."""
    if examined.known:
        return "known"
    if has_questions:
        return "needs_answers"
    if not examined.can_be_stored:
        return "refused"
    return "proposed" if examined.proposal else "readable"


def decide(page: Page) -> Response:
    """Act on the button that was pressed in the preview: answer, propose, read, store or discard."""
    ticket = find_ticket(page, "deliver")
    order, step = ticket.order, page.read_field("step")
    if ticket.launched:
        return page.redirect(link_to_progress(ticket))
    if step == "discard":
        shutil.rmtree(ticket.folder)
        return page.redirect(page.link_to("records"))
    if step == "store" and page.read_field("mapping") != page.read_field("tried"):
        # Nothing is stored by a mapping whose outcome the user has not seen.
        step = "read"
    order.mapping = "" if step == "propose" else page.read_field("mapping")
    order.answers = (
        order.answers | {page.read_field("question"): page.read_field("answer")} if step == "answer" else {}
    )
    order.proposing = step in ("propose", "answer")
    ticket.write(order)
    if step == "store":
        return start_run(page, ticket)
    return page.redirect(page.link_to(f"upload/{ticket.number}", period=None))
