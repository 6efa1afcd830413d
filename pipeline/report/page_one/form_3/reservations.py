"""Form 3's statements on the reservations that stand."""

from collections.abc import Iterator, Sequence

from pipeline.report.contents import ShownReservation
from pipeline.report.page_one.form import is_plain
from pipeline.report.page_one.sealed.wording import SealedWording, shorten
from pipeline.report.pdf.fonts import has_glyph

_MOST_QUOTED = 3
_LONGEST_QUOTE = 160


def state_reservations(reservations: Sequence[ShownReservation], wording: SealedWording) -> Iterator[str]:
    """Yield the latest reservations with their words, and name the periods of any others."""
    for reservation in reservations[-_MOST_QUOTED:]:
        words = " ".join(reservation.text.split())
        quote = shorten(_replace_unprintable(words), _LONGEST_QUOTE)
        sentence = wording.write(
            f"reservation.{reservation.party}",
            reserved=reservation.period,
            revision=reservation.revision,
            text=quote,
        )
        yield sentence if quote == words else f"{sentence} {wording.write('reservation.see_section')}"
    if others := reservations[:-_MOST_QUOTED]:
        names = wording.format_list(dict.fromkeys(each.period for each in others), most=6)
        further = wording.write("reservation.further", count=len(others), names=names)
        yield f"{further} {wording.write('reservation.see_section')}"


def _replace_unprintable(text: str) -> str:
    """Another program may have signed any characters, and they must not stop a report from being issued."""
    return "".join(
        letter if (is_plain(letter) and has_glyph(letter)) or letter in "−≥≤" else "?" for letter in text
    )
