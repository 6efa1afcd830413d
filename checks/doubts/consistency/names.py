"""This check finds items and lines that may be a term's, under another spelling."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher

import polars as pl

from checks.doubts.check import (
    FIVE_QUESTIONS,
    CheckInputs,
    Suspects,
    check,
)
from checks.doubts.rows import (
    add_marks,
    match_punctual,
    select_marked_rows,
)
from pipeline.messages import Message


def _split_into_words(name: str) -> list[str]:
    """Return a name's words in lower case, without accents, leading zeros in numbers or a plural's ending."""
    # German is also written with ae, oe and ue.
    letters = re.sub(r"[\u0300-\u036f]|(?<=[aou])e", "", unicodedata.normalize("NFKD", name.casefold()))
    plain = re.sub(r"(?<!\d)0+(?=\d)", "", letters)
    words = re.findall(r"[^\W_]+", plain)
    return [re.sub("ies$", "y", word).removesuffix("s") if len(word) > 3 else word for word in words]


def _is_slip(word: str, wanted: str) -> bool:
    """Return whether a word may be the wanted one, mistyped. "Western" is no slip for "Eastern"."""
    if word[0] != wanted[0] or len(wanted) < 3:
        return False
    has_letters_swapped = len(word) > 3 and sorted(word) == sorted(wanted)
    return has_letters_swapped or SequenceMatcher(None, word, wanted).ratio() >= 0.85


def is_nearly_named(name: str, wanted: str) -> bool:
    """Return whether a name may mean the wanted one.

    >>> [is_nearly_named(name, "door") for name in ("Doors", "Door 2L", "dooor", "floor")]
    [True, True, True, False]
    """
    words, wanted_words = _split_into_words(name), _split_into_words(wanted)
    joined, wanted_joined = "".join(words), "".join(wanted_words)
    if not joined or not wanted_joined:
        return False
    if joined == wanted_joined or set(wanted_words) <= set(words) or set(words) <= set(wanted_words):
        return True
    # One character more or less makes another line of a name that is short or has a number.
    if len(wanted_joined) < 3 or not wanted_joined.isalpha():
        return False
    # A chair is no compound of "air", so what stands in front must be long enough for a word.
    ends_compound = joined.endswith(wanted_joined) and len(joined) >= len(wanted_joined) + 3
    if len(words) == 1 and (joined.startswith(wanted_joined) or ends_compound):
        return True
    if len(words) != len(wanted_words):
        return _is_slip(joined, wanted_joined)
    return all(
        word == other or _is_slip(word, other) for word, other in zip(words, wanted_words, strict=True)
    )


def _find_meant_names(recorded: pl.Series, wanted: Sequence[str]) -> dict[str, str]:
    """Return the wanted name that each recorded one may mean, unless the contract has that name itself."""
    exact = {name.lower() for name in wanted}
    meant = {}
    for name in recorded.drop_nulls().unique():
        candidates = [each for each in wanted if name.lower() not in exact and is_nearly_named(name, each)]
        if candidates:
            meant[name] = max(
                candidates, key=lambda each: SequenceMatcher(None, name.lower(), each.lower()).ratio()
            )
    return meant


def _suspect_lines(inputs: CheckInputs) -> Suspects | None:
    counts = inputs.rows("counts").filter(pl.col("exclusion").is_null())
    meant = _find_meant_names(
        counts["line"], [line for term in inputs.contract.terms for line in term.lines or ()]
    )
    if not meant:
        return None
    line = pl.col("line")
    counts = add_marks(counts.filter(line.is_in(list(meant))), line)
    notable = add_marks(inputs.rows("journeys").filter(line.is_in(list(meant)), standing="counted"), line)
    # Punctual journeys are only counted. Those of them that also have a row must not be moved twice.
    counted_twice = (
        notable.filter(level=0).select(counts.columns).with_columns(-pl.col("journeys", "km", "passengers"))
    )
    only_counted = pl.concat([counts.filter(level=0), counted_twice], how="vertical_relaxed")
    only_counted = only_counted.with_columns(status=pl.lit("completed"), no_arrival=False, delay_seconds=0)
    out = pl.concat([notable, only_counted], how="diagonal_relaxed")
    punctual = match_punctual(inputs.contract)
    best, worst = (
        out.with_columns(line=pl.when(moved).then(line.replace(meant)).otherwise(line))
        for moved in (punctual, ~punctual)
    )
    rows = counts.group_by("mark", "date").agg(size=pl.sum("journeys")).sort("mark", "date")
    return Suspects(rows, out, best, worst)


@check(
    "failures",
    "journeys",
    problem=Message.plural(
        "{count} record names an item or a line that is spelt almost like one in the contract",
        "{count} records name an item or a line that is spelt almost like one in the contract",
    ),
    remedy=Message("map the spelling with `values` in sources.toml"),
    correction=FIVE_QUESTIONS,
)
def similar_name(inputs: CheckInputs, kind: str) -> Suspects | None:
    """A record has an item or a line that no term names, but that is similar to one that a term names. The
    two names differ only in punctuation, accents, leading zeros or a plural, or one has all the words of the
    other. Or the term's name has three letters or more and no digit, and the other is a compound or a
    misspelling of it.

    In the best case, such failures do not belong to the term, and only the punctual journeys do. In the worst
    case it is the other way round.
    """
    if kind == "journeys":
        return _suspect_lines(inputs)
    failures = select_marked_rows(inputs, kind)
    meant = _find_meant_names(
        failures["item"], [item for term in inputs.contract.terms for item in term.item_names]
    )
    if not meant:
        return None
    rows = failures.filter(pl.col("item").is_in(list(meant)))
    return Suspects(rows, rows, rows, rows.with_columns(pl.col("item").replace(meant)))
