"""This module writes the differing cases as a rulings sheet, with the decisions left blank."""

from pathlib import Path

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.disputes.compare.cases import SIDES
from pipeline.disputes.compare.comparison import Comparison
from pipeline.disputes.rulings_sheet import write_sheet

_SUBJECT = ("service_date", "journey_id", "failure_id")


def describe_side(kind: str, side: str) -> pl.Expr:
    """Return one side's version of a case, as text."""
    field = pl.col(side).struct.field
    cause = pl.format("cause {} ({})", field("cause").fill_null("none"), field("party"))
    if kind == "failures":
        description = pl.concat_str(
            field("occurred_at"), field("item"), field("unit"), cause, separator=", ", ignore_nulls=True
        )
    else:
        late = pl.format("{} s late", field("delay_seconds")).fill_null("no arrival")
        arrival = pl.when(field("status") == "completed").then(late).otherwise(field("status"))
        standing = pl.when(field("standing") != "counted").then(field("standing"))
        description = pl.concat_str(arrival, standing, cause, separator=", ", ignore_nulls=True)
    return pl.when(field("source").is_null()).then(pl.lit("not recorded")).otherwise(description)


def write_objections(comparison: Comparison, path: Path) -> int:
    """Write the sheet, and return the number of cases in it."""
    sheets = [
        cases.select(
            *(name for name in _SUBJECT if name in cases.columns),
            decides=pl.col("decides").list.join(", "),
            difference="group",
            details=pl.format("report: {}; objector: {}", *(describe_side(kind, side) for side in SIDES)),
            source=pl.format(
                "report: {}; objector: {}",
                *(pl.col(side).struct.field("source").fill_null("none") for side in SIDES),
            ),
        )
        for kind, cases in comparison.cases.items()
    ]
    sheet = pl.concat(sheets, how="diagonal").sort(pl.col("decides") == "", maintain_order=True)
    blank = [
        pl.lit(None, pl.String).alias(name) for name in RECORD_KINDS["rulings"].names if name not in _SUBJECT
    ]
    sheet = sheet.select(*_SUBJECT, *blank, pl.exclude(_SUBJECT)).cast(pl.String)
    write_sheet(path, sheet.select(pl.all().replace("", None)), comparison.causes)
    return sheet.height
