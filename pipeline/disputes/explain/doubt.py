"""The explanation of a doubt: what looks wrong, what hangs on it, and its suspects by file and line."""

from dataclasses import replace

import polars as pl

from pipeline.disputes.explain.duplicates import ROLES, pair_duplicates
from pipeline.disputes.explain.tables import RECORD_KIND_WORDS, attach_table, select_source
from pipeline.figures.compute import Computation
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.suspects import Doubt
from pipeline.messages import Message, verbatim
from pipeline.report.wording.doubts import write_raised_doubt
from pipeline.report.wording.language import Language
from pipeline.workspace.actions.confirm import find_suspects
from pipeline.workspace.snapshot import Snapshot

# The columns of the suspects that are shown, where they have them.
_COLUMNS = (
    "role",
    "date",
    "until",
    "journey_id",
    "failure_id",
    "unit",
    "item",
    "position",
    "planned_arrival",
    "actual_arrival",
    "occurred_at",
    "start",
    "end",
    "hours",
    "cycles",
    "km",
    "lacking",
    "source",
)


def explain_doubt(
    snapshot: Snapshot, computation: Computation, code: str, language: Language | None = None
) -> list[ExplanationSection]:
    """Return the doubt's sections. The sentence that page one has about it is given in `language`."""
    results = computation.results
    language = language or Language.in_english(snapshot.agreement.contract)
    raised = [doubt for doubt in results.doubts if doubt.code == code]
    lines = [verbatim(write_raised_doubt(doubt, results, language)) for doubt in raised]
    if code in MISSING_RECORDS:
        lines += [
            Message("Records are missing. Examples: {examples}.", examples=", ".join(doubt.examples))
            for doubt in raised
            if doubt.examples
        ]
        if not raised:
            lines.append(Message("No verdict depends on missing records of this kind."))
        return [ExplanationSection(verbatim(code), tuple(lines))]
    doubts = find_suspects(computation, code)
    if doubts and not raised:
        lines.append(Message("This doubt changes no verdict and no amount."))
    elif not raised:
        lines.append(Message("This doubt applies to no record."))
    lines += [
        Message(
            "Doubtful records confirmed by {name}: {suspects}. The reason given was: {reason}",
            name=confirmed.by,
            suspects=confirmed.count,
            reason=confirmed.reason,
        )
        for confirmed in results.confirmations
        if confirmed.code == code
    ]
    return [
        ExplanationSection(verbatim(code), tuple(lines)),
        *(_list_suspects(snapshot, computation, doubt) for doubt in doubts),
    ]


def _list_suspects(snapshot: Snapshot, computation: Computation, doubt: Doubt) -> ExplanationSection:
    rows = doubt.suspects.rows
    columns: tuple[str, ...] = _COLUMNS
    label = Message("Doubtful records in {kind}", kind=RECORD_KIND_WORDS[doubt.kind])
    section = ExplanationSection.with_count(label, doubt.suspects.count, rows)
    suspects_are_files = "delivery" in rows and "file_line" not in rows
    if suspects_are_files:
        return replace(section, table=rows.select(file="mark"))
    if (pairs := pair_duplicates(snapshot, computation, doubt)) is not None:
        rows, columns = pairs, (*_COLUMNS[:-1], "cause_code", "description", "source")
        section = replace(
            section,
            label=Message("Doubtful records, each with the record that it seems to repeat"),
            cell_messages={"role": {str(role): role for role in ROLES.values()}},
        )
    if doubt.kind == "journeys" and "journey_id" not in rows:
        rows = rows.join(
            _find_lines_of_days(snapshot, rows["date"]), on="date", how="left", maintain_order="left"
        )
    if "delivery" in rows:
        rows = rows.with_columns(select_source(snapshot))
    if "last_line" in rows:
        rows = rows.with_columns(source=pl.format("{} to {}", "source", "last_line"))
    if doubt.kind != "usage":
        rows = rows.drop("km", strict=False)
    return attach_table(snapshot, section, rows.select(name for name in columns if name in rows), rows)


def _find_lines_of_days(snapshot: Snapshot, dates: pl.Series) -> pl.DataFrame:
    """Return the first and the last line that each of these days has in each file of journeys."""
    days = dates.to_list()
    spans = [
        journeys.group_by("delivery", date="service_date").agg(
            file_line=pl.min("file_line"), last_line=pl.max("file_line")
        )
        for journeys, _ in snapshot.records.read_batches(snapshot.records.plan_batches(min(days), max(days)))
    ]
    return pl.concat(spans) if spans else dates.clear().to_frame()
