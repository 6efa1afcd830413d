"""This module applies a source's conditions and translations to cells, in any letter case."""

import unicodedata
from collections.abc import Iterable, Mapping

import polars as pl

from pipeline.intake.faults import SOURCES_FILE, UnreadableFile
from pipeline.intake.sources.column import Match
from pipeline.intake.values.cells import normalize_id
from pipeline.messages import Message


def match_condition(match: Match, cell: pl.Expr, name: str) -> pl.Expr:
    if match.opposite:
        return ~match_condition(match.opposite, cell, name)
    if match.pattern is None:
        return _normalize(cell).is_in(_normalize_all(match.values))
    pattern = unicodedata.normalize("NFC", match.pattern)
    try:
        pl.Series([""]).str.contains(pattern)
    except pl.exceptions.PolarsError:
        raise make_pattern_fault(pattern, name) from None
    return normalize_id(cell).fill_null("").str.contains(pattern)


def make_pattern_fault(pattern: str, column: str) -> UnreadableFile:
    remedy = Message(
        "Write it in {sources} without look-around, back-references and very long repeats.",
        sources=SOURCES_FILE,
    )
    problem = Message("cannot be read with the pattern {pattern}", pattern=pattern)
    return UnreadableFile(problem, remedy, column=column, source_key="pattern")


def translate(value: pl.Expr, values: Mapping[str, str]) -> pl.Expr:
    if not values:
        return value
    table = dict(zip(_normalize_all(values), values.values(), strict=True))
    other = pl.lit(table.pop("*")) if "*" in table else value
    value = _normalize(value).replace_strict(table, default=other, return_dtype=pl.String)
    return value.str.strip_chars().replace("", None)


def _normalize(cell: pl.Expr) -> pl.Expr:
    """Return a cell in the form in which it is compared with the values in sources.toml."""
    return normalize_id(cell).fill_null("").str.to_lowercase()


def _normalize_all(texts: Iterable[str]) -> list[str]:
    typed = pl.Series([unicodedata.normalize("NFC", text).strip() for text in texts], dtype=pl.String)
    return typed.to_frame().select(_normalize(pl.first())).to_series().to_list()
