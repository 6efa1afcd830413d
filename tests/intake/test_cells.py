import polars as pl
import pytest

from pipeline.intake.values.cells import map_distinct


@pytest.mark.parametrize(
    "texts",
    [
        ["a"] * 3000,
        ["a"] * 2999 + [None],
        [None] * 3000,
        ["a"] * 1500 + ["bb"] * 1500,
        ["a", "bb", None] * 1000,
    ],
    ids=["constant", "one empty", "all empty", "runs", "mixed"],
)
def test_reading_each_distinct_text_once_equals_reading_every_row(texts):
    found = map_distinct(pl.Series(texts, dtype=pl.String), lambda some: some.str.len_chars().to_frame())
    assert found.to_series().to_list() == [text and len(text) for text in texts]
