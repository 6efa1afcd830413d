"""How high the form's rows come out, from their words alone: the same wherever a report is checked."""

from collections.abc import Iterable, Iterator, Sequence

from pipeline.report.page_one.form import LEADING, ROWS, TYPES, FormRow, Phrase
from pipeline.report.pdf.fonts import text_width

# The height of the text, less a margin for what this cannot foresee.
ROOM = {"A4": 714, "Letter": 678}
LOGOS = 38
_STRIP = 11
_RULE = 1
_WIDER = {False: 1.01, True: 1.07}


def width_of(text: str, type: str) -> float:
    size, semibold = TYPES[type]
    return text_width(text, size) * _WIDER[semibold]


def height_of(rows: Iterable[FormRow]) -> float:
    return sum(map(_row_height, rows))


def paged(rows: Sequence[FormRow], room: float) -> Iterator[list[FormRow]]:
    """A table's head is repeated, and no heading ends a page."""
    page: list[FormRow] = []
    head: list[FormRow] = []
    for index, row in enumerate(rows):
        kept = {"head": 3, "group": 2, "heading": 2}.get(row.kind, 1)
        if page and height_of([*page, *rows[index : index + kept]]) > room:
            yield page
            page = list(head) if row.kind in ("group", "term") else []
        head = [row] if row.kind == "head" else head
        page.append(row)
    yield page


def _row_height(row: FormRow) -> float:
    above, down, across = ROWS[row.kind]
    cells = (
        sum(_phrase_height(phrase, width - 2 * across) for phrase in cell)
        for cell, width in zip(row.cells, row.widths, strict=True)
    )
    return above + 2 * down + _RULE + max(cells)


def _phrase_height(phrase: Phrase, width: float) -> float:
    lines, used, space = 1, 0.0, width_of(" ", phrase.type)
    for word in phrase.text.split(" "):
        needed = width_of(word, phrase.type)
        if used and used + needed > width:
            lines, used = lines + 1, 0
        broken, rest = divmod(needed, width - TYPES[phrase.type][0]) if needed > width else (0, needed)
        lines, used = lines + int(broken), used + rest + space
    return (
        lines * TYPES[phrase.type][0] * LEADING + _STRIP * bool(phrase.strip) + 3 * ("badge" in phrase.look)
    )
