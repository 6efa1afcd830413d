"""This package is `railattest analyse`, which runs one statistical method on its own.

`commands` has the arguments and the help. Each of the modules that it calls returns an `Answer`.
"""

import typer

from pipeline.cli.analyse import commands as verbs

app = typer.Typer()
app.add_typer(verbs.app, name="analyse")
