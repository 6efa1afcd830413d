"""This module has the arguments of `railattest check`."""

from pathlib import Path
from typing import Annotated

import typer

from checks.fields import RECORD_KINDS
from pipeline.cli.terminal import WorkspaceOption

app = typer.Typer()


@app.command()
def check(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", dir_okay=False, help="Check only this file, instead of the whole inbox."
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help=f"What FILE holds: {', '.join(RECORD_KINDS)}."),
    ] = None,
    propose: Annotated[
        bool,
        typer.Option(
            "--propose", help="Propose a source for FILE, even if it already has one or needs none."
        ),
    ] = False,
    answer: Annotated[
        list[str] | None,
        typer.Option(
            "--answer",
            metavar="QUESTION=CHOICE",
            help="Answer one of the proposal's questions, such as service_date=2. Repeat the option for "
            "each.",
        ),
    ] = None,
    save: Annotated[bool, typer.Option("--save", help="Add the proposed source to sources.toml.")] = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Check the contract and the input files, and store nothing.

    It shows how the contract and the files in the inbox are understood, or only FILE if you name one. If FILE
    does not have the standard columns, it proposes a source (an entry for sources.toml that maps the columns)
    and shows what that source would count.
    """
    if file is None and kind is not None:
        raise typer.BadParameter("this option says what FILE holds, so name a file too.", param_hint="--kind")
    if file is not None:
        kind = kind or file.absolute().parent.name
        if kind not in RECORD_KINDS:
            raise typer.BadParameter(
                f"say what the file holds: {', '.join(RECORD_KINDS)}.", param_hint="--kind"
            )
    if file is None and (propose or answer or save):
        raise typer.BadParameter(
            "--propose, --answer and --save are for one file: name it.", param_hint="FILE"
        )
    answers = dict(map(_parse_answer, answer or ()))

    from pipeline.cli.check.files import check_file, check_workspace

    if file and kind:
        succeeded = check_file(workspace, file, kind, answers=answers, proposing=propose, saving=save)
    else:
        succeeded = check_workspace(workspace)
    if not succeeded:
        raise typer.Exit(1)


def _parse_answer(text: str) -> tuple[str, str]:
    question, equals_sign, choice = text.partition("=")
    if not equals_sign:
        raise typer.BadParameter("write it as in service_date=2.", param_hint="--answer")
    return question.strip(), choice.strip()
