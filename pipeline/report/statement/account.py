"""The account says for each period what was issued, waived and invoiced, and what is still to invoice.

Amounts are net of bonuses, and a positive one is owed by the contractor.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from pipeline.contract import Contract, Period

ZERO = Decimal("0.00")
AMOUNT_COLUMNS = ("issued", "current", "waived", "invoiced", "to_invoice")


class AmountDue(NamedTuple):
    """A period's damages after all caps, and the same less its bonuses."""

    damages: Decimal = ZERO
    net: Decimal = ZERO


class ReservationText(NamedTuple):
    party: str
    text: str


@dataclass(frozen=True)
class Settlement:
    """An invoice, a credit note or a waiver."""

    reference: str
    period: str
    kind: str
    amount: Decimal
    dated: date
    reason: str | None
    # This is true for a waiver that no report signed by both parties has shown yet.
    entered_by_issuer: bool


@dataclass(frozen=True)
class PeriodAccount:
    """One period's line of the account.

    For example, if revision 2 was issued at 12,900 after 22,900 had been invoiced, then `to_invoice` is
    −10,000, which is a credit.
    """

    period: Period
    # The number of the latest revision and its amounts. Both are None if the period was never issued.
    revision: int | None
    due_as_issued: AmountDue | None
    signed: bool
    reservations: tuple[ReservationText, ...]
    # What a report would give now. It is None for a period that cannot be computed, as it has not ended.
    due_now: AmountDue | None
    has_records: bool
    settlements: tuple[Settlement, ...]

    @property
    def issued(self) -> Decimal | None:
        return self.due_as_issued.net if self.due_as_issued else None

    @property
    def current(self) -> Decimal | None:
        return self.due_now.net if self.due_now and self.has_records else None

    @property
    def waived(self) -> Decimal:
        return sum((each.amount for each in self.settlements if each.kind == "waived"), ZERO)

    @property
    def invoiced(self) -> Decimal:
        return sum((each.amount for each in self.settlements if each.kind == "invoiced"), ZERO)

    @property
    def to_invoice(self) -> Decimal:
        return (self.issued or ZERO) - self.waived - self.invoiced

    @property
    def damages_so_far(self) -> Decimal:
        """The damages that count towards the year's cap: as issued, or else as they stand now."""
        return (self.due_as_issued or self.due_now or AmountDue()).damages

    @property
    def amount_if_reissued(self) -> Decimal | None:
        """The amount that a new revision would have, if that is not the amount issued."""
        now = (self.due_now or AmountDue()).net
        return None if self.issued is None or self.issued == now else now


@dataclass(frozen=True)
class YearAccount:
    """The periods that begin in one contract year, and that year's cap on damages."""

    first_day: date
    cap: Decimal | None
    periods: tuple[PeriodAccount, ...]

    @property
    def total(self) -> dict[str, Decimal]:
        return add_up(self.periods)

    @property
    def settlements(self) -> list[Settlement]:
        return [settlement for line in self.periods for settlement in line.settlements]


@dataclass(frozen=True)
class Account:
    """The account of a contract as of one ledger entry, by contract year."""

    contract: Contract
    entry: int
    head: str
    made: datetime
    years: tuple[YearAccount, ...]

    @property
    def periods(self) -> list[PeriodAccount]:
        return [line for year in self.years for line in year.periods]

    @property
    def total(self) -> dict[str, Decimal]:
        return add_up(self.periods)

    @property
    def out_of_date(self) -> list[PeriodAccount]:
        """The periods whose amount would change if they were issued again."""
        return [line for line in self.periods if line.amount_if_reissued is not None]

    def find_settlement(self, reference: str) -> Settlement | None:
        settlements = (each for line in self.periods for each in line.settlements)
        return next((each for each in settlements if each.reference == reference), None)

    def compare_balances(
        self, reference: str, period: str, amount: Decimal
    ) -> dict[str | None, tuple[Decimal, Decimal]]:
        """Return what is left to invoice before and after a further settlement, by the period's name.

        The key None holds the whole contract's. The settlement replaces any that has the same reference.
        """
        changes = {period: -amount}
        if replaced := self.find_settlement(reference):
            changes[replaced.period] = changes.get(replaced.period, ZERO) + replaced.amount
        before = {line.period.name: line.to_invoice for line in self.periods}
        balances: dict[str | None, tuple[Decimal, Decimal]] = {
            name: (before.get(name, ZERO), before.get(name, ZERO) + change)
            for name, change in changes.items()
        }
        total = self.total["to_invoice"]
        return balances | {None: (total, total + sum(changes.values()))}

    def build_document(self) -> dict[str, Any]:
        """Return the content of `statement --json`."""
        years = {
            str(year.first_day): {
                "periods": [line.period.name for line in year.periods],
                "cap": _write_amount(year.cap),
                **_write_amounts(year.total),
            }
            for year in self.years
        }
        return {
            "format": 1,
            "contract": self.contract.id,
            "currency": self.contract.currency,
            "ledger_entry": self.entry,
            "periods": {line.period.name: _build_period_document(line) for line in self.periods},
            "years": years,
            "total": _write_amounts(self.total),
        }


def add_up(lines: Sequence[PeriodAccount]) -> dict[str, Decimal]:
    """Return the sum of each of the `AMOUNT_COLUMNS`."""
    return {name: sum((getattr(line, name) or ZERO for line in lines), ZERO) for name in AMOUNT_COLUMNS}


def _write_amount(amount: Decimal | None) -> str | None:
    # Adding zero turns −0.00 into 0.00.
    return None if amount is None else f"{amount + ZERO:.2f}"


def _write_amounts(amounts: dict[str, Decimal]) -> dict[str, str | None]:
    return {name: _write_amount(amount) for name, amount in amounts.items()}


def _build_period_document(line: PeriodAccount) -> dict[str, Any]:
    waivers = [
        {
            "reference": each.reference,
            "amount": _write_amount(each.amount),
            "dated": str(each.dated),
            "reason": each.reason,
            "entered_by_issuer": each.entered_by_issuer,
        }
        for each in line.settlements
        if each.kind == "waived"
    ]
    return {
        "revision": line.revision,
        "signed": line.signed,
        "reservations": [reservation._asdict() for reservation in line.reservations],
        **_write_amounts({name: getattr(line, name) for name in AMOUNT_COLUMNS}),
        "out_of_date": line.amount_if_reissued is not None,
        "waivers": waivers,
    }
