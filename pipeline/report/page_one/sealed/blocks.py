"""The blocks of page one other than the verdict table: title, headline, tiles, lists and margins."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from pipeline.figures.judging.digits import round_beside_marks, snap_to_marks, to_fraction
from pipeline.figures.results.period import Results
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import TEXT_WIDTH, FormCell, FormRow, Margins, Phrase, shorten_name
from pipeline.report.page_one.sealed.facts import TermFacts
from pipeline.report.page_one.sealed.wording import SealedWording, make_printable, shorten
from pipeline.report.pdf.fonts import has_glyph

_BULLET_WIDTH = 9


def clean_text(text: str) -> str:
    """Return a text as page one sets it: composed, on one line, and with single spaces."""
    words = make_printable(text).replace("\u00ad", "").split(" ")
    composed = unicodedata.normalize("NFC", " ".join(word for word in words if word))
    return "".join(map(_clean_character, composed)).strip()


def _clean_character(character: str) -> str:
    category = unicodedata.category(character)[0]
    if category == "C":
        return " "
    # A symbol that our font lacks may be drawn as a picture, and page one has no pictures.
    return character if has_glyph(character) or category in "LMNPZ" else "?"


def build_phrase(text: str, style: str = "text", css_classes: str = "") -> Phrase:
    return Phrase(clean_text(text), style, css_classes)


def build_small_print(text: str) -> Phrase:
    return build_phrase(text, "small", "muted")


def build_cell(*phrases: Phrase) -> FormCell:
    """Return a cell of those phrases that are not empty."""
    return tuple(phrase for phrase in phrases if phrase.text)


def build_row(kind: str, text: str, style: str = "text", css_classes: str = "") -> FormRow:
    """Return a row of one phrase across the whole page."""
    return FormRow(kind, ((build_phrase(text, style, css_classes),),))


def build_bullet_row(kind: str, text: str, style: str = "text") -> FormRow:
    cells = (build_phrase("•", style),), (build_phrase(text, style),)
    return FormRow(kind, cells, (_BULLET_WIDTH, TEXT_WIDTH - _BULLET_WIDTH))


def lay_out_points(heading: str, points: Sequence[str]) -> list[FormRow]:
    """Return a list under its heading, or nothing if there are no points."""
    if not points:
        return []
    rows = [build_bullet_row("point", point) for point in points]
    return [build_row("heading", heading, "heading", "accent"), *rows]


def lay_out_alerts(alerts: Iterable[str], circumstances: Iterable[str]) -> list[FormRow]:
    return [
        *(build_row("alert", text, "bold") for text in alerts),
        *(replace(build_row("alert", text), css_classes="quiet") for text in circumstances),
    ]


def lay_out_headline(outcome: str, headline: str, details: Iterable[str]) -> FormRow:
    cell = build_cell(build_phrase(headline, "large"), build_phrase(" ".join(details), "body"))
    return FormRow("headline", (cell,), css_classes=f"is-{outcome}")


def lay_out_title(contents: ReportContents, wording: SealedWording) -> Iterator[FormRow]:
    """Yield the contract's title, and below it the parties, the period and the revision."""
    contract, results, write = contents.agreement.contract, contents.results, wording.write
    title = shorten(contract.title, 200)
    yield build_row("plain", title, "title" if len(title) <= 60 else "medium")

    def build_fact(label: str, value: Phrase, *notes: str) -> FormCell:
        return build_small_print(write(label)), value, *map(build_small_print, notes)

    parties = tuple(
        build_fact(f"party.{party}", build_phrase(shorten(name, 120), "body"))
        for party, name in contract.parties
    )
    contract_id = build_fact("column.contract", build_phrase(shorten_name(contract.id), "body"))
    days = " – ".join(map(wording.format_value, (results.period.first_day, results.period.last_day)))
    period = build_fact("column.quarter", build_phrase(results.name, "strong"), days)
    if contents.revision:
        edition, state = build_phrase(f"r{contents.revision}", "strong"), "state.issued"
    else:
        edition, state = build_phrase(write("draft"), "strong", "alert"), "state.drafted"
    revision = build_fact("column.revision", edition, write(state, day=contents.made.date()))
    if len(contract.id) > 12 or max(len(name) for _, name in contract.parties) > 44:
        yield FormRow("facts", parties, (243, 243))
        yield FormRow("facts", (contract_id, period, revision), (243, 146, 97), "unruled")
    else:
        yield FormRow("facts", (contract_id, *parties, period, revision), (73, 108, 108, 112, 85))


