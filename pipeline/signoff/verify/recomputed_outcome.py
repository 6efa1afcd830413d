"""What `verify` has recomputed, in words of its own, so that a reader need believe no page."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import polars as pl

from pipeline.contract.selectors import by_a_decider
from pipeline.figures.results.period import Results
from pipeline.ledger.history import Revision
from pipeline.report.contents import Difference, Objection, Remark, ReportContents
from pipeline.report.notices import Act, Notice, Outcome, act_sentence, notice_sentences
from pipeline.report.wording.doubts import doubt_sentences
from pipeline.report.wording.language import Language
from pipeline.report.wording.plain_text import PlainRow, plain_rows
from pipeline.workspace.reporting.notices import notices
from pipeline.workspace.reporting.one_sided_acts import Acts
from pipeline.workspace.snapshot import Snapshot

RecomputedTerm = Literal["proved", "unproved", "contradicted"]


@dataclass(frozen=True)
class Notices:
    each: tuple[Notice, ...] = ()
    results: Results | None = None

    @classmethod
    def of(cls, notices: Sequence[Notice], results: Results) -> "Notices":
        return cls(tuple(notices), results)

    def said(self, language: Language) -> tuple[str, ...]:
        return tuple(notice_sentences(self.each, self.results, language)) if self.results else ()

    @property
    def sentences(self) -> tuple[str, ...]:
        return self.said(_english(self.results)) if self.results else ()

    def document(self) -> list[dict[str, Any]]:
        return [n.document() | {"sentence": said} for n, said in zip(self.each, self.sentences, strict=False)]


@dataclass(frozen=True)
class Agreed:
    """The report that, by the ledger, both parties signed last. Page one leaves out the acts that it held."""

    revision: Revision
    standing: RecomputedTerm
    # Where it is unproved: the notices if it was never signed.
    otherwise: Notices

    def document(self) -> dict[str, Any]:
        signed = self.revision
        return {
            "period": signed.period,
            "revision": signed.number,
            "ledger_entry": signed.upto,
            "signers": [s.model_dump(include={"party", "signer", "certificate"}) for s in signed.signatures],
            "standing": self.standing,
            "notices_otherwise": self.otherwise.document(),
        }


@dataclass(frozen=True)
class RecomputedOutcome:
    results: Results
    outcome: Outcome
    rows: tuple[PlainRow, ...]
    # By party.
    names: dict[str, str]
    doubts: list[dict[str, Any]]
    doubt_sentences: tuple[str, ...]
    notices: Notices
    # With its sentence, each act that no notice tells in full. It may bear on a later period.
    idle_acts: tuple[tuple[Act, str], ...]
    amended: tuple[Difference, ...]
    agreed: Agreed | None
    filtered: int
    # By name: the rulings that were delivered for an agreed decider since the last signed report.
    decided: dict[str, int]
    comments: tuple[Remark, ...]
    proposals: tuple[Objection, ...]

    def document(self) -> dict[str, Any]:
        return {
            "outcome": self.outcome.document() | {"doubts": self.doubts, "filtered_rows": self.filtered},
            "notices": self.notices.document(),
            "other_acts": [asdict(act) for act, _ in self.idle_acts],
            "amendments": [asdict(each) for each in self.amended],
            "agreed": self.agreed and self.agreed.document(),
            "rulings_by_deciders": self.decided,
            "comments": [asdict(each) | {"when": each.when.isoformat()} for each in self.comments],
            "proposals": [
                asdict(each) | {"decided_at": each.decided_at.isoformat()} for each in self.proposals
            ],
        }


def reckon(
    now: Snapshot, contents: ReportContents, standing_of: Callable[[Revision], RecomputedTerm]
) -> RecomputedOutcome:
    results, contract, language = contents.results, contents.agreement.contract, _english(contents.results)
    noticed, agreed, last = contents.notices, None, now.history.last_agreed()
    if last:
        standing = standing_of(last)
        signed = (each for each in reversed(now.history.revisions()) if each.signed_by_both)
        proved = next((each for each in signed if standing_of(each) == "proved"), None)
        surely = noticed if proved is last else notices(now, results, proved)
        otherwise = Notices.of(surely, results) if standing == "unproved" and surely != noticed else Notices()
        agreed = Agreed(last, standing, otherwise)
        if standing == "contradicted":
            noticed, last = surely, proved
    acts = Acts(now, results.basis.timeline.period, last, beyond=True).found()
    idle = [act for act in acts if act not in [notice.act for notice in noticed]]
    new = pl.col("delivery") > (last.upto if last else 0)
    decided = results.basis.records.rulings.filter(new, by_a_decider(contract))
    return RecomputedOutcome(
        results=results,
        outcome=Outcome.of(results.terms, results.money),
        rows=tuple(plain_rows(results.terms)),
        names=dict(contract.parties),
        doubts=results.document().get("doubts") or [],
        doubt_sentences=tuple(doubt_sentences(results, language)),
        notices=Notices.of(noticed, results),
        amended=tuple(each for amendment in contents.amendments for each in amendment.differences),
        idle_acts=tuple((act, act_sentence(act, language)) for act in idle),
        agreed=agreed,
        filtered=sum(each.filtered for each in now.history.counting()),
        decided=dict(decided.group_by("decided_by").len().sort("decided_by").iter_rows()),
        comments=contents.comments,
        proposals=contents.proposals,
    )


def _english(results: Results) -> Language:
    contract = results.basis.agreement.contract
    return Language("en", contract.zone, contract.calendar)
