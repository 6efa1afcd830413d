"""A file dropped on the desk: what is understood of it, before anything is stored."""

import re
import shutil
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.responses import Response

from checks.fields import KINDS
from pipeline.intake.faults import FileRefused
from pipeline.intake.reading import Reading
from pipeline.intake.sources.proposal import propose_source
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.originals import sha256_of
from pipeline.refusal import Refusal
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import new_ticket, progress_url, start, ticket_of
from pipeline.server.desk.tables import paged, rows_as_read, without_empty_columns
from pipeline.workspace.handing_in import plain_name, the_file_in, version_with
from pipeline.workspace.orders import Ticket
from pipeline.workspace.readings import read
from pipeline.workspace.served import ServedWorkspace
from pipeline.workspace.settling import fingerprint

_ROWS_SHOWN = 5
_KEY_ENDINGS = (".p12", ".pfx", ".key")
_KEY = re.compile(rb"-----BEGIN [A-Z ]*PRIVATE KEY|\A\x30\x82..\x02\x01[\x00\x03]\x30", re.S)


@dataclass
class Understood:
    reading: Reading | None = None
    first_rows: pl.DataFrame | None = None
    refusal: FileRefused | None = None
    # What is wrong with the mapping or the agreed files.
    mistake: str | None = None
    proposal: str = ""
    questions: tuple[str, ...] = ()
    # The delivery with the same bytes.
    known: Delivery | None = None


def files_sent(page: Page, field: str, *, required: bool = True) -> list[UploadFile]:
    files = [file for file in page.form.getlist(field) if isinstance(file, UploadFile) and file.filename]
    if required and not files:
        raise Refusal(page.language.say("desk.upload.none"))
    for file in files:
        if str(file.filename).lower().endswith(_KEY_ENDINGS) or _KEY.search(file.file.read(2**16)):
            raise Refusal(page.language.say("desk.upload.key"))
    return files


def keep(file: UploadFile, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    file.file.seek(0)
    with path.open("wb") as copy:
        shutil.copyfileobj(file.file, copy)


def receive(page: Page) -> Response:
    if (kind := page.text("kind")) not in KINDS:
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
    found = page.reader.kept(
        ("upload", ticket.number, order.mapping),
        lambda: (history.head, fingerprint([workspace.contract_file, workspace.sources_file])),
        lambda: _understand(workspace, history, ticket, order.mapping),
    )
    return page.render(
        "upload",
        order=order,
        found=found,
        faults=found.refusal and paged(found.refusal.faults, page.number("page")),
        replaces=(workspace.inbox / order.kind / order.name).exists(),
    )


def decide(page: Page) -> Response:
    ticket = ticket_of(page, "deliver")
    if page.text("step") == "store" or ticket.launched:
        return start(page, ticket)
    if page.text("step") == "discard":
        shutil.rmtree(ticket.folder)
        return page.go_to(page.url("records"))
    ticket.write(ticket.order.model_copy(update={"mapping": page.text("mapping")}))
    return page.go_to(page.url(f"upload/{ticket.number}", period=None))


def _understand(workspace: ServedWorkspace, history: History, ticket: Ticket, mapping: str) -> Understood:
    file, found = the_file_in(ticket.files), Understood()
    sha256 = sha256_of(file.path)
    found.known = next((d for d in history.deliveries if (d.kind, d.sha256) == (file.kind, sha256)), None)
    try:
        version = version_with(workspace, history, file, mapping)
        with read(version, file.path, file.kind, file.name) as found.reading:
            for rows in islice(found.reading.batches(), 1):
                first = rows_as_read(rows.head(_ROWS_SHOWN), version.contract.timezone)
                found.first_rows = without_empty_columns(first)
    except FileRefused as refusal:
        found.refusal = refusal
        if refusal.header:
            found.proposal = propose_source(file.kind, file.name, refusal.header)
    except Refusal as mistake:
        found.mistake = str(mistake)
    return found
