"""The Jinja environment of the report's templates, and the widths of their tables' columns."""

import re
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from pipeline import __version__
from pipeline.contract import Calendar
from pipeline.figures.analyses.overview import list_heavy_records
from pipeline.figures.judging import phrases
from pipeline.report import counted_records
from pipeline.report.charts import style as chart_style
from pipeline.report.comments import choose_comments
from pipeline.report.objections import list_objections, list_verdicts_if_upheld
from pipeline.report.page_one import form as verdict_form
from pipeline.report.page_one.form import TEXT_WIDTH
from pipeline.report.pdf.compiled_templates import CompiledTemplates
from pipeline.report.pdf.fonts import measure_text
from pipeline.report.statement.wording import AccountWording
from pipeline.report.wording import labels
from pipeline.report.wording.doubts import write_finding
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import name_earlier_periods, summarise_trend, write_risk, write_trend
from pipeline.report.wording.reasons import DriverWording, group_open_actions, list_commenting_parties
from pipeline.report.wording.term_lines import format_actual, format_agreed
from pipeline.report.wording.user_text import make_printable, shorten
from pipeline.report.wording.warranties import list_register_views
from pipeline.resources import locate_shipped
from pipeline.time_zones import TimeZone

# The optimiser would apply our filters to constants, and so make the compiled code depend on the language.
_COMPILER_SETTINGS: dict[str, Any] = {"autoescape": True, "optimized": False}
# These are the sizes of report.css in points, with room for the semibold weight.
_HEADING_SIZE, _CELL_SIZE, _PADDING = 7.9, 9.0, 9
# A word that is wider than this is a user's, and may be broken.
_WIDEST_WORD = 84
_LONG_NAME = 55
_WORD_BREAKS = re.compile(r"<[^>]*>|&\w+;|[ \n]|(?<=[–-])")


@cache
def load_environment(code: str, zone: TimeZone, calendar: Calendar) -> Environment:
    language = Language(code, zone, calendar)

    def print_value(value: object) -> str:
        """Return a value as a page shows it. Messages are translated, and None is a dash."""
        return value if isinstance(value, Markup) else make_printable(language.format_value(value))

    # Asking for the context keeps Jinja from printing a constant, in one language, into the compiled code.
    @pass_context
    def finalize(context: Context, value: object) -> str:
        return print_value(value)

    def join_sentences(sentences: Iterable[object]) -> str:
        return " ".join(map(language.format_value, sentences))

    environment = Environment(
        loader=FileSystemLoader(locate_shipped("templates") / "report"),
        bytecode_cache=CompiledTemplates(_COMPILER_SETTINGS),
        undefined=StrictUndefined,
        finalize=finalize,
        **_COMPILER_SETTINGS,
    )
    environment.globals.update(
        language.build_template_functions(),
        f=language,
        labels=labels,
        phrases=phrases,
        form=verdict_form,
        colour=chart_style,
        version=__version__,
        choose_column_widths=_choose_column_widths,
        actual_text=partial(format_actual, language=language),
        agreed_text=partial(format_agreed, language=language),
        write_finding=partial(write_finding, language=language),
        word_account=partial(AccountWording, language=language),
        word_drivers=partial(DriverWording, language=language),
        list_heavy_records=list_heavy_records,
        actions_of=group_open_actions,
        list_register_views=list_register_views,
        list_commenting_parties=list_commenting_parties,
        choose_comments=choose_comments,
        list_objections=list_objections,
        list_verdicts_if_upheld=partial(list_verdicts_if_upheld, language=language),
        name_earlier_periods=name_earlier_periods,
        listing=counted_records,
        summarise_trend=partial(summarise_trend, language=language),
        trend_sentences=partial(write_trend, language=language),
        risk_sentences=partial(write_risk, language=language),
    )
    environment.filters.update(printed=print_value, sentences=join_sentences, shortened=shorten)
    return environment


def _choose_column_widths(
    wishes: Sequence[float], headings: Sequence[str], rows: Sequence[Sequence[str]], indents: Sequence[float]
) -> list[str]:
    """Return widths in per cent that break no heading and no figure, in any language.

    A column that needs more than its wish takes it from those that have room to spare. WeasyPrint's automatic
    layout would do this too, but it lays out every cell three times.
    """
    needs = [
        max(_measure_widest_word([heading], _HEADING_SIZE), _measure_widest_word(cells or [""], _CELL_SIZE))
        + _PADDING
        + indent
        for heading, indent, *cells in zip(headings, indents, *rows, strict=True)
    ]
    # Long names in the first column would otherwise take five lines in every row.
    letters_in_names = sum(len(_WORD_BREAKS.sub("", row[0])) for row in rows)
    if wishes[0] < 30 and letters_in_names > _LONG_NAME * len(rows):
        wishes = [2 * wishes[0], *wishes[1:]]
    spare = [max(0, TEXT_WIDTH * wish / sum(wishes) - need) for wish, need in zip(wishes, needs, strict=True)]
    share_kept = max(0, TEXT_WIDTH - sum(needs)) / (sum(spare) or 1)
    widths = [need + share_kept * room for need, room in zip(needs, spare, strict=True)]
    return [f"{100 * width / sum(widths):.2f}%" for width in widths]


def _measure_widest_word(texts: Sequence[str], size: float) -> float:
    longest = sorted({word for text in texts for word in _WORD_BREAKS.split(text)}, key=len)[-4:]
    return min(max(measure_text(word, size) for word in longest), _WIDEST_WORD)
