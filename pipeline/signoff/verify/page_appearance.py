"""The checks that page one's words are legible and in their places, and that nothing else is drawn."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

from pipeline.messages import Message
from pipeline.report.page_one.form import (
    EXPLANATION_COLOUR,
    TEXT_STYLES,
    FormSheet,
    Phrase,
)
from pipeline.report.page_one.sealed.fitting import estimate_height
from pipeline.signoff.verify.page_marks import (
    UNKNOWN_GLYPH,
    Box,
    Colour,
    Letter,
    Patch,
    get_drawn_letter,
)

# This is WCAG 2's least ratio for large text. The report's own colours have over 4.5.
_LEAST_CONTRAST = 3
_WHITE = (1.0, 1.0, 1.0)
_TALLEST_STRIP = 7.5
_WIDEST_GAP_ABOVE_EXPLANATION = 12


def check_appearance(
    sheet: FormSheet,
    phrases: Sequence[Phrase],
    letters_by_phrase: Sequence[Sequence[Letter]],
    patches: Sequence[Patch],
    logos: Box | None,
    height: float,
) -> Iterator[Message]:
    """Yield the faults in how a sheet is drawn. `phrases` are its own, and then those of its margins."""
    for phrase, own_letters in zip(phrases, letters_by_phrase, strict=True):
        if fault := _find_illegibility(phrase, own_letters, patches, logos):
            yield fault.with_values(text=phrase.text[:80])
    yield from _check_places(sheet, letters_by_phrase, height)
    yield from _check_explanations(sheet, letters_by_phrase, patches)
    yield from _check_drawings(sheet, patches, list(chain.from_iterable(letters_by_phrase)))


def _find_illegibility(
    phrase: Phrase, letters: Sequence[Letter], patches: Sequence[Patch], logos: Box | None
) -> Message | None:
    """Return why a phrase cannot be read as the form sets it. The caller fills in `text`."""
    box = _enclose_letters(letters)
    nearby = [patch for patch in patches if patch.box.touches(box)]
    for letter in letters:
        if fault := _find_concealment(letter, nearby):
            return fault
    if fault := _find_distortion(phrase, letters):
        return fault
    return Message('"{text}" is under a logo.') if logos and logos.touches(box) else None


def _find_concealment(letter: Letter, patches: Sequence[Patch]) -> Message | None:
    if not letter.fully_visible:
        return Message('"{text}" is transparent, cut off or off the page.')
    backgrounds = []
    for patch in reversed(patches):
        if patch.box.touches(letter.ink):
            if patch.operation > letter.operation:
                return Message('"{text}" is covered.')
            backgrounds.append(patch.colour)
            if patch.solid and patch.box.contains(letter.ink):
                break
    else:
        backgrounds.append(_WHITE)
    if any(_compute_contrast(letter.colour, colour) < _LEAST_CONTRAST for colour in backgrounds):
        return Message('"{text}" is too like its background to be read.')
    return None


def _find_distortion(phrase: Phrase, letters: Sequence[Letter]) -> Message | None:
    size = TEXT_STYLES[phrase.style].size
    if any(abs(letter.size / size - 1) >= 0.1 or letter.colour != letters[0].colour for letter in letters):
        return Message('"{text}" is set in another size, or in several colours.')
    for letter in letters:
        room = Box(letter.x - 2 * size, letter.y - size, letter.x + 3 * size, letter.y + 2 * size)
        if not room.contains(letter.ink):
            return Message('"{text}" is drawn in an oversized letter.')
    if any(get_drawn_letter(character) == UNKNOWN_GLYPH for character in "".join(phrase.text.split())):
        return None
    for before, after in pairwise(letters):
        gap, lines_down = (after.x - before.x - before.advance) / size, (before.y - after.y) / size
        is_beside = abs(lines_down) < 0.1 and -0.25 < gap < 1.5 and after.ink.right > before.ink.left
        is_clear = before.advance > 0.5 * before.ink.width
        is_on_next_line = 1 < lines_down < 2
        if not (is_beside and is_clear) and not is_on_next_line:
            return Message('"{text}" is pulled apart or printed over itself.')
    return None


def _check_places(
    sheet: FormSheet, letters_by_phrase: Sequence[Sequence[Letter]], height: float
) -> Iterator[Message]:
    """Check that rows go down the page, cells across a row and phrases down a cell, clear of the margins."""
    remaining = iter(letters_by_phrase)
    row_boxes: list[Box] = []
    for row in sheet.rows:
        cells = [
            [_enclose_letters(letters) for letters in islice(remaining, len(cell)) if letters]
            for cell in row.cells
        ]
        cell_boxes = [_enclose(cell) for cell in cells if cell]
        phrases_descend = all(upper.is_above(lower) for cell in cells for upper, lower in pairwise(cell))
        cells_align = all(
            left.right < right.left and abs(left.top - right.top) < 9 for left, right in pairwise(cell_boxes)
        )
        follows_last_row = not row_boxes or all(row_boxes[-1].is_above(box) for box in cell_boxes)
        if not (phrases_descend and cells_align and follows_last_row):
            yield Message(
                'The line with "{text}" is out of its place, or overlaps another.',
                text=row.phrases[0].text[:80],
            )
        if cell_boxes:
            row_boxes.append(_enclose(cell_boxes))
    body, running = _enclose(row_boxes), [_enclose_letters(letters) for letters in remaining]
    if any(box.touches(body) for box in running) or any(
        one.touches(other) for one, other in pairwise(running)
    ):
        yield Message("The running head or foot lies on other text.")
    if row_boxes[0].top < height - 130:
        yield Message("Its words do not begin at the top.")


def _check_explanations(
    sheet: FormSheet, letters_by_phrase: Sequence[Sequence[Letter]], patches: Sequence[Patch]
) -> Iterator[Message]:
    """Check that each explanation is plain grey text below its label, because its words may be false."""
    grey = tuple(bytes.fromhex(EXPLANATION_COLOUR.removeprefix("#")))
    remaining, box_above = iter(letters_by_phrase), Box(0, 0, 0, 0)
    for row in sheet.rows:
        letters = list(chain.from_iterable(islice(remaining, len(row.phrases))))
        box = _enclose_letters(letters)
        if row.kind == "explanation":
            text = row.phrases[-1].text[:80]
            colours = {tuple(round(255 * part) for part in letter.colour) for letter in letters}
            is_regular = all(letter.regular_weight for letter in letters)
            if colours != {grey} or not is_regular or any(patch.box.touches(box) for patch in patches):
                yield Message('The explanation "{text}" is not in plain grey type.', text=text)
            if box_above.bottom - box.top > _WIDEST_GAP_ABOVE_EXPLANATION or box.height > estimate_height(
                [row]
            ):
                yield Message(
                    'The explanation "{text}" is away from its label, or takes too much room.', text=text
                )
        box_above = box


def _check_drawings(
    sheet: FormSheet, patches: Sequence[Patch], letters: Sequence[Letter]
) -> Iterator[Message]:
    """Allow only rules, backgrounds and the tiles' strips, because words could be put together from boxes."""
    left_edge = _enclose_letters(letters).left
    # The strip of days has two heights, and the strip of a share has one.
    most_strips = 3 if any(row.kind == "tiles" for row in sheet.rows) else 0
    strips = set()
    for patch in patches:
        box = patch.box
        is_empty = box.width <= 0 or box.height <= 0
        is_rule = (box.height <= 1.2 and box.width > 400) or (box.width <= 4.2 and box.left <= left_edge + 1)
        if is_empty or is_rule or (patch.solid and any(box.contains(letter.ink) for letter in letters)):
            continue
        strips.add((round(box.bottom, 1), round(box.top, 1)))
        if not patch.level or box.height > _TALLEST_STRIP or len(strips) > most_strips:
            yield Message("It has a drawing that does not belong on page one.")


def _enclose_letters(letters: Sequence[Letter]) -> Box:
    return _enclose([letter.ink for letter in letters] or [Box(0, 0, 0, 0)])


def _enclose(boxes: Sequence[Box]) -> Box:
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    return Box(min(lefts), min(bottoms), max(rights), max(tops))


def _compute_contrast(one: Colour, other: Colour) -> float:
    """Return the contrast ratio of WCAG 2."""
    darker, lighter = sorted(map(_compute_luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def _compute_luminance(colour: Colour) -> float:
    red, green, blue = (
        part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in colour
    )
    return float(0.2126 * red + 0.7152 * green + 0.0722 * blue)
