"""The order of form 3's rows, and the room that is left for explanations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import (
    LOGOS_HEIGHT,
    NEEDING_ATTENTION,
    FormRow,
    FormSheet,
    PageOne,
    is_plain,
)
from pipeline.report.page_one.form_3.statements import BindingStatements
from pipeline.report.page_one.sealed import blocks
from pipeline.report.page_one.sealed.facts import TermFacts
from pipeline.report.page_one.sealed.fitting import (
    PAGE_HEIGHTS,
    choose_what_fits,
    estimate_height,
    split_into_pages,
)
from pipeline.report.page_one.sealed.table import VerdictTable
from pipeline.report.page_one.sealed.wording import SealedWording, shorten
from pipeline.report.pdf.fonts import has_glyph

MOST_EXPLANATIONS = 16
LONGEST_EXPLANATION = 400
# So many open points keep their place on page one, even if terms must move to the next page for them.
_FIRST_POINTS = 3


def lay_out_form_3(contents: ReportContents, explanations: Sequence[str]) -> PageOne:
    """Return page one. The explanations, which may be a stranger's, have no effect on any binding row."""
    contract = contents.agreement.contract
    statements = BindingStatements(contents, contract.report.language)
    wording, height = statements.wording, PAGE_HEIGHTS[contract.report.paper]
    first_height = height - LOGOS_HEIGHT if contents.logos else height
    first_rows, further_rows = _lay_out_binding_rows(contents, statements, first_height)
    pages = [first_rows]
    if further_rows:
        heading = blocks.build_row("heading", wording.write("summary.continued"), "large")
        pages += split_into_pages([heading, *further_rows], height)
    room = (height if further_rows else first_height) - estimate_height(pages[-1])
    shown = _choose_explanations(explanations, room, wording)
    pages[-1] += _lay_out_explanations(shown, wording)

    sheets = [FormSheet(tuple(rows)) for rows in pages]
    sheets[0] = replace(sheets[0], with_logos=bool(contents.logos))
    margins = blocks.write_margins(contents, wording, longest_id=24)
    margins = replace(margins, identity=f"{margins.identity} · {wording.write('summary.form')}")
    return PageOne(tuple(sheets), margins, tuple(shown))


def _lay_out_binding_rows(
    contents: ReportContents, statements: BindingStatements, height: float
) -> tuple[list[FormRow], list[FormRow]]:
    """Return the rows of page one, and those that do not fit there."""
    wording, terms, write = statements.wording, statements.terms, statements.wording.write
    outcome, headline = statements.state_headline()
    top = [
        blocks.build_row("plain", write("report"), "strong", "accent"),
        *blocks.lay_out_title(contents, wording),
        blocks.lay_out_headline(outcome, headline, statements.state_details()),
    ]
    alerts = blocks.lay_out_alerts(statements.state_alerts(), statements.state_circumstances())
    tiles = blocks.lay_out_tiles(contents.results, terms, wording)
    table = VerdictTable(
        terms,
        wording,
        describe_basis=lambda term: _name_unit(term, contents.agreement.contract.currency, wording),
        get_margin_unit=lambda term: f"margin.{term.row.margin_of}",
        shows_observed=True,
    )
    points = list(statements.state_open_points())

    def lay_out_first_sheet(shown: Counter[str]) -> list[FormRow]:
        rows = [*top, *alerts[: shown["alerts"]], tiles, *table.lay_out(shown["terms"])]
        rows += blocks.lay_out_points(write("summary.open_points"), points[: shown["points"]])
        pointers = table.describe_rest(shown["terms"])
        if left_out := len(alerts) - shown["alerts"] + len(points) - shown["points"]:
            pointers.append(write("summary.more_points", count=left_out))
        if pointers:
            rows.append(blocks.build_row("plain", " ".join(pointers), "bold"))
        return rows

    urgent = sum(term.row.verdict in NEEDING_ATTENTION for term in terms)
    by_priority = [
        *(Counter(alerts=1) for _ in alerts),
        *(Counter(points=1) for _ in points[:_FIRST_POINTS]),
        *(Counter(terms=1) for _ in range(urgent)),
        Counter(terms=len(terms) - urgent),
        *(Counter(points=1) for _ in points[_FIRST_POINTS:]),
    ]
    everything = Counter(alerts=len(alerts), terms=len(terms), points=len(points))
    shown = choose_what_fits(everything, by_priority, lay_out_first_sheet, height)
    further = alerts[shown["alerts"] :]
    if shown["terms"] < len(terms):
        further += table.lay_out(len(terms))
    further += blocks.lay_out_points(write("summary.open_points"), points[shown["points"] :])
    return lay_out_first_sheet(shown), further


def _name_unit(term: TermFacts, currency: str | None, wording: SealedWording) -> str:
    """Return the unit of a term's figure, and which confidence bound the figure is, if it is one."""
    row, parts = term.row, []
    if row.unit:
        parts.append(wording.write(f"unit.{row.unit}", count=row.unit_count, currency=currency))
    if row.bound:
        sides = "one_sided" if row.bound.one_sided else "two_sided"
        confidence = wording.format_percent(row.bound.confidence_percent)
        parts.append(
            wording.write(
                f"bound.{sides}", bound=wording.write(f"bound.{row.bound.side}"), confidence=confidence
            )
        )
    return " · ".join(parts)


def _choose_explanations(explanations: Sequence[str], room: float, wording: SealedWording) -> list[str]:
    """Return those that may be shown and that fit, cut to length. The earlier ones are preferred."""
    chosen: list[str] = []
    for explanation in explanations[:MOST_EXPLANATIONS]:
        # Cleaning turns control characters into spaces. The copy in the evidence must not change again.
        words = blocks.clean_text(explanation[: 2 * LONGEST_EXPLANATION]).split(" ")
        text = shorten(" ".join(word for word in words if word), LONGEST_EXPLANATION)
        if _is_allowed(text) and estimate_height(_lay_out_explanations([*chosen, text], wording)) <= room:
            chosen.append(text)
    return chosen


def _is_allowed(text: str) -> bool:
    """Allow no tick or cross, and no letter that `verify` cannot read, because it could draw anything."""
    return bool(text) and all(
        (is_plain(character) and has_glyph(character)) or character in "\u00a0−≥≤∞" for character in text
    )


def _lay_out_explanations(explanations: Sequence[str], wording: SealedWording) -> list[FormRow]:
    if not explanations:
        return []
    # The label takes one line, so that a full page still has room for the first explanation.
    words = f"{wording.write('explanations.heading')}. {wording.write('explanations.caution')}"
    label = blocks.build_cell(blocks.build_phrase(words, "bold"))
    rows = [blocks.build_bullet_row("explanation", text) for text in explanations]
    return [FormRow("explanations_label", (label,)), *rows]
