"""`Language`, which writes messages, numbers and dates for a reader."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, tzinfo
from decimal import Decimal, localcontext
from fractions import Fraction

from babel import Locale, dates, numbers

from pipeline.contract import Calendar, Contract
from pipeline.figures.judging.digits import count_places, round_beside_marks, snap_to_marks, to_fraction
from pipeline.figures.judging.phrases import describe_duration, pad_to_cents
from pipeline.messages import NOTHING, Message, fill_template, list_calendar_words, list_in_words
from pipeline.report.wording.translations import load_translations

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
Number = int | float | Decimal | Fraction


class Language:
    """The way that one language writes messages, numbers and dates, in a contract's time zone and calendar.

        >>> german = Language("de", UTC)
        >>> german.say(Message("{count} more", count=1200))
        '1.200 weitere'

    Messages are translated by the language's `.po` file. Numbers and dates follow Babel's locale data, which
    may change with its version, so the binding statements of page one use `SealedWording` instead. Templates
    have a `Language` as `f`, and every value that they print passes through `format_value`.
    """

    def __init__(self, code: str, zone: tzinfo, calendar: Calendar | None = None) -> None:
        self.code = code
        self._translations = load_translations(code)
        self.locale = Locale.parse(self._translations.locale_name)
        self._calendar_words = list_calendar_words((calendar or Calendar()).period)
        self.zone = zone

    @classmethod
    def from_contract(cls, contract: Contract) -> "Language":
        return cls(contract.report.language, contract.zone, contract.calendar)

    @classmethod
    def in_english(cls, contract: Contract) -> "Language":
        return cls("en", contract.zone, contract.calendar)

    def say(self, message: Message, /, **values: object) -> str:
        """Return a message in this language, with any further values filled in."""
        if values:
            message = message.with_values(**values)
        template = self._translations.find_template(message)
        return fill_template(template, {**self._calendar_words, **message.values}, self._write_value)

    def build_template_functions(self) -> dict[str, Callable[..., str]]:
        """Return gettext's functions for a Jinja template. Each takes a message's values by name."""
        return {
            "_": lambda template, /, **values: self.say(Message(template, **values)),
            "ngettext": lambda one, many, /, **values: self.say(Message.plural(one, many, **values)),
            "pgettext": lambda context, template, /, **values: self.say(
                Message.in_context(context, template, **values)
            ),
        }

    def _write_value(self, value: object, specification: str) -> str:
        if not specification or value is None or isinstance(value, Message):
            return self.format_value(value)
        text = format(value, specification)
        if isinstance(value, int | float | Decimal):
            marks = {",": numbers.get_group_symbol(self.locale), ".": numbers.get_decimal_symbol(self.locale)}
            return text.translate(str.maketrans(marks))
        return text

    def format_value(self, value: object) -> str:
        """Return any value as text, by its type. A string that is not a message stays as it is."""
        match value:
            case None:
                return NOTHING
            case Message():
                return self.say(value)
            case int() | Decimal():
                return self.format_number(value)
            case float():
                return self.format_significant(value)
            case datetime():
                local = value.astimezone(self.zone)
                clock = dates.format_time(local, "short", locale=self.locale)
                return f"{self.format_value(local.date())}, {clock}"
            case date():
                return dates.format_date(value, "medium", locale=self.locale).replace(" ", "\u00a0")
        return str(value)

    def format_number(self, value: int | Decimal) -> str:
        """Return a number with exactly the decimals that it has."""
        if value == Decimal("Infinity"):
            return "∞"
        places = len(f"{Decimal(value):f}".partition(".")[2])
        with localcontext(prec=200):
            pattern = "#,##0" + ("." + "0" * places if places else "")
            digits = numbers.format_decimal(Decimal(value).copy_abs(), pattern, locale=self.locale)
        return "−" + digits if value < 0 else digits

    def format_signed(self, value: int | Decimal | None) -> str:
        if value is None or value < 0:
            return self.format_value(value)
        return ("+" if value else "±") + self.format_number(value)

    def format_significant(
        self, value: Number | None, beside: Iterable[Number | None] = (), digits: int = 3
    ) -> str:
        """Round to `digits` significant digits, or to as many more as keep it clear of those `beside` it."""
        if value is None:
            return NOTHING
        marks = [to_fraction(mark) for mark in beside if mark is not None]
        fraction = snap_to_marks(to_fraction(value), marks)
        if fraction and not marks and not 1e-4 <= abs(fraction) < 1e12:
            mantissa, exponent = f"{float(fraction):.{digits - 1}e}".split("e")
            power = str(int(exponent)).translate(_SUPERSCRIPT)
            return f"{self.format_number(Decimal(mantissa).normalize())}\u00a0×\u00a010{power}"
        return self.format_number(round_beside_marks(fraction, count_places(fraction, digits), marks))

    def format_rounded(self, value: Number | None, places: int = 0) -> str:
        """Round to so many decimals, or to as many more as keep a small value from reading as zero."""
        return (
            NOTHING
            if value is None
            else self.format_number(round_beside_marks(to_fraction(value), places, [Fraction(0)]))
        )

    def format_percent(self, value: Decimal | None) -> str:
        """Add the per cent sign to a value that is already in per cent."""
        if value is None:
            return NOTHING
        pattern = self.locale.percent_formats[None]
        return f"{pattern.prefix[0]}{self.format_number(value)}{pattern.suffix[0]}"

    def format_share(
        self, value: Number | None, places: int = 3, beside: Iterable[Number | None] = ()
    ) -> str:
        """Return a share of 1 in per cent. It never rounds onto or across 0, 100 or a value `beside` it."""
        if value is None:
            return NOTHING
        marks = [to_fraction(mark) for mark in (0, 100, *beside) if mark is not None]
        return self.format_percent(
            round_beside_marks(snap_to_marks(100 * to_fraction(value), marks), places, marks)
        )

    def format_probability(self, probability: float) -> str:
        if probability < 0.01:
            return "<\u00a0" + self.format_percent(Decimal(1))
        if probability > 0.99:
            return ">\u00a0" + self.format_percent(Decimal(99))
        return self.format_share(probability, 0)

    def format_p_value(self, value: float | None) -> str:
        if value is not None and value < 0.001:
            return "<\u00a0" + self.format_number(Decimal("0.001"))
        return self.format_significant(value, beside=(0.05, 0.1), digits=2)

    def format_money(self, amount: Decimal | None, currency: str) -> str:
        return NOTHING if amount is None else f"{self.format_rounded(amount, 2)}\u00a0{currency}"

    def format_money_or_any(self, amount: Decimal | None, currency: str) -> str:
        """Return an amount, where None means that nothing bounds it."""
        return self.say(Message("any amount")) if amount is None else self.format_money(amount, currency)

    def format_price(self, amount: Decimal, currency: str) -> str:
        """Return an agreed amount. One that is a share of the payment may hold parts of a cent."""
        return f"{self.format_number(pad_to_cents(amount))}\u00a0{currency}"

    def format_duration(self, seconds: int) -> str:
        return self.say(describe_duration(seconds))

    def format_file_size(self, size_bytes: int) -> str:
        unit, divisor = ("MB", 10**6) if size_bytes >= 10**6 else ("kB", 10**3)
        return f"{self.format_significant(Fraction(size_bytes, divisor), digits=2)}\u00a0{unit}"

    def format_month(self, day: date) -> str:
        return dates.format_date(day, "LLLL y", locale=self.locale)

    def list_weekdays(self) -> list[str]:
        """Return the short names of the days, from Monday on."""
        names = dates.get_day_names("short", "stand-alone", self.locale)
        return [str(names[day]) for day in range(7)]

    def format_list(self, names: Sequence[str], most: int | None = None, *, either: bool = False) -> str:
        """Return "A, B and C". With more than `most` names, return "A, B and 7 more"."""
        listed = list(names)
        if most is not None and len(listed) > most:
            listed[most - 1 :] = [Message("{count} more", count=len(listed) - most + 1)]
        return self.say(list_in_words(listed, either=either))
