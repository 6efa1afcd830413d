"""These checks find journey logs that do not give the total of which a term takes its share."""

from collections.abc import Sequence

import polars as pl

from checks.doubts.check import FIVE_QUESTIONS, CheckInputs, FileFacts, Suspects, check
from checks.doubts.rows import DATE, add_marks
from pipeline.messages import Message

# A log says nothing about its share of punctual journeys unless it has this many.
_FEWEST_JOURNEYS = 20


def _sift_punctual_by_day(journeys: pl.DataFrame, files: Sequence[FileFacts]) -> pl.DataFrame:
    """Count the journeys of each day that has no timetable: those `logged`, `punctual` and `prompt`.

    A journey with no recorded arrival may have been both.
    """
    prompt = (pl.col("status") == "completed") & (pl.col("delay_seconds") < 60).fill_null(True)
    facts = journeys.select(
        DATE,
        "timetabled",
        logged="in_log",
        prompt=prompt,
        punctual=prompt | (pl.col("level") == 0),
    )
    return facts.group_by(DATE).sum().filter(pl.col("timetabled") == 0)


@check(
    "journeys",
    sift=_sift_punctual_by_day,
    problem=Message.plural(
        "the log has {count} journey and almost none is punctual, as in a list of exceptions",
        "the log has {count} journeys and almost none is punctual, as in a list of exceptions",
    ),
    remedy=Message("deliver the punctual journeys too, or the timetable"),
    correction=FIVE_QUESTIONS,
)
def only_exceptions(inputs: CheckInputs, kind: str) -> Suspects:
    """A month or a period has 20 or more journeys and no timetable, and under 10 % of them are punctual, or
    under 2 % are less than a minute late. A day that has half as many journeys as the log's other days is not
    doubtful.

    The best case allows any number of further punctual journeys. The worst case takes the records as they
    are.
    """
    logged = pl.sum("logged")
    few_punctual = (pl.sum("punctual") < 0.1 * logged) | (pl.sum("prompt") < 0.02 * logged)
    is_list = (logged >= _FEWEST_JOURNEYS) & few_punctual
    days = inputs.sifted(_sift_punctual_by_day).with_columns(
        inputs.timeline.find_period_index("service_date")
    )
    days = days.with_columns(listed=is_list.over(DATE.dt.month_start()) | is_list.over("place"))
    # In a strike, every journey fails and the days are as full as ever.
    usual = pl.col("logged").filter(~pl.col("listed")).median()
    found = days.filter("listed", (pl.col("logged") < usual / 2).fill_null(True)).sort(DATE)
    rows = add_marks(found, DATE.cast(pl.String)).select("mark", "date", size="logged")
    return Suspects(rows, unbounded=("best",))


@check(
    "journeys",
    problem=Message.plural("{count} failed journey has no weight", "{count} failed journeys have no weight"),
    remedy=Message("give the planned kilometres or passengers in the timetable or the log"),
)
def no_weight(inputs: CheckInputs, kind: str) -> Suspects | None:
    """A journey has no weight, and it is unrecorded or fails in the failure class of a weighted term.

    The journey is taken to outweigh all others. The best case assumes this if the journey counts against the
    operator, and the worst case if it does not.
    """
    terms = [term for term in inputs.contract.terms if term.weighted_by]
    if not terms:
        return None
    weights = sorted({str(term.weighted_by) for term in terms})
    level = min(inputs.contract.find_failing_level(getattr(term, "failure_class", None)) for term in terms)
    failed = (pl.col("standing") == "counted") & (pl.col("level") >= level).fill_null(True)
    bare = [pl.col(weight).fill_null(0) == 0 for weight in weights]
    rows, operators = (
        add_marks(inputs.rows("journeys").filter(failed, pl.any_horizontal(bare))),
        pl.col("party") == "operator",
    )
    best, worst = (
        rows.with_columns(
            pl.when(heavy, empty).then(10**15).otherwise(weight).alias(weight)
            for weight, empty in zip(weights, bare, strict=True)
        )
        for heavy in (operators, ~operators)
    )
    return Suspects(rows, rows, best, worst)
