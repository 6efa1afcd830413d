"""Page one's sentences: whether the contract was met, and what is still open."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

import polars as pl

from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import UndecidedReason
from pipeline.report.contents import ReportContents
from pipeline.report.notices import write_notices
from pipeline.report.page_one.form import NEEDING_ATTENTION, WORST_FIRST
from pipeline.report.wording.doubts import write_doubts
from pipeline.report.wording.language import Language
from pipeline.report.wording.reasons import write_reasons
from pipeline.report.wording.term_lines import TermLine
from pipeline.report.wording.user_text import shorten

_NAMED = 3


@dataclass(frozen=True)
class Summary:
    # "met", or the verdict that the contract as a whole has.
    outcome: str
    headline: str
    details: list[str]
    # What a reader must know before believing the headline.
    alerts: list[str]
    circumstances: list[str]
    undetermined: int
    open_points: list[str]
    reasons: list[str]


def summarise_period(contents: ReportContents, lines: Sequence[TermLine], language: Language) -> Summary:
    results = contents.results
    agreed = [line for line in lines if line.term.agreed]
    outcome = _outcome(agreed)
    # A term that is judged by the year has not been met or missed before the year's end.
    settled = _outcome([line for line in agreed if not line.term.interim])
    so_far = results.provisional or (any(line.term.interim for line in agreed) and settled != "breach")
    return Summary(
        outcome=outcome,
        headline=language.say(f"headline.{'so_far' if so_far else 'final'}.{outcome}"),
        details=list(_details(results, agreed, language)),
        alerts=[*write_notices(contents.notices, results, language), *write_doubts(results, language)],
        circumstances=list(_circumstances(contents, language)),
        reasons=write_reasons(agreed, language),
        undetermined=len(_with(agreed, "undetermined", "no_data")),
        open_points=[
            *_consequences(agreed, language),
            *_open_cases(agreed, language),
            *_of_the_parties(contents, language),
            *_other_points(contents, agreed, language),
            *_harmless_cases(agreed, language),
        ],
    )


def _outcome(lines: Sequence[TermLine]) -> str:
    verdicts = {line.row.verdict for line in lines}
    if not verdicts:
        return "not_agreed"
    if any(line.term.verdict == "breach" for line in lines):
        return "breach"
    if verdicts & {"undetermined", "no_data"}:
        return "no_data" if verdicts == {"no_data"} else "undetermined"
    return "met" if any(line.has_limit for line in lines) else min(verdicts, key=WORST_FIRST.index)


def _say_of(key: str, lines: Sequence[TermLine], language: Language, **values: object) -> Iterator[str]:
    """One sentence about these terms, if there are any."""
    if lines:
        names = language.format_list([shorten(line.label, 40) for line in lines], _NAMED)
        yield language.say(key, count=len(lines), terms=names, **values)


def _with(lines: Sequence[TermLine], *verdicts: str) -> list[TermLine]:
    return [line for line in lines if line.row.verdict in verdicts]


def _details(results: Results, agreed: Sequence[TermLine], language: Language) -> Iterator[str]:
    for verdict in NEEDING_ATTENTION:
        yield from _say_of(f"detail.{verdict}", _with(agreed, verdict), language)
    if met := [line for line in agreed if line.term.verdict in ("target_met", "limit_met")]:
        targets = len(_with(met, "target_met"))
        key = "detail.met_with_target" if targets else "detail.met"
        limits = sum(line.has_limit for line in agreed)
        yield language.say(key, count=len(met), total=limits, targets=targets)
    period = results.period
    if 0 < period.days_with_journeys < period.days:
        key = "why.days_idle" if results.inputs.agreement.method.has("doubts") else "detail.days_missing"
        # Nothing is supposed for an idle weekday, a confirmed day, or where the contract says so.
        if any(finding.code == "missing_days" for finding in results.findings):
            key = "why.days_missing"
        yield language.say(key, count=period.days - period.days_with_journeys)


def _circumstances(contents: ReportContents, language: Language) -> Iterator[str]:
    say = language.say
    if filtered := sum(file.filtered for file in contents.deliveries if file.withdrawn is None):
        yield say("open.filtered", count=filtered)
    if contents.results.provisional:
        yield say("summary.provisional", day=contents.results.as_of)
    if earlier := contents.superseded:
        key = "summary.supersedes" if contents.revision else "summary.would_supersede"
        said = say(key, revision=earlier.revision, day=earlier.issued.astimezone(language.zone).date())
        yield (
            f"{said} {say('changes.reason', reason=shorten(contents.reason, 160))}"
            if contents.reason
            else said
        )
    if reached := sorted({period for each in contents.amendments for period in each.issued_periods}):
        yield say("summary.amended", count=len(reached), issued=language.format_list(reached, 5))


def _of_the_parties(contents: ReportContents, language: Language) -> Iterator[str]:
    if parties := sorted({comment.party for comment in contents.comments}):
        yield language.say(
            "open.comments", parties=language.format_list([language.say(f"party.{p}") for p in parties])
        )
    if contents.proposals:
        yield language.say("open.proposals", count=len(contents.proposals))
    if contents.amendments and not any(each.issued_periods for each in contents.amendments):
        yield language.say("open.amendments")


def _open_cases(agreed: Sequence[TermLine], language: Language) -> Iterator[str]:
    for doubt in get_args(UndecidedReason):
        lines = [line for line in agreed if doubt in line.term.doubts and doubt not in MISSING_RECORDS]
        yield from _say_of(f"doubt.{doubt}", lines, language)


def _consequences(agreed: Sequence[TermLine], language: Language) -> Iterator[str]:
    swayed = [
        line
        for line in agreed
        if (without := getattr(line.figures, "without_exclusions", None))
        and without.verdict != line.row.verdict
    ]
    yield from _say_of("open.exclusions_decide", swayed, language)
    repeated = [line for line in agreed if getattr(line.figures, "breaches_triggered", False)]
    yield from _say_of("open.consecutive", repeated, language)


def _harmless_cases(agreed: Sequence[TermLine], language: Language) -> Iterator[str]:
    # With no limit, what open cases could add stands under the money due.
    with_open = [
        line for line in agreed if line.has_limit and line.term.measure.open and not line.term.doubts
    ]
    for key, matter in (("could_reach_target", True), ("cannot_change", False)):
        yield from _say_of(
            f"open.{key}", [x for x in with_open if x.term.open_cases_matter == matter], language
        )


def _other_points(contents: ReportContents, agreed: Sequence[TermLine], language: Language) -> Iterator[str]:
    results = contents.results
    found: Counter[str] = Counter()
    for finding in results.findings:
        found[finding.code] += finding.count
    if results.unrecorded:
        yield language.say("open.unrecorded", count=results.unrecorded)
    if earlier := found["earlier_days_without_journeys"]:
        total = earlier + found["days_without_journeys"]
        yield language.say("open.earlier_days", count=total, earlier=earlier)
    if found["days_without_timetable"]:
        key = "open.log_alone_on_days" if results.period.days_with_timetable else "open.log_alone"
        yield language.say(key, count=found["days_without_timetable"])
    for code in ("not_in_timetable", "journeys_without_line", "all_delays_zero", "whole_minutes"):
        if found[code]:
            yield language.say(f"open.{code}", count=found[code])
    if found["not_in_timetable"]:
        basis = results.inputs
        late = pl.col("level") >= basis.agreement.contract.find_failing_level()
        left_out = basis.log.notable.filter(
            basis.timeline.match_window("service_date"), late, standing="unplanned"
        )
        if left_out.height:
            yield language.say("open.late_outside_timetable", count=left_out.height)
    for finding in results.findings:
        if finding.code == "line_never_recorded":
            lines = language.format_list([shorten(line, 40) for line in finding.examples], _NAMED)
            yield language.say("open.line_never_recorded", lines=lines)
    for code in ("item_never_recorded", "failures_without_unit"):
        named = {finding.term for finding in results.findings if finding.code == code}
        terms = [
            line
            for line in agreed
            if line.term.name in named and line.term.kind.main_record_kind == "failures"
        ]
        yield from _say_of(f"open.{code}", terms, language)
    if results.excluded:
        yield language.say("open.excluded", count=results.excluded)
    first, last = results.period.first_day, results.period.last_day
    stepping = [line for line in agreed if any(first < step.from_ <= last for step in line.term.steps)]
    yield from _say_of("open.step_inside", stepping, language)
    if contents.passed_over:
        yield language.say("open.passed_over", count=len(contents.passed_over))
