"""Form 2 of a report's first page: rows of cells of phrases, which are printed and read back alike.

`page_one.sheets` gives the words. Issued reports are checked against it for years to come, so what it gives
under a released method never changes: a new or altered sentence is a correction, and asks `method.has`.
"""

from dataclasses import dataclass
from typing import Literal

from pipeline.legacy import verdict_form_1
from pipeline.legacy.verdict_form_1 import BAR, is_plain, shown_name
from pipeline.method import Method

__all__ = [
    "BAR",
    "BY_GRAVITY",
    "SIGNS",
    "WORDS",
    "FormRow",
    "Phrase",
    "Sheet",
    "form_of",
    "is_plain",
    "shown_name",
]

SIGNS = verdict_form_1.SIGNS | {"charged": "!", "nothing_due": "✓"}
WORDS = verdict_form_1.WORDS | {
    "charged": {"en": "Charged", "de": "Abzug fällig"},
    "nothing_due": {"en": "Nothing due", "de": "Nichts fällig"},
}
NEEDING_ATTENTION = ("breach", "triggered", "charged", "undetermined", "no_data")
BY_GRAVITY = (*NEEDING_ATTENTION, "limit_met", "not_triggered", "nothing_due", "target_met", "not_agreed")

WIDTH = 486
LEADING = 1.25
# Each type of phrase: its size in points, and whether it is semibold.
TYPES = {
    "title": (20, True),
    "large": (14, True),
    "medium": (11, True),
    "heading": (10, True),
    "body": (9.2, False),
    "strong": (9.2, True),
    "text": (8.6, False),
    "bold": (8.6, True),
    "note": (7.8, False),
    "label": (7.6, True),
    "small": (7.3, False),
}
# Each kind of row: the space above it, and a cell's padding above and below, and left and right.
ROWS = {
    "plain": (3, 0, 0),
    "facts": (8, 4, 4),
    "headline": (6, 7, 10),
    "alert": (3, 3, 10),
    "tiles": (9, 0, 4),
    "head": (9, 2.5, 3),
    "group": (0, 2.5, 3),
    "term": (0, 2.5, 3),
    "heading": (8, 0, 0),
    "point": (1.5, 0, 0),
}


def form_of(method: Method) -> int:
    return 2 if method.has("notices") else 1


@dataclass(frozen=True)
class Phrase:
    text: str
    type: str = "text"
    # Classes of report.css. They say nothing that the words do not.
    look: str = ""
    # A bar below it: the period's days, or a part and its whole.
    strip: Literal["days"] | tuple[int, int] | None = None


@dataclass(frozen=True)
class FormRow:
    kind: str
    # From left to right, each with its phrases from the top.
    cells: tuple[tuple[Phrase, ...], ...]
    widths: tuple[float, ...] = (WIDTH,)
    look: str = ""


@dataclass(frozen=True)
class Sheet:
    """One page."""

    rows: tuple[FormRow, ...]
    with_logos: bool = False
