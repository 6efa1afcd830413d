"""Form 2's headline and its open points."""

from collections.abc import Iterator, Sequence

from pipeline.figures.results.period import Results
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import NEEDING_ATTENTION, WORST_FIRST
from pipeline.report.page_one.sealed.facts import TermFacts, count_late_outside_timetable
from pipeline.report.page_one.sealed.statements import (
    count_findings,
    state_of_terms,
    state_points_of_the_parties,
    state_points_on_verdicts,
    state_unmatched_names,
)
from pipeline.report.page_one.sealed.wording import SealedWording


def state_headline(results: Results, agreed: Sequence[TermFacts], wording: SealedWording) -> tuple[str, str]:
    """Return the outcome of the contract as a whole, and the sentence that states it."""
    outcome = _find_outcome(agreed)
    # A term that is judged by the year has not been met or missed before the year's end.
    final_outcome = _find_outcome([term for term in agreed if not term.interim])
    may_change = any(term.interim for term in agreed) and final_outcome != "breach"
    tense = "so_far" if results.provisional or may_change else "final"
    return outcome, wording.write(f"headline.{tense}.{outcome}")


def _find_outcome(terms: Sequence[TermFacts]) -> str:
    verdicts = {term.row.verdict for term in terms}
    if not verdicts:
        return "not_agreed"
    if any(term.verdict == "breach" for term in terms):
        return "breach"
    if verdicts & {"undetermined", "no_data"}:
        return "no_data" if verdicts == {"no_data"} else "undetermined"
    return "met" if any(term.has_limit for term in terms) else min(verdicts, key=WORST_FIRST.index)


def state_details(
    contents: ReportContents, agreed: Sequence[TermFacts], wording: SealedWording
) -> Iterator[str]:
    """Yield the sentences below the headline."""
    for verdict in NEEDING_ATTENTION:
        yield from state_of_terms(
            f"detail.{verdict}", (term for term in agreed if term.row.verdict == verdict), wording
        )
    if met := [term for term in agreed if term.verdict in ("target_met", "limit_met")]:
        targets = sum(term.row.verdict == "target_met" for term in met)
        key = "detail.met_with_target" if targets else "detail.met"
        yield wording.write(
            key, count=len(met), total=sum(term.has_limit for term in agreed), targets=targets
        )
    period = contents.results.period
    if 0 < period.days_with_journeys < period.days:
        if "missing_days" in count_findings(contents.results):
            key = "why.days_missing"
        else:
            key = "why.days_idle" if contents.agreement.method.has("doubts") else "detail.days_missing"
        yield wording.write(key, count=period.days - period.days_with_journeys)


def state_open_points(
    contents: ReportContents, agreed: Sequence[TermFacts], wording: SealedWording
) -> Iterator[str]:
    results, period = contents.results, contents.results.period
    yield from state_points_on_verdicts(agreed, wording)
    yield from state_points_of_the_parties(contents, wording)
    yield from _state_points_on_journeys(results, wording)
    yield from state_unmatched_names(results, agreed, wording)
    if results.excluded:
        yield wording.write("open.excluded", count=results.excluded)
    with_new_step = [
        term
        for term in agreed
        if any(period.first_day < step.from_ <= period.last_day for step in term.steps)
    ]
    yield from state_of_terms("open.step_inside", with_new_step, wording)
    if contents.passed_over:
        yield wording.write("open.passed_over", count=len(contents.passed_over))
    decided = [term for term in agreed if term.has_limit and term.open_cases and not term.undecided_reasons]
    yield from state_of_terms(
        "open.could_reach_target", (term for term in decided if term.open_cases_matter), wording
    )
    yield from state_of_terms(
        "open.cannot_change", (term for term in decided if not term.open_cases_matter), wording
    )


def _state_points_on_journeys(results: Results, wording: SealedWording) -> Iterator[str]:
    write, found = wording.write, count_findings(results)
    if results.unrecorded:
        yield write("open.unrecorded", count=results.unrecorded)
    if earlier := found["earlier_days_without_journeys"]:
        yield write("open.earlier_days", count=earlier + found["days_without_journeys"], earlier=earlier)
    if found["days_without_timetable"]:
        key = "open.log_alone_on_days" if results.period.days_with_timetable else "open.log_alone"
        yield write(key, count=found["days_without_timetable"])
    for code in ("not_in_timetable", "journeys_without_line", "all_delays_zero", "whole_minutes"):
        if found[code]:
            yield write(f"open.{code}", count=found[code])
    if found["not_in_timetable"] and (late := count_late_outside_timetable(results)):
        yield write("open.late_outside_timetable", count=late)
