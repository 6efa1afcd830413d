"""The first page. It lists the contracts by their need to act, or shows one contract's period and tasks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from markupsafe import Markup
from starlette.responses import Response

from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.results.period import Results
from pipeline.mail.allowance import AllowanceUse, measure_allowance_use
from pipeline.messages import Message
from pipeline.report.charts import draw_history
from pipeline.report.page_one.summary import PeriodSummary, summarise_period
from pipeline.report.wording.language import Language
from pipeline.report.wording.notices import write_notices
from pipeline.report.wording.term_lines import TermLine, list_term_lines
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.page import Page, describe_error
from pipeline.server.desk.task_list import TaskList, read_task_list
from pipeline.workspace.status.tasks import Urgency

_CHART_WIDTH = 210


@dataclass(frozen=True)
class ContractCard:
    """What the list of contracts shows of one. It has no `todo` while that is being worked out."""

    page: Page
    todo: TaskList | None = None
    summary: PeriodSummary | None = None
    notices: tuple[str, ...] = ()
    problem: Message | None = None

    @property
    def is_settled(self) -> bool:
        return bool(self.problem or (self.todo and self.todo.complete and not self.page.reader.is_stale))

    @property
    def urgency(self) -> Urgency | None:
        """The need to act. It is None, and never reassuring, until all periods have been looked at."""
        if self.problem:
            return Urgency.BLOCKED
        if self.todo and (self.is_settled or self.todo.urgency <= Urgency.DUE):
            return self.todo.urgency
        return None


class Allowance(NamedTuple):
    """A term's use of its allowance in the running period. Without records, no use can be stated."""

    line: TermLine
    use: AllowanceUse
    has_records: bool


def show_first_page(page: Page) -> Response:
    if len(page.workspaces) == 1:
        page.workspace_name = page.workspaces[0].name
        return show_contract(page)
    cards = [_make_card(page.narrow_to(workspace.name)) for workspace in page.workspaces]
    cards.sort(key=lambda card: Urgency.WATCH if card.urgency is None else card.urgency)
    return page.render("contracts", cards=cards, name_urgency=TaskList.name_urgency)


def _make_card(page: Page) -> ContractCard:
    """Return a contract's card. An error in one contract must not hide the others."""
    try:
        todo, status = read_task_list(page), page.status
        if status is None:
            return ContractCard(page, todo)
        notices = write_notices(status.contents.notices, status.contents.results, page.language)
        return ContractCard(page, todo, _summarise(page), tuple(notices))
    except NotReady:
        return ContractCard(page)
    except Exception as error:
        return ContractCard(page, problem=describe_error(error, page.request))


def show_contract(page: Page) -> Response:
    status = page.status
    lines = list_term_lines(status.contents.results, page.language) if status else []
    running = page.periods[-1] if page.periods else None
    if running and running.last_day < page.reader.contract.get_today():
        running = None
    try:
        so_far = page.reader.read_status(running)
    except NotReady:
        so_far = None
        page.reader.is_stale = True
    return page.render(
        "overview",
        status=status,
        lines=lines,
        summary=_summarise(page) if status else None,
        todo=read_task_list(page),
        charts=[(line, draw_term_history(line, page.language)) for line in lines if line.history],
        so_far=so_far,
        allowances=_list_allowances(so_far.contents.results, page.language) if so_far else [],
    )


def _list_allowances(results: Results, language: Language) -> list[Allowance]:
    allowances = []
    for line in list_term_lines(results, language):
        if use := measure_allowance_use(line.term):
            # A longer window has an allowance from its earlier periods, whatever this one has.
            lacks_journeys = line.term.step.counts_journeys and not results.period.days_with_journeys
            lacks_others = any(
                gap.doubt in MISSING_RECORDS and (gap.no_data or results.name in gap.examples)
                for gap in line.term.measure.gaps
            )
            allowances.append(Allowance(line, use, not lacks_journeys and not lacks_others))
    return allowances


def draw_term_history(line: TermLine, language: Language) -> Markup | None:
    """Return a term's history as SVG, or None for a term that the report does not draw either."""
    history = line.history
    if all(past.best is None for past in history):
        return None
    drawing = draw_history(history, line.term.measure.unit == "share", language, _CHART_WIDTH)
    return Markup(drawing.svg().decode())


def _summarise(page: Page) -> PeriodSummary:
    # The page says itself how the figures stand to the issued ones.
    contents = replace(page.require_status().contents, superseded=None)
    return summarise_period(contents, list_term_lines(contents.results, page.language), page.language)
