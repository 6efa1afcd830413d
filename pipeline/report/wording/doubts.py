"""The sentences on doubts and findings, which a reader must know before trusting a verdict."""

from collections.abc import Mapping
from typing import Any

from checks.doubts import CHECKS
from pipeline.figures.judging.doubts import find_remedy
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import RaisedDoubt
from pipeline.messages import Message
from pipeline.report.wording.doubt_titles import DESK_REMEDIES, name_doubt
from pipeline.report.wording.findings import FINDINGS
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import list_term_labels
from pipeline.report.wording.user_text import shorten

UNDECIDED_REASONS = {
    "open_cases": Message("{terms}: the open cases will decide whether the limit is met."),
    "failure_records_missing": Message(
        "{terms}: a {calendar.period} has neither a failure record nor a nil return, so the "
        "limit cannot count as met."
    ),
    "usage_missing": Message("{terms}: some days have no usage record, so the limit cannot count as missed."),
    "downtime_records_missing": Message(
        "{terms}: a {calendar.period} has no downtime record, so the limit cannot count as met."
    ),
    "too_little_exposure": Message(
        "{terms}: there has been too little operation for the confidence bound to meet the "
        "limit, even with no failure."
    ),
    "cover_unknown": Message(
        "{terms}: the records do not say when the burn-in or warranty of some unit ends, so "
        "the limit cannot count as missed."
    ),
    "line_unknown": Message(
        "{terms}: some journeys name no line, and the verdict depends on whether they belong to this term."
    ),
    "journeys_missing": Message(
        "{terms}: the log has no journeys in this {calendar.period}, so nothing can be charged yet."
    ),
}
INTERIM_VERDICT = Message(
    "{terms}: the verdict is interim, because it covers the contract year so far. No money "
    "is due on it before that year ends."
)


def write_doubts(results: Results, language: Language, *, at_desk: bool = False) -> list[str]:
    """Return the doubts that change an outcome, the confirmations, and which verdicts are interim."""
    sentences = [write_raised_doubt(doubt, results, language, at_desk=at_desk) for doubt in results.doubts]
    for confirmed in results.confirmations:
        by, reason = shorten(confirmed.by, 60), shorten(confirmed.reason, 160)
        sentences.append(
            language.say(
                Message.plural(
                    "{by} has confirmed that {count} doubtful record is right ({code}): “{reason}”",
                    "{by} has confirmed that {count} doubtful records are right ({code}): “{reason}”",
                    count=confirmed.count,
                    code=name_doubt(confirmed.code) if at_desk else confirmed.code,
                    by=by,
                    reason=reason,
                )
            )
        )
    if interim := [term for term in results.terms if term.interim]:
        sentences.append(language.say(INTERIM_VERDICT, terms=list_term_labels(interim, language)))
    return sentences


def write_raised_doubt(
    doubt: RaisedDoubt, results: Results, language: Language, *, at_desk: bool = False
) -> str:
    """Return what one doubt is, what is at stake, and how to settle it.

    The desk names the doubt by its title, and gives a remedy that needs no terminal.
    """
    changed = [term for term in results.terms if term.name in doubt.terms]
    currency = results.money.currency if results.money else None
    sentence = _write_doubt(
        doubt,
        list_term_labels(changed, language),
        currency,
        language,
        (DESK_REMEDIES.get(doubt.code) if at_desk else None) or find_remedy(results.inputs, doubt.code),
        name_doubt(doubt.code) if at_desk else None,
    )
    # The money due says what could be added in damages. The rest of the sum at stake is a bonus.
    damages = sum(term.working.open_could_add or 0 for term in changed if term.working)
    if currency and doubt.at_stake and doubt.at_stake > damages:
        bonus = language.format_money(doubt.at_stake - damages, currency)
        sentence += " " + language.say(Message("Of that sum, {amount} is a bonus.", amount=bonus))
    return sentence


def write_stored_doubts(document: Mapping[str, Any], language: Language) -> list[str]:
    """Return the doubts of a stored results.json, which names the terms by their ids."""
    currency = (document.get("money") or {}).get("currency")
    doubts = map(RaisedDoubt.model_validate, document.get("doubts") or ())
    return [_write_doubt(doubt, language.format_list(doubt.terms, 3), currency, language) for doubt in doubts]


def write_finding(code: str, count: int, language: Language) -> str:
    """Return the sentence for a finding, whose code may be that of a doubt check."""
    if code not in CHECKS:
        return language.say(FINDINGS[code])
    problem = language.say(CHECKS[code].problem, count=count)
    return f"{problem[0].upper()}{problem[1:]}."


def _write_doubt(
    doubt: RaisedDoubt,
    terms: str,
    currency: str | None,
    language: Language,
    remedy: Message | None = None,
    title: str | None = None,
) -> str:
    amount = language.format_money(doubt.at_stake, currency) if currency and doubt.at_stake else None
    if doubt.code not in CHECKS:
        sentence = language.say(UNDECIDED_REASONS[doubt.code], terms=terms)
        if amount:
            sentence += " " + language.say(Message("Up to {amount} is at stake.", amount=amount))
        return sentence
    if amount:
        stake = Message("the outcome and up to {amount}", amount=amount)
    elif currency and doubt.at_stake is None:
        stake = Message("the outcome and an unlimited amount")
    else:
        stake = Message("the outcome")
    check = CHECKS[doubt.code]
    problem = check.problem.with_values(count=doubt.count)
    return language.say(
        Message(
            "{terms}: {what}. That puts {stake} in doubt. To settle it, {remedy}, or confirm the "
            "records ({code}).",
            terms=terms,
            what=problem,
            stake=stake,
            remedy=remedy or check.remedy,
            code=title or doubt.code,
        )
    )
