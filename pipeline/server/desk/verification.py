"""What `verify` found in a report that was dropped on the desk."""

import json
from decimal import Decimal

from starlette.responses import Response

from pipeline.server.desk.page import Page
from pipeline.workspace.desk_orders import Ticket


def verification_page(page: Page, ticket: Ticket) -> Response:
    text = ticket.verification.read_text().replace(f"{ticket.files}/", "")
    found = json.loads(text)
    money = found["outcome"] and found["outcome"]["money"]
    amount = money and page.language.money(abs(Decimal(money["net_due"])), money["currency"])
    return page.render("verification", order=ticket.order, found=found, money=money, amount=amount)