def write_margins(contents: ReportContents, wording: SealedWording, longest_id: int) -> Margins:
    results, write = contents.results, wording.write
    states = [] if contents.revision else [write("state.draft")]
    if results.provisional:
        states.append(write("state.provisional", day=results.as_of))
    identity = (
        shorten(contents.agreement.contract.id, longest_id),
        results.name,
        write("revision", number=contents.revision) if contents.revision else write("draft"),
        f"{write('ledger_entry', entry=str(contents.entry))} ({contents.head[:12]})",
    )
    return Margins(" · ".join(states), clean_text(" · ".join(identity)), write("page"), write("page_of"))


def lay_out_tiles(results: Results, terms: Sequence[TermFacts], wording: SealedWording) -> FormRow:
    """Return the row of key figures. Each tile has a label, a large value and a note."""
    return build_row_of_tiles(
        build_money_tile(results, wording),
        build_undecided_tile(terms, wording),
        build_causes_tile(results, wording),
        build_days_tile(results, terms, wording),
    )


def build_row_of_tiles(*tiles: FormCell | None) -> FormRow:
    cells = tuple(tile for tile in tiles if tile)
    return FormRow("tiles", cells, (TEXT_WIDTH / len(cells),) * len(cells))


def build_tile(label: str, value: Phrase, note: str) -> FormCell:
    return build_small_print(label), value, build_small_print(note)


def build_money_tile(results: Results, wording: SealedWording) -> FormCell | None:
    money, write = results.money, wording.write
    if money is None:
        return None
    if money.net_due:
        note = write("money.owed_by_contractor" if money.net_due > 0 else "money.owed_by_operator")
    else:
        note = write("money.nothing_owed")
    if money.open_could_add is None:
        note += " " + write("money.could_add", amount=write("money.any_amount"))
    elif money.open_could_add:
        note += " " + write(
            "money.could_add", amount=wording.format_money(money.open_could_add, money.currency)
        )
    due = wording.format_money(abs(money.net_due), money.currency)
    return build_tile(
        write("column.net_due"), build_phrase(due, "medium" if len(due) > 15 else "large"), note
    )


def build_undecided_tile(terms: Sequence[TermFacts], wording: SealedWording) -> FormCell:
    agreed = [term for term in terms if term.agreed]
    undecided = sum(term.row.verdict in ("undetermined", "no_data") for term in agreed)
    text = wording.write("of", part=undecided, whole=len(agreed))
    value = build_phrase(text, "large", "caution" if undecided else "")
    note = wording.write("summary.some_undecided" if undecided else "summary.none_undecided")
    return build_tile(wording.write("summary.undecided"), value, note)


def build_causes_tile(results: Results, wording: SealedWording) -> FormCell | None:
    """Return the share of failed journeys, or else of failure records, that have no settled cause."""
    if whole := sum(cause.initial + cause.knock_on for cause in results.causes):
        part = sum(cause.initial + cause.knock_on for cause in results.causes if not cause.code)
        label, note = "summary.delays_without_cause", "summary.of_failed"
    elif results.fracas and results.fracas.failures:
        whole = results.fracas.failures
        part = sum(finding.count for finding in results.findings if finding.code == "unattributed_failures")
        label, note = "summary.failures_without_cause", "summary.of_failures"
    else:
        return None
    ends = [Fraction(0), Fraction(100)]
    percent = round_beside_marks(snap_to_marks(100 * to_fraction(part / whole), ends), 0, ends)
    value = Phrase(
        wording.format_percent(percent), "large", "alert" if 2 * part > whole else "", (part, whole)
    )
    return build_tile(wording.write(label), value, wording.write(note, part=part, count=whole))


def build_days_tile(results: Results, terms: Sequence[TermFacts], wording: SealedWording) -> FormCell | None:
    if not results.planned and not any(term.step.counted_records == "journeys" for term in terms):
        return None
    period, write = results.period, wording.write
    missing = period.days - period.days_with_journeys
    if missing:
        note = write("summary.days_missing", count=missing)
    else:
        note = write("summary.journeys_planned", count=results.planned)
    text = write("of", part=period.days_with_journeys, whole=period.days)
    return build_tile(write("summary.days"), Phrase(text, "large", "alert" if missing else "", "days"), note)
