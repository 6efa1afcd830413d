"""Which failure records count for a reliability term, and which quarters have records at all."""

import polars as pl

from pipeline.contract import Agreement, Quarter
from pipeline.contract.terms import DefectRule, ReliabilityTerm
from pipeline.figures.attribution import attribute_failures, first_that_applies
from pipeline.figures.failures.cover import with_cover
from pipeline.figures.failures.exposure import days_not_covered
from pipeline.figures.findings import Findings, note_unknown_codes
from pipeline.figures.matching import of_item, of_units
from pipeline.figures.records import Records
from pipeline.figures.timeline import Timeline


class Failures:
    def __init__(self, agreement: Agreement, records: Records, timeline: Timeline) -> None:
        self._agreement, self._records, self._timeline = agreement, records, timeline
        self.all = attribute_failures(agreement, records)
        self.since_start = self.all.filter(timeline.since_start("date"))
        places = self.since_start.select(timeline.place(pl.col("date")).unique()).to_series()
        self.declared_nil = set(timeline.quarters) - set(days_not_covered(records.nil_returns, timeline))
        self._reported = self.declared_nil | {timeline.quarters[place] for place in places}

    def unreported(self, quarters: list[Quarter]) -> list[Quarter]:
        """Those with no failure record of any item, unless nil returns cover all their days."""
        return [quarter for quarter in quarters if quarter not in self._reported]

    def of_term(self, term: ReliabilityTerm) -> pl.DataFrame:
        """The records of the term's item and units since the contract's start, with `counts_as`."""
        rows = self.since_start.filter(of_item(term.item), of_units(self.since_start, term.units))
        day, defect = pl.col("date"), is_defect(term.only_if)
        counts_as = first_that_applies(
            operator=pl.col("party") == "operator",
            not_relevant=~pl.col("relevant") & (term.not_relevant == "left_out"),
            no_defect=~defect,
            burn_in=day < pl.col("maybe_from"),
            out_of_warranty=day > pl.col("maybe_to"),
            contractor=(pl.col("party") == "contractor") & defect & day.is_between("sure_from", "sure_to"),
            open=pl.lit(True),
        )
        return with_cover(rows, term, self._records).with_columns(counts_as=counts_as)

    def note_doubts(self, findings: Findings) -> None:
        timeline, records = self._timeline, self._records
        period = self.since_start.filter(timeline.within("date"))
        before_start = pl.col("date").is_between(timeline.quarter.first_day, timeline.start, closed="left")
        findings.note_rows("unattributed_failures", period.filter(pl.col("cause").is_null()), "failure_id")
        findings.note_rows("corrected_failures", period.filter("corrects"), "failure_id")
        findings.note_rows("failures_before_start", self.all.filter(before_start), "failure_id")
        undeclared = days_not_covered(records.nil_returns, timeline).get(timeline.quarter, [])
        contradicting = period.filter(~pl.col("date").is_in(pl.Series(undeclared, dtype=pl.Date).implode()))
        findings.note_rows("nil_return_contradicted", contradicting, "failure_id")
        rulings = records.rulings.drop_nulls("failure_id")
        findings.note_rows(
            "rulings_without_subject", rulings.join(self.all, on="failure_id", how="anti"), "failure_id"
        )
        for rows in (period, rulings.join(period, on="failure_id", how="semi")):
            note_unknown_codes(findings, self._agreement, rows)

    def note_term_doubts(self, findings: Findings, term: ReliabilityTerm, counted: pl.DataFrame) -> None:
        window = self._timeline.window(term.window_quarters)
        unreported = self.unreported(window)
        findings.note("quarters_without_failure_records", len(unreported), map(str, unreported), term.id)
        if term.item and self.since_start.height and self.since_start.filter(of_item(term.item)).is_empty():
            findings.note("item_never_recorded", 1, [term.item], term.id)
        if term.units:
            unplaced = self.since_start.filter(
                self._timeline.within("date", term.window_quarters),
                of_item(term.item),
                pl.col("unit").is_null(),
                pl.col("party") != "operator",
            )
            findings.note_rows("failures_without_unit", unplaced, "failure_id", term.id)
        if term.only_if:
            unknown = counted.filter(pl.col("counts_as") == "open", is_defect(term.only_if).is_null())
            findings.note_rows("failures_without_delay", unknown, "failure_id", term.id)


def is_defect(rule: DefectRule | None) -> pl.Expr:
    """Null where the record leaves empty what would decide it."""
    if rule is None:
        return pl.lit(True)
    conditions = [pl.col("vehicle_replaced")] if rule.vehicle_replaced else []
    if rule.delay_over_seconds is not None:
        conditions.append(pl.col("delay_seconds") > rule.delay_over_seconds)
    return pl.any_horizontal(conditions)
