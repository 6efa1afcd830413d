"""`railattest analyse`: the statistics on their own. `verbs` has the arguments; the others word answers."""

import typer

from pipeline.cli.analyse import verbs

app = typer.Typer()
app.add_typer(verbs.app, name="analyse")
