"""The words for units of time and distance in a header."""

import re
import unicodedata
from decimal import Decimal

from checks.units import METRES_IN, SECONDS_IN

# Whole words, then the endings of compounds such as Verspätungsminuten.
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


def words_of(header: str) -> list[str]:
    """In lower case and without accents. `DelayMin`, `delay_min` and `Delay (min)` have the same two."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return re.findall(r"[^\W\d_]+", parted.casefold())


def units_like(unit: str) -> dict[str, Decimal]:
    return SECONDS_IN if unit in SECONDS_IN else METRES_IN


def unit_in_header(header: str, like: str) -> str | None:
    """The unit of that quantity that a header names: `like` itself, if it is among several."""
    words = words_of(re.sub(_RATE, " ", header, flags=re.IGNORECASE))
    # A letter alone is a unit at the end, as in "Dauer h". At the start it is a prefix, as in M_DIST.
    words = [word for place, word in enumerate(words) if len(word) > 1 or place == len(words) - 1]
    said = [unit for unit in units_like(like) if any(re.fullmatch(_WORDS[unit], word) for word in words)]
    if like == "hours" and said == ["minutes", "hours"]:
        # "Operating hours (min)" names the quantity first and the unit last.
        return "minutes" if re.fullmatch(_WORDS["minutes"], words[-1]) else like
    if (
        not said
        and like == "km"
        and words[-1:] in (["meter"], ["metre"])
        and re.search(r"[(\[]|\bin\b", header)
    ):
        # Elsewhere a meter is what counts the kilometres.
        return "m"
    return like if like in said else next(iter(said), None)
