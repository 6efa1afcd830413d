"""Every word of page one, and its place. The template prints this, and `verify` compares with it."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import groupby

from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import (
    LOGOS_HEIGHT,
    NEEDING_ATTENTION,
    ROW_SPACINGS,
    SIGNS,
    TEXT_WIDTH,
    WORST_FIRST,
    FormRow,
    FormSheet,
    Margins,
    PageOne,
    Phrase,
    shorten_name,
)
from pipeline.report.page_one.sealed.fitting import (
    PAGE_HEIGHTS,
    estimate_height,
    estimate_width,
    split_into_pages,
)
from pipeline.report.page_one.summary import Summary, summarise_period
from pipeline.report.pdf.fonts import has_glyph
from pipeline.report.pdf.templating import basis_of
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine, format_actual, format_agreed, list_printed_lines
from pipeline.report.wording.user_text import make_printable, shorten

_FORM = 2
_COLUMNS = ("term", "actual", "limit", "target", "verdict", "margin", "change")
_NARROWEST_TERM = 120
_FIRST_POINTS = 3
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sept", "Oct", "Nov", "Dec")


class FormLanguage(Language):
    """Babel's dates follow the Unicode CLDR, which changes them from time to time."""

    def format_value(self, value: object) -> str:
        if isinstance(value, date) and not isinstance(value, datetime):
            if self.locale.language == "en":
                return f"{value.day}\u00a0{_MONTHS[value.month - 1]}\u00a0{value.year}"
            return f"{value:%d.%m.%Y}" if self.locale.language == "de" else value.isoformat()
        return super().format_value(value)


def lay_out_todays_form(contents: ReportContents) -> PageOne:
    return PageOne(tuple(sheets(contents)), margins(contents))


def sheets(contents: ReportContents) -> list[FormSheet]:
    """Page one, and after it whatever did not fit: the outcome comes first, then what needs a decision."""
    contract = contents.agreement.contract
    language = FormLanguage.of(contract)
    lines = list_printed_lines(contents.results, language)
    said = summarise_period(contents, lines, language)
    top = [*_identity(contents, language), _headline(said)]
    alerts = [FormRow("alert", ((_phrase(text, "bold"),),)) for text in said.alerts]
    alerts += [FormRow("alert", ((_phrase(text),),), css_classes="quiet") for text in said.circumstances]
    tiles = _tiles(contents, lines, said, language)
    table = _Table(lines, contents, language)
    points, reasons = (
        [FormRow("point", ((_phrase("•"),), (_phrase(text),)), (9, TEXT_WIDTH - 9)) for text in texts]
        for texts in (said.open_points, said.reasons)
    )

    def headed(reasons: list[FormRow], points: list[FormRow]) -> Iterator[FormRow]:
        for key, rows in (("why.heading", reasons), ("summary.open_points", points)):
            if rows:
                yield FormRow("heading", ((_phrase(language.say(key), "heading", "accent"),),))
                yield from rows

    def first(shown: Counter[str]) -> list[FormRow]:
        terms = table.rows(shown["terms"])
        left = len(alerts) - shown["alerts"] + len(points) - shown["points"] + len(reasons) - shown["reasons"]
        rest = [*table.rest(shown["terms"]), *[language.say("summary.more_points", count=left)] * bool(left)]
        pointer = [FormRow("plain", ((_phrase(" ".join(rest), "bold"),),))] * bool(rest)
        return [
            *top,
            *alerts[: shown["alerts"]],
            tiles,
            *terms,
            *headed(reasons[: shown["reasons"]], points[: shown["points"]]),
            *pointer,
        ]

    room = PAGE_HEIGHTS[contract.report.paper]
    whole = Counter(alerts=len(alerts), terms=len(lines), points=len(points), reasons=len(reasons))
    urgent = sum(line.row.verdict in NEEDING_ATTENTION for line in lines)
    by_priority = [
        *[Counter(alerts=1)] * len(alerts),
        *[Counter(points=1)] * min(len(points), _FIRST_POINTS),
        *[Counter(reasons=1)] * min(len(reasons), _FIRST_POINTS),
        *[Counter(terms=1)] * urgent,
        *[Counter(reasons=1)] * (len(reasons) - _FIRST_POINTS),
        Counter(terms=len(lines) - urgent),
        *[Counter(points=1)] * (len(points) - _FIRST_POINTS),
    ]
    shown = Counter[str]()
    for more in [whole, *by_priority]:
        if shown + more <= whole and estimate_height(first(shown + more)) <= room - LOGOS_HEIGHT * bool(
            contents.logos
        ):
            shown += more
    further = [
        *alerts[shown["alerts"] :],
        *(table.rows(len(lines)) if shown["terms"] < len(lines) else ()),
        *headed(reasons[shown["reasons"] :], points[shown["points"] :]),
    ]
    continued = FormRow("heading", ((_phrase(language.say("summary.continued"), "large"),),))
    later = (
        [FormSheet(tuple(rows)) for rows in split_into_pages([continued, *further], room)] if further else []
    )
    return [FormSheet(tuple(first(shown)), bool(contents.logos)), *later]


