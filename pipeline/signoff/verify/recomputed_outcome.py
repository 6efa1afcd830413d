"""This module holds the outcome as `verify` recomputed it, so that a reader need not believe any page."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal

import polars as pl

from pipeline.contract.selectors import match_deciders
from pipeline.figures.results.period import Results
from pipeline.ledger.history import Revision
from pipeline.ledger.reservations import Reservation, list_standing_reservations
from pipeline.report.contents import ChangedValue, PartyComment, ProposedRuling, ReportContents, ShownExhibit
from pipeline.report.notices import Notice, OneSidedAct, Outcome, write_act, write_notices
from pipeline.report.wording.doubts import write_doubts
from pipeline.report.wording.language import Language
from pipeline.report.wording.plain_text import PlainRow, list_plain_rows
from pipeline.workspace.reporting.notices import find_notices
from pipeline.workspace.reporting.one_sided_acts import OneSidedActs
from pipeline.workspace.snapshot import Snapshot

# This says whether both parties really signed a report that the ledger says they did.
AgreementProof = Literal["proved", "unproved", "contradicted"]


@dataclass(frozen=True)
class NoticeList:
    """These are a period's notices, with the results that their sentences speak of."""

    notices: tuple[Notice, ...]
    results: Results

    def __bool__(self) -> bool:
        return bool(self.notices)

    def write_sentences(self, language: Language | None = None) -> list[str]:
        """Return the notices in words, by default in English."""
        return write_notices(self.notices, self.results, language or _make_english(self.results))

    def to_document(self) -> list[dict[str, Any]]:
        # A last sentence may say what the notices do together. It belongs to none of them.
        pairs = zip(self.notices, self.write_sentences(), strict=False)
        return [notice.document() | {"sentence": sentence} for notice, sentence in pairs]


@dataclass(frozen=True)
class LastAgreedReport:
    """This is the last report that both parties signed, by the ledger. Page one leaves out its acts."""

    revision: Revision
    proof: AgreementProof
    # Where the agreement is unproved, these notices would stand if the report was never signed.
    notices_otherwise: NoticeList

    def to_document(self) -> dict[str, Any]:
        signatures = self.revision.signatures
        return {
            "period": self.revision.period,
            "revision": self.revision.number,
            "ledger_entry": self.revision.upto,
            "signers": [each.model_dump(include={"party", "signer", "certificate"}) for each in signatures],
            "standing": self.proof,
            "notices_otherwise": self.notices_otherwise.to_document(),
        }


@dataclass(frozen=True)
class RecomputedOutcome:
    """This is everything that a party agrees to by signing, as recomputed from the report's evidence.

    It holds the verdicts and the money, the doubts, and what one side did alone since both last signed.
    `verify` prints it, and so does `sign` before it signs.
    """

    results: Results
    outcome: Outcome
    rows: tuple[PlainRow, ...]
    party_names: dict[str, str]
    doubt_sentences: tuple[str, ...]
    notices: NoticeList
    # No notice tells of these acts in full, but they may bear on a later period. Each has its sentence.
    other_acts: tuple[tuple[OneSidedAct, str], ...]
    amendments: tuple[ChangedValue, ...]
    agreed: LastAgreedReport | None
    filtered_rows: int
    # This counts the rulings that were delivered in each agreed decider's name since the last signed report.
    rulings_by_deciders: dict[str, int]
    # These are all that stand by the report's ledger, whether or not page one prints them.
    reservations: tuple[Reservation, ...]
    exhibits: tuple[ShownExhibit, ...]
    comments: tuple[PartyComment, ...]
    proposals: tuple[ProposedRuling, ...]

    def to_document(self) -> dict[str, Any]:
        doubts = self.results.build_document().get("doubts") or []
        return {
            "outcome": self.outcome.document() | {"doubts": doubts, "filtered_rows": self.filtered_rows},
            "notices": self.notices.to_document(),
            "other_acts": [asdict(act) for act, _ in self.other_acts],
            "amendments": [asdict(each) for each in self.amendments],
            "agreed": self.agreed and self.agreed.to_document(),
            "rulings_by_deciders": self.rulings_by_deciders,
            "reservations": [each.to_document() for each in self.reservations],
            "exhibits": [asdict(each) | {"when": each.when.isoformat()} for each in self.exhibits],
            "comments": [asdict(each) | {"when": each.when.isoformat()} for each in self.comments],
            "proposals": [
                asdict(each) | {"decided_at": each.decided_at.isoformat()} for each in self.proposals
            ],
        }


def recompute_outcome(
    records: Snapshot, contents: ReportContents, judge_agreement: Callable[[Revision], AgreementProof]
) -> RecomputedOutcome:
    """Gather the outcome. The acts of an earlier report count as agreed unless that is contradicted."""
    results, contract = contents.results, contents.agreement.contract
    english = _make_english(results)
    noticed, agreed, baseline = contents.notices, None, records.history.find_last_agreed()
    if baseline:
        proof = judge_agreement(baseline)
        signed = (each for each in reversed(records.history.list_revisions()) if each.signed_by_both)
        last_proved = next((each for each in signed if judge_agreement(each) == "proved"), None)
        since_proved = noticed if last_proved is baseline else find_notices(records, results, last_proved)
        otherwise = since_proved if proof == "unproved" and since_proved != noticed else ()
        agreed = LastAgreedReport(baseline, proof, NoticeList(tuple(otherwise), results))
        if proof == "contradicted":
            noticed, baseline = since_proved, last_proved
    acts = OneSidedActs(records, results.inputs.timeline.period, baseline, beyond=True).find_all()
    noticed_acts = [notice.act for notice in noticed]
    is_new = pl.col("delivery") > (baseline.upto if baseline else 0)
    new_rulings = results.inputs.records.rulings.filter(is_new, match_deciders(contract))
    return RecomputedOutcome(
        results=results,
        outcome=Outcome.from_terms(results.terms, results.money),
        rows=tuple(list_plain_rows(results.terms)),
        party_names=dict(contract.parties),
        doubt_sentences=tuple(write_doubts(results, english)),
        notices=NoticeList(tuple(noticed), results),
        other_acts=tuple((act, write_act(act, english)) for act in acts if act not in noticed_acts),
        amendments=tuple(each for amendment in contents.amendments for each in amendment.differences),
        agreed=agreed,
        filtered_rows=sum(each.filtered for each in records.history.list_counting()),
        rulings_by_deciders=dict(new_rulings.group_by("decided_by").len().sort("decided_by").iter_rows()),
        reservations=tuple(list_standing_reservations(records.history)),
        exhibits=contents.exhibits,
        comments=contents.comments,
        proposals=contents.proposals,
    )


def _make_english(results: Results) -> Language:
    return Language.in_english(results.inputs.agreement.contract)
