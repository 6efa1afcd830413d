"""Numbers with either decimal mark and any thousands separator."""

import polars as pl

MARKS = (".", ",")


def number_readings(texts: pl.Series) -> pl.DataFrame:
    """Each text in plain digits with a point, as read under each decimal mark."""
    text = pl.first().str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-", literal=True)
    rows = texts.to_frame().select(text)
    return rows.select(_plain(pl.first(), ".", ",").alias("."), _plain(pl.first(), ",", ".").alias(","))


def _plain(text: pl.Expr, mark: str, other: str) -> pl.Expr:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{gap}][0-9]{{3}})+" for gap in (other, " ", "'’"))
    ungrouped = rf"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    fits = text.str.contains(rf"^[+-]?(?:{ungrouped}|(?:{grouped})(?:[{mark}][0-9]+)?)$")
    return pl.when(fits).then(text.str.replace_all(f"[{other} '’]", "").str.replace(mark, ".", literal=True))
