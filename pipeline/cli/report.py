"""This module is `railattest report`."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.signoff_output import print_notices
from pipeline.cli.terminal import JsonOption, PeriodArgument, WorkspaceOption, err, out, show_progress
from pipeline.cli.verdicts import print_verdicts
from pipeline.messages import Message
from pipeline.progress import report_progress

app = typer.Typer()


@app.command()
def report(
    name: PeriodArgument,
    folder: WorkspaceOption = Path(),
    as_json: JsonOption = False,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            "--as-of",
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="Count only up to this day, such as 2026-02-15. For a period that has not ended, the "
            "default is yesterday.",
        ),
    ] = None,
) -> None:
    """Take in new files, compute a period and write its draft report."""
    from pipeline.report.pdf.typesetter_process import start_typesetter
    from pipeline.workspace.layout import Workspace

    workspace = Workspace(folder)
    period = workspace.find_period(name)
    with show_progress(), start_typesetter() as typesetter:
        report_progress(Message("Starting"))
        from pipeline.intake.inbox import list_inbox
        from pipeline.server.terminal_run import run_report

        last_day = as_of.date() if as_of else None
        results, notices = run_report(workspace, period, as_of=last_day, typesetter=typesetter)
    for file_name, why in list_inbox(workspace.inbox).passed_over:
        err.print(f"Not read: inbox/{file_name}: {why}")
    if as_json:
        # It is written as bytes, so that it equals results.json whatever the terminal's encoding.
        sys.stdout.buffer.write(results.to_json().encode())
    else:
        print_verdicts(results)
        print_notices(notices, results)
    (err if as_json else out).print(f"Draft: {workspace.locate_draft(period) / 'report.pdf'}")
