"""Notices, which tell what one side did alone, and what the period would come to without it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.terms import Money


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
        verdicts = {(term.kind.table, term.name): term.row_verdict for term in terms}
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
            if term.row_verdict == "triggered"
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