def margins(contents: ReportContents) -> Margins:
    """The running head and foot of every page."""
    contract, results = contents.agreement.contract, contents.results
    say = FormLanguage.of(contract).say
    state = [say("state.draft")] * (not contents.revision)
    state += [say("state.provisional", day=results.as_of)] * results.provisional
    edition = say("revision", number=contents.revision) if contents.revision else say("draft")
    entry = f"{say('ledger_entry', entry=str(contents.entry))} ({contents.head[:12]})"
    identity = " · ".join((shorten(contract.id, 36), results.name, edition, entry))
    return Margins(" · ".join(state), _set(identity), say("page"), say("page_of"))


def _set(text: str) -> str:
    """A symbol that the font lacks may come out as a picture, and page one has none."""
    letters = unicodedata.normalize(
        "NFC", " ".join(filter(None, make_printable(text).replace("\u00ad", "").split(" ")))
    )
    kept = (
        " " if kind[0] == "C" or c == "\n" else c if has_glyph(c) or kind[0] in "LMNPZ" else "?"
        for c in letters
        for kind in [unicodedata.category(c)]
    )
    return "".join(kept).strip()


def _phrase(text: str, type: str = "text", look: str = "") -> Phrase:
    return Phrase(_set(text), type, look)


def _cell(*phrases: Phrase | None) -> tuple[Phrase, ...]:
    return tuple(phrase for phrase in phrases if phrase and phrase.text)


def _small(text: str) -> Phrase:
    return _phrase(text, "small", "muted")


def _identity(contents: ReportContents, language: Language) -> Iterator[FormRow]:
    contract, results, say = contents.agreement.contract, contents.results, language.say
    form = _phrase(f"{say('summary.form')} {_FORM}", "small", "muted right")
    yield FormRow("plain", ((_phrase(say("report"), "strong", "accent"),), (form,)), (TEXT_WIDTH - 100, 100))
    title = shorten(contract.title, 200)
    yield FormRow("plain", ((_phrase(title, "title" if len(title) <= 60 else "medium"),),))
    parties = tuple(
        (_small(say(f"party.{party}")), _phrase(shorten(name, 120), "body"))
        for party, name in contract.parties
    )
    day, span = contents.made.date(), results.period
    which = (_small(say("column.contract")), _phrase(shorten_name(contract.id), "body"))
    period = (
        _small(say("column.quarter")),
        _phrase(results.name, "strong"),
        _small(f"{language.format_value(span.first_day)} – {language.format_value(span.last_day)}"),
    )
    revision = (
        _small(say("column.revision")),
        _phrase(f"r{contents.revision}", "strong")
        if contents.revision
        else _phrase(say("draft"), "strong", "alert"),
        _small(say("state.issued" if contents.revision else "state.drafted", day=day)),
    )
    if len(contract.id) > 12 or max(len(name) for _, name in contract.parties) > 44:
        yield FormRow("facts", parties, (243, 243))
        yield FormRow("facts", (which, period, revision), (243, 146, 97), "unruled")
    else:
        yield FormRow("facts", (which, *parties, period, revision), (73, 108, 108, 112, 85))


def _headline(said: Summary) -> FormRow:
    words = _cell(_phrase(said.headline, "large"), _phrase(" ".join(said.details), "body"))
    return FormRow("headline", (words,), css_classes=f"is-{said.outcome}")


def _tiles(contents: ReportContents, lines: Sequence[TermLine], said: Summary, language: Language) -> FormRow:
    results, say = contents.results, language.say
    tiles = []
    if money := results.money:
        due = language.format_money(abs(money.net_due), money.currency)
        debtor = "owed_by_contractor" if money.net_due > 0 else "owed_by_operator"
        notes = [say(f"money.{debtor if money.net_due else 'nothing_owed'}")]
        if money.open_could_add != 0:
            notes.append(
                say(
                    "money.could_add",
                    amount=language.format_money_or_any(money.open_could_add, money.currency),
                )
            )
        tiles.append(
            (say("column.net_due"), _phrase(due, "medium" if len(due) > 15 else "large"), " ".join(notes))
        )
    undecided = say("of", part=said.undetermined, whole=sum(line.term.agreed for line in lines))
    note = say("summary.some_undecided" if said.undetermined else "summary.none_undecided")
    tiles.append(
        (say("summary.undecided"), _phrase(undecided, "large", "caution" * bool(said.undetermined)), note)
    )
    failed = sum(cause.initial + cause.knock_on for cause in results.causes)
    if whole := failed or (results.fracas.failures if results.fracas else 0):
        part = sum(cause.initial + cause.knock_on for cause in results.causes if not cause.code)
        if not failed:
            part = sum(each.count for each in results.findings if each.code == "unattributed_failures")
        share = Phrase(
            language.format_share(part / whole, 0), "large", "alert" * (2 * part > whole), (part, whole)
        )
        label = say("summary.delays_without_cause" if failed else "summary.failures_without_cause")
        tiles.append(
            (label, share, say(f"summary.of_{'failed' if failed else 'failures'}", part=part, count=whole))
        )
    if results.planned or any(line.term.step.counted_records == "journeys" for line in lines):
        span = results.period
        missing = span.days - span.days_with_journeys
        days = Phrase(
            say("of", part=span.days_with_journeys, whole=span.days), "large", "alert" * bool(missing), "days"
        )
        note = say(
            f"summary.{'days_missing' if missing else 'journeys_planned'}", count=missing or results.planned
        )
        tiles.append((say("summary.days"), days, note))
    cells = tuple((_small(label), value, _small(note)) for label, value, note in tiles)
    return FormRow("tiles", cells, (TEXT_WIDTH / len(cells),) * len(cells))


