"""This module reads the amounts of an issued revision out of its results.json."""

from decimal import Decimal

from pydantic import BaseModel, Field, ValidationError

from pipeline.figures.records import IssuedMoney
from pipeline.ledger.history import Revision
from pipeline.messages import Message
from pipeline.refusal import Refusal


class _StatedAmounts(BaseModel):
    currency: str = Field(pattern="^[A-Z]{3}$")
    damages_due: Decimal = Field(ge=0, max_digits=28, decimal_places=2)
    net_due: Decimal = Field(max_digits=28, decimal_places=2)


class _StatedResults(BaseModel):
    """This is the part of results.json that is read. The file may come out of a stranger's evidence."""

    money: _StatedAmounts | None


def parse_issued_money(revision: Revision, results_json: bytes) -> IssuedMoney:
    try:
        money = _StatedResults.model_validate_json(results_json).money
    except ValidationError:
        raise Refusal(
            Message(
                "The results.json of {period} r{number:d} does not state its amounts, so the contract's "
                "account cannot be kept. It is not a file that `railattest issue` wrote.",
                period=revision.period,
                number=revision.number,
            )
        ) from None
    if money is None:
        return IssuedMoney(revision.number, Decimal("0.00"), Decimal("0.00"))
    return IssuedMoney(revision.number, money.damages_due, money.net_due, money.currency)
