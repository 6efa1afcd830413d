"""This module holds `attach` and `bundle`, which put documents on record and gather the case file."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.explain import parse_journey
from pipeline.cli.plain_text import print_line
from pipeline.cli.terminal import WorkspaceOption, show_progress

app = typer.Typer()


@app.command()
def attach(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Any document of up to 25 MB.")],
    title: Annotated[str, typer.Option(metavar="TEXT", help="What it is. The reports print this.")],
    period: Annotated[
        str | None, typer.Option("--period", metavar="PERIOD", help="The period that it is about.")
    ] = None,
    failure: Annotated[str | None, typer.Option(metavar="ID", help="The failure that it is about.")] = None,
    journey: Annotated[
        str | None, typer.Option(metavar="DATE/ID", help="The journey that it is about, as 2026-01-31/0107.")
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Put a document on record as an exhibit, for good.

    It travels with the evidence of the reports that it concerns, so the other party will see it.
    """
    journey_key = None if journey is None else parse_journey(journey)

    from pipeline.workspace.actions.attach import attach_exhibit, read_exhibit_file
    from pipeline.workspace.layout import Workspace
    from pipeline.workspace.reporting.reach import name_subject

    content, failure_id = read_exhibit_file(file), failure and failure.strip()
    with show_progress():
        exhibit = attach_exhibit(
            Workspace(workspace),
            content,
            file.name,
            title,
            period=period,
            failure=failure_id,
            journey=journey_key,
        )
    print_line(f'{name_subject(exhibit)}: the exhibit "{exhibit.title}" is ledger entry {exhibit.entry}.')
    print_line(f"Its SHA-256 is {exhibit.sha256}.")
    print_line(f"The next report on {exhibit.period} lists it, and carries it once it is issued.")
