"""The pages for a file that is dropped on the desk. They show how it reads before anything is stored."""

import filecmp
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
from pipeline.ledger.originals import Originals
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.charts.records import draw_record_pictures
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.file_words import name_key
from pipeline.server.desk.page import Page
from pipeline.server.desk.records import find_delivery, write_faults
from pipeline.server.desk.runs import create_ticket, find_ticket, launch_run, link_to_progress, start_run
from pipeline.server.desk.tables import cut_page, drop_empty_columns, format_rows
from pipeline.workspace.desk_orders import SMALL_FILE_BYTES, Ticket
from pipeline.workspace.previews.forecast import fingerprint_inputs
from pipeline.workspace.previews.mappings import limit_to_file
from pipeline.workspace.previews.upload import find_in_inbox, find_uploaded_file, make_safe_file_name
from pipeline.workspace.previews.upload_preview import UploadPreview, preview_upload

_PICTURE_WIDTH = 180
_KEY_ENDINGS = (".p12", ".pfx", ".key")
_PRIVATE_KEY = re.compile(rb"-----BEGIN [A-Z ]*PRIVATE KEY|\A\x30\x82..\x02\x01[\x00\x03]\x30", re.S)
_HEADLINES = {
    "readable": Message("The file can be read."),
    "needs_answers": Message("The file can be read in more than one way."),
    "proposed": Message("The file can be read by a proposed mapping. Check it."),
    "refused": Message("The file is refused."),
    "blocked": Message("This file cannot be stored at present."),
    "known": Message("This file is in the ledger already, as entry {entry}."),
    "reread": Message("The file would be read in another way. Check the effect."),
    "unchanged": Message("This is how the file is read already."),
}


