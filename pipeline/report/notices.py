"""Notices, which tell what one side did alone, and what the period would come to without it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.period import Results
from pipeline.figures.results.terms import Money
from pipeline.messages import Message, join_messages
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.wording.labels import VERDICTS
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import write_term_label
from pipeline.report.wording.user_text import shorten

_MOST_NAMES = 3
_ACTS = {
    "corrections": (
        Message.plural(
            "{count} record was replaced by the account {by} ({subjects}).",
            "{count} records were replaced by the account {by} ({subjects}).",
        )
    ),
    "additions": (
        Message.plural(
            "{count} late or further record was added by the account {by} ({subjects}).",
            "{count} late or further records were added by the account {by} ({subjects}).",
        )
    ),
    "withdrawals": (
        Message.plural(
            "{count} record was withdrawn by the account {by} ({subjects}).",
            "{count} records were withdrawn by the account {by} ({subjects}).",
        )
    ),
    "rereadings": (
        Message.plural(
            "{count} record is read otherwise since sources.toml was changed by the account {by} "
            "({subjects}).",
            "{count} records are read otherwise since sources.toml was changed by the account {by} "
            "({subjects}).",
        )
    ),
    "rulings": (
        Message.plural(
            "{count} ruling is by {by}, whom the parties have not agreed on as a decider.",
            "{count} rulings are by {by}, whom the parties have not agreed on as a decider.",
        )
    ),
    "confirmations": (
        Message.plural(
            "{count} doubtful record was confirmed by {by} alone ({subjects}).",
            "{count} doubtful records were confirmed by {by} alone ({subjects}).",
        )
    ),
    "revocations": (
        Message.plural(
            "The agreed confirmation of {count} doubtful record was revoked by {by} alone ({subjects}).",
            "The agreed confirmation of {count} doubtful records was revoked by {by} alone ({subjects}).",
        )
    ),
    "confirmations_and_revocations": Message(
        "Confirmations of {count} doubtful records were made or revoked by {by} alone ({subjects})."
    ),
    "terms": (
        Message.plural(
            "One agreed value was changed by the account {by}, and both parties have not signed "
            "that: {subjects}.",
            "{count} agreed values were changed by the account {by}, and both parties have not "
            "signed that: {subjects}.",
        )
    ),
}
_KEPT_OUT = Message.plural(
    "One of these files is kept out of the evidence, so nobody else can check what it would change.",
    "{count} of these files are kept out of the evidence, so nobody else can check what they would change.",
)


@dataclass(frozen=True)
class Outcome:
    """The verdicts and the money of a period, which are what the parties argue about.

    `verdicts` is by each term's table and name, and has the state of each demonstration too. The contractor
    owes `due` if it is positive, and the operator if it is negative. `currency` is None if the contract
    agrees no money.

    The last three fields tell outcomes apart that have the same verdicts and amount. Methods 1 and 2 did not
    compare them, so there they are empty.
    """

    verdicts: Mapping[tuple[str, str], str]
    due: Decimal
    currency: str | None
    bonus: Decimal = Decimal(0)
    # These are the items and cause codes that trigger each fleet defect clause.
    defects: Mapping[str, tuple[tuple[str, str], ...]] = field(default_factory=dict)
    # Each demonstration has the length of its run, and the period in which it was passed.
    runs: Mapping[str, tuple[int, str | None]] = field(default_factory=dict)

    @classmethod
    def from_terms(cls, terms: Sequence[JudgedTerm[Any]], money: Money | None) -> Outcome:
        verdicts = {(term.kind.table, term.name): term.row.verdict for term in terms}
        demonstrations = {judged.clause.id: judged.figures for judged in judge_demonstrations(terms)}
        for name, figures in demonstrations.items():
            verdicts["demonstrations", name] = figures.state
        outcome = cls(
            verdicts, money.net_due if money else Decimal("0.00"), money.currency if money else None
        )
        if not terms or not terms[0].calculator.inputs.agreement.method.has("plain_outcome"):
            return outcome
        defects = {
            term.name: tuple((each["item"], each["cause_code"]) for each in term.document["triggered"])
            for term in terms
            if term.row.verdict == "triggered"
        }
        runs = {name: (figures.run, figures.passed_in) for name, figures in demonstrations.items()}
        return replace(outcome, bonus=money.bonus if money else Decimal(0), defects=defects, runs=runs)

    @property
    def debtor(self) -> str | None:
        if not self.due:
            return None
        return "contractor" if self.due > 0 else "operator"

    def find_differing_verdicts(self, other: Outcome) -> dict[tuple[str, str], str]:
        """Return those of its verdicts that differ from the other's. A term that one lacks is not agreed."""
        terms = dict.fromkeys({**self.verdicts, **other.verdicts}, "not_agreed")
        ours, theirs = terms | dict(self.verdicts), terms | dict(other.verdicts)
        return {term: verdict for term, verdict in ours.items() if verdict != theirs[term]}

    def find_differing_defects(self, other: Outcome) -> dict[str, tuple[tuple[str, str], ...]]:
        """Return its fleet defects under the clauses that both outcomes trigger, but with other defects."""

        def compare_as(defects: Sequence[tuple[str, str]]) -> set[tuple[str, str]]:
            return {(item.lower(), cause.lower()) for item, cause in defects}

        return {
            name: defects
            for name, defects in self.defects.items()
            if name in other.defects and compare_as(defects) != compare_as(other.defects[name])
        }

    def find_differing_runs(self, other: Outcome) -> dict[str, tuple[int, str | None]]:
        """Return its runs of the demonstrations that have the same state in both, but another run."""
        changed = self.find_differing_verdicts(other)
        return {
            name: run
            for name, run in self.runs.items()
            if ("demonstrations", name) not in changed and run != other.runs.get(name, run)
        }

    def has_same_money(self, other: Outcome) -> bool:
        same_amounts = (self.due, self.bonus) == (other.due, other.bonus)
        return same_amounts and (not self.due or self.currency == other.currency)

    def is_same_as(self, other: Outcome) -> bool:
        differences = (self.find_differing_verdicts, self.find_differing_defects, self.find_differing_runs)
        return self.has_same_money(other) and not any(find(other) for find in differences)

    def document(self) -> dict[str, Any]:
        """Return the outcome as JSON data."""
        verdicts: dict[str, dict[str, str]] = {}
        for (table, name), verdict in self.verdicts.items():
            verdicts.setdefault(table, {})[name] = verdict
        money = {"net_due": f"{self.due:.2f}", "currency": self.currency, "owed_by": self.debtor}
        document: dict[str, Any] = {"verdicts": verdicts, "money": money if self.currency else None}
        if self.defects:
            document["fleet_defects"] = {
                name: [{"item": item, "cause_code": cause} for item, cause in defects]
                for name, defects in self.defects.items()
            }
        if self.runs:
            document["demonstrations"] = {
                name: {"run": run, "passed_in": period} for name, (run, period) in self.runs.items()
            }
        return document


