"""What `verify` found in a report that was dropped on the desk."""

import json

from starlette.responses import Response

from pipeline.server.desk.page import Page
from pipeline.workspace.orders import Ticket


def verification_page(page: Page, ticket: Ticket) -> Response:
    text = ticket.verification.read_text().replace(f"{ticket.files}/", "")
    return page.render("verification", order=ticket.order, found=json.loads(text))
