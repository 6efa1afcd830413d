"""A doubt: what looks wrong, what hangs on it, and its suspects by file and line."""

import polars as pl

from pipeline.disputes.explain.tables import as_text, source
from pipeline.figures.compute import Computation
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.suspects import Doubt
from pipeline.report.wording.doubts import raised_sentence
from pipeline.report.wording.language import Language
from pipeline.workspace.actions.confirm import suspects_of
from pipeline.workspace.snapshot import Snapshot

_SHOWN = """
    date until journey_id failure_id unit item position planned_arrival actual_arrival occurred_at start end
    hours cycles lacking source
"""


def explain_doubt(snapshot: Snapshot, computation: Computation, code: str) -> list[ExplanationSection]:
    results, language = computation.results, Language.english(snapshot.agreement.contract)
    raised = [doubt for doubt in results.doubts if doubt.code == code]
    lines = [raised_sentence(doubt, results, language) for doubt in raised]
    if code in MISSING_RECORDS:
        lines += [
            f"Records are missing, for example, of {', '.join(d.examples)}." for d in raised if d.examples
        ]
        return [ExplanationSection(code, tuple(lines) or ("No verdict waits for such records.",))]
    found = suspects_of(computation, code)
    lines = lines or ["It changes no verdict and no money." if found else "No record is under this doubt."]
    lines += [
        f"Confirmed by {c.by}, {c.count:,}: {c.reason}" for c in results.confirmations if c.code == code
    ]
    tables = (
        ExplanationSection(f"Suspects in {d.kind}: {d.suspects.count:,}", table=_table(snapshot, d))
        for d in found
    )
    return [ExplanationSection(code, tuple(lines)), *tables]


def _table(snapshot: Snapshot, doubt: Doubt) -> pl.DataFrame:
    rows = doubt.suspects.rows
    if "delivery" in rows and "file_line" not in rows:
        return rows.select(file="mark")
    if doubt.kind == "journeys" and "journey_id" not in rows:
        rows = rows.join(_lines_of_days(snapshot, rows["date"]), on="date", how="left", maintain_order="left")
    if "delivery" in rows:
        rows = rows.with_columns(source(snapshot))
    shown = _SHOWN.split()
    shown[-2:-2] = ["km"] * (doubt.kind == "usage")
    return as_text(snapshot, rows.select(name for name in shown if name in rows))


def _lines_of_days(snapshot: Snapshot, dates: pl.Series) -> pl.DataFrame:
    """Where a whole day is suspect, its first and last line in each file."""
    line, days = pl.col("file_line"), dates.to_list()
    spans = [
        journeys.group_by("delivery", date="service_date").agg(
            file_line=pl.format("{} to {}", line.min(), line.max())
        )
        for journeys, _ in snapshot.records.days(snapshot.records.stretches(min(days), max(days)))
    ]
    return pl.concat(spans) if spans else dates.clear().to_frame()
