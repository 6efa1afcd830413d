"""This module writes the differing cases as a rulings sheet, with what one's own records say of each."""

from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from checks.fields import RULING_MATTERS
from pipeline.disputes.compare.cases import SIDES
from pipeline.disputes.compare.comparison import Comparison
from pipeline.disputes.rulings_sheet import DECISION_COLUMNS, write_sheet
from pipeline.workspace.actions.confirm import require_printable_name
from pipeline.workspace.actions.rulings import guard_typed_text, write_seconds, write_yes_or_no

_SUBJECT = ("service_date", "journey_id", "failure_id")


def describe_side(kind: str, side: str) -> pl.Expr:
    """Return one side's version of a case, as text."""
    field = pl.col(side).struct.field
    cause = pl.format("cause {} ({})", field("cause").fill_null("none"), field("party"))
    if kind == "failures":
        relevance = pl.when(~field("relevant")).then(pl.lit("not relevant"))
        delay = pl.format("{} s of delay", write_seconds(field("delay_seconds")))
        parts = (field("occurred_at"), field("item"), field("unit"), cause, relevance, delay)
        description = pl.concat_str(parts, separator=", ", ignore_nulls=True)
    else:
        late = pl.format("{} s late", field("delay_seconds")).fill_null("no arrival")
        arrival = pl.when(field("status") == "completed").then(late).otherwise(field("status"))
        standing = pl.when(field("standing") != "counted").then(field("standing"))
        description = pl.concat_str(arrival, standing, cause, separator=", ", ignore_nulls=True)
    return pl.when(field("source").is_null()).then(pl.lit("not recorded")).otherwise(description)


def _select_own_values(kind: str) -> dict[str, pl.Expr]:
    """Return what to ask for on each matter. It is null where one's own record agrees, or says nothing."""
    report, own = (pl.col(side).struct.field for side in SIDES)
    cause_differs = own("cause").ne_missing(report("cause"))
    delay_differs = own("delay_seconds").ne_missing(report("delay_seconds"))
    relevant = pl.lit(None, pl.Boolean)
    if kind == "journeys":
        # A ruling can complete a journey, but not cancel one.
        delay_differs = (delay_differs | (report("status") != "completed")) & (own("status") == "completed")
    else:
        is_relevant = own("relevant").fill_null(True)
        relevant = pl.when(is_relevant != report("relevant").fill_null(True)).then(is_relevant)
    asked = {
        "cause_code": pl.when(cause_differs).then(own("cause")),
        "relevant": write_yes_or_no(relevant),
        "delay_seconds": write_seconds(pl.when(delay_differs).then(own("delay_seconds"))),
    }
    # A ruling needs a subject that the report has. Of a journey, the timetable's row is enough.
    is_in_report = report("source").is_not_null() | report("party").is_not_null()
    is_on_both_sides = is_in_report & own("source").is_not_null()
    return {f"objectors_{name}": pl.when(is_on_both_sides).then(value) for name, value in asked.items()}


def _fill_in_objections(sheet: pl.DataFrame, objector: str) -> pl.DataFrame:
    """Make each case that has something to ask for an objection, in this name and of this moment."""
    require_printable_name(objector)
    asked = {name: pl.col(f"objectors_{name}") for name in RULING_MATTERS}
    asks = pl.any_horizontal(value.is_not_null() for value in asked.values())
    filled = sheet.with_columns(
        **asked,
        decided_at=pl.when(asks).then(pl.lit(datetime.now(UTC).isoformat())),
        decided_by=pl.when(asks).then(pl.lit(objector)),
        reason=pl.when(asks).then(pl.format("The records differ ({}).", "details")),
    )
    return guard_typed_text(filled)


def write_objections(comparison: Comparison, path: Path, objector: str | None = None) -> tuple[int, int]:
    """Write the sheet, and return the number of its cases and of those that are filled in as objections.

    With no objector, the decisions are left blank.
    """
    sheets = [
        cases.select(
            *(name for name in _SUBJECT if name in cases.columns),
            decides=pl.col("decides").list.join(", "),
            difference="group",
            **_select_own_values(kind),
            details=pl.format("report: {}; objector: {}", *(describe_side(kind, side) for side in SIDES)),
            source=pl.format(
                "report: {}; objector: {}",
                *(pl.col(side).struct.field("source").fill_null("none") for side in SIDES),
            ),
        )
        for kind, cases in comparison.cases.items()
    ]
    sheet = pl.concat(sheets, how="diagonal").sort(pl.col("decides") == "", maintain_order=True)
    blank = [pl.lit(None, pl.String).alias(name) for name in DECISION_COLUMNS]
    sheet = sheet.select(*_SUBJECT, *blank, pl.exclude(_SUBJECT)).cast(pl.String)
    if objector is not None:
        sheet = _fill_in_objections(sheet, objector)
    write_sheet(path, sheet.select(pl.all().replace("", None)), comparison.causes)
    return sheet.height, sheet["decided_by"].count()
