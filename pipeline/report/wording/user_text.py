"""Functions that make a user's text safe to show on a page or in a terminal."""

from pipeline.report.page_one.sealed.wording import make_printable, shorten

__all__ = ["escape_for_terminal", "make_printable", "shorten"]


def escape_for_terminal(text: str) -> str:
    """Return a text for the terminal, where a stranger's line breaks and escape codes could fake a result."""
    return "".join(
        letter if letter.isprintable() else repr(letter)[1:-1] for letter in text.replace("\u00a0", " ")
    )
