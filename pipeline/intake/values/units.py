"""This module recognizes the units of time and distance that a header names."""

import re
import unicodedata
from decimal import Decimal

from checks.fields import METRES_IN, SECONDS_IN

# Each pattern has whole words, and then the endings of compounds such as Verspätungsminuten.
_WORDS = {
    "seconds": r"s|secs?|sek|.*(seconds?|secondes?|seconden|sekunden?|sekunder|sekuntia|sekunnit)",
    "minutes": r"mins?|mn|(delay|late)mins?|.*(minutes?|minuten|minuter|minutter|minuuttia|minuutit)",
    "hours": r"h|hrs?|std|uur|uren|tim|.*(hours?|stunden?|heures|timmar|tuntia|tunnit)",
    "days": r"days|tagen?|jours|dagen|dagar|dage|dager",
    "km": r"kms?|.*(kilomet(er|re)s?|kilometern|kilometria|kilometrage)",
    "miles": r"mi|.*(miles?|meilen)",
    "m": r"m|metres|meters|metern",
}
# "Hours per day" and "km/h" are in neither days nor hours.
_RATE = r"(?:\b(?:per|pro|par|je)\s+|(?<=[a-z])/\s*)(?:h|hours?|days?|tag|jour|mile|km)\b"


def split_header_words(header: str) -> list[str]:
    """Return a header's words in lower case and without accents.

    `DelayMin`, `delay_min` and `Delay (min)` have the same two.
    """
    plain = "".join(char for char in unicodedata.normalize("NFKD", header) if not unicodedata.combining(char))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def get_unit_sizes(unit: str) -> dict[str, Decimal]:
    """Return the sizes of all units that measure the same quantity as this one."""
    return SECONDS_IN if unit in SECONDS_IN else METRES_IN


def find_unit_in_header(header: str, like: str) -> str | None:
    """Return the unit that a header names for the quantity of `like`. Among several, `like` itself wins."""
    words = split_header_words(re.sub(_RATE, " ", header, flags=re.IGNORECASE))
    # A letter alone is a unit at the end, as in "Dauer h". At the start it is a prefix, as in M_DIST.
    words = [word for place, word in enumerate(words) if len(word) > 1 or place == len(words) - 1]
    named = [unit for unit in get_unit_sizes(like) if any(re.fullmatch(_WORDS[unit], word) for word in words)]
    if like == "hours" and named == ["minutes", "hours"]:
        # "Operating hours (min)" names the quantity first and the unit last.
        return "minutes" if re.fullmatch(_WORDS["minutes"], words[-1]) else like
    ends_in_meter = words[-1:] in (["meter"], ["metre"])
    if not named and like == "km" and ends_in_meter and re.search(r"[(\[]|\bin\b", header):
        # Elsewhere a meter is what counts the kilometres.
        return "m"
    return like if like in named else next(iter(named), None)
