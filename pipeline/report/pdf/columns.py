"""Column widths that break no heading and no figure, in any language and at any size of number.

WeasyPrint's automatic layout would do this too, but lays out every cell three times.
"""

import re
from collections.abc import Sequence

from pipeline.report.charts.drawing import FULL_WIDTH
from pipeline.report.pdf.fonts import text_width

# As in report.css, with room for the semibold weight.
_HEADING_SIZE, _CELL_SIZE, _PADDING = 7.9, 9.0, 9
# A word wider than this is a user's, and is broken.
_WIDEST_WORD = 84
_LONG_NAME = 55
_BREAKS = re.compile(r"<[^>]*>|&\w+;|[ \n]|(?<=[–-])")


def _widest_word(texts: Sequence[str], size: float) -> float:
    words = sorted({word for text in texts for word in _BREAKS.split(text)}, key=len)[-4:]
    return min(max(text_width(word, size) for word in words), _WIDEST_WORD)


def column_widths(
    wishes: Sequence[float], headings: Sequence[str], rows: Sequence[Sequence[str]], indents: Sequence[float]
) -> list[str]:
    """In per cent. A column that needs more than its wish takes it from those that have room to spare."""
    needs = [
        max(_widest_word([heading], _HEADING_SIZE), _widest_word(cells or [""], _CELL_SIZE))
        + _PADDING
        + indent
        for heading, indent, *cells in zip(headings, indents, *rows, strict=True)
    ]
    # Long names in the first column would else take five lines in every row.
    if wishes[0] < 30 and sum(len(_BREAKS.sub("", row[0])) for row in rows) > _LONG_NAME * len(rows):
        wishes = [2 * wishes[0], *wishes[1:]]
    spare = [max(0, FULL_WIDTH * wish / sum(wishes) - need) for wish, need in zip(wishes, needs, strict=True)]
    kept = max(0, FULL_WIDTH - sum(needs)) / (sum(spare) or 1)
    widths = [need + kept * room for need, room in zip(needs, spare, strict=True)]
    return [f"{100 * width / sum(widths):.2f}%" for width in widths]
