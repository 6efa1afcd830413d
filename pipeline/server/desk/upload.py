"""A file dropped on the desk: what is understood of it, before anything is stored."""

import hashlib
import pickle
import re
import shutil
from pathlib import Path

import polars as pl
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from checks.fields import RECORD_KINDS
from pipeline.refusal import Refusal
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import launch, new_ticket, progress_url, start, ticket_of
from pipeline.server.desk.tables import paged, rows_as_read, without_empty_columns
from pipeline.workspace.desk_orders import Ticket
from pipeline.workspace.previews.examine_file import examine
from pipeline.workspace.previews.upload import plain_name, the_file_in
from pipeline.workspace.status.input_changes import fingerprint

# A run takes seconds to start, in which such a file is read. A larger one must not weigh on the server.
_READ_AT_ONCE_BYTES = 2 * 10**6
_KEY_ENDINGS = (".p12", ".pfx", ".key")
_KEY = re.compile(rb"-----BEGIN [A-Z ]*PRIVATE KEY|\A\x30\x82..\x02\x01[\x00\x03]\x30", re.S)


def files_sent(page: Page, field: str, *, required: bool = True) -> list[UploadFile]:
    files = [file for file in page.form.getlist(field) if isinstance(file, UploadFile) and file.filename]
    if required and not files:
        raise Refusal(page.language.say("desk.upload.none"))
    for file in files:
        if str(file.filename).lower().endswith(_KEY_ENDINGS) or _KEY.search(file.file.read(2**16)):
            raise Refusal(page.language.say("desk.upload.key"))
    return files


def keep(file: UploadFile, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    file.file.seek(0)
    with path.open("wb") as copy:
        shutil.copyfileobj(file.file, copy)


def receive(page: Page) -> Response:
    if (kind := page.text("kind")) not in RECORD_KINDS:
        raise HTTPException(400)
    file = files_sent(page, "file")[0]
    ticket = new_ticket(page, "deliver", kind=kind, name=plain_name(str(file.filename)))
    keep(file, ticket.files / kind / ticket.order.name)
    return page.go_to(page.url(f"upload/{ticket.number}", period=None))


def preview(page: Page) -> Response:
    ticket = ticket_of(page, "deliver")
    if ticket.launched:
        return page.go_to(progress_url(ticket))
    order, workspace, history = ticket.order, page.workspace, page.reader.history()
    file, asked = the_file_in(ticket.files), ("upload", ticket.number, order.model_dump_json())
    stamp = history.head, fingerprint([workspace.contract_file, workspace.sources_file])
    if file.path.stat().st_size <= _READ_AT_ONCE_BYTES:
        found = page.reader.kept(asked, lambda: stamp, lambda: examine(workspace, history, file, order))
    else:
        number = hashlib.sha256(repr((asked, stamp)).encode()).hexdigest()[:32]
        examining = order.model_copy(update={"act": "examine", "upload": ticket.number})
        run = Ticket.create(page.desk.folder, examining, number)
        if not run.examined.exists():
            launch(page, run)
            return page.go_to(progress_url(run))
        found = pickle.loads(run.examined.read_bytes())
    trial = None if found.mistake else found.trial
    samples = trial.samples if trial else pl.DataFrame()
    return page.render(
        "upload",
        order=order,
        found=found,
        faults=trial and trial.refusal and paged(trial.refusal.faults, page.number("page")),
        written=pl.DataFrame(found.proposal.written if found.proposal else None),
        first_rows=without_empty_columns(rows_as_read(samples, page.reader.contract.timezone))
        if len(samples)
        else samples,
        replaces=(workspace.inbox / order.kind / order.name).exists(),
    )


def decide(page: Page) -> Response:
    ticket = ticket_of(page, "deliver")
    order, step = ticket.order, page.text("step")
    if ticket.launched:
        return page.go_to(progress_url(ticket))
    if step == "discard":
        shutil.rmtree(ticket.folder)
        return page.go_to(page.url("records"))
    if step == "store" and page.text("mapping") != page.text("tried"):
        step = "read"  # nothing is stored by a mapping whose outcome has not been seen
    order.mapping = "" if step == "propose" else page.text("mapping")
    order.answers = order.answers | {page.text("question"): page.text("answer")} if step == "answer" else {}
    order.proposing = step in ("propose", "answer")
    ticket.write(order)
    return (
        start(page, ticket)
        if step == "store"
        else page.go_to(page.url(f"upload/{ticket.number}", period=None))
    )
