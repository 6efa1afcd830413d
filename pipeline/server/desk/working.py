"""This module shortens the numbers in a term's working, which `explain` prints to nine digits."""

from decimal import ROUND_DOWN, Decimal

from pipeline.messages import Message, join_messages

_MORE_DIGITS = "…"


def shorten_numbers(message: Message) -> Message:
    """Return the message with each long fraction cut off and marked, as in 175.416… for 175.416667.

    A number is never rounded, so a value that just misses a limit cannot be read as that limit.
    """
    values = {name: _shorten(value) for name, value in message.values.items()}
    if "more_digits" in values and isinstance(values["percent"], Message):
        # A share of journeys brings its own mark, and does not need two.
        values["more_digits"] = ""
    return message.with_values(**values)


def _shorten(value: object) -> object:
    if isinstance(value, Message):
        return shorten_numbers(value)
    if not isinstance(value, Decimal) or not value.is_finite():
        return value
    if len(f"{value:f}".partition(".")[2]) <= 5:
        return value
    # A number keeps three to five decimals, and a very small one keeps four significant digits.
    places = max(min(5 - value.adjusted(), 5), 3, 3 - value.adjusted())
    cut = value.quantize(Decimal(1).scaleb(-places), ROUND_DOWN)
    return value if cut == value else join_messages("", [cut, _MORE_DIGITS])
