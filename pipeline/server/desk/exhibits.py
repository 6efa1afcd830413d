"""The pages that attach an exhibit, and that hand one out. The desk never opens an exhibit."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.ledger.originals import Originals
from pipeline.messages import Message
from pipeline.server.desk.cases import parse_key
from pipeline.server.desk.page import Page
from pipeline.server.desk.rendering import HEADERS
from pipeline.server.desk.runs import create_ticket, start_run
from pipeline.server.desk.upload import get_uploaded_files, save_upload
from pipeline.signoff.evidence.manifest import name_exhibit
from pipeline.workspace.actions.attach import MOST_EXHIBIT_BYTES, require_exhibit_size
from pipeline.workspace.desk_orders import EXHIBIT_FILE

TOO_LARGE = Message(
    "An exhibit may have up to {count} MB here. Split or compress it, or attach a note that says where it is "
    "kept."
)
# The form's other fields and its framing come on top of the file.
_FORM_BYTES = 10**5


def get_most_bytes(upload_megabytes: int) -> int:
    """Return the size of the largest form with an exhibit. A larger one is refused before it is read."""
    return min(upload_megabytes * 10**6, MOST_EXHIBIT_BYTES + _FORM_BYTES)


def _read_subject(page: Page) -> dict[str, str]:
    """Return the journey or the failure in the address. With none, the exhibit is about the period."""
    try:
        subject = parse_key(page.read_query("case")) if page.read_query("case") else {}
    except ValueError:
        raise HTTPException(404) from None
    if "delivery" in subject:
        raise HTTPException(404)
    return subject


def show_form(page: Page) -> Response:
    page.require_status()
    megabytes = get_most_bytes(page.desk.access.upload_megabytes) // 10**6
    too_large = TOO_LARGE.with_values(count=megabytes)
    return page.render("attach", subject=_read_subject(page), megabytes=megabytes, too_large=too_large)


def attach(page: Page) -> Response:
    file = get_uploaded_files(page, "file")[0]
    name = str(file.filename)
    require_exhibit_size(name, file.size or 0)
    ticket = create_ticket(
        page, "attach", name=name, title=page.read_field("title"), subject=_read_subject(page)
    )
    save_upload(file, ticket.files / EXHIBIT_FILE)
    return start_run(page, ticket)


def download(page: Page) -> Response:
    """Send an exhibit as bytes to be saved, so that no browser shows or runs what a stranger wrote."""
    entry, originals = page.request.path_params["entry"], Originals(page.workspace.store)
    exhibit = next((each for each in page.reader.read_history().exhibits if each.entry == entry), None)
    if exhibit is None or not originals.has(exhibit.sha256):
        raise HTTPException(404)
    headers = HEADERS | {"Content-Disposition": f'attachment; filename="{name_exhibit(exhibit)}"'}
    return Response(originals.read(exhibit.sha256), headers=headers, media_type="application/octet-stream")
