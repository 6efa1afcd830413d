"""The desk's templates and static files, which use the report's font, colours and words."""

import re
from datetime import datetime, tzinfo
from functools import cache, partial

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pipeline.contract import Calendar
from pipeline.figures.terms import TERM_KINDS
from pipeline.messages import Message, decode_message, word_for_desk
from pipeline.orders.acts import ACTS
from pipeline.report.charts import style as chart_style
from pipeline.report.objections import describe_contested
from pipeline.report.page_one import form as verdict_form
from pipeline.report.pdf.fonts import WEIGHTS, load_font
from pipeline.report.wording import labels
from pipeline.report.wording.doubt_titles import name_doubt
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import format_actual, format_agreed, write_term_label
from pipeline.report.wording.translations import list_languages
from pipeline.report.wording.user_text import make_printable, shorten
from pipeline.resources import locate_shipped
from pipeline.server.desk import ruling_words, texts
from pipeline.server.desk.all_periods import read_current_account
from pipeline.server.desk.file_words import replace_keys
from pipeline.server.desk.tables import list_plain_cells
from pipeline.server.desk.working import shorten_numbers

_FOLDER = locate_shipped("templates") / "desk"
_LANGUAGE_NAME = Message.in_context("the name of this language", "English")
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; font-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@cache
def make_environment(code: str, zone: tzinfo, calendar: Calendar | None) -> Environment:
    """Return the templates for one language. A Message that a template prints is translated."""
    language = Language(code, zone, calendar)

    def print_value(value: object) -> str:
        """Print a value as the report does, but keep the bar, which a form must send back as it came."""
        if isinstance(value, Markup):
            return value
        if isinstance(value, Message):
            value = word_for_desk(value)
        return verdict_form.BAR.join(
            map(make_printable, language.format_value(value).split(verdict_form.BAR))
        )

    def mark_code(text: str) -> Markup:
        """Set what is between backticks as code. It is for our own advice, and not for users' text."""
        parts = re.split(r"`([^`]+)`", print_value(text))
        # The parts are text and code in turn.
        return Markup().join(
            Markup("<code>%s</code>") % part if index % 2 else part for index, part in enumerate(parts)
        )

    def write_heading(column: str) -> str:
        # Jinja evaluates a filter on a constant in advance, and escapes the result before it is printed. That
        # would leave a Message in English, so this filter translates it itself.
        return language.format_value(texts.find_heading(column))

    def capitalise(text: str) -> str:
        translated = language.format_value(text)
        return translated[:1].upper() + translated[1:]

    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=print_value,
        trim_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        language.build_template_functions(),
        language=language,
        texts=texts,
        read_current_account=read_current_account,
        acts=ACTS,
        term_kinds=TERM_KINDS,
        term_label=partial(write_term_label, language=language),
        plain_cells=list_plain_cells,
        labels=labels,
        name_doubt=name_doubt,
        describe_contested=describe_contested,
        describe_ruling=ruling_words.describe_ruling,
        find_overruled=ruling_words.find_overruled,
        is_decider=ruling_words.is_decider,
        ruling_states=ruling_words.RULING_STATES,
        verdict_signs=verdict_form.SIGNS,
        language_names={other: Language(other, zone).say(_LANGUAGE_NAME) for other in list_languages()},
        actual_text=partial(format_actual, language=language),
        agreed_text=partial(format_agreed, language=language),
    )
    environment.filters.update(
        mark_code=mark_code,
        without_keys=replace_keys,
        capitalise=capitalise,
        heading=write_heading,
        decode_message=decode_message,
        shortened=shorten,
        shorten_numbers=shorten_numbers,
        moment=datetime.fromisoformat,
    )
    return environment


@cache
def load_static_files() -> dict[str, tuple[bytes, str]]:
    """Return the content and the media type of each static file, by its name."""
    style = Environment(loader=FileSystemLoader(_FOLDER)).get_template("desk.css").render(colour=chart_style)
    return {
        "desk.css": (style.encode(), "text/css"),
        "desk.js": ((_FOLDER / "desk.js").read_bytes(), "text/javascript"),
        "icon.svg": ((_FOLDER / "icon.svg").read_bytes(), "image/svg+xml"),
        **{f"{weight}.ttf": (load_font(weight), "font/ttf") for weight in WEIGHTS},
    }
