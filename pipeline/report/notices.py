"""What one side did alone, and what the period would come to without it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import Money
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import label_of
from pipeline.report.wording.user_text import shortened

_NAMED = 3


@dataclass(frozen=True)
class Outcome:
    """What the parties argue about."""

    # By the term's table and name.
    verdicts: Mapping[tuple[str, str], str]
    # The contractor owes it if positive, the operator if negative.
    due: Decimal
    currency: str | None

    @classmethod
    def of(cls, terms: Iterable[JudgedTerm[Any]], money: Money | None) -> Outcome:
        verdicts = {(term.kind.table, term.name): term.row.verdict for term in terms}
        return cls(verdicts, money.net_due if money else Decimal("0.00"), money.currency if money else None)

    def verdicts_unlike(self, other: Outcome) -> dict[tuple[str, str], str]:
        """A term that a contract lacks is not agreed."""
        terms = dict.fromkeys({**self.verdicts, **other.verdicts}, "not_agreed")
        ours, theirs = terms | dict(self.verdicts), terms | dict(other.verdicts)
        return {term: verdict for term, verdict in ours.items() if verdict != theirs[term]}

    def same_money(self, other: Outcome) -> bool:
        return self.due == other.due and (not self.due or self.currency == other.currency)

    def same_as(self, other: Outcome) -> bool:
        return self.same_money(other) and not self.verdicts_unlike(other)

    def document(self) -> dict[str, Any]:
        verdicts: dict[str, dict[str, str]] = {}
        for (table, name), verdict in self.verdicts.items():
            verdicts.setdefault(table, {})[name] = verdict
        debtor = "contractor" if self.due > 0 else "operator" if self.due else None
        money = {"net_due": f"{self.due:.2f}", "currency": self.currency, "owed_by": debtor}
        return {"verdicts": verdicts, "money": money if self.currency else None}


@dataclass(frozen=True)
class Act:
    """All that was done of one kind since both parties last signed."""

    code: str
    # Records; for `terms`, changed values.
    count: int
    # Names as the records give them, or else the accounts that made the entries.
    by: tuple[str, ...]
    # The files, keys or doubts concerned.
    subjects: tuple[str, ...]
    # Withdrawn files that the evidence lacks, so that nobody can judge the period with them.
    kept_out: int = 0


@dataclass(frozen=True)
class Notice:
    act: Act
    # Without the acts of this kind. None if the period cannot be judged so.
    without: Outcome | None
    # Without the acts of all kinds, where that is yet another outcome and this kind has a part in it.
    without_all: Outcome | None = None

    def document(self) -> dict[str, Any]:
        return vars(self.act) | {
            "without": self.without and self.without.document(),
            "without_all": self.without_all and self.without_all.document(),
        }


def notice_sentences(notices: Sequence[Notice], results: Results, language: Language) -> list[str]:
    """One for each notice, and one more for what they do together."""
    outcome = Outcome.of(results.terms, results.money)

    def instead(other: Outcome) -> str:
        return "; ".join(_differences(other, outcome, results, language))

    sentences = []
    for notice in notices:
        said = [act_sentence(notice.act, language)]
        if notice.act.kept_out:
            said.append(language.say("notice.kept_out", count=notice.act.kept_out))
        if notice.without is None:
            said.append(language.say("notice.unknown"))
        elif not notice.without.same_as(outcome):
            said.append(language.say("notice.without", outcome=instead(notice.without)))
        sentences.append(" ".join(said))
    together = next((notice.without_all for notice in notices if notice.without_all), None)
    return sentences + ([language.say("notice.without_all", outcome=instead(together))] if together else [])


def act_sentence(act: Act, language: Language) -> str:
    by, subjects = (
        language.series([shortened(name, 60) for name in names], _NAMED) for names in (act.by, act.subjects)
    )
    return language.say(f"notice.{act.code}", count=act.count, by=by, subjects=subjects)


def owed(outcome: Outcome, language: Language) -> str:
    if not outcome.due:
        return language.say("notice.nothing_owed")
    debtor = "contractor" if outcome.due > 0 else "operator"
    return language.say(
        f"notice.{debtor}_owes", amount=language.money(abs(outcome.due), outcome.currency or "")
    )


def _differences(other: Outcome, outcome: Outcome, results: Results, language: Language) -> Iterator[str]:
    verdicts, contract = other.verdicts_unlike(outcome), results.basis.timeline.contract
    if not verdicts:
        yield language.say("notice.same_verdicts")
    for verdict in sorted(set(verdicts.values()), key=WORST_FIRST.index):
        terms = [term for term, its in verdicts.items() if its == verdict]
        labels = [shortened(label_of(*term, contract, language), 40) for term in terms]
        word = language.say(f"verdict.{verdict}")
        yield language.say("notice.verdict", verdict=word, terms=language.series(labels, _NAMED))
    if other.currency or outcome.currency:
        yield owed(other, language)
