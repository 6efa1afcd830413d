"""The order of form 2's rows, and which of them move to a later sheet when page one is full."""

from collections import Counter
from pathlib import Path

from pipeline.legacy.verdict_form_2.bases import describe_basis
from pipeline.legacy.verdict_form_2.reasons import state_reasons
from pipeline.legacy.verdict_form_2.statements import state_details, state_headline, state_open_points
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import (
    LOGOS_HEIGHT,
    NEEDING_ATTENTION,
    TEXT_WIDTH,
    FormRow,
    FormSheet,
    PageOne,
)
from pipeline.report.page_one.sealed import blocks
from pipeline.report.page_one.sealed.facts import gather_term_facts, select_printed
from pipeline.report.page_one.sealed.fitting import PAGE_HEIGHTS, choose_what_fits, split_into_pages
from pipeline.report.page_one.sealed.statements import state_circumstances, state_doubts, state_notices
from pipeline.report.page_one.sealed.table import VerdictTable
from pipeline.report.page_one.sealed.wording import SealedWording

_SENTENCES = Path(__file__).with_name("sentences.toml")
# So many open points and reasons come before the terms of the table.
_FIRST_POINTS = 3


def lay_out_form_2(contents: ReportContents, issued_results: bytes | None = None) -> PageOne:
    """Return page one for the recomputed contents. The report's results.json gives its statistical tests."""
    contract, results = contents.agreement.contract, contents.results
    wording = SealedWording(_SENTENCES, contract.report.language, contract.calendar.period)
    write = wording.write
    all_terms = gather_term_facts(contents, wording)
    terms = select_printed(all_terms)
    agreed = [term for term in terms if term.agreed]

    report_name = blocks.build_phrase(write("report"), "strong", "accent")
    form_name = blocks.build_phrase(f"{write('summary.form')} 2", "small", "muted right")
    outcome, headline = state_headline(results, agreed, wording)
    top = [
        FormRow("plain", ((report_name,), (form_name,)), (TEXT_WIDTH - 100, 100)),
        *blocks.lay_out_title(contents, wording),
        blocks.lay_out_headline(outcome, headline, state_details(contents, agreed, wording)),
    ]
    alerts = blocks.lay_out_alerts(
        [*state_notices(contents, wording), *state_doubts(results, all_terms, wording)],
        state_circumstances(contents, wording),
    )
    tiles = blocks.lay_out_tiles(results, terms, wording)
    table = VerdictTable(
        terms,
        wording,
        describe_basis=lambda term: describe_basis(term, contract, wording),
        get_margin_unit=lambda term: "margin.parts" if "parts" in term.entry else f"margin.{term.table}",
    )
    reasons = state_reasons(contents, agreed, issued_results, wording)
    points = list(state_open_points(contents, agreed, wording))

    def lay_out_first_sheet(shown: Counter[str]) -> list[FormRow]:
        rows = [
            *top,
            *alerts[: shown["alerts"]],
            tiles,
            *table.lay_out(shown["terms"]),
            *blocks.lay_out_points(write("why.heading"), reasons[: shown["reasons"]]),
            *blocks.lay_out_points(write("summary.open_points"), points[: shown["points"]]),
        ]
        pointers = table.describe_rest(shown["terms"])
        if left_out := sum(everything[part] - shown[part] for part in ("alerts", "points", "reasons")):
            pointers.append(write("summary.more_points", count=left_out))
        if pointers:
            rows.append(blocks.build_row("plain", " ".join(pointers), "bold"))
        return rows

    everything = Counter(alerts=len(alerts), terms=len(terms), points=len(points), reasons=len(reasons))
    urgent = sum(term.row.verdict in NEEDING_ATTENTION for term in terms)
    by_priority = [
        *(Counter(alerts=1) for _ in alerts),
        *(Counter(points=1) for _ in points[:_FIRST_POINTS]),
        *(Counter(reasons=1) for _ in reasons[:_FIRST_POINTS]),
        *(Counter(terms=1) for _ in range(urgent)),
        *(Counter(reasons=1) for _ in reasons[_FIRST_POINTS:]),
        Counter(terms=len(terms) - urgent),
        *(Counter(points=1) for _ in points[_FIRST_POINTS:]),
    ]
    height = PAGE_HEIGHTS[contract.report.paper]
    first_height = height - LOGOS_HEIGHT if contents.logos else height
    shown = choose_what_fits(everything, by_priority, lay_out_first_sheet, first_height)
    sheets = [FormSheet(tuple(lay_out_first_sheet(shown)), with_logos=bool(contents.logos))]
    rest = [
        *alerts[shown["alerts"] :],
        *(table.lay_out(len(terms)) if shown["terms"] < len(terms) else ()),
        *blocks.lay_out_points(write("why.heading"), reasons[shown["reasons"] :]),
        *blocks.lay_out_points(write("summary.open_points"), points[shown["points"] :]),
    ]
    if rest:
        heading = blocks.build_row("heading", write("summary.continued"), "large")
        sheets += [FormSheet(tuple(rows)) for rows in split_into_pages([heading, *rest], height)]
    return PageOne(tuple(sheets), blocks.write_margins(contents, wording, longest_id=36))
