"""A report as HTML."""

import re

from pipeline.figures.terms import TERM_KINDS
from pipeline.report.changes import changes_since_issue
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import PageOne
from pipeline.report.page_one.layout import lay_out_todays_form
from pipeline.report.pdf.pictures import Pictures
from pipeline.report.pdf.reconciliation import reconciliation
from pipeline.report.pdf.templating import environment_of
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import printed_lines

_BLOCKS = "p|div|small|ul|li|td|th|h[1-3]|table|figcaption|style|title"
_LAST_SPACE = re.compile(rf"(?<=[^>\s])[ \n]+(?=(?P<block></?(?:{_BLOCKS})\b)|<)")


def render_html(contents: ReportContents, page_one: PageOne | None = None) -> tuple[str, Pictures]:
    contract = contents.agreement.contract
    language = Language.of(contract)
    lines = printed_lines(contents.results, language)
    pictures = Pictures(contents, language)
    template = environment_of(contract).get_template("report.html")
    html = template.render(
        contents=contents,
        contract=contract,
        results=contents.results,
        causes={cause.code: cause for cause in contents.agreement.causes},
        lines=lines,
        kinds=list(TERM_KINDS),
        page_one=page_one or lay_out_todays_form(contents),
        files=reconciliation(contents),
        changes=changes_since_issue(contents, language),
        pictures=pictures,
    )
    return without_trailing_spaces(html), pictures


def without_trailing_spaces(html: str) -> str:
    """Where all of a text but its last space fits a line, WeasyPrint 70 breaks it after its first word.

    So that space is dropped before a block's edge, and is a text of its own elsewhere.
    """
    return _LAST_SPACE.sub(lambda found: "" if found["block"] else "<span> </span>", html)
