"""This module holds the outcome as `verify` recomputed it, so that a reader need not believe any page."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal

from pipeline.figures.results.period import Results
from pipeline.ledger.history import Revision
from pipeline.ledger.reservations import Reservation, list_standing_reservations
from pipeline.messages import Message
from pipeline.report.contents import ChangedValue, PartyComment, ProposedRuling, ReportContents, ShownExhibit
from pipeline.report.notices import NewRulings, Notice, OneSidedAct, Outcome
from pipeline.report.wording.doubts import write_doubts
from pipeline.report.wording.language import Language
from pipeline.report.wording.notices import write_act, write_new_rulings, write_notices
from pipeline.report.wording.plain_text import PlainRow, list_plain_rows
from pipeline.workspace.reporting.acts.baseline import find_last_agreed, list_agreed_reports
from pipeline.workspace.reporting.notices import find_new_rulings, find_notices, list_acts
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
    new_rulings: NewRulings | None
    # These are all that stand by the report's ledger, whether or not page one prints them.
    reservations: tuple[Reservation, ...]
    exhibits: tuple[ShownExhibit, ...]
    comments: tuple[PartyComment, ...]
    proposals: tuple[ProposedRuling, ...]

    def explain_no_notice(self) -> Message:
        """Return what it means that there is no notice, which is less for a report of method 1 or 2."""
        if self.results.inputs.agreement.method.has("plain_outcome"):
            return Message(
                "No notice: no one-sided change affects the outcome. It is the same with only the agreed "
                "terms, the records as first delivered and the deciders' rulings. To find a record that "
                "was wrong from the start, or terms that were changed before the first report, compare "
                "with your own records."
            )
        return Message(
            "No notice: no change, correction, withdrawal or ruling by one side alone affected this "
            "outcome. This report's method did not look for added records."
        )

    def write_new_rulings(self, language: Language | None = None) -> list[str]:
        """Return who the deciders' new rulings are by, and what they moved. The default is English."""
        if self.new_rulings is None:
            return []
        return write_new_rulings(self.new_rulings, self.results, language or _make_english(self.results))

    def to_document(self) -> dict[str, Any]:
        doubts = self.results.build_document().get("doubts") or []
        return {
            "outcome": self.outcome.document() | {"doubts": doubts, "filtered_rows": self.filtered_rows},
            "notices": self.notices.to_document(),
            "other_acts": [asdict(act) for act, _ in self.other_acts],
            "amendments": [asdict(each) for each in self.amendments],
            "agreed": self.agreed and self.agreed.to_document(),
            "rulings_by_deciders": dict(self.new_rulings.counts) if self.new_rulings else {},
            "without_deciders_rulings": self.new_rulings and self.new_rulings.without.document(),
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
    last_agreed = find_last_agreed(records.history)
    noticed, agreed, baseline = contents.notices, None, last_agreed
    if baseline:
        proof = judge_agreement(baseline)
        signed = reversed(list_agreed_reports(records.history))
        last_proved = next((each for each in signed if judge_agreement(each) == "proved"), None)
        since_proved = noticed if last_proved is baseline else find_notices(records, results, last_proved)
        otherwise = since_proved if proof == "unproved" and since_proved != noticed else ()
        agreed = LastAgreedReport(baseline, proof, NoticeList(tuple(otherwise), results))
        if proof == "contradicted":
            noticed, baseline = since_proved, last_proved
    acts = list_acts(records, results.inputs.timeline.period, baseline)
    noticed_acts = [notice.act for notice in noticed]
    new_rulings = contents.new_rulings
    if new_rulings is None or baseline is not last_agreed:
        new_rulings = find_new_rulings(records, results, baseline)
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
        new_rulings=new_rulings,
        reservations=tuple(list_standing_reservations(records.history)),
        exhibits=contents.exhibits,
        comments=contents.comments,
        proposals=contents.proposals,
    )


def _make_english(results: Results) -> Language:
    return Language.in_english(results.inputs.agreement.contract)
