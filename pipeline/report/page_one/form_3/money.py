"""What form 3 states about money beyond the amount due: the year so far, the caps and the revision before."""

from collections.abc import Iterator
from decimal import Decimal

from pipeline.figures.records import IssuedMoney
from pipeline.figures.results.terms import Money
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import FormCell
from pipeline.report.page_one.sealed.blocks import build_phrase, build_tile
from pipeline.report.page_one.sealed.wording import SealedWording


def state_money(contents: ReportContents, wording: SealedWording) -> Iterator[str]:
    """Yield the sentences that put the amount due into the contract's account."""
    results, money = contents.results, contents.results.money
    before = results.inputs.records.read_issued_money().get(results.name)
    if money:
        yield from _state_caps(money, wording)
    if contents.superseded and before and (money or before.currency):
        yield from _state_difference(before, money, wording)


def build_year_tile(contents: ReportContents, wording: SealedWording) -> FormCell | None:
    """Return the tile with the net amount of the contract year, if the contract agrees any money."""
    money, total, timeline = contents.results.money, contents.year_total, contents.results.inputs.timeline
    if money is None or total is None:
        return None
    amount = wording.format_money(abs(total), money.currency)
    first_day = timeline.contract.find_year_of(timeline.period)
    note = wording.write(f"money.year_total.{_name_debtor(total)}", day=first_day)
    value = build_phrase(amount, "medium" if len(amount) > 15 else "large", "muted")
    return build_tile(wording.write("money.year_so_far"), value, note)


def _state_caps(money: Money, wording: SealedWording) -> Iterator[str]:
    """Yield a sentence for each cap over all terms that has reduced the damages."""
    damages, after_period_cap, due, year_cap, others = (
        wording.format_money(amount or Decimal(0), money.currency)
        for amount in (
            money.damages,
            money.after_period_cap,
            money.damages_due,
            money.year_cap,
            money.due_earlier_in_year,
        )
    )
    if money.after_period_cap < money.damages:
        yield wording.write("money.period_cap", before=damages, after=after_period_cap)
    if money.damages_due < money.after_period_cap:
        yield wording.write("money.year_cap", cap=year_cap, before=after_period_cap, after=due)
        if money.due_earlier_in_year:
            yield wording.write("money.year_cap_taken", amount=others)


def _state_difference(before: IssuedMoney, money: Money | None, wording: SealedWording) -> Iterator[str]:
    """Yield the amount of the revision before, and how this report's differs from it."""
    currency = before.currency or (money.currency if money else "")
    amount = wording.format_money(abs(before.net_due), currency)
    yield wording.write(
        f"money.before.{_name_debtor(before.net_due)}", revision=before.revision, amount=amount
    )
    if money and money.currency != currency:
        return
    now = money.net_due if money else Decimal(0)
    # More and less are meant as the tile prints an amount, which is without its sign.
    if now * before.net_due < 0:
        key = f"favours_{'operator' if now > 0 else 'contractor'}"
    elif now == before.net_due:
        key = "none"
    else:
        key = "more" if abs(now) > abs(before.net_due) else "less"
    difference = wording.format_money(abs(now - before.net_due), currency)
    yield wording.write(f"money.difference.{key}", revision=before.revision, amount=difference)


def _name_debtor(net_amount: Decimal) -> str:
    if not net_amount:
        return "nobody"
    return "contractor" if net_amount > 0 else "operator"
