"""This module holds `withdraw`, `comment` and `audit`, which add to the ledger or check it."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.plain_text import print_line, print_table
from pipeline.cli.signoff import Party
from pipeline.cli.terminal import PeriodArgument, WorkspaceOption, show_progress

app = typer.Typer()


@app.command()
def withdraw(
    delivery: Annotated[
        str,
        typer.Argument(
            metavar="DELIVERY",
            help="The file to withdraw. Give its name, KIND/NAME, or the start of its hash.",
        ),
    ],
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why the file is withdrawn. The report prints this.")
    ],
    keep_out: Annotated[
        bool,
        typer.Option(
            "--keep-out", help="Keep the file out of the evidence of later reports. Page one then says so."
        ),
    ] = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Withdraw a delivered file, so that its rows no longer count.

    This cannot be undone. The file stays on record in the ledger.
    """
    from pipeline.ledger.store import require_ledger
    from pipeline.workspace.actions.withdraw import withdraw as stop_counting
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    require_ledger(folder.store)
    with show_progress(), folder.open_ledger() as ledger:
        withdrawn = stop_counting(ledger, delivery, reason, keep_out=keep_out)
    print_line(
        f"Withdrew {withdrawn.path} (hash {withdrawn.sha256[:12]}) in ledger entry {ledger.history.entry}."
    )
    print_line(f"Its rows ({withdrawn.counted:,}) no longer count, even if the file stays in the inbox.")
    if ledger.history.is_in_evidence(withdrawn):
        print_line(
            "It stays in the evidence of each report. If the other party may not see it, add --keep-out."
        )
    print_line("`railattest report PERIOD` makes a new draft; `railattest status` shows what this changes.")


@app.command()
def comment(
    period: PeriodArgument,
    party: Annotated[Party, typer.Option("--as", help="The party that makes the comment.")],
    text_file: Annotated[
        Path, typer.Option(metavar="FILE", help="A plain text file that holds the comment.")
    ],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Record a party's comment on a period.

    The next report on that period prints the comment.
    """
    from pipeline.workspace.actions import comment as comments
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with show_progress():
        entered = comments.add_comment(
            folder, folder.find_period(period), party.value, comments.read_comment_file(text_file)
        )
    print_line(f"The {entered.party}'s comment on {entered.period} is ledger entry {entered.entry}.")
    print_line(f"`railattest report {entered.period}` prints it, marked as entered by the issuer.")


@app.command()
def audit(
    entries: Annotated[
        bool,
        typer.Option("--entries", help="Only print the entries as JSON lines, each exactly as it is hashed."),
    ] = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """List the ledger and check that nothing was altered.

    It checks the hash chain, the original files, the stored tables and the issued reports.
    """
    from pipeline.disputes.audit import audit as check
    from pipeline.disputes.audit import list_entries
    from pipeline.ledger.entries import encode_entries
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    with show_progress(), folder.open_ledger(write=False) as ledger:
        results = [] if entries else check(folder, ledger)
    if entries:
        typer.echo(encode_entries(ledger.history.entries), nl=False)
        return
    print_table(list_entries(ledger.history))
    print_line()
    for result in results:
        print_line(f"{'FAILED' if result.faults else 'ok':<6}  {result.subject}")
        for line in "\n".join((*result.faults, *result.remarks)).splitlines():
            print_line(f"        {line}")
    if any(result.faults for result in results):
        raise typer.Exit(1)
