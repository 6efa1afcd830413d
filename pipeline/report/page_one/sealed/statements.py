"""The statements that the forms choose in the same way. Each form has its own sentences for them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import RaisedDoubt
from pipeline.report.contents import ReportContents
from pipeline.report.notices import Outcome
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.page_one.sealed.facts import TermFacts, list_labels, write_label
from pipeline.report.page_one.sealed.wording import SealedWording, shorten

# Missing records leave a verdict open too, but they are stated among the doubts.
_UNDECIDED_REASONS = ("open_cases", "too_little_exposure", "cover_unknown", "line_unknown")


def state_of_terms(key: str, terms: Iterable[TermFacts], wording: SealedWording) -> Iterator[str]:
    """Yield one sentence that names these terms, if there are any."""
    if labels := [term.label for term in terms]:
        yield wording.write(key, count=len(labels), terms=list_labels(labels, wording))


def count_findings(results: Results) -> Counter[str]:
    """Return the number of records behind the findings, by code."""
    counts = Counter[str]()
    for finding in results.findings:
        counts[finding.code] += finding.count
    return counts


def state_notices(contents: ReportContents, wording: SealedWording) -> Iterator[str]:
    """Yield what one side did alone, by kind of act, and the outcome without it."""
    write = wording.write
    for notice in contents.notices:
        act = notice.act
        by, subjects = (
            wording.format_list([shorten(name, 60) for name in names], most=3)
            for names in (act.by, act.subjects)
        )
        sentences = [write(f"notice.{act.sentence_name}", count=act.count, by=by, subjects=subjects)]
        if act.kept_out:
            sentences.append(write("notice.kept_out", count=act.kept_out))
        if notice.without is None:
            sentences.append(write("notice.unknown"))
        elif not is_as_reported(notice.without, contents.results):
            outcome = describe_outcome(notice.without, contents, wording)
            sentences.append(write("notice.without", outcome=outcome))
        yield " ".join(sentences)
    if without_all := next((notice.without_all for notice in contents.notices if notice.without_all), None):
        yield write("notice.without_all", outcome=describe_outcome(without_all, contents, wording))


def is_as_reported(other: Outcome, results: Results) -> bool:
    return other.is_same_as(Outcome.from_terms(results.terms, results.money))


def describe_outcome(other: Outcome, contents: ReportContents, wording: SealedWording) -> str:
    """Return how another outcome differs from the report's, and who would then owe what."""
    write, reported = wording.write, Outcome.from_terms(contents.results.terms, contents.results.money)
    changed = other.find_differing_verdicts(reported)
    parts = [] if changed else [write("notice.same_verdicts")]
    for verdict in sorted(set(changed.values()), key=WORST_FIRST.index):
        labels = [
            write_label(table, name, contents.agreement.contract, wording)
            for (table, name), other_verdict in changed.items()
            if other_verdict == verdict
        ]
        word = write(f"verdict.{verdict}")
        parts.append(write("notice.verdict", verdict=word, terms=list_labels(labels, wording)))
    for name, defects in other.find_differing_defects(reported).items():
        items = list_labels((item for item, _ in defects), wording)
        label = write_label("fleet_defects", name, contents.agreement.contract, wording)
        parts.append(write("notice.defects", term=shorten(label, 40), items=items))
    for name, (run, period) in other.find_differing_runs(reported).items():
        key = "notice.passed_in" if period else "notice.run"
        parts.append(write(key, name=shorten(name, 40), run=run, passed_in=period))
    if other.due:
        amount = wording.format_money(abs(other.due), other.currency or "")
        parts.append(
            write("notice.contractor_owes" if other.due > 0 else "notice.operator_owes", amount=amount)
        )
    elif other.currency or contents.results.money:
        parts.append(write("notice.nothing_owed"))
    return "; ".join(parts)


def state_doubts(results: Results, terms: Sequence[TermFacts], wording: SealedWording) -> Iterator[str]:
    """Yield the doubts that change an outcome, the confirmations, and which verdicts are interim."""
    currency = results.money.currency if results.money else None
    for doubt in results.doubts:
        changed = [term for term in terms if term.name in doubt.terms]
        yield " ".join(_state_doubt(doubt, changed, currency, wording))
    for confirmed in results.confirmations:
        by, reason = shorten(confirmed.by, 60), shorten(confirmed.reason, 160)
        yield wording.write("confirmed", count=confirmed.count, code=confirmed.code, by=by, reason=reason)
    yield from state_of_terms("interim", (term for term in terms if term.interim), wording)


