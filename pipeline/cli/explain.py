"""This module holds `explain`, `confirm`, `revoke` and `diff`, which are about the records behind figures."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.plain_text import print_line, print_table, warn_of_waiting
from pipeline.cli.terminal import JsonOption, PeriodArgument, WorkspaceOption, print_json, show_progress

app = typer.Typer()


@app.command()
def explain(
    period: PeriodArgument,
    term: Annotated[
        str | None, typer.Option(metavar="ID", help="Explain the term or demonstration that has this id.")
    ] = None,
    failure_class: Annotated[
        str | None,
        typer.Option("--class", metavar="NAME", help="Explain this failure class, or this term on journeys."),
    ] = None,
    reliability: Annotated[
        str | None, typer.Option(metavar="ID", help="Explain this term on failures or downtime.")
    ] = None,
    journey: Annotated[
        str | None, typer.Option(metavar="DATE/ID", help="Explain one journey, such as 2026-01-31/0107.")
    ] = None,
    failure: Annotated[
        str | None, typer.Option(metavar="ID", help="Explain the failure that has this id.")
    ] = None,
    doubt: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="List the doubtful records behind the doubt that has this code."),
    ] = None,
    warranty: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Explain this warranty, and show its last day for each unit."),
    ] = None,
    rulings_sheet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the open cases to this new .xlsx or .csv file.")
    ] = None,
    revision: Annotated[
        str,
        typer.Option(
            metavar="rN",
            help="Explain this issued revision, instead of the current records.",
            show_default=False,
        ),
    ] = "draft",
    workspace: WorkspaceOption = Path(),
) -> None:
    """Show the records behind a figure, and why each counts."""
    revision_number = _parse_revision(revision, "--revision")
    subjects = (term, failure_class, reliability, journey, failure, doubt, warranty, rulings_sheet)
    if all(subject is None for subject in subjects):
        raise typer.BadParameter(
            "Give --term, --class, --reliability, --journey, --failure, --doubt, --warranty "
            "or --rulings-sheet."
        )
    journey_key = None if journey is None else parse_journey(journey)

    from pipeline.disputes.explain.term import explain_term
    from pipeline.workspace.digest_cache import take_cached_snapshot
    from pipeline.workspace.layout import Workspace
    from pipeline.workspace.snapshot import find_provisional_date, take_snapshot
    from pipeline.workspace.status.revisions import find_revision

    folder, sections = Workspace(workspace), []
    with show_progress(), folder.open_ledger(write=False) as ledger:
        state = take_cached_snapshot(ledger)
        asked_period = state.calendar.parse_period(period)
        if revision_number is not None:
            state = take_snapshot(ledger, find_revision(ledger.history, asked_period, revision_number).upto)
        contract = state.agreement.contract
        computation = state.start_computation(
            asked_period, find_provisional_date(contract, asked_period), with_outlook=False
        )
        for name, of_journeys in ((term, None), (failure_class, True), (reliability, False)):
            if name is not None:
                sections += explain_term(state, computation, name, of_journeys=of_journeys)
        if journey_key is not None:
            from pipeline.disputes.explain.record import explain_journey

            sections += explain_journey(state, computation, *journey_key)
        if failure is not None:
            from pipeline.disputes.explain.record import explain_failure

            sections += explain_failure(state, computation, failure.strip())
        if doubt is not None:
            from pipeline.disputes.explain.doubt import explain_doubt

            sections += explain_doubt(state, computation, doubt.strip())
        if warranty is not None:
            from pipeline.disputes.explain.warranty import explain_warranty

            sections += explain_warranty(state, computation, warranty.strip())
        if rulings_sheet is not None:
            from pipeline.disputes.rulings_sheet import write_rulings_sheet

            sections.append(write_rulings_sheet(state, computation, rulings_sheet))
    print_line(f"{contract.id}, {asked_period}, as of ledger entry {state.entry}")
    for section in sections:
        print_line()
        print_line(section.heading)
        for line in section.lines:
            print_line(f"  {line}")
        if section.table is not None:
            print_table(section.table)
    if revision_number is None:
        warn_of_waiting(folder, state.history)


@app.command()
def confirm(
    period: PeriodArgument,
    code: Annotated[
        str, typer.Argument(metavar="CODE", help="The code of the doubt, as the report prints it.")
    ],
    by: Annotated[
        str, typer.Option(metavar="NAME", help="The name of the person or body that confirms the records.")
    ],
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why the records are right. Page one prints this.")
    ],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Confirm that doubtful records are right as they are."""
    from pipeline.workspace.actions.confirm import confirm as record
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with show_progress(), folder.open_ledger(write=True) as ledger:
        confirmation = record(ledger, period, code.strip(), by, reason)
    print_line(
        f"{confirmation.by} has confirmed the doubtful records of {confirmation.code} in "
        f"{confirmation.period}, as ledger entry {confirmation.entry}."
    )
    print_line(f"`railattest report {confirmation.period}` now uses them as they are, and page one says so.")
    warn_of_waiting(folder, ledger.history)


