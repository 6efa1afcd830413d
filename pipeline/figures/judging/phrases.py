"""The phrases and numbers that several kinds of term use in their wording."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from pipeline.contract import Contract
from pipeline.contract.changes import flatten_values
from pipeline.contract.terms import PercentTerm, Term
from pipeline.figures.judging.digits import count_places, round_beside_marks, to_fraction
from pipeline.messages import Message, join_messages, list_in_words

_WEEKDAYS = {
    "mon": Message("Mon"),
    "tue": Message("Tue"),
    "wed": Message("Wed"),
    "thu": Message("Thu"),
    "fri": Message("Fri"),
    "sat": Message("Sat"),
    "sun": Message("Sun"),
}
# The verdicts as they are written inside a sentence.
VERDICT_WORDS = {
    "target_met": Message.in_context("verdict", "target met"),
    "limit_met": Message.in_context("verdict", "limit met"),
    "breach": Message.in_context("verdict", "limit missed"),
    "undetermined": Message.in_context("verdict", "undetermined"),
    "no_data": Message.in_context("verdict", "no data"),
    "not_agreed": Message.in_context("verdict", "not agreed"),
    "triggered": Message.in_context("verdict", "triggered"),
    "not_triggered": Message.in_context("verdict", "not triggered"),
    "charged": Message.in_context("verdict", "charged"),
    "nothing_due": Message.in_context("verdict", "nothing due"),
}
# What a journey with no recorded arrival counts as, under each value of `rules.unrecorded`.
UNRECORDED_WORDS = {
    "open": Message.in_context("journey", "open"),
    "failed": Message.in_context("journey", "failed"),
    "on_time": Message.in_context("journey", "on time"),
}
DOWNTIME_KIND_WORDS = {
    "corrective": Message.in_context("downtime", "corrective"),
    "preventive": Message.in_context("downtime", "preventive"),
    "logistic": Message.in_context("downtime", "logistic"),
    "administrative": Message.in_context("downtime", "administrative"),
}
UNIT_WORDS = {
    "km": Message("km"),
    "miles": Message("miles"),
    "hours": Message("hours"),
    "cycles": Message("cycles"),
    "journeys": Message("journeys"),
    "days": Message("days"),
    "passengers": Message("passengers"),
}


def trim_zeros(number: Decimal | Fraction | int) -> Decimal:
    """Return a number without trailing zeros. A fraction is rounded to three places."""
    return (round_beside_marks(number, 3) if isinstance(number, Fraction) else Decimal(number)).normalize()


def round_for_display(value: float, places: int) -> Decimal:
    """Round to so many places, or to as many more as keep a small value from reading as zero."""
    return round_beside_marks(to_fraction(value), places, [Fraction(0)])


def show_number(value: float | Decimal | Fraction | None) -> int | Decimal | Message:
    """Return a number for a line of arithmetic: a whole number in full, and a float to nine digits.

    The desk shows fewer digits.
    """
    if value is None:
        return Message("unknown")
    if isinstance(value, int | Decimal):
        return value
    if value == int(value):
        return int(value)
    number = Decimal(f"{float(value):.9g}")
    places = max(2, count_places(Fraction(number), 4))
    return join_messages("", [number]).with_values(at_desk=cut_off(Fraction(number), places))


def cut_off(value: Fraction, places: int) -> Message:
    """Return a number up to so many decimals, with "…" if it has more. So it never rounds onto a limit."""
    scaled = value * 10**places
    digits = Decimal(int(scaled)).scaleb(-places)
    if scaled.denominator == 1:
        return Message("{digits}{more}", digits=digits.normalize(), more="")
    return Message("{digits}{more}", digits=digits, more="…")


def describe_percent(value: Decimal) -> Message:
    return Message("{value}%", value=value)


def pad_to_cents(amount: Decimal) -> Decimal:
    """Return an amount with two decimals, unless it holds parts of a cent, as a share of the payment may."""
    in_cents = round_beside_marks(Fraction(amount), 2)
    return in_cents if in_cents == amount else amount


def describe_price(amount: Decimal, contract: Contract) -> Message:
    return join_messages("\u00a0", [pad_to_cents(amount), contract.currency or ""])


def describe_duration(seconds: int) -> Message:
    if seconds and seconds % 3600 == 0:
        return Message("{value}\u00a0h", value=seconds // 3600)
    if seconds and seconds % 60 == 0:
        return Message("{value}\u00a0min", value=seconds // 60)
    return Message("{value}\u00a0s", value=seconds)


def list_first(names: Sequence[str], most: int) -> Message:
    """Return "A, B and C", or with more than `most` names, "A, B and 7 more"."""
    if len(names) <= most:
        return list_in_words(names)
    return list_in_words([*names[: most - 1], Message("{count} more", count=len(names) - most + 1)])


def describe_lines(lines: Sequence[str], most: int | None = None) -> Message:
    return Message.plural(
        "line {lines}", "lines {lines}", count=len(lines), lines=list_first(lines, most or len(lines))
    )


def describe_hours(step: Term) -> Message:
    """Return the days and times at which a step counts, such as "Mon, Tue 07:00–10:00"."""
    days = join_messages(", ", [_WEEKDAYS[day] for day in step.days or ()])
    times = ", ".join(step.times or ()).replace("-", "–")
    return join_messages(" ", [part for part in (days, times) if part])


def describe_percent_limit(step: PercentTerm) -> list[Message]:
    sentences = [Message("Limit: at least {limit}.", limit=describe_percent(step.limit_percent))]
    if step.target_percent:
        sentences.append(Message("Target: {target}.", target=describe_percent(step.target_percent)))
    return sentences


def describe_agreed_keys(step: Term, keys: set[str]) -> Iterator[Message]:
    """Yield a sentence that quotes these keys of the step, if the contract gives any of them."""
    given = step.model_dump(include=keys, exclude_defaults=True)
    if given:
        yield Message(
            "Agreed: {keys}.",
            keys="; ".join(f"{key} = {text}" for key, text in flatten_values(given)),
        )
