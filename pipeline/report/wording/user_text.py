"""Users' text on a page or in a terminal."""

from pipeline.report.page_one.sealed.wording import printable, shortened

__all__ = ["escaped", "printable", "shortened"]


def escaped(text: str) -> str:
    """For a terminal, where a stranger's line breaks and escape codes could paint a result of their own."""
    return "".join(
        letter if letter.isprintable() else repr(letter)[1:-1] for letter in text.replace("\u00a0", " ")
    )
