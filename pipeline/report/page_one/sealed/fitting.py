"""Estimates of how much fits on a page. They use only the words and our font, so every machine agrees."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

from pipeline.report.page_one.form import LINE_HEIGHT, ROW_SPACINGS, TEXT_STYLES, FormRow, Phrase
from pipeline.report.pdf.fonts import measure_text

# The height of the text in points, less a margin for what the estimate cannot foresee.
PAGE_HEIGHTS = {"A4": 714, "Letter": 678}
_STRIP_HEIGHT = 11
_BADGE_PADDING = 3
_RULE_HEIGHT = 1
# A row of these kinds stays on one page with the rows after it. The number includes the row itself.
_KEPT_TOGETHER = {"head": 3, "group": 2, "heading": 2}


def estimate_width(text: str, style: str) -> float:
    size, semibold = TEXT_STYLES[style]
    return measure_text(text, size) * (1.07 if semibold else 1.01)


def estimate_height(rows: Iterable[FormRow]) -> float:
    return sum(map(_estimate_row_height, rows))


def choose_what_fits(
    everything: Counter[str],
    by_priority: Iterable[Counter[str]],
    lay_out: Callable[[Counter[str]], Iterable[FormRow]],
    height: float,
) -> Counter[str]:
    """Return how many items of each part of a page are shown.

    That is `everything` if it fits. Otherwise each addition in `by_priority` is made if it still fits.
    `lay_out` returns the page's rows for given numbers of items.
    """
    shown = Counter[str]()
    for addition in [everything, *by_priority]:
        tried = shown + addition
        if tried <= everything and estimate_height(lay_out(tried)) <= height:
            shown = tried
    return shown


def split_into_pages(rows: Sequence[FormRow], height: float) -> Iterator[list[FormRow]]:
    """Yield the rows page by page. A table's head is repeated, and no heading ends a page."""
    page: list[FormRow] = []
    table_head: list[FormRow] = []
    for index, row in enumerate(rows):
        kept_together = rows[index : index + _KEPT_TOGETHER.get(row.kind, 1)]
        if page and estimate_height([*page, *kept_together]) > height:
            yield page
            page = list(table_head) if row.kind in ("group", "term") else []
        if row.kind == "head":
            table_head = [row]
        page.append(row)
    yield page


def _estimate_row_height(row: FormRow) -> float:
    spacing = ROW_SPACINGS[row.kind]
    cell_heights = (
        sum(_estimate_phrase_height(phrase, width - 2 * spacing.horizontal_padding) for phrase in cell)
        for cell, width in zip(row.cells, row.widths, strict=True)
    )
    return spacing.above + 2 * spacing.vertical_padding + _RULE_HEIGHT + max(cell_heights)


@lru_cache(maxsize=4096)  # A page is laid out many times over, with the same phrases.
def _estimate_phrase_height(phrase: Phrase, width: float) -> float:
    size, space = TEXT_STYLES[phrase.style].size, estimate_width(" ", phrase.style)
    lines, used = 1, 0.0
    for word in phrase.text.split(" "):
        needed = estimate_width(word, phrase.style)
        if used and used + needed > width:
            lines, used = lines + 1, 0
        if needed > width:
            full_lines, needed = divmod(needed, width - size)
            lines += int(full_lines)
        used = used + needed + space
    height = lines * size * LINE_HEIGHT
    if phrase.strip:
        height += _STRIP_HEIGHT
    if "badge" in phrase.css_classes:
        height += _BADGE_PADDING
    return height
