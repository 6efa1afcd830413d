"""The explanations on page one. They help the reader and bind nobody, so any release may reword them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pipeline.figures.judging.doubts import find_remedy
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.period import Results
from pipeline.messages import Message, join_messages
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.sealed.statements import count_findings
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import write_recent_comparison
from pipeline.report.wording.reasons import write_reasons
from pipeline.report.wording.term_lines import TermLine, list_printed_lines, list_term_labels
from pipeline.report.wording.user_text import shorten

# The bases of so many terms share one point.
_BASES_IN_A_POINT = 5


def list_explanations(contents: ReportContents) -> list[str]:
    """Return the explanations in the contract's language. Those that do not fit follow page one."""
    results, language = contents.results, Language.from_contract(contents.agreement.contract)
    lines = list_printed_lines(results, language)
    agreed = [line for line in lines if line.term.agreed]
    return [
        *map(language.say, _describe_remedies(results)),
        *write_reasons(agreed, language),
        *map(language.say, _describe_bases(lines)),
        *_write_worsening_trends(agreed, language),
        *list_remarks(results, agreed, language),
    ]


def list_remarks(results: Results, agreed: Sequence[TermLine], language: Language) -> list[str]:
    """Return the remarks on records, steps and open cases that decide no limit."""
    return [
        language.say(remark)
        for remark in (*_remark_on_records(results), *_remark_on_terms(results, agreed, language))
    ]


def _describe_remedies(results: Results) -> Iterator[Message]:
    for doubt in results.doubts:
        if remedy := find_remedy(results.inputs, doubt.code):
            yield Message(
                "To settle the doubt {code}: {remedy}, or confirm the records.",
                code=doubt.code,
                remedy=remedy,
            )


def _describe_bases(lines: Sequence[TermLine]) -> Iterator[Message]:
    """Yield what the terms in per cent count, unless a title says so. The table gives the others' units."""
    bases = [
        Message(
            "{term} ({basis})",
            term=shorten(line.label, 40),
            basis=line.term.kind.wording.describe_basis(line.term),
        )
        for line in lines
        if line.row.unit is None and line.term.display_name == line.term.name
    ]
    for first in range(0, len(bases), _BASES_IN_A_POINT):
        yield Message(
            "What is counted: {bases}.", bases=join_messages("; ", bases[first : first + _BASES_IN_A_POINT])
        )


def _write_worsening_trends(agreed: Sequence[TermLine], language: Language) -> Iterator[str]:
    for line in agreed:
        trend = line.term.trend[0] if line.term.trend else None
        if trend and trend.recent_test and trend.recent == "worse":
            comparison = write_recent_comparison(line, trend.recent_test, trend.recent, language)
            yield f"{shorten(line.label, 40)}: {comparison}"


def _remark_on_records(results: Results) -> Iterator[Message]:
    found = count_findings(results)
    if results.unrecorded:
        yield (
            Message.plural(
                "{count} planned journey has no recorded arrival.",
                "{count} planned journeys have no recorded arrival.",
                count=results.unrecorded,
            )
        )
    if earlier := found["earlier_days_without_journeys"]:
        yield (
            Message.plural(
                "One day of the three {calendar.periods} before has no journeys.",
                "In this {calendar.period} and up to three before it, {count} days have no journeys, "
                "{earlier} of them in the earlier ones.",
                count=earlier + found["days_without_journeys"],
                earlier=earlier,
            )
        )
    if found["journeys_without_line"]:
        yield (
            Message.plural(
                "{count} journey names no line, though a term or an exclusion is for some lines only.",
                "{count} journeys name no line, though a term or an exclusion is for some lines only.",
                count=found["journeys_without_line"],
            )
        )
    if found["whole_minutes"]:
        yield (Message("The log is in whole minutes, so a threshold in seconds cannot be applied exactly."))


def _remark_on_terms(results: Results, agreed: Sequence[TermLine], language: Language) -> Iterator[Message]:
    def name_terms(remark: Message, terms: Iterable[JudgedTerm[Any]]) -> Iterator[Message]:
        if named := list(terms):
            yield remark.with_values(terms=list_term_labels(named, language))

    terms, period = [line.term for line in agreed], results.period
    yield from name_terms(
        (
            Message(
                "{terms}: new agreed values are dated inside this {calendar.period}, and take effect "
                "in the next."
            )
        ),
        (
            term
            for term in terms
            if any(period.first_day < step.from_ <= period.last_day for step in term.steps)
        ),
    )
    weightless = {finding.term for finding in results.findings if finding.code == "journeys_without_weight"}
    yield from name_terms(
        Message(
            "{terms}: no journey has its planned kilometres or passengers, so there is nothing to weigh. "
            "Give them in the timetable or the log."
        ),
        (term for term in terms if term.name in weightless and term.step.weighted_by),
    )
    # What open cases could add to a term that has no limit is stated with the money due.
    decided = [term for term in terms if term.has_limit and term.measure.open and not term.doubts]
    yield from name_terms(
        (
            Message(
                "{terms}: the limit is met whatever the open cases turn out to be, but they decide "
                "whether the target is met."
            )
        ),
        (term for term in decided if term.open_cases_matter),
    )
    yield from name_terms(
        (Message("{terms}: there are open cases, but they cannot change the verdict.")),
        (term for term in decided if not term.open_cases_matter),
    )
