"""This module writes and reads a signature's reason, which holds its reservation and what it lifts.

The reason lies inside the bytes that the party signs, so nobody else can add to it or take it away.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.contract.calendar import PERIOD_NAME

_LIFTS = re.compile(
    rf"\s*(?i:lifts reservations?|vorbehalte? aufgehoben)\s*:\s*({PERIOD_NAME}(?:\s*,\s*{PERIOD_NAME})*)"
    r"\s*(?:[;.]\s*|\Z)"
)
_RESERVED = re.compile(r"\s*(?:with reservations?|unter vorbehalt)\b[\s:,]*(.*)", re.IGNORECASE | re.DOTALL)


class SignatureReason(NamedTuple):
    """This is what a signature says besides "I sign". `other` is a reason that is neither of the two."""

    reservation: str | None = None
    lifts: tuple[str, ...] = ()
    other: str | None = None


def write_reason(reservation: str | None, lifts: Sequence[str]) -> str:
    """Return a text such as "Lifts reservation: 2026-Q1; With reservation: We contest F7"."""
    parts = []
    if lifts:
        parts.append(f"Lifts reservation: {', '.join(lifts)}")
    if reservation:
        parts.append(f"With reservation: {reservation}")
    return "; ".join(parts)


def parse_reason(text: str) -> SignatureReason:
    lifts: tuple[str, ...] = ()
    if lifting := _LIFTS.match(text):
        lifts = tuple(name.strip() for name in lifting[1].split(","))
        text = text[lifting.end() :]
    if reserved := _RESERVED.match(text):
        return SignatureReason(reserved[1] or text, lifts)
    return SignatureReason(None, lifts, text or None)