class _Table:
    def __init__(self, lines: Sequence[TermLine], contents: ReportContents, language: Language) -> None:
        self._lines, self._language = lines, language
        self._ranked = sorted(
            range(len(lines)), key=lambda place: WORST_FIRST.index(lines[place].row.verdict)
        )
        head = tuple((_phrase(language.say(f"column.{name}"), "label", "muted"),) for name in _COLUMNS)
        cells = [self._cells(line, basis_of(line, contents.agreement.contract)) for line in lines]
        needs = [
            max(
                estimate_width(each.text, each.style) + 9 * ("badge" in each.css_classes)
                for cell in column
                for each in cell
            )
            + 2 * ROW_SPACINGS["term"][2]
            + 2
            for column in list(zip(head, *cells, strict=True))[1:]
        ]
        squeeze = min(1, (TEXT_WIDTH - _NARROWEST_TERM) / sum(needs))
        widths = (TEXT_WIDTH - squeeze * sum(needs), *(squeeze * need for need in needs))
        self._head = FormRow("head", head, widths)
        self._rows = [replace(self._head, kind="term", cells=each) for each in cells]

    def rows(self, most: int) -> list[FormRow]:
        """The gravest, in the contract's order."""
        if not most:
            return []
        say, rows = self._language.say, [self._head]
        for table, places in groupby(sorted(self._ranked[:most]), lambda n: self._lines[n].term.kind.table):
            rows.append(FormRow("group", ((_phrase(say(f"group.{table}"), "label", "accent"),),)))
            rows += [self._rows[place] for place in places]
        return [*rows, FormRow("plain", ((_phrase(say("summary.legend"), "note", "muted"),),))]

    def rest(self, most: int) -> Iterator[str]:
        say = self._language.say
        if left := Counter(self._lines[place].row.verdict for place in self._ranked[most:]):
            tally = ", ".join(f"{say(f'verdict.{verdict}')} ({count})" for verdict, count in left.items())
            yield say("summary.more_terms", count=left.total(), tally=tally)

    def _cells(self, line: TermLine, basis: str) -> tuple[tuple[Phrase, ...], ...]:
        language, say, row = self._language, self._language.say, line.row
        clause, window = line.figures.clause or "", line.term.step.window_periods
        about = [
            (say("clause", number=clause) if clause[:1].isdigit() else clause) * (len(clause) <= 24),
            shorten(basis, 160),
            say("basis.window", count=window) * (window > 1),
            say("basis.year_so_far" if line.term.interim else "basis.year") * bool(line.term.step.window),
        ]
        open_cases = getattr(line.figures, "open", 0)
        better = bool(row.change) and ((row.change or 0) > 0) == (row.relation == "≥")
        verdict = f"{SIGNS[row.verdict]} {say(f'verdict.{row.verdict}')}".replace(" ", "\u00a0")
        return (
            _cell(_phrase(line.label, "bold"), _small(" · ".join(filter(None, about)))),
            _cell(
                _phrase(format_actual(row, language), "bold"),
                _small(say("summary.open_cases", count=open_cases)) if open_cases else None,
                _small(say("basis.as_recorded")) if line.term.as_recorded else None,
            ),
            _cell(_phrase(format_agreed(row, row.limit, language))),
            _cell(_phrase(format_agreed(row, row.target, language))),
            _cell(_phrase(verdict, "bold", f"badge {row.verdict}")),
            _cell(
                _phrase(language.format_signed(row.margin)),
                None
                if row.margin is None
                else _small(say(line.term.kind.wording.name_margin_unit(line.term))),
            ),
            _cell(
                _phrase(language.format_signed(row.change)),
                _small(say("summary.better" if better else "summary.worse")) if row.change else None,
            ),
        )
