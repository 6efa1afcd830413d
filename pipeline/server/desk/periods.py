"""The pages that look across a contract's periods: its statement, its warranties and its demonstrations."""

import io
import threading
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from markupsafe import Markup
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.charts.account import draw_year
from pipeline.report.charts.drawing import Drawing
from pipeline.report.charts.warranties import draw_register
from pipeline.report.statement.wording import AccountWording
from pipeline.report.wording import demonstrations as demonstration_words
from pipeline.report.wording.term_lines import write_term_label
from pipeline.report.wording.warranties import list_register_views
from pipeline.server.desk.all_periods import read_state, require_current
from pipeline.server.desk.page import Page
from pipeline.server.desk.task_list import TaskList
from pipeline.workspace.account.gather import compute_account
from pipeline.workspace.account.table_files import write_tables
from pipeline.workspace.account.tables import build_all_tables
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.tasks import list_tasks

_MEDIA_TYPES = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}
# The library that sets a PDF is not safe in two threads at once.
_TYPESETTING = threading.Lock()


def show_periods(page: Page, form_problem: Message | None = None) -> Response:
    page.require_period()
    state = read_state(page.reader)
    account = state.account if state else None
    tasks = TaskList(page, state, list_tasks(state, page.reader.read_backlog()), complete=True)
    return page.render(
        "periods",
        422 if form_problem else 200,
        form_problem=form_problem,
        state=state,
        account=account,
        todo=tasks,
        words=account and AccountWording(account, page.language),
        draw=lambda year: _embed(draw_year(year, page.reader.contract.currency or "", page.language)),
    )


def show_warranties(page: Page) -> Response:
    results = page.require_status().contents.results
    last_day = results.period.last_day
    return page.render(
        "warranties",
        results=results,
        views=list(list_register_views(results, most_rows=None)),
        draw=lambda name: _embed(draw_register(results.warranties[name], last_day, page.language)),
    )


def show_demonstrations(page: Page) -> Response:
    results = page.require_status().contents.results
    contract = results.inputs.timeline.contract
    return page.render(
        "demonstrations",
        results=results,
        demonstrations=judge_demonstrations(results.terms),
        words=demonstration_words,
        name_term=lambda term: write_term_label(term.kind.table, term.name, contract, page.language),
    )


def download_statement(page: Page) -> Response:
    ending = page.request.path_params["ending"]
    if ending not in ("pdf", "xlsx"):
        raise HTTPException(404)
    _require_figures(page)
    # A file that leaves the desk is computed exactly as the command computes it.
    account = page.reader.read_ledger("account", compute_account)
    require_current(page.reader)
    # These take a second to import, and most pages do not need them.
    if ending == "pdf":
        from pipeline.report.statement.pdf import render_statement

        with _TYPESETTING:
            content = render_statement(account)
    else:
        from pipeline.report.statement.workbook import build_statement_workbook

        content = build_statement_workbook(account)
    return _offer_file(page, "statement", ending, content)


def download_tables(page: Page) -> Response:
    """Return the tables that `export` writes, as one zip file."""
    file_format = page.read_query("format") or "csv"
    if file_format not in ("csv", "xlsx", "parquet"):
        raise HTTPException(404)
    _require_figures(page)
    content = page.reader.read_ledger(("tables", file_format), lambda now: _zip_tables(now, file_format))
    require_current(page.reader)
    return _offer_file(page, f"tables-{file_format}", "zip", content)


def _require_figures(page: Page) -> None:
    if page.reader.read_history().version is None:
        raise Refusal(Message("There are no figures yet."))


def _zip_tables(now: Snapshot, file_format: str) -> bytes:
    content = io.BytesIO()
    with (
        TemporaryDirectory(prefix="railattest-") as folder,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for path in write_tables(build_all_tables(now), Path(folder), file_format).values():
            archive.write(path, path.name)
    return content.getvalue()


def _offer_file(page: Page, name: str, ending: str, content: bytes) -> Response:
    headers = {
        "Content-Disposition": f'attachment; filename="{page.workspace.name}-{name}.{ending}"',
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(content, media_type=_MEDIA_TYPES[ending], headers=headers)


def _embed(drawing: Drawing) -> Markup:
    return Markup(drawing.svg().decode())
