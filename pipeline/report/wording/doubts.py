"""What a reader must know before trusting a verdict, a sentence each."""

from collections.abc import Mapping
from typing import Any

from checks.doubts import CHECKS
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import RaisedDoubt
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import names_of
from pipeline.report.wording.user_text import shortened


def doubt_sentences(results: Results, language: Language) -> list[str]:
    sentences = [raised_sentence(doubt, results, language) for doubt in results.doubts]
    sentences += [
        language.say(
            "confirmed",
            **each.model_dump() | {"by": shortened(each.by, 60), "reason": shortened(each.reason, 160)},
        )
        for each in results.confirmations
    ]
    if interim := [judged for judged in results.terms if judged.interim]:
        sentences.append(language.say("interim", terms=names_of(interim, language)))
    return sentences


def raised_sentence(doubt: RaisedDoubt, results: Results, language: Language) -> str:
    changed = [judged for judged in results.terms if judged.name in doubt.terms]
    currency = results.money.currency if results.money else None
    sentence = _sentence(doubt, names_of(changed, language), currency, language)
    # The tile of money due counts what could be added to it, and so no bonus.
    damages = sum(judged.working.open_could_add or 0 for judged in changed if judged.working)
    if currency and doubt.at_stake and (bonus := doubt.at_stake - damages) > 0:
        sentence += " " + language.say("raised.bonus", amount=language.money(bonus, currency))
    return sentence


def stored_sentences(document: Mapping[str, Any], language: Language) -> list[str]:
    """Of a results.json, which knows its terms by their ids."""
    currency = (document.get("money") or {}).get("currency")
    doubts = map(RaisedDoubt.model_validate, document.get("doubts") or ())
    return [_sentence(doubt, language.series(doubt.terms, 3), currency, language) for doubt in doubts]


def _sentence(doubt: RaisedDoubt, terms: str, currency: str | None, language: Language) -> str:
    say, code = language.say, doubt.code
    amount = language.money(doubt.at_stake, currency) if currency and doubt.at_stake else None
    if code not in CHECKS:
        return say(f"doubt.{code}", terms=terms) + (
            f" {say('raised.at_stake', amount=amount)}" if amount else ""
        )
    stake = "money" if amount else "any_money" if currency and doubt.at_stake is None else "outcome"
    return say(
        "raised.sentence",
        terms=terms,
        what=say(f"suspects.{code}", count=doubt.count),
        stake=say(f"raised.{stake}", amount=amount),
        remedy=say(f"suspects.{code}.remedy"),
        code=code,
    )
