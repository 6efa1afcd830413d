"""The command with no check for doubts, to show what they cost."""

from pipeline import method
from pipeline.cli.main import main

_has = method.Method.has
method.Method.has = lambda self, name: name != "doubts" and _has(self, name)  # type: ignore[method-assign, assignment]
main()
