"""When two header names are the same name."""

import re
import unicodedata

Name = str | int
"""A header's name, or a column's position from 1."""


def folded(name: str) -> str:
    """Without letter case, spaces, hyphens, underscores or invisible marks."""
    return re.sub(
        r"[\s_\-\u200b-\u200f\u2010-\u2015\ufeff]", "", unicodedata.normalize("NFKC", name).casefold()
    )
