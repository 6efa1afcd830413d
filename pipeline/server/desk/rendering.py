"""The desk's templates and its few files, in the report's font, colours and words."""

import re
from datetime import datetime, tzinfo
from functools import cache, partial

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pipeline.contract import Calendar
from pipeline.report.charts import style as chart_style
from pipeline.report.page_one import form as verdict_form
from pipeline.report.pdf.fonts import WEIGHTS, static_font
from pipeline.report.wording import labels
from pipeline.report.wording.catalogue import Catalogue, languages
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import actual_text, agreed_text, value_text
from pipeline.report.wording.user_text import printable, shortened
from pipeline.resources import shipped
from pipeline.server.desk.phrasebook import phrasebook

_FOLDER = shipped("templates") / "desk"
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
def environment(code: str, zone: tzinfo, calendar: Calendar | None) -> Environment:
    language = Language(code, zone, calendar)

    def printed(value: object) -> str:
        """As on the report's pages, but a form must send the verdict form's bar back as it came."""
        if isinstance(value, Markup):
            return value
        return verdict_form.BAR.join(map(printable, language.text(value).split(verdict_form.BAR)))

    def coded(text: str) -> Markup:
        """For the product's own advice, which puts keys and commands between backticks."""
        parts = enumerate(re.split(r"`([^`]+)`", printed(text)))
        return Markup().join(Markup("<code>%s</code>") % part if n % 2 else part for n, part in parts)

    pages = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=printed,
        trim_blocks=True,
        auto_reload=False,
    )
    pages.globals.update(
        language.template_functions(),
        t=language.say,
        f=language,
        labels=labels,
        form=verdict_form,
        languages={code: Catalogue(code).say("desk.language") for code in languages()},
        actual_text=partial(actual_text, language=language),
        agreed_text=partial(agreed_text, language=language),
        value_text=partial(value_text, language=language),
    )
    pages.filters.update(
        printed=printed,
        coded=coded,
        worded=phrasebook(code).say,
        shortened=shortened,
        moment=datetime.fromisoformat,
    )
    return pages


@cache
def static_files() -> dict[str, tuple[bytes, str]]:
    """By name: content and media type."""
    style = Environment(loader=FileSystemLoader(_FOLDER)).get_template("desk.css").render(colour=chart_style)
    return {
        "desk.css": (style.encode(), "text/css"),
        "desk.js": ((_FOLDER / "desk.js").read_bytes(), "text/javascript"),
        "icon.svg": ((_FOLDER / "icon.svg").read_bytes(), "image/svg+xml"),
        **{f"{weight}.ttf": (static_font(weight), "font/ttf") for weight in WEIGHTS},
    }
