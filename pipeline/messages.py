"""Everything that the product says to a person is a `Message`.

Code returns a message with its values and never decides in which language it is read. The report, the annex
and the desk translate it with `Language.say`. The terminal, logs and JSON show it in English.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from string import Formatter
from typing import Any

# What is printed in place of a value that is None.
NOTHING = "–"

_HUGE_WIDTH = re.compile(r"\{\w*(?:!.)?:[^{}]*\d{3}")

# A function that turns a value and its format specification, such as ".1f", into text.
ValueWriter = Callable[[object, str], str]


class Message(str):
    """An English sentence or phrase that remembers its template and values, so that it can be translated.

    A message is a string, and reads as its English text:

        >>> Message("{file} has {rows} rows.", file="log.csv", rows=1200)
        'log.csv has 1,200 rows.'

    The template must be a literal, because `pybabel extract` copies it from the source into the `.po` files.
    A value may be another message, which is translated too. Any other text, such as a user's, is printed as
    it is, braces included. A number is grouped in thousands, so write `{line:d}` for one that identifies
    something. `{calendar.period}` and the other `CALENDAR_WORDS` follow the contract's calendar.

    An f-string, `+` or `str.join` gives a plain string, which can no longer be translated. Use a value,
    `join_messages` or `list_in_words` to combine messages.
    """

    template: str
    plural_template: str | None
    context: str | None
    values: Mapping[str, object]

    def __new__(cls, template: str, /, **values: object) -> "Message":
        return _build(template, None, None, values)

    @staticmethod
    def plural(singular: str, plural: str, /, **values: object) -> "Message":
        """Return a message whose wording depends on the value named `count`."""
        return _build(singular, plural, None, values)

    @staticmethod
    def in_context(context: str, template: str, /, **values: object) -> "Message":
        """Return a message whose English has several translations. The context says which one is meant."""
        return _build(template, None, context, values)

    def with_values(self, /, **values: object) -> "Message":
        """Return this message with further values. It fills in a message that was taken from a table."""
        return _build(self.template, self.plural_template, self.context, {**self.values, **values})

    def __reduce__(self) -> tuple[Any, ...]:
        return _build, (self.template, self.plural_template, self.context, dict(self.values))


def join_messages(separator: str, parts: Iterable[object]) -> Message:
    """Return the parts one after another, so that each can still be translated."""
    values = {f"part{number}": part for number, part in enumerate(parts)}
    escaped_separator = separator.replace("{", "{{").replace("}", "}}")
    return _build(escaped_separator.join(f"{{{name}}}" for name in values), None, None, values)


def list_in_words(parts: Iterable[object], *, either: bool = False) -> Message:
    """Return "A, B and C", or with `either`, "A, B or C"."""
    listed = list(parts)
    if len(listed) < 2:
        return join_messages("", listed)
    others, last = join_messages(", ", listed[:-1]), listed[-1]
    if either:
        return Message("{others} or {last}", others=others, last=last)
    return Message("{others} and {last}", others=others, last=last)


def verbatim(text: str) -> Message:
    """Return a message for text that has no translation, such as a library's error or a user's words."""
    return text if isinstance(text, Message) else join_messages("", [text])


def word_for_desk(message: Message) -> Message:
    """Return a message as the desk says it.

    A message that names a command, an option or a path gives its wording for the desk as the value `at_desk`.
    That wording may use the message's other values.
    """
    parts = {name: value for name, value in message.values.items() if isinstance(value, Message)}
    if not parts:
        return message
    values = {**message.values, **{name: word_for_desk(part) for name, part in parts.items()}}
    own_wording = values.pop("at_desk", None)
    return (own_wording if isinstance(own_wording, Message) else message).with_values(**values)


def extract_message(error: BaseException) -> Message:
    """Return the message that an exception was raised with, or else its text as it is."""
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return verbatim(str(error))


def fill_template(template: str, values: Mapping[str, object], write_value: ValueWriter) -> str:
    """Return the template with its values written in. A placeholder that has no value yet is kept."""
    pieces = []
    for literal, name, specification, conversion in Formatter().parse(template):
        pieces.append(literal)
        if name is None:
            continue
        if name not in values:
            pieces.append(f"{{{name}}}")
        elif conversion == "r":
            pieces.append(repr(values[name]))
        else:
            pieces.append(write_value(values[name], specification or ""))
    return "".join(pieces)


def encode_message(message: Message) -> dict[str, Any]:
    """Return a message as JSON data, so that another process can translate it later."""
    return {
        "template": message.template,
        "plural": message.plural_template,
        "context": message.context,
        "values": {name: _encode_value(value) for name, value in message.values.items()},
    }


def decode_message(data: Mapping[str, Any] | str) -> Message:
    """Return the message that `encode_message` wrote. Plain text, as older releases stored it, is kept."""
    if isinstance(data, str):
        return verbatim(data)
    # The data may come out of a stranger's ledger, where a huge width would exhaust the memory.
    if _HUGE_WIDTH.search(f"{data['template']} {data['plural']}"):
        return verbatim(data["template"])
    values = {name: _decode_value(value) for name, value in data["values"].items()}
    return _build(data["template"], data["plural"], data["context"], values)


def _encode_value(value: object) -> object:
    match value:
        case Message():
            return {"message": encode_message(value)}
        case None | int() | float():
            return value
        case Decimal():
            return {"decimal": str(value)}
        case datetime():
            return {"datetime": value.isoformat()}
        case date():
            return {"date": value.isoformat()}
    return str(value)


def _decode_value(value: object) -> object:
    match value:
        case {"message": data}:
            return decode_message(data)
        case {"decimal": text}:
            return Decimal(text)
        case {"datetime": text}:
            return datetime.fromisoformat(text)
        case {"date": text}:
            return date.fromisoformat(text)
    return value


def _build(template: str, plural: str | None, context: str | None, values: Mapping[str, object]) -> Message:
    english_template = template if plural is None or values.get("count") == 1 else plural
    all_values = values
    if "{calendar." in english_template:
        all_values = {**list_calendar_words("listed"), **values}
    message = str.__new__(Message, fill_template(english_template, all_values, _write_in_english))
    message.template = template
    message.plural_template = plural
    message.context = context
    message.values = values
    return message


def _write_in_english(value: object, specification: str) -> str:
    if value is None:
        return NOTHING
    if specification:
        return format(value, specification)
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, int | float):
        return f"{value:,}"
    return str(value)


def list_calendar_words(period_length: str) -> dict[str, Message]:
    """Return the values of the `{calendar.…}` placeholders for a contract with this length of period."""
    return {f"calendar.{name}": words[period_length] for name, words in CALENDAR_WORDS.items()}


# Any message may use these words, as `{calendar.period}`. A translation may use other ones than its English
# does, which is why there are grammatical cases that English does not need.
CALENDAR_WORDS = {
    "period": {
        "quarter": Message("quarter"),
        "month": Message("month"),
        "year": Message("year"),
        "listed": Message("period"),
    },
    "periods": {
        "quarter": Message("quarters"),
        "month": Message("months"),
        "year": Message("years"),
        "listed": Message("periods"),
    },
    "Period": {
        "quarter": Message("Quarter"),
        "month": Message("Month"),
        "year": Message("Year"),
        "listed": Message("Period"),
    },
    "Periods": {
        "quarter": Message("Quarters"),
        "month": Message("Months"),
        "year": Message("Years"),
        "listed": Message("Periods"),
    },
    "The_period": {
        "quarter": Message("The quarter"),
        "month": Message("The month"),
        "year": Message("The year"),
        "listed": Message("The period"),
    },
    "this_period": {
        "quarter": Message.in_context("accusative", "this quarter"),
        "month": Message.in_context("accusative", "this month"),
        "year": Message.in_context("accusative", "this year"),
        "listed": Message.in_context("accusative", "this period"),
    },
    "a_period": {
        "quarter": Message.in_context("accusative", "a quarter"),
        "month": Message.in_context("accusative", "a month"),
        "year": Message.in_context("accusative", "a year"),
        "listed": Message.in_context("accusative", "a period"),
    },
    "period_genitive": {
        "quarter": Message.in_context("genitive", "quarter"),
        "month": Message.in_context("genitive", "month"),
        "year": Message.in_context("genitive", "year"),
        "listed": Message.in_context("genitive", "period"),
    },
    "periods_dative": {
        "quarter": Message.in_context("dative", "quarters"),
        "month": Message.in_context("dative", "months"),
        "year": Message.in_context("dative", "years"),
        "listed": Message.in_context("dative", "periods"),
    },
    "Report": {
        "quarter": Message("Quarterly availability and reliability report"),
        "month": Message("Monthly availability and reliability report"),
        "year": Message("Yearly availability and reliability report"),
        "listed": Message("Availability and reliability report"),
    },
}