@app.command()
def revoke(
    entry: Annotated[
        int,
        typer.Argument(
            metavar="ENTRY", help="The number of the confirmation's ledger entry, as `audit` lists it."
        ),
    ],
    by: Annotated[
        str,
        typer.Option(metavar="NAME", help="The name of the person or body that revokes the confirmation."),
    ],
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why the confirmation is revoked. The ledger records this.")
    ],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Revoke a confirmation, so that its records are in doubt again."""
    from pipeline.workspace.actions.confirm import revoke_confirmation
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with folder.open_ledger(write=True) as ledger:
        revoked = revoke_confirmation(ledger, entry, by, reason)
    print_line(
        f"{by.strip()} has revoked the confirmation of {revoked.code} in {revoked.period}, "
        f"as ledger entry {ledger.history.entry}."
    )
    print_line(f"`railattest report {revoked.period}` shows which results now depend on the doubt.")
    warn_of_waiting(folder, ledger.history)


@app.command()
def diff(
    period: PeriodArgument,
    earlier: Annotated[str, typer.Argument(metavar="r1", help="The earlier revision, such as r1.")],
    later: Annotated[
        str, typer.Argument(metavar="r2|draft", help="A later revision, or draft for the current records.")
    ] = "draft",
    as_json: JsonOption = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Show which figures and records differ between two revisions."""
    first, second = _parse_revision(earlier, "r1"), _parse_revision(later, "r2|draft")
    if first is None:
        raise typer.BadParameter("Name the issued revision first, and the draft second.", param_hint="r1")

    from pipeline.cli.diff_text import print_diff
    from pipeline.disputes.diff.document import build_diff_document
    from pipeline.disputes.diff.revisions import compare_revisions as compare
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with show_progress(), folder.open_ledger(write=False) as ledger:
        document = build_diff_document(compare(ledger, period, first, second))
    if as_json:
        print_json(document)
    else:
        print_diff(document)
    if second is None:
        warn_of_waiting(folder, ledger.history)


def _parse_revision(text: str, hint: str) -> int | None:
    """Return the number of a revision such as r2, or None for the draft."""
    match = re.fullmatch(r"r?([1-9][0-9]{0,5})|draft", text.strip().lower())
    if not match:
        raise typer.BadParameter(
            f"{text!r} is not a revision. Write r1, r2 and so on, or draft.", param_hint=hint
        )
    return int(match[1]) if match[1] else None


def parse_journey(text: str) -> tuple[date, str]:
    day, _, journey_id = text.partition("/")
    try:
        if journey_id.strip():
            return date.fromisoformat(day.strip()), journey_id.strip()
    except ValueError:
        pass
    raise typer.BadParameter(
        f"{text!r} is not a journey. Write it as 2026-01-31/0107.", param_hint="--journey"
    )
