"""This module holds the types of value that a contract's keys have, with the validators that check them."""

import re
from collections.abc import Callable
from contextvars import ContextVar
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictInt,
    StringConstraints,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from pipeline.contract.toml_reader import Mistake, find_nearest
from pipeline.messages import Message
from pipeline.method import get_todays_method

DAY_MINUTES = 24 * 60
# While a contract is read, this holds its first payment for a period, of which any amount may be a share.
PAYMENT: ContextVar[Decimal | None] = ContextVar("payment", default=None)
PAYMENT_SHARE_PATTERN = r" *([0-9]{1,3}(?:\.[0-9]{1,9})?) ?% *"
_Item = TypeVar("_Item")


class PaymentShare(Decimal):
    """This is an amount that is agreed as a percentage of the payment, worked out for one payment.

    It remembers the percentage, so that it can be worked out again when the payment changes.
    """

    percent: Decimal
    payment: Decimal

    def __new__(cls, percent: Decimal, payment: Decimal) -> Self:
        # Adding 0.00 gives the amount at least two decimals.
        share = super().__new__(cls, (payment * percent / 100).normalize() + Decimal("0.00"))
        share.percent, share.payment = percent, payment
        return share

    def __reduce__(self) -> tuple[Any, Any]:
        return type(self), (self.percent, self.payment)


def _require_date(value: object) -> object:
    if type(value) is not date:
        raise Mistake(Message("must be a date. Write it as 2026-01-31, with no quotes and no time."))
    return value


def _require_moment(value: object) -> object:
    if type(value) is date:
        return datetime.combine(value, time())
    if not isinstance(value, datetime):
        raise Mistake(Message("must be a date and time. Write it as 2026-01-31T04:00:00, with no quotes."))
    return value


def _require_number(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not Decimal(value).is_finite():
        raise Mistake(
            Message("must be a number. Write it with a decimal point and no quotes or unit, as 99.9.")
        )
    if value and abs(Decimal(value).adjusted()) > 18:
        raise Mistake(Message("is too large or too small. Write a number between 1e-18 and 1e18."))
    return value


def _accept_number_as_name(value: object) -> object:
    return str(value) if type(value) is int else value


def _accept_single_value(value: object) -> object:
    return [value] if isinstance(value, str | time) else value


def _require_quotes(value: object) -> object:
    if isinstance(value, time):
        raise Mistake(
            Message('needs quotes and no seconds. Write it as "{time}".', time=value.strftime("%H:%M"))
        )
    return value


def _check_zone(name: str, info: ValidationInfo) -> str:
    # Only Area/Place names and UTC are accepted, since "CET" or "EST" do not say which clock changes apply.
    known = (info.context or get_todays_method()).zone_rules.list_names()
    if name in known and ("/" in name or name == "UTC"):
        return name
    zones = {zone.lower(): zone for zone in sorted(known) if "/" in zone}
    raise Mistake(
        Message(
            'is not a known time zone. Write an IANA name of the form Area/Place; the nearest is "{zone}".',
            zone=zones[find_nearest(name, zones)],
        )
    )


def _check_inside_workspace(name: str) -> str:
    path = PureWindowsPath(name)
    if path.anchor or ".." in path.parts or not path.parts:
        raise Mistake(
            Message(
                "points to a file outside the workspace. Put the file beside contract.toml and give its name."
            )
        )
    return path.as_posix()


def _read_fingerprint(text: str) -> str:
    digits = re.sub(r"[\s:]", "", text).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise Mistake(
            Message("is not a certificate's SHA-256 fingerprint. Copy the 64 digits that `keygen` prints.")
        )
    return digits


def _accept_share_of_payment(value: object, read_amount: ValidatorFunctionWrapHandler) -> object:
    """Return an amount of money, which may be written as a share of the payment, such as "1.5%"."""
    if not isinstance(value, str) or "%" not in value:
        return read_amount(value)
    if not (share := re.fullmatch(PAYMENT_SHARE_PATTERN, value)):
        raise Mistake(Message('is not a share of the payment. Write it with a decimal point, as "1.5%".'))
    if (payment := PAYMENT.get()) is None:
        raise Mistake(
            Message(
                "is a share of the payment for a period. Give that payment as `per_period` under [payment]."
            )
        )
    return PaymentShare(Decimal(share[1]), payment)


def parse_minute_of_day(text: str) -> int:
    """Return the minutes since midnight of a time such as "06:00"."""
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00", text.strip()):
        raise Mistake(Message('is not a time of day. Write it as "06:00".'))
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


def parse_time_ranges(times: str) -> list[tuple[int, int]]:
    """Return times such as "07:00-10:00" as pairs of the first minute and the minute after the last.

    Times that wrap round midnight give two pairs.
    """
    if len(ends := re.split("[-–]", times)) != 2:
        raise Mistake(Message('is not a range of times. Write it as "07:00-10:00".'))
    first, after = map(parse_minute_of_day, ends)
    if first == after or (first, after) == (DAY_MINUTES, 0):
        raise Mistake(Message("begins and ends at the same time. For the whole day, leave `times` out."))
    return [(first, after)] if first < after else [(first, DAY_MINUTES), (0, after)]


def _check_with(read: Callable[[str], object]) -> AfterValidator:
    """Return a validator that accepts the text which `read` can read, and keeps it as text."""

    def check(text: str) -> str:
        read(text)
        return text

    return AfterValidator(check)


def _check_currency(code: str) -> str:
    if not re.fullmatch(r"[A-Z]{3}", code):
        raise Mistake(Message('is not a currency code. Write its three capital letters, as "EUR".'))
    return code


Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, strict=True)]
Name = Annotated[Text, BeforeValidator(_accept_number_as_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_accept_single_value), Field(min_length=1)]
Day = Annotated[date, BeforeValidator(_require_date)]
Moment = Annotated[datetime, BeforeValidator(_require_moment)]
Count = Annotated[StrictInt, Field(ge=1, le=100_000)]
Seconds = Annotated[StrictInt, Field(ge=0, le=10**9)]
NotNegative = Annotated[Decimal, Field(ge=0), BeforeValidator(_require_number)]
Positive = Annotated[Decimal, Field(gt=0), BeforeValidator(_require_number)]
Percent = Annotated[Decimal, Field(gt=0, le=100), BeforeValidator(_require_number)]
Probability = Annotated[Decimal, Field(gt=0, lt=1), BeforeValidator(_require_number)]
Cash = Annotated[Decimal, Field(gt=0, decimal_places=2), BeforeValidator(_require_number)]
Amount = Annotated[
    Decimal,
    Field(ge=0, decimal_places=2),
    BeforeValidator(_require_number),
    WrapValidator(_accept_share_of_payment),
]
FineAmount = Annotated[
    Decimal,
    Field(ge=0, decimal_places=6),
    BeforeValidator(_require_number),
    WrapValidator(_accept_share_of_payment),
]
OneOrMore = Annotated[tuple[_Item, ...], BeforeValidator(_accept_single_value), Field(min_length=1)]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Clock = Annotated[Text, BeforeValidator(_require_quotes), _check_with(parse_minute_of_day)]
Times = Annotated[Text, _check_with(parse_time_ranges)]
Categories = OneOrMore[Literal["technical", "maintenance", "operational", "external"]]
ZoneName = Annotated[Text, AfterValidator(_check_zone)]
FileName = Annotated[Text, AfterValidator(_check_inside_workspace)]
Fingerprints = Annotated[
    tuple[Annotated[Text, AfterValidator(_read_fingerprint)], ...], BeforeValidator(_accept_single_value)
]
Currency = Annotated[Text, AfterValidator(_check_currency)]
