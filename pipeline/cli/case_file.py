"""This module holds `attach` and `bundle`, which put documents on record and gather the case file."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.account import refuse_own_folders
from pipeline.cli.explain import parse_journey
from pipeline.cli.plain_text import print_line, warn_of_waiting
from pipeline.cli.terminal import WorkspaceOption, show_progress
from pipeline.messages import Message
from pipeline.refusal import WrongUsage

app = typer.Typer()


@app.command()
def attach(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="The document to attach. It may have any format, and up to 25 MB."
        ),
    ],
    title: Annotated[
        str, typer.Option(metavar="TEXT", help="A title that says what the document is. Reports print it.")
    ],
    period: Annotated[
        str | None, typer.Option("--period", metavar="PERIOD", help="The period that the document is about.")
    ] = None,
    failure: Annotated[
        str | None, typer.Option(metavar="ID", help="The id of the failure that the document is about.")
    ] = None,
    journey: Annotated[
        str | None,
        typer.Option(
            metavar="DATE/ID", help="The journey that the document is about, such as 2026-01-31/0107."
        ),
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Attach a document, such as a laboratory report, as an exhibit.

    This cannot be undone. The exhibit is included in the evidence of the reports that it concerns, so the
    other party will see it.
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
    print_line(
        f"The next report on {exhibit.period} lists it, and includes it in its evidence once the "
        "report is issued."
    )


@app.command()
def bundle(
    target: Annotated[Path, typer.Argument(metavar="OUT.zip", help="The zip file to write.")],
    failure: Annotated[
        str | None, typer.Option(metavar="ID", help="Limit the chronology to this failure.")
    ] = None,
    item: Annotated[
        str | None, typer.Option(metavar="NAME", help="Limit the chronology to the failures of this item.")
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Write the case file for a lawyer or an expert.

    It holds every issued report with its evidence, the exhibits, the statement, a chronology, and a page on
    how to verify it all.
    """
    if failure is not None and item is not None:
        raise WrongUsage(Message("Give --failure or --item, not both."))
    if target.suffix.lower() != ".zip" or target.is_dir():
        raise WrongUsage(Message("{file} must be a file that ends in .zip. Name another.", file=target))

    from pipeline.signoff.case_file.bundle import write_case_file
    from pipeline.workspace.layout import Workspace

    folder = Workspace(workspace)
    refuse_own_folders(folder, target)
    with show_progress():
        written = write_case_file(
            folder, target, failure=failure and failure.strip(), item=item and item.strip()
        )
    print_line(f"Case file: {target}")
    print_line(
        f"Issued reports: {written.reports:,}. Exhibits: {written.exhibits:,}. "
        f"Ledger entries: {written.history.entry:,}."
    )
    if written.absent:
        print_line(
            "These files are left out, because this rebuilt workspace does not have them: "
            f"{', '.join(written.absent)}"
        )
    print_line("Its reader should begin with README.txt and chronology.pdf.")
    warn_of_waiting(folder, written.history)
