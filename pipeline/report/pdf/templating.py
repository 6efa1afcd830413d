"""The templates' environment, in a contract's language."""

from functools import cache, partial
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pipeline import __version__
from pipeline.contract import Calendar, Contract
from pipeline.report.charts import style as chart_style
from pipeline.report.comments import comments_on
from pipeline.report.page_one import form as verdict_form
from pipeline.report.pdf.columns import column_widths
from pipeline.report.wording import labels
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import risk_sentences, trend_sentences
from pipeline.report.wording.reasons import Reason, actions_of
from pipeline.report.wording.term_lines import TermLine, actual_text, agreed_text, value_text
from pipeline.report.wording.user_text import printable, shortened
from pipeline.resources import shipped


def environment_of(contract: Contract) -> Environment:
    return _environment(contract.report.language, contract.timezone, contract.calendar)


def basis_of(line: TermLine, contract: Contract) -> str:
    """What a term's figure is, as its kind words it."""
    words = _words_of(environment_of(contract), line.term.kind.table)
    return Markup(words["basis"](line.term.step, line.figures, contract)).striptags()


def _words_of(environment: Environment, table: str) -> dict[str, Any]:
    return vars(environment.get_template(f"terms/{table}.words.html").module)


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
        language.template_functions(),
        t=language.say,
        f=language,
        labels=labels,
        form=verdict_form,
        column_widths=column_widths,
        colour=chart_style,
        version=__version__,
        actual_text=partial(actual_text, language=language),
        agreed_text=partial(agreed_text, language=language),
        value_text=partial(value_text, language=language),
        words_of=partial(_words_of, environment),
        reason_of=partial(Reason, language=language),
        actions_of=actions_of,
        comments_on=comments_on,
        trend_sentences=partial(trend_sentences, language=language),
        risk_sentences=partial(risk_sentences, language=language),
    )
    environment.filters.update(printed=printed, shortened=shortened)
    return environment
