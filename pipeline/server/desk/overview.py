"""The first page: every contract's latest period, or one contract's with its history and running period."""

from dataclasses import replace
from typing import Any

from markupsafe import Markup
from starlette.responses import Response

from pipeline.mail.allowance import measure_allowance_use
from pipeline.report.charts import history_chart
from pipeline.report.page_one.summary import summary
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine, lines_of
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.page import Page
from pipeline.workspace.status.period_status import NextStep, next_step

_DONE_AT: dict[NextStep, str] = {"mend": "records", "records": "records", "meeting": "meeting"}
_CHART_WIDTH = 210


def first_page(page: Page) -> Response:
    if len(page.workspaces) == 1:
        page.about = page.workspaces[0].name
        return contract_page(page)
    cards = []
    for workspace in page.workspaces:
        own = page.about_contract(workspace.name)
        try:
            cards.append({"page": own, **_standing(own), "state": "behind" if own.reader.behind else "ready"})
        except NotReady:
            cards.append({"page": own, "state": "pending"})
        except Exception as fault:  # which must hide no other contract
            cards.append({"page": own, "state": "broken", "said": page.in_words(fault)})
    return page.render("contracts", cards=cards)


def contract_page(page: Page) -> Response:
    standing = _standing(page)
    charts = [(line, chart(line, page.language)) for line in standing["lines"]]
    running = page.periods[-1] if page.periods else None
    if running and running.last_day < page.reader.contract.today():
        running = None
    try:
        so_far = page.reader.docket(running)
    except NotReady:
        so_far, page.reader.behind = None, True
    lines = lines_of(so_far.contents.results, page.language) if so_far else []
    uses = [(line, use) for line in lines if (use := measure_allowance_use(line.term))]
    return page.render("overview", **standing, charts=charts, so_far=so_far, uses=uses)


def chart(line: TermLine, language: Language) -> Markup | None:
    """Of the terms that the report draws."""
    history = line.history
    if all(past.best is None for past in history):
        return None
    drawing = history_chart(history, line.term.measure.unit == "share", language, _CHART_WIDTH)
    return Markup(drawing.svg().decode())


def _standing(page: Page) -> dict[str, Any]:
    docket, backlog = page.docket, page.reader.backlog()
    lines = lines_of(docket.contents.results, page.language) if docket else []
    step = next_step(docket, backlog)
    return {
        "docket": docket,
        "lines": lines,
        # The page says itself how the figures stand to the issued ones.
        "summary": docket and summary(replace(docket.contents, superseded=None), lines, page.language),
        "step": step,
        "step_url": page.url(_DONE_AT.get(step, "signoff")),
    }
