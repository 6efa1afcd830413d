"""The form that records an invoice, a credit note or a waiver."""

import re
from datetime import date
from decimal import Decimal

from starlette.responses import Response

from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.server.desk.effects import propose
from pipeline.server.desk.page import Page
from pipeline.server.desk.periods import show_periods
from pipeline.workspace.desk_orders import TypedSettlement

# With no grouping and at most two decimals, an amount means the same in every language.
_AMOUNT = re.compile(r"-?[0-9]{1,12}([.,][0-9]{1,2})?")


def propose_settlement(page: Page) -> Response:
    """Go to the preview of the form's settlement, or show the form again with what is wrong in it."""
    try:
        page.require_name()
        settlement = _read_settlement(page)
    except Refusal as refusal:
        return show_periods(page, form_problem=refusal.message)
    page.asked_period = settlement.period
    return propose(page, "settle", settlement=settlement)


def _read_settlement(page: Page) -> TypedSettlement:
    kind, period, typed_amount = (page.read_field(name) for name in ("kind", "settled", "amount"))
    reference, reason = (" ".join(page.read_field(name).split()) for name in ("reference", "reason"))
    if kind not in ("invoice", "credit_note", "waiver") or period not in [each.name for each in page.periods]:
        raise Refusal(Message("Choose the kind of settlement, and the {calendar.period} that it concerns."))
    if not reference or not f"{reference}{reason}".isprintable():
        raise Refusal(Message("Give a reference, such as the invoice's number, in plain text."))
    if not _AMOUNT.fullmatch(typed_amount):
        raise Refusal(
            Message("Write the amount in digits, with at most two decimals and no thousands separator.")
        )
    if kind == "waiver" and not reason:
        raise Refusal(Message("Say why it is waived."))
    try:
        dated = date.fromisoformat(page.read_field("dated"))
    except ValueError:
        raise Refusal(Message("Give the date as year, month and day, such as 2026-03-31.")) from None
    amount = Decimal(typed_amount.replace(",", ".")).quantize(Decimal("0.01"))
    return TypedSettlement(
        reference=reference,
        period=period,
        kind="waived" if kind == "waiver" else "invoiced",
        amount=-abs(amount) if kind == "credit_note" else amount,
        dated=dated,
        reason=reason,
    )
