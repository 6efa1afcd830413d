"""`railattest analyse`: the statistics on their own.

The two command modules hold only options, so that `--help` is quick. The others each build an `Answer`.
"""

import typer

from pipeline.cli.analyse import planning_commands, record_commands

_verbs = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Run one statistical method on a file or on numbers.",
)
_verbs.add_typer(record_commands.app)
_verbs.add_typer(planning_commands.app)

app = typer.Typer()
app.add_typer(_verbs, name="analyse")
