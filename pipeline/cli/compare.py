"""This module is `railattest compare`, which holds a party's own records against an issued report."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.plain_text import print_line, print_table
from pipeline.cli.terminal import JsonOption, WorkspaceOption, err, print_json, show_progress
from pipeline.messages import Message
from pipeline.refusal import Refusal

if TYPE_CHECKING:
    from pipeline.disputes.compare.comparison import Comparison, DifferenceGroup
    from pipeline.report.notices import Outcome

app = typer.Typer()
_CASES_SHOWN = 20
_DIFFERENCES = {
    "only_yours": "only in your records",
    "only_theirs": "only in the report",
    "arrival": "with another arrival",
    "cause": "with another party's cause",
    "timetable": "planned differently",
    "details": "with other details",
    "rows": "with other rows",
}


@app.command()
def compare(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="An issued report.")],
    workspace: WorkspaceOption = Path(),
    objections: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the cases that differ to this rulings sheet (.xlsx or .csv)."
        ),
    ] = None,
    objector: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Fill in that sheet with objections in this name, so that it is ready to deliver.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare a report with your own records.

    It judges your records under the report's terms, and lists the cases that differ. Name your own workspace
    with -w. New files in its inbox are taken in first.
    """
    from pipeline.disputes.compare.objections import write_objections
    from pipeline.signoff.verify.own_records import compare_report
    from pipeline.workspace.layout import Workspace

    if objections and (objections.exists() or objections.suffix.lower() not in (".csv", ".xlsx")):
        raise Refusal(
            Message(
                "--objections {path} exists, or does not end in .xlsx or .csv. Name a new file.",
                path=objections,
            )
        )
    if objector is not None and not objections:
        raise Refusal(Message("--objector fills in a sheet of objections. Name it with --objections FILE."))
    with show_progress():
        statement, comparison = compare_report(pdf, Workspace(workspace))
    written, filled = write_objections(comparison, objections, objector) if objections else (0, 0)
    if as_json:
        print_json(
            {"contract": statement.contract, "revision": statement.revision} | comparison.build_document()
        )
    else:
        print_line(
            f"Contract {statement.contract}, {statement.period} r{statement.revision}, against your records"
        )
        _print_comparison(comparison)
    if objector is not None:
        err.print(
            f"Wrote {written:,} cases to {objections}. Filled in as objections: {filled:,}. "
            f"Left blank, since no ruling can give your version: {written - filled:,}."
        )
    elif objections:
        err.print(f"Wrote {written:,} cases to {objections}, with the decisions left blank.")


def _print_comparison(comparison: Comparison) -> None:
    for kind, count in comparison.paired_by_time.items():
        matched_on = "date and planned arrival" if kind == "journeys" else "time, item and unit"
        if count:
            print_line(f"The two sides' ids differ: {_count_records(count, kind)} matched on {matched_on}.")
    if comparison.from_the_report:
        print_line(f"Taken from the report, since you have none: {', '.join(comparison.from_the_report)}.")
    if span := comparison.own_log:
        print_line(f"Your log runs from {span[0]} to {span[1]}. Any other days are taken from the report.")
    if comparison.terms:
        print_line(
            "The report's terms differ from those in your contract.toml. Both sides are judged here by the "
            "report's terms:"
        )
        print_table(
            [
                {"term": str(change.key), "report": change.after or "-", "yours": change.before or "-"}
                for change in comparison.terms
            ]
        )
    print_line()
    cases = {kind: rows for kind, rows in comparison.cases.items() if rows.height}
    if not comparison.groups:
        print_line("No journey or failure counts differently in your records.")
    if cases:
        counts = " and ".join(_count_records(rows.height, kind) for kind, rows in cases.items())
        deciding = sum(group.deciding for group in comparison.groups if group.kind in cases)
        print_line(f"Your records and the report differ on {counts}. {_describe_stake(comparison, deciding)}")
    print_line(f"The report:      {_describe_money_owed(comparison.reported)}.")
    print_line(f"By your records: {_describe_effect(comparison, comparison.own)}.")
    for group in comparison.groups:
        print_line()
        _print_group(comparison, group)


def _describe_stake(comparison: Comparison, deciding: int) -> str:
    """Return a sentence on what the differing cases decide. `deciding` is how many of them matter."""
    own = comparison.own
    if own.is_same_as(comparison.reported):
        return "Together they change no verdict and no money."
    stake = abs(comparison.compute_stake(own))
    what = f"{stake:,} {own.currency}" if stake else "a verdict"
    if any(group.deciding for group in comparison.groups if group.difference == "rows"):
        return f"With the other rows that differ, {deciding:,} of them decide {what}."
    verb = "decides" if deciding == 1 else "decide"
    return f"{deciding:,} of them {verb} {what}."


def _print_group(comparison: Comparison, group: DifferenceGroup) -> None:
    from pipeline.disputes.compare.objections import describe_side

    name = f"{group.kind.replace('_', ' ').capitalize()} {_DIFFERENCES[group.difference]}"
    effect = _describe_effect(comparison, group.outcome)
    print_line(f"{name}: {group.count:,}. With your version of these alone: {effect}.")
    if group.kind in comparison.cases:
        import polars as pl

        cases = comparison.cases[group.kind].filter(group=group.difference).head(_CASES_SHOWN)
        shown = cases.select(
            pl.col("key").alias(group.kind.removesuffix("s")),
            decides=pl.col("decides").list.join(", "),
            report=describe_side(group.kind, "report"),
            yours=describe_side(group.kind, "own"),
            report_source=pl.col("report").struct.field("source"),
            your_source=pl.col("own").struct.field("source"),
        )
        print_table(shown)
        if group.count > _CASES_SHOWN:
            print_line(f"  … and {group.count - _CASES_SHOWN:,} more, which --objections lists.")


def _describe_effect(comparison: Comparison, outcome: Outcome) -> str:
    from pipeline.figures.judging.phrases import VERDICT_WORDS

    reported = comparison.reported
    if outcome.is_same_as(reported):
        return "the same verdicts and money"

    def word(code: str) -> str:
        # A demonstration's states are plain words already.
        return VERDICT_WORDS.get(code, code)

    verdicts = [
        f"{table.replace('_', ' ')} {name}: {word(verdict)} instead of {word(reported.verdicts[table, name])}"
        for (table, name), verdict in outcome.find_differing_verdicts(reported).items()
    ]
    return "; ".join([*verdicts, _describe_money_owed(outcome)])


def _describe_money_owed(outcome: Outcome) -> str:
    debtor = "contractor" if outcome.due > 0 else "operator"
    return f"the {debtor} owes {abs(outcome.due):,} {outcome.currency}" if outcome.due else "nothing is owed"


def _count_records(count: int, kind: str) -> str:
    return f"{count:,} {kind.removesuffix('s') if count == 1 else kind}"
