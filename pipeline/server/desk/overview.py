"""The first page. It shows every contract's latest period, or one contract's with its history."""

from dataclasses import replace
from typing import Any

from markupsafe import Markup
from starlette.responses import Response

from pipeline.mail.allowance import measure_allowance_use
from pipeline.report.charts import draw_history
from pipeline.report.page_one.summary import summarise_period
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine, list_term_lines
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.page import Page, describe_error
from pipeline.workspace.status.period_status import NextStep, choose_next_step

# These next steps are taken on these pages, and all others on "signoff".
_STEP_PAGES: dict[NextStep, str] = {"mend": "records", "records": "records", "meeting": "meeting"}
_CHART_WIDTH = 210


def show_first_page(page: Page) -> Response:
    if len(page.workspaces) == 1:
        page.workspace_name = page.workspaces[0].name
        return show_contract(page)
    cards = [_make_card(page.narrow_to(workspace.name)) for workspace in page.workspaces]
    return page.render("contracts", cards=cards)


def _make_card(page: Page) -> dict[str, Any]:
    """Return what the list of contracts shows of one. An error in it must not hide the others."""
    try:
        return {"page": page, **_summarise(page), "state": "stale" if page.reader.is_stale else "ready"}
    except NotReady:
        return {"page": page, "state": "pending"}
    except Exception as error:
        return {"page": page, "state": "broken", "problem": describe_error(error, page.request)}


def show_contract(page: Page) -> Response:
    values = _summarise(page)
    charts = [(line, draw_term_history(line, page.language)) for line in values["lines"]]
    running = page.periods[-1] if page.periods else None
    if running and running.last_day < page.reader.contract.get_today():
        running = None
    try:
        so_far = page.reader.read_status(running)
    except NotReady:
        so_far = None
        page.reader.is_stale = True
    lines = list_term_lines(so_far.contents.results, page.language) if so_far else []
    uses = [(line, use) for line in lines if (use := measure_allowance_use(line.term))]
    return page.render("overview", **values, charts=charts, so_far=so_far, uses=uses)


def draw_term_history(line: TermLine, language: Language) -> Markup | None:
    """Return a term's history as SVG, or None for a term that the report does not draw either."""
    history = line.history
    if all(past.best is None for past in history):
        return None
    drawing = draw_history(history, line.term.measure.unit == "share", language, _CHART_WIDTH)
    return Markup(drawing.svg().decode())


def _summarise(page: Page) -> dict[str, Any]:
    """Return a template's values for the page's period: its status, its verdicts and the next step."""
    status, backlog = page.status, page.reader.read_backlog()
    lines = list_term_lines(status.contents.results, page.language) if status else []
    step = choose_next_step(status, backlog)
    return {
        "status": status,
        "lines": lines,
        # The page says itself how the figures stand to the issued ones.
        "summary": status
        and summarise_period(replace(status.contents, superseded=None), lines, page.language),
        "step": step,
        "step_url": page.link_to(_STEP_PAGES.get(step, "signoff")),
    }
