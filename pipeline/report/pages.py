"""A report as HTML."""

import re
from functools import cache, partial
from zoneinfo import ZoneInfo

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pipeline import __version__
from pipeline.contract import Calendar
from pipeline.figures.terms import KINDS
from pipeline.report import chart_style, verdict_form
from pipeline.report.changes import changes_since_issue
from pipeline.report.columns import column_widths
from pipeline.report.contents import ReportContents
from pipeline.report.language import Language
from pipeline.report.lines import actual_text, agreed_text, lines_of, value_text
from pipeline.report.pictures import Pictures
from pipeline.report.reconciliation import reconciliation
from pipeline.report.summary import summary
from pipeline.report.typed_text import printable, shortened
from pipeline.resources import shipped

_BLOCKS = "p|div|small|ul|li|td|th|h[1-3]|table|figcaption|style|title"
_LAST_SPACE = re.compile(rf"(?<=[^>\s])[ \n]+(?=(?P<block></?(?:{_BLOCKS})\b)|<)")


@cache
def _environment(code: str, timezone: str, calendar: Calendar) -> Environment:
    language = Language(code, ZoneInfo(timezone), calendar)

    def printed(value: object) -> str:
        """Every value passes here: numbers and dates take the language's form, and None is a dash."""
        return value if isinstance(value, Markup) else printable(language.text(value))

    environment = Environment(
        loader=FileSystemLoader(shipped("templates") / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=printed,
        optimized=False,  # a template runs once, so optimising it only costs time
    )
    environment.globals.update(
        t=language.say,
        f=language,
        form=verdict_form,
        column_widths=column_widths,
        colour=chart_style,
        version=__version__,
        actual_text=partial(actual_text, language=language),
        agreed_text=partial(agreed_text, language=language),
        value_text=partial(value_text, language=language),
    )
    environment.filters.update(printed=printed, shortened=shortened)
    return environment


def render_html(contents: ReportContents) -> tuple[str, Pictures]:
    contract = contents.agreement.contract
    language = Language.of(contract)
    lines = lines_of(contents.results, language)
    pictures = Pictures(contents, language)
    template = _environment(contract.report.language, contract.timezone, contract.calendar).get_template(
        "report.html"
    )
    html = template.render(
        contents=contents,
        contract=contract,
        results=contents.results,
        causes={cause.code: cause for cause in contents.agreement.causes},
        lines=lines,
        kinds=list(KINDS),
        summary=summary(contents, lines, language),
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
