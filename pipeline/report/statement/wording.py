"""The sentences of the account, which the report, the statement and the terminal share."""

from collections.abc import Iterator
from decimal import Decimal

from pipeline.messages import Message, join_messages
from pipeline.report.statement.account import Account, PeriodAccount, Settlement, YearAccount
from pipeline.report.wording import labels
from pipeline.report.wording.language import Language

TITLE = Message("Statement of account")
HOW_TO_READ = Message(
    "Amounts are net of bonuses, and a positive one is owed by the contractor. The amount to invoice is the "
    "amount issued, less what is waived and what is invoiced. A negative one is a credit."
)


class AccountWording:
    """The words for one account in one language."""

    title, how_to_read = TITLE, HOW_TO_READ

    def __init__(self, account: Account, language: Language) -> None:
        self._account, self._language = account, language
        # A contract that agrees no money may have no currency.
        self.currency = account.contract.currency or ""

    def format_amount(self, amount: Decimal | None) -> str:
        return self._language.format_money(amount, self.currency).strip()

    def describe_balance(self) -> Message:
        balance = self._account.total["to_invoice"]
        if balance > 0:
            return Message("{amount} is still to be invoiced.", amount=self.format_amount(balance))
        if balance < 0:
            return Message(
                "{amount} is to be credited to the contractor.", amount=self.format_amount(-balance)
            )
        if any(line.to_invoice for line in self._account.periods):
            return Message("The amounts to invoice and to credit cancel out.")
        return Message("Nothing is left to invoice.")

    def list_caveats(self) -> Iterator[Message]:
        """Yield what the balance leaves out, because it rests on the issued amounts alone."""
        if out_of_date := [line.period.name for line in self._account.out_of_date]:
            yield Message(
                "The amount would change if these were issued again: {periods}.",
                periods=self._language.format_list(out_of_date, 8),
            )
        if not_issued := [
            line.current for line in self._account.periods if line.current and not line.revision
        ]:
            yield Message(
                "Not included is {amount} for {calendar.periods} that are not issued yet.",
                amount=self.format_amount(sum(not_issued, Decimal(0))),
            )

    def name_year(self, year: YearAccount) -> Message:
        return Message("Contract year from {day}", day=year.first_day)

    def describe_state(self, line: PeriodAccount) -> Message:
        if line.revision is None:
            return Message("Not issued yet")
        if line.reservations:
            state = Message("r{number:d}, with a reservation")
        elif line.signed:
            state = Message("r{number:d}, signed by both")
        else:
            state = Message("r{number:d}, not signed by both")
        return state.with_values(number=line.revision)

    def describe_settlement_kind(self, settlement: Settlement) -> Message:
        if settlement.kind == "invoiced":
            return Message("Credit note") if settlement.amount < 0 else Message("Invoice")
        return Message("Waiver, entered by the issuer") if settlement.entered_by_issuer else Message("Waiver")

    def describe_use_of_cap(self, year: YearAccount) -> Message:
        """Return how much of the cap the year's damages take, counting those that are not issued yet."""
        damages = self.format_amount(sum((line.damages_so_far for line in year.periods), Decimal(0)))
        so_far = Message(
            "The year's damages come to {damages}, before bonuses. An issued {calendar.period} counts as it "
            "was issued.",
            damages=damages,
        )
        if year.cap is None:
            return so_far
        return join_messages(" ", [so_far, Message("The cap is {cap}.", cap=self.format_amount(year.cap))])

    def list_remarks(self, year: YearAccount) -> Iterator[Message]:
        """Yield a sentence for each period that is out of date, and for each standing reservation."""
        for line in year.periods:
            if line.amount_if_reissued is not None:
                yield Message(
                    "{period} was issued at {issued}. If it were issued again, it would be {current}.",
                    period=line.period.name,
                    issued=self.format_amount(line.issued),
                    current=self.format_amount(line.amount_if_reissued),
                )
            for reservation in line.reservations:
                yield Message(
                    "{period} has a standing reservation ({party}): {text}",
                    period=line.period.name,
                    party=labels.PARTIES.get(reservation.party, reservation.party),
                    text=reservation.text,
                )
