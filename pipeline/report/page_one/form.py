"""The model of page one: sheets of rows, whose cells hold phrases.

A verdict form lays out a report's outcome as a `PageOne`. The template prints that, and `verify` lays it out
again and compares it with the PDF. Issued reports are checked in this way for years, so a new form may add
to the tables below, but never changes an entry.
"""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pipeline.method import Method

# Form 1 put each of its fields between two of these, so no user's text may print one.
BAR = "¦"
_LONGEST_NAME = 120

SIGNS = {
    "target_met": "✓✓",
    "limit_met": "✓",
    "breach": "✗",
    "undetermined": "?",
    "no_data": "–",
    "not_agreed": "○",
    "triggered": "✗",
    "not_triggered": "✓",
    "charged": "!",
    "nothing_due": "✓",
}
NEEDING_ATTENTION = ("breach", "triggered", "charged", "undetermined", "no_data")
_DEMONSTRATION_STATES = ("failed", "running", "passed")
WORST_FIRST = (
    *NEEDING_ATTENTION,
    "limit_met",
    "not_triggered",
    "nothing_due",
    "target_met",
    "not_agreed",
    *_DEMONSTRATION_STATES,
)


class TextStyle(NamedTuple):
    size: float
    semibold: bool


class RowSpacing(NamedTuple):
    above: float
    vertical_padding: float
    horizontal_padding: float


# All lengths are in points.
TEXT_WIDTH = 486
LOGOS_HEIGHT = 38
LINE_HEIGHT = 1.25
TEXT_STYLES = {
    "title": TextStyle(20, True),
    "large": TextStyle(14, True),
    "medium": TextStyle(11, True),
    "heading": TextStyle(10, True),
    "body": TextStyle(9.2, False),
    "strong": TextStyle(9.2, True),
    "text": TextStyle(8.6, False),
    "bold": TextStyle(8.6, True),
    "note": TextStyle(7.8, False),
    "label": TextStyle(7.6, True),
    "small": TextStyle(7.3, False),
}
ROW_SPACINGS = {
    "plain": RowSpacing(3, 0, 0),
    "facts": RowSpacing(8, 4, 4),
    "headline": RowSpacing(6, 7, 10),
    "alert": RowSpacing(3, 3, 10),
    "first_alert": RowSpacing(9, 3, 10),
    "tiles": RowSpacing(9, 0, 4),
    "head": RowSpacing(9, 2.5, 3),
    "group": RowSpacing(0, 2.5, 3),
    "term": RowSpacing(0, 2.5, 3),
    "heading": RowSpacing(8, 0, 0),
    "point": RowSpacing(1.5, 0, 0),
    "pointer": RowSpacing(8, 0, 0),
    "explanations_label": RowSpacing(6, 1.5, 0),
    "explanation": RowSpacing(1.5, 0, 0),
}
# `verify` demands this grey for explanations, so that none can look like a binding statement.
EXPLANATION_COLOUR = "#4d5868"


@dataclass(frozen=True)
class Phrase:
    """A piece of text in one style, which begins on a new line of its cell."""

    text: str
    style: str = "text"
    # These classes of report.css give colours. They say nothing that the words do not say.
    css_classes: str = ""
    # A bar may be drawn below the text. It shows the period's days, or a part of a whole.
    strip: Literal["days"] | tuple[int, int] | None = None


FormCell = tuple[Phrase, ...]


@dataclass(frozen=True)
class FormRow:
    """Cells side by side, each with its width. `kind` is a key of `ROW_SPACINGS`."""

    kind: str
    cells: tuple[FormCell, ...]
    widths: tuple[float, ...] = (TEXT_WIDTH,)
    css_classes: str = ""

    @property
    def phrases(self) -> list[Phrase]:
        return [phrase for cell in self.cells for phrase in cell]


@dataclass(frozen=True)
class FormSheet:
    """The rows of one printed page."""

    rows: tuple[FormRow, ...]
    with_logos: bool = False


@dataclass(frozen=True)
class Margins:
    """The running head and foot of every page. `page` and `of` are the words in "Page 1 of 9"."""

    state: str
    identity: str
    page: str
    of: str


@dataclass(frozen=True)
class PageOne:
    """Every word of a report's first page, and its place.

    The first sheet is page one itself. Further sheets hold what did not fit there, which happens when a
    contract has many terms. `explanations` repeats the texts that are not binding, for the evidence to keep.
    """

    sheets: tuple[FormSheet, ...]
    margins: Margins
    explanations: tuple[str, ...] = ()


def get_form_number(method: Method) -> int:
    """Return the number of the verdict form in which a method's reports were issued."""
    if method.has("verdict_form_3"):
        return 3
    return 2 if method.has("notices") else 1


def shorten_name(name: str) -> str:
    """Return a term's or a contract's name, cut so that its row fits on a page."""
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def is_plain(text: str) -> bool:
    """Return whether a PDF gives this text back as it went in. With other scripts or marks it may not."""
    return re.fullmatch(r"[ -~¡-¥§-¬®-ſΑ-ΡΣ-ώЀ-џ–—‘’‚“”„…€]*", text) is not None
