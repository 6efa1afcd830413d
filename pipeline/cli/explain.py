"""`explain` and `diff`: why a figure is what it is, and why it changed."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.plain_text import print_table, say, warn_of_waiting
from pipeline.cli.terminal import (
    JsonOption,
    QuarterArgument,
    WorkspaceOption,
    print_json,
    progress_bar,
    quarter_of,
)

app = typer.Typer()


@app.command()
def explain(
    quarter: QuarterArgument,
    failure_class: Annotated[
        str | None,
        typer.Option("--class", metavar="NAME", help="A failure class, or an availability term's id."),
    ] = None,
    reliability: Annotated[
        str | None, typer.Option(metavar="ID", help="A reliability, fleet-defect or time-based term.")
    ] = None,
    journey: Annotated[
        str | None, typer.Option(metavar="DATE/ID", help="One journey, as 2026-01-31/0107.")
    ] = None,
    failure: Annotated[str | None, typer.Option(metavar="ID", help="One failure record.")] = None,
    rulings_sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the open cases to this new .xlsx or .csv file.")
    ] = None,
    revision: Annotated[
        str,
        typer.Option(
            metavar="rN", help="As of an issued revision, not the ledger as it stands.", show_default=False
        ),
    ] = "draft",
    workspace: WorkspaceOption = Path(),
) -> None:
    """Show the records behind a figure, and why each counts."""
    asked, number = quarter_of(quarter), _revision(revision, "--revision")
    if (failure_class, reliability, journey, failure, rulings_sheet) == (None,) * 5:
        raise typer.BadParameter("Give --class, --reliability, --journey, --failure or --rulings-sheet.")
    journey_key = None if journey is None else _journey(journey)

    from pipeline.disputes.explain.availability import explain_class
    from pipeline.disputes.explain.record import explain_failure, explain_journey
    from pipeline.disputes.explain.reliability import explain_reliability
    from pipeline.disputes.rulings_sheet import rulings_sheet_section
    from pipeline.workspace.layout import Workspace
    from pipeline.workspace.revisions import find_revision
    from pipeline.workspace.snapshot import provisional_date, snapshot

    folder, sections = Workspace(workspace), []
    with progress_bar() as progress, folder.open_ledger(progress, write=False) as ledger:
        state = snapshot(
            ledger, None if number is None else find_revision(ledger.history, asked, number).upto
        )
        results = state.verdicts(
            asked,
            provisional_date(state.agreement.contract, asked),
            progress,
            journeys=(failure_class, journey, rulings_sheet) != (None,) * 3,
            failures=(reliability, failure, rulings_sheet) != (None,) * 3,
        )
        if failure_class is not None:
            sections += explain_class(state, results, failure_class)
        if reliability is not None:
            sections += explain_reliability(state, results, reliability)
        if journey_key is not None:
            sections += explain_journey(state, results, *journey_key)
        if failure is not None:
            sections += explain_failure(state, results, failure.strip())
        if rulings_sheet is not None:
            sections.append(rulings_sheet_section(state, results, rulings_sheet))
    say(f"{results.contract}, {asked}, as of ledger entry {state.entry}")
    for section in sections:
        say()
        say(section.heading)
        for line in section.lines:
            say(f"  {line}")
        if section.table is not None:
            print_table(section.table)
    if number is None:
        warn_of_waiting(folder, state.history)


@app.command()
def diff(
    quarter: QuarterArgument,
    earlier: Annotated[str, typer.Argument(metavar="r1", help="An issued revision.")],
    later: Annotated[
        str, typer.Argument(metavar="r2|draft", help="A later one, or the ledger as it stands.")
    ] = "draft",
    as_json: JsonOption = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Show the figures and records that two revisions differ in."""
    asked, first, second = quarter_of(quarter), _revision(earlier, "r1"), _revision(later, "r2|draft")
    if first is None:
        raise typer.BadParameter("Name the issued revision first, and the draft second.", param_hint="r1")

    from pipeline.cli.diff_text import print_diff
    from pipeline.disputes.diff.document import diff_document
    from pipeline.disputes.diff.revisions import diff as compare
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with progress_bar() as progress, folder.open_ledger(progress, write=False) as ledger:
        document = diff_document(compare(ledger, asked, first, second, progress))
    (print_json if as_json else print_diff)(document)
    if second is None:
        warn_of_waiting(folder, ledger.history)


def _revision(text: str, hint: str) -> int | None:
    match = re.fullmatch(r"r?([1-9][0-9]{0,5})|draft", text.strip().lower())
    if not match:
        raise typer.BadParameter(
            f"{text!r} is not a revision. Write r1, r2 and so on, or draft.", param_hint=hint
        )
    return int(match[1]) if match[1] else None


def _journey(text: str) -> tuple[date, str]:
    day, _, journey_id = text.partition("/")
    try:
        if journey_id.strip():
            return date.fromisoformat(day.strip()), journey_id.strip()
    except ValueError:
        pass
    raise typer.BadParameter(
        f"{text!r} is not a journey. Write it as 2026-01-31/0107.", param_hint="--journey"
    )
