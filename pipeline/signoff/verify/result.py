"""What `verify` found."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.verify.previous import Since
from pipeline.signoff.verify.recomputed_outcome import RecomputedOutcome
from pipeline.signoff.verify.signatures import Signature

NOT_PROVED = (
    "that the logs are true or complete: only that the figures follow from them",
    "that the pages after the summary state these figures: "
    "--render FILE draws the report afresh, to lay beside it",
    "that no later revision exists, or that no certificate was revoked",
)


@dataclass(frozen=True)
class VerificationCheck:
    # `pending`: nothing is wrong, but a signature or the trust in one is still to come.
    state: Literal["passed", "pending", "failed", "not_checked"]
    summary: str
    faults: tuple[str, ...] = ()
    # What the reader should know, and fails nothing.
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verification:
    # signatures, trust, evidence, figures and verdict_table, in that order; then annex and previous, if any.
    checks: dict[str, VerificationCheck]
    statement: IssueStatement | None
    signatures: tuple[Signature, ...]
    # Why this release cannot check the report, if it is from a later one.
    upgrade: str | None = None
    # None if nothing could be recomputed.
    reckoning: RecomputedOutcome | None = None
    since: Since | None = None
    # Of the PDF.
    sha256: str = ""

    @property
    def faults(self) -> list[str]:
        return [fault for check in self.checks.values() for fault in check.faults]

    @property
    def result(self) -> Literal["verified", "incomplete", "upgrade", "failed"]:
        states = {check.state for check in self.checks.values()}
        if self.upgrade and "failed" not in states:
            return "upgrade"
        if states & {"failed", "not_checked"}:
            return "failed"
        return "incomplete" if "pending" in states else "verified"

    @property
    def exit_status(self) -> int:
        return {"verified": 0, "failed": 1, "upgrade": 1, "incomplete": 3}[self.result]

    def to_document(self) -> dict[str, Any]:
        return {
            "format": 1,
            "result": self.result,
            "report": self.statement and self.statement.model_dump(exclude={"format"}),
            **(self.reckoning.document() if self.reckoning else {"outcome": None, "notices": []}),
            "previous": self.since and self.since.document(),
            "checks": {name: asdict(check) for name, check in self.checks.items()},
            "signatures": [
                {
                    "party": each.party,
                    "signer": each.signer,
                    "certificate": each.fingerprint,
                    "signed_at": each.signed_at and each.signed_at.isoformat(),
                    "time_stamp": each.time_stamp and asdict(each.time_stamp),
                    "reservation": each.reservation,
                    "reason": each.reason,
                    "document_time_stamps": [
                        asdict(s) | {"time": s.time.isoformat()} for s in each.preserved
                    ],
                    "intact": not each.faults,
                    "trusted": each.trusted,
                }
                for each in self.signatures
            ],
            "not_proved": NOT_PROVED,
        }