def get_uploaded_files(page: Page, field: str, *, required: bool = True) -> list[UploadFile]:
    """Return the files that came in one field of the form. A private key is refused."""
    files = [file for file in page.form.getlist(field) if isinstance(file, UploadFile) and file.filename]
    if required and not files:
        raise Refusal(Message("No file came with the form. Choose one."))
    for file in files:
        if str(file.filename).lower().endswith(_KEY_ENDINGS) or _PRIVATE_KEY.search(file.file.read(2**16)):
            raise Refusal(
                Message(
                    "That is a private key, and the server has not kept it. Sign on your own "
                    "computer, and then upload the signed PDF."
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
    return _go_to_preview(page, ticket)


def open_refused_file(page: Page) -> Response:
    """Treat a file that was refused in the inbox as an upload, so that its questions can be answered."""
    kind, _, name = page.read_field("file").partition("/")
    file = find_in_inbox(page.workspace, kind, name)
    ticket = create_ticket(page, "deliver", kind=kind, name=name)
    (ticket.files / kind).mkdir()
    shutil.copyfile(file.path, ticket.files / kind / file.path.name)
    return _go_to_preview(page, ticket)


def reopen_stored_file(page: Page) -> Response:
    """Keep a copy of a stored file with a new ticket, and go to its questions."""
    delivery = find_delivery(page)
    if delivery.withdrawal:
        raise Refusal(Message("{file} is withdrawn, so it is no longer read.", file=delivery.name))
    ticket = create_ticket(page, "reread", kind=delivery.kind, name=delivery.name, entry=delivery.entry)
    (ticket.files / delivery.kind).mkdir()
    with (ticket.files / delivery.kind / Path(delivery.name).name).open("wb") as copy:
        Originals(page.workspace.store).copy_to(delivery.sha256, copy)
    return _go_to_preview(page, ticket)


def _go_to_preview(page: Page, ticket: Ticket) -> Response:
    return page.redirect(page.link_to(f"upload/{ticket.number}", period=None))


def show_preview(page: Page) -> Response:
    """Show how a file reads and what storing it would do, or else its faults or the questions about it."""
    if not page.may_act:
        # A file that is not stored is no evidence, and a stored one may be kept out of it.
        raise HTTPException(404)
    ticket = find_ticket(page, "deliver", "reread")
    if ticket.launched:
        return page.redirect(link_to_progress(ticket))
    order, workspace, history = ticket.order, page.workspace, page.reader.read_history()
    file = find_uploaded_file(ticket.files)
    key = ("upload", ticket.number, order.model_dump_json())
    stamp = history.head, fingerprint_inputs(workspace, history, file.kind), page.reader.contract.get_today()
    if file.path.stat().st_size <= SMALL_FILE_BYTES:
        opening = page.desk.cache.open_ledger(workspace)
        examined = page.reader.compute(
            key, lambda: stamp, lambda: preview_upload(workspace, history, file, order, opening)
        )
        if page.reader.is_stale:
            # Nobody should decide on figures that are known to be old.
            page.reader.is_stale = False
            raise NotReady(page.desk.cache.is_busy(workspace), "", None, None)
        return _render_preview(page, ticket, examined)
    # The same question gets the same ticket, so that the run's answer is found when the user comes back.
    number = hashlib.sha256(repr((key, stamp)).encode()).hexdigest()[:32]
    examination = Ticket.create(
        page.desk.folder, order.model_copy(update={"act": "examine", "upload": ticket.number}), number
    )
    if examination.examined.exists():
        return _render_preview(page, ticket, pickle.loads(examination.examined.read_bytes()))
    if not examination.launched:
        launch_run(page, examination)
    return page.redirect(link_to_progress(examination))


def _render_preview(page: Page, ticket: Ticket, examined: UploadPreview) -> Response:
    order = ticket.order
    trial = None if examined.mistake else examined.trial
    found = examined.forecast.faults if examined.forecast else None
    if trial and trial.refusal and not examined.known:
        found = trial.refusal.faults
    faults = None
    if found is not None:
        faults = cut_page(found, page.read_number("page"))
        faults = replace(faults, rows=write_faults(page, faults.rows))
    first_rows = pl.DataFrame()
    if trial and len(trial.samples):
        first_rows = drop_empty_columns(format_rows(trial.samples, page.reader.contract.zone, trial.places))
    profile = trial.profile if trial else RecordProfile()
    pictures = draw_record_pictures(order.kind, profile, page.language, _PICTURE_WIDTH)
    questions = examined.proposal.questions if examined.proposal and not examined.mistake else ()
    state = _classify_upload(examined, has_questions=bool(questions), is_stored=order.entry is not None)
    return page.render(
        "upload",
        ticket=ticket,
        order=order,
        examined=examined,
        state=state,
        headline=_HEADLINES[state].with_values(entry=str(examined.known.entry) if examined.known else ""),
        questions=questions,
        differences=list(dict.fromkeys(map(name_key, examined.differences))),
        faults=faults,
        facts=[*trial.facts.items(), *describe_understood(trial.understood)] if trial else [],
        written=pl.DataFrame(examined.proposal.written if examined.proposal else None),
        first_rows=first_rows,
        pictures=[(picture, Markup(picture.drawing.svg().decode())) for picture in pictures],
        shares_name=order.entry is None and _has_other_file_in_inbox(page, ticket),
    )


def _has_other_file_in_inbox(page: Page, ticket: Ticket) -> bool:
    file = find_uploaded_file(ticket.files)
    in_inbox = page.workspace.inbox / file.location
    return in_inbox.is_file() and not filecmp.cmp(in_inbox, file.path, shallow=False)


def _classify_upload(examined: UploadPreview, *, has_questions: bool, is_stored: bool) -> str:
    """Return the key in `_HEADLINES` of the preview's headline."""
    if examined.known:
        return "known"
    if has_questions:
        return "needs_answers"
    if examined.forecast and examined.forecast.obstacle:
        return "blocked"
    if examined.mistake or not examined.trial or examined.trial.refusal:
        return "blocked" if is_stored else "refused"
    if is_stored:
        return "reread" if examined.forecast else "unchanged"
    return "proposed" if examined.proposal else "readable"


def decide(page: Page) -> Response:
    """Act on the button that was pressed in the preview, such as answer, propose, read, store or discard."""
    ticket = find_ticket(page, "deliver", "reread")
    order, step, mapping = ticket.order, page.read_field("step"), page.read_field("mapping")
    if ticket.launched:
        return page.redirect(link_to_progress(ticket))
    if step == "discard":
        shutil.rmtree(ticket.folder)
        return page.redirect(page.link_to("records" if order.entry is None else f"file/{order.entry}"))
    if step == "store" and mapping != page.read_field("tried"):
        # Nothing is stored by a mapping whose outcome the user has not seen.
        step = "read"
    order.mapping = ""
    if step == "answer":
        order.answers[page.read_field("question")] = page.read_field("answer")
    elif step == "back":
        order.answers = dict(list(order.answers.items())[:-1])
    elif step in ("propose", "afresh"):
        order.answers, order.proposing, order.afresh = {}, True, step == "afresh"
    else:
        order.mapping = limit_to_file(mapping, order.name) if step == "limit" else mapping
        order.answers, order.proposing, order.afresh = {}, False, False
    order.inputs = page.read_field("inputs")
    order.seen = page.read_number("seen") if page.read_field("seen") else None
    ticket.write(order)
    if step == "store":
        return start_run(page, ticket)
    return _go_to_preview(page, ticket)
