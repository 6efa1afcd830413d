"""A second process that gets ready to draw one report while the first is still reading and computing.

Importing WeasyPrint and compiling the templates take a fifth of a small report's time, and need no figure.
"""

import gc
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from pipeline.report.contents import ReportContents

Typesetter: TypeAlias = "subprocess.Popen[bytes]"


@contextmanager
def typesetter(language: str, timezone: str) -> Iterator[Typesetter]:
    # -P keeps the current folder, which may be a workspace from elsewhere, out of the import path.
    command = [sys.executable, "-P", "-m", __name__, language, timezone]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def drawn(contents: "ReportContents", ready: "Typesetter | None" = None) -> bytes:
    """If the typesetter fails for any reason, the report is drawn here, where that reason can be told."""
    if ready is not None:
        # The pages show no single record, and a national network's would be slow to hand over.
        workings = contents.results.workings
        rowless = replace(
            workings,
            journeys=workings.journeys.clear(),
            failures=workings.failures.clear(),
            availability={},
            reliability={},
            usage={},
        )
        results = contents.results.model_copy(update={"workings": rowless})
        pdf, _ = ready.communicate(pickle.dumps(replace(contents, results=results)))
        if ready.returncode == 0:
            return pdf
    from pipeline.report.pdf import render_pdf

    return render_pdf(contents).pdf


def _serve(language: str, timezone: str) -> None:
    """Ends by itself if the first process dies, since its input then ends."""
    gc.disable()
    from pipeline.report.pages import compile_templates
    from pipeline.report.pdf import render_pdf, warm_up

    compile_templates(language, timezone)
    warm_up()
    sys.stdout.buffer.write(render_pdf(pickle.load(sys.stdin.buffer)).pdf)
    gc.freeze()


if __name__ == "__main__":
    _serve(*sys.argv[1:])