def _state_doubt(
    doubt: RaisedDoubt, changed: Sequence[TermFacts], currency: str | None, wording: SealedWording
) -> Iterator[str]:
    write, code = wording.write, doubt.code
    names = list_labels((term.label for term in changed), wording)
    amount = wording.format_money(doubt.at_stake, currency) if currency and doubt.at_stake else None
    if wording.has(f"suspects.{code}"):
        if amount:
            stake = write("raised.money", amount=amount)
        else:
            stake = write("raised.any_money" if currency and doubt.at_stake is None else "raised.outcome")
        what = write(f"suspects.{code}", count=doubt.count)
        remedy = write(f"remedy.{code}") if wording.has(f"remedy.{code}") else None
        yield write("raised.sentence", terms=names, what=what, stake=stake, remedy=remedy, code=code)
    else:
        yield write(f"doubt.{code}", terms=names)
        if amount:
            yield write("raised.at_stake", amount=amount)
    # The tile of money due says what could be added in damages. The rest of the sum at stake is a bonus.
    workings = (term.entry.get("damages_working") or {} for term in changed)
    damages = sum(Decimal(working.get("open_could_add") or 0) for working in workings)
    if currency and doubt.at_stake and doubt.at_stake > damages:
        yield write("raised.bonus", amount=wording.format_money(doubt.at_stake - damages, currency))


def state_circumstances(contents: ReportContents, wording: SealedWording) -> Iterator[str]:
    """Yield whether rows are filtered out, the period is unfinished, or an issued report is affected."""
    write = wording.write
    if filtered := sum(file.filtered for file in contents.deliveries if file.withdrawn is None):
        yield write("open.filtered", count=filtered)
    if contents.results.provisional:
        yield write("summary.provisional", day=contents.results.as_of)
    if earlier := contents.superseded:
        key = "summary.supersedes" if contents.revision else "summary.would_supersede"
        issued_on = earlier.issued.astimezone(contents.agreement.contract.zone).date()
        sentence = write(key, revision=earlier.revision, day=issued_on)
        if contents.reason:
            sentence += " " + write("changes.reason", reason=shorten(contents.reason, 160))
        yield sentence
    if amended := sorted(
        {period for amendment in contents.amendments for period in amendment.issued_periods}
    ):
        yield write("summary.amended", count=len(amended), issued=wording.format_list(amended, most=5))


def state_points_on_verdicts(agreed: Sequence[TermFacts], wording: SealedWording) -> Iterator[str]:
    """Yield where exclusions decide a verdict, a run of breaches is reached, or a verdict is open."""
    decided_by_exclusions = [
        term
        for term in agreed
        if term.entry.get("without_exclusions")
        and term.entry["without_exclusions"]["verdict"] != term.row.verdict
    ]
    yield from state_of_terms("open.exclusions_decide", decided_by_exclusions, wording)
    breached_repeatedly = [term for term in agreed if term.entry.get("breaches_triggered")]
    yield from state_of_terms("open.consecutive", breached_repeatedly, wording)
    for reason in _UNDECIDED_REASONS:
        undecided = [term for term in agreed if reason in term.undecided_reasons]
        yield from state_of_terms(f"doubt.{reason}", undecided, wording)


def state_points_of_the_parties(contents: ReportContents, wording: SealedWording) -> Iterator[str]:
    write = wording.write
    if parties := sorted({comment.party for comment in contents.comments}):
        yield write(
            "open.comments", parties=wording.format_list(write(f"party.{party}") for party in parties)
        )
    # From form 3 on, the contested cases are stated instead.
    if contents.proposals and wording.has("open.proposals"):
        yield write("open.proposals", count=len(contents.proposals))
    if contents.amendments and not any(amendment.issued_periods for amendment in contents.amendments):
        yield write("open.amendments")


def state_unmatched_names(
    results: Results, agreed: Sequence[TermFacts], wording: SealedWording
) -> Iterator[str]:
    """Yield where a term may count too little, because the records do not name its line, item or unit."""
    for finding in results.findings:
        if finding.code == "line_never_recorded":
            yield wording.write("open.line_never_recorded", lines=list_labels(finding.examples, wording))
    on_failures = [term for term in agreed if term.has_limit and "item" in term.step.takes]
    for code in ("item_never_recorded", "failures_without_unit"):
        names = {finding.term for finding in results.findings if finding.code == code}
        yield from state_of_terms(
            f"open.{code}", (term for term in on_failures if term.name in names), wording
        )