@dataclass(frozen=True)
class OneSidedAct:
    """Everything of one kind, such as corrections, that one side has done since both parties last signed."""

    code: str
    # This is the number of records. For the code `terms` it is the number of changed values.
    count: int
    # These are names as the records give them, or else the accounts that made the ledger's entries.
    by: tuple[str, ...]
    # These are the files, keys or doubts concerned.
    subjects: tuple[str, ...]
    # The evidence lacks this many withdrawn files, so nobody else can judge the period with them.
    kept_out: int = 0
    # For the code `confirmations`: so many of the records have lost a confirmation that was agreed.
    revoked: int = 0

    @property
    def sentence_name(self) -> str:
        """The name of the sentence that tells of the act. It is the code, unless something was revoked."""
        if not self.revoked:
            return self.code
        return "revocations" if self.revoked == self.count else "confirmations_and_revocations"


@dataclass(frozen=True)
class Notice:
    """An act of one side that has moved a verdict or money, and the outcome without it.

    `without` is None if the period cannot be judged without the act. `without_all` is the outcome without the
    acts of all kinds. It is given only where it is yet another outcome, and this act has a part in it.
    """

    act: OneSidedAct
    without: Outcome | None
    without_all: Outcome | None = None

    def document(self) -> dict[str, Any]:
        """Return the notice as JSON data."""
        return vars(self.act) | {
            "without": self.without and self.without.document(),
            "without_all": self.without_all and self.without_all.document(),
        }


