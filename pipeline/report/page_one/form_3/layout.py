"""The order of form 3's rows, and the room that is left for explanations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pipeline.contract import Contract
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import (
    LOGOS_HEIGHT,
    NEEDING_ATTENTION,
    FormRow,
    FormSheet,
    PageOne,
    is_plain,
    shorten_name,
)
from pipeline.report.page_one.form_3.money import build_year_tile
from pipeline.report.page_one.form_3.statements import BindingStatements
from pipeline.report.page_one.sealed import blocks
from pipeline.report.page_one.sealed.facts import TermFacts, write_name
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
# When page one is full, so many items of each part get their place before any part has more.
_FIRST_ITEMS = 3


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
    """Return the rows of page one, and those that do not fit there.

    The outcome and the money come first. Then come the alerts and the open points, which ask something of the
    reader, and last the table of verdicts with its notes.
    """
    wording, terms, write = statements.wording, statements.terms, statements.wording.write
    top = _lay_out_top(contents, statements)
    alerts = [blocks.build_row("alert", text) for text in statements.state_alerts()]
    if alerts:
        # The first alert looks like the others, but keeps its distance from the key figures.
        alerts[0] = replace(alerts[0], kind="first_alert", css_classes="row-alert")
    points = list(statements.state_open_points())
    table = VerdictTable(
        terms,
        wording,
        describe_basis=lambda term: _describe_basis(term, contents.agreement.contract, wording),
        get_margin_unit=lambda term: f"margin.{term.row.margin_of}",
        shows_observed=True,
        is_compact=True,
    )
    rulings, circumstances = list(statements.state_new_rulings()), list(statements.state_circumstances())
    notes = [*rulings, *circumstances, *statements.state_gaps()]
    everything = Counter(alerts=len(alerts), points=len(points), terms=len(terms), notes=len(notes))

    def lay_out_first_sheet(shown: Counter[str]) -> list[FormRow]:
        rows = [
            *top,
            *alerts[: shown["alerts"]],
            *blocks.lay_out_points(write("summary.open_points"), points[: shown["points"]]),
            *table.lay_out(shown["terms"]),
            *blocks.lay_out_points(write("summary.notes"), notes[: shown["notes"]]),
        ]
        pointers = table.describe_rest(shown["terms"])
        if left_out := sum(everything[part] - shown[part] for part in ("alerts", "points", "notes")):
            pointers.append(write("summary.more_points", count=left_out))
        if pointers:
            rows.append(blocks.build_row("pointer", " ".join(pointers), "bold"))
        return rows

    def one_by_one(part: str, count: int) -> list[Counter[str]]:
        return [Counter({part: 1})] * count

    urgent = sum(term.row.verdict in NEEDING_ATTENTION for term in terms)
    first_terms = min(urgent, _FIRST_ITEMS)
    by_priority = [
        *one_by_one("notes", len(rulings)),
        *one_by_one("alerts", len(alerts)),
        *one_by_one("points", _FIRST_ITEMS),
        *one_by_one("terms", first_terms),
        *one_by_one("notes", len(circumstances) + _FIRST_ITEMS),
        *one_by_one("terms", urgent - first_terms),
        *one_by_one("points", len(points)),
        Counter(terms=len(terms) - urgent),
        *one_by_one("notes", len(notes)),
    ]
    shown = choose_what_fits(everything, by_priority, lay_out_first_sheet, height)
    further = [
        *alerts[shown["alerts"] :],
        *blocks.lay_out_points(write("summary.open_points"), points[shown["points"] :]),
        *(table.lay_out(len(terms)) if shown["terms"] < len(terms) else ()),
        *blocks.lay_out_points(write("summary.notes"), notes[shown["notes"] :]),
    ]
    return lay_out_first_sheet(shown), further


def _lay_out_top(contents: ReportContents, statements: BindingStatements) -> list[FormRow]:
    """Return the title, the headline and the key figures, which page one always has."""
    results, terms, wording = contents.results, statements.terms, statements.wording
    outcome, headline = statements.state_headline()
    return [
        blocks.build_row("plain", wording.write("report"), "strong", "accent"),
        *blocks.lay_out_title(contents, wording),
        blocks.lay_out_headline(outcome, headline, statements.state_details()),
        blocks.build_row_of_tiles(
            blocks.build_money_tile(results, wording),
            build_year_tile(contents, wording) or blocks.build_undecided_tile(terms, wording),
            blocks.build_causes_tile(results, wording),
            blocks.build_days_tile(results, terms, wording),
        ),
    ]


def _describe_basis(term: TermFacts, contract: Contract, wording: SealedWording) -> str:
    """Return what a term's figure is: its failure class, its unit, and any confidence bound."""
    row, parts = term.row, []
    name = write_name(term.table, term.name, contract, wording)
    if name not in (term.label, shorten_name(term.name)):
        parts.append(name)
    if row.unit:
        parts.append(wording.write(f"unit.{row.unit}", count=row.unit_count, currency=contract.currency))
    else:
        parts.append(wording.write(f"share.{term.table}"))
    if row.bound:
        sides = "one_sided" if row.bound.one_sided else "two_sided"
        confidence = wording.format_percent(row.bound.confidence_percent)
        parts.append(
            wording.write(
                f"bound.{sides}", bound=wording.write(f"bound.{row.bound.side}"), confidence=confidence
            )
        )
    return " · ".join(parts)


def list_explanations_left_out(explanations: Sequence[str], page_one: PageOne) -> list[str]:
    """Return the explanations that page one does not have in full. The report prints them after it."""
    return [text for text in explanations if _clean_explanation(text) not in page_one.explanations]


def _choose_explanations(explanations: Sequence[str], room: float, wording: SealedWording) -> list[str]:
    """Return the first of those that may be shown, as far as they fit, each cut to length."""
    chosen: list[str] = []
    for explanation in explanations[:MOST_EXPLANATIONS]:
        text = shorten(_clean_explanation(explanation), LONGEST_EXPLANATION)
        if not _is_allowed(text):
            continue
        if estimate_height(_lay_out_explanations([*chosen, text], wording)) > room:
            break
        chosen.append(text)
    return chosen


def _clean_explanation(explanation: str) -> str:
    # Cleaning turns control characters into spaces. The copy in the evidence must not change again.
    words = blocks.clean_text(explanation[: 2 * LONGEST_EXPLANATION]).split(" ")
    return " ".join(word for word in words if word)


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
