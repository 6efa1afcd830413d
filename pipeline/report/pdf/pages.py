"""A report as HTML: which sections it has, and what their templates are given."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.results.period import Results
from pipeline.figures.terms import TERM_KINDS, find_first_kind_on
from pipeline.messages import Message
from pipeline.report.changes import list_changes_since_issue
from pipeline.report.contents import ReportContents
from pipeline.report.counted_records import list_counted_records
from pipeline.report.page_one.explanations import list_explanations
from pipeline.report.page_one.form import PageOne
from pipeline.report.page_one.form_3 import lay_out_form_3, list_explanations_left_out
from pipeline.report.pdf.pictures import ReportPictures
from pipeline.report.pdf.reconciliation import reconcile_files
from pipeline.report.pdf.templating import load_environment
from pipeline.report.wording import demonstrations as demonstration_words
from pipeline.report.wording.language import Language
from pipeline.report.wording.reasons import DriverWording
from pipeline.report.wording.term_lines import TermLine, list_printed_lines

_BLOCKS = "p|div|small|ul|li|td|th|h[1-3]|table|figcaption|style|title"
_LAST_SPACE = re.compile(rf"(?<=[^>\s])[ \n]+(?=(?P<block></?(?:{_BLOCKS})\b)|<)")


class ReportSection(NamedTuple):
    """A numbered section. That of a kind of term has the lines of its terms."""

    name: str
    heading: Message
    lines: Sequence[TermLine] = ()

    @property
    def template(self) -> str:
        return f"terms/{self.name}.html" if self.name in TERM_KINDS else f"sections/{self.name}.html"


def render_html(contents: ReportContents, page_one: PageOne | None = None) -> tuple[str, ReportPictures]:
    """Return the report's HTML, and the pictures that it refers to."""
    contract, results = contents.agreement.contract, contents.results
    language = Language.from_contract(contract)
    lines = list_printed_lines(results, language)
    pictures = ReportPictures(contents, language)
    environment = load_environment(contract.report.language, contract.zone, contract.calendar)
    counted_records = list_counted_records(lines)
    explanations = list_explanations(contents)
    page_one = page_one or lay_out_form_3(contents, explanations)
    html = environment.get_template("report.html").render(
        contents=contents,
        contract=contract,
        results=results,
        causes={cause.code: cause for cause in contents.agreement.causes},
        lines=lines,
        with_journeys=bool(results.planned)
        or any(line.term.step.counted_records == "journeys" for line in lines),
        page_one=page_one,
        further_explanations=list_explanations_left_out(explanations, page_one),
        sections=list(_choose_sections(contents, lines, bool(counted_records))),
        counted_records=counted_records,
        files=reconcile_files(contents),
        changes=list_changes_since_issue(contents, language),
        demonstrations=judge_demonstrations(results.terms),
        demonstration_words=demonstration_words,
        pictures=pictures,
    )
    return remove_trailing_spaces(html), pictures


def _choose_sections(
    contents: ReportContents, lines: Sequence[TermLine], has_counted_records: bool
) -> Iterator[ReportSection]:
    results = contents.results
    for table, kind in TERM_KINDS.items():
        lines_of_kind = [line for line in lines if line.term.kind is kind]
        if lines_of_kind or kind.wording.has_section_without_terms(results):
            yield ReportSection(table, kind.wording.section_heading, lines_of_kind)
        if kind is find_first_kind_on("journeys") and results.causes:
            yield ReportSection("causes", Message("Causes of delay"))
    if has_counted_records:
        yield ReportSection("counted", Message("Journeys and failures that count against the contractor"))
    if results.warranties:
        yield ReportSection("warranties", Message("Warranties"))
    if results.demonstrations:
        yield ReportSection("demonstrations", Message("Demonstration and acceptance"))
    if results.money:
        yield ReportSection("money", Message.in_context("section", "Money due"))
    if contents.account:
        yield ReportSection("account", Message("Account"))
    if any(line.term.trend or line.term.risk for line in lines):
        yield ReportSection("trends", Message("Trends and risk"))
    if results.fracas:
        yield ReportSection("fracas", Message("Failures and corrective actions"))
    yield ReportSection("quality", Message("Data quality and reconciliation"))
    if contents.superseded or contents.amendments:
        yield ReportSection("changes", Message("Changes"))
    if results.objections.height:
        yield ReportSection("contested", Message("Contested cases"))
    if contents.comments:
        yield ReportSection("comments", Message("Comments"))
    if contents.reservations:
        yield ReportSection("reservations", Message("Reservations"))
    if contents.exhibits:
        yield ReportSection("exhibits", Message("Exhibits"))
    yield ReportSection("terms", Message("Terms"))
    yield ReportSection("method", Message("Rules of calculation"))
    yield ReportSection("evidence", Message("Evidence"))
    yield ReportSection("signatures", Message("Signatures"))
    if _has_statistics(results, lines):
        yield ReportSection("statistics", Message("Appendix: statistical tests"))


def _has_statistics(results: Results, lines: Sequence[TermLine]) -> bool:
    language = Language.from_contract(results.inputs.timeline.contract)
    has_trend = any(line.term.trend and line.term.trend[0].events for line in lines)
    has_contributors = any(
        DriverWording(line, language).list_largest_contributors() for line in lines if line.drivers
    )
    has_downtime_trend = results.downtime and results.downtime.trend
    return bool(
        has_trend or has_contributors or has_downtime_trend or (results.fracas and results.fracas.lives)
    )


def remove_trailing_spaces(html: str) -> str:
    """Drop a text's last space before a block's edge, and make it a text of its own elsewhere.

    Where all of a text but that space fits a line, WeasyPrint 70 would break the text after its first word.
    """
    return _LAST_SPACE.sub(lambda found: "" if found["block"] else "<span> </span>", html)