@dataclass(frozen=True)
class NewRulings:
    """The rulings that were delivered in the deciders' name since both parties last agreed.

    They belong to the plain outcome, so they give no notice. But the issuer delivers them, so page one says
    what they moved, and the other party can check them against the minutes.
    """

    # This gives the number of rulings in each decider's name.
    counts: Mapping[str, int]
    without: Outcome


def write_new_rulings(rulings: NewRulings, results: Results, language: Language) -> list[str]:
    """Return a sentence on the new rulings of each decider, and one on what they moved."""
    count_of = Message("Rulings delivered in the name of {name}: {count}. Compare them with its minutes.")
    sentences = [count_of.with_values(name=name, count=count) for name, count in rulings.counts.items()]
    outcome = Outcome.from_terms(results.terms, results.money)
    if rulings.without.is_same_as(outcome):
        sentences.append(Message("The deciders' rulings moved no verdict and no money."))
    else:
        differences = join_messages(
            "; ", list(_list_differences(rulings.without, outcome, results, language))
        )
        sentences.append(Message("Without the deciders' rulings: {outcome}.", outcome=differences))
    return [language.say(sentence) for sentence in sentences]


def write_notices(notices: Sequence[Notice], results: Results, language: Language) -> list[str]:
    """Return one point for each notice, and one more for what the acts do together."""
    outcome, say = Outcome.from_terms(results.terms, results.money), language.say

    def describe(other: Outcome) -> str:
        return "; ".join(map(say, _list_differences(other, outcome, results, language)))

    points = []
    for notice in notices:
        sentences = [write_act(notice.act, language)]
        if notice.act.kept_out:
            sentences.append(say(_KEPT_OUT, count=notice.act.kept_out))
        if notice.without is None:
            sentences.append(say(Message("The {calendar.period} cannot be judged without that.")))
        elif not notice.without.is_same_as(outcome):
            sentences.append(say(Message("Without that: {outcome}.", outcome=describe(notice.without))))
        points.append(" ".join(sentences))
    if without_all := next((notice.without_all for notice in notices if notice.without_all), None):
        points.append(
            say(Message("Without all that one side did alone: {outcome}.", outcome=describe(without_all)))
        )
    return points


def write_act(act: OneSidedAct, language: Language) -> str:
    by, subjects = (
        language.format_list([shorten(name, 60) for name in names], _MOST_NAMES)
        for names in (act.by, act.subjects)
    )
    return language.say(_ACTS[act.sentence_name], count=act.count, by=by, subjects=subjects)


def _list_differences(
    other: Outcome, outcome: Outcome, results: Results, language: Language
) -> Iterator[Message]:
    changed, contract = other.find_differing_verdicts(outcome), results.inputs.timeline.contract
    if not changed:
        yield (Message("the same verdicts"))
    for verdict in sorted(set(changed.values()), key=WORST_FIRST.index):
        terms = [term for term, other_verdict in changed.items() if other_verdict == verdict]
        labels = [shorten(write_term_label(table, name, contract, language), 40) for table, name in terms]
        yield (
            Message(
                "{verdict} ({terms})",
                verdict=VERDICTS[verdict],
                terms=language.format_list(labels, _MOST_NAMES),
            )
        )
    for name, defects in other.find_differing_defects(outcome).items():
        items = language.format_list([shorten(item, 30) for item, _ in defects], _MOST_NAMES)
        yield Message("{term} is triggered by {items}", term=shorten(name, 40), items=items)
    for name, (run, period) in other.find_differing_runs(outcome).items():
        if period:
            yield Message("{name} was passed in {passed_in}", name=shorten(name, 40), passed_in=period)
        else:
            yield Message("{name} has a run of {run}", name=shorten(name, 40), run=run)
    amount = language.format_money(abs(other.due), other.currency or "")
    if other.debtor == "contractor":
        yield (Message("the contractor owes {amount}", amount=amount))
    elif other.debtor == "operator":
        yield (Message("the operator owes {amount}", amount=amount))
    elif other.currency or outcome.currency:
        yield (Message("nothing is owed"))
