"""This module decides when two column names are the same name."""

import re
import unicodedata

ColumnName = str | int
"""A column is named by its header, or by its position counted from 1."""


def normalize_column_name(name: str) -> str:
    """Return a name without letter case, spaces, hyphens, underscores and invisible marks."""
    return re.sub(
        r"[\s_\-\u200b-\u200f\u2010-\u2015\ufeff]", "", unicodedata.normalize("NFKC", name).casefold()
    )
