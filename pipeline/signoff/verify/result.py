"""This module holds what `verify` found, and its JSON form."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from pipeline.messages import Message
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.verify.previous import ChangesSincePrevious
from pipeline.signoff.verify.recomputed_outcome import RecomputedOutcome
from pipeline.signoff.verify.signatures import Signature

# Each of these goes on from "This does not prove".
NOT_PROVED = (
    Message("that the logs are true or complete. It shows only that the figures follow from them"),
    Message(
        "that the pages after the summary state these figures. To compare them, make the report again with "
        "--render FILE",
        at_desk=Message("that the pages after the summary state these figures"),
    ),
    Message("that no later revision exists, or that no certificate was revoked"),
)


@dataclass(frozen=True)
class VerificationCheck:
    """This is one line of what `verify` prints, such as Signatures or Figures.

    A check is "pending" if nothing is wrong, but a signature or the trust in one is still to come. Its faults
    say why it failed. Its remarks tell the reader something, and fail nothing.
    """

    state: Literal["passed", "pending", "failed", "not_checked"]
    summary: Message
    faults: tuple[Message, ...] = ()
    remarks: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Verification:
    """A verification is all that `verify` found in one PDF.

    `checks` has signatures, trust, evidence, figures and verdict_table, in that order. It has previous and
    keys if an earlier report was given, and annex if one lies beside the PDF. `result` sums them up, and
    `recomputed` is the outcome that follows from the evidence.
    """

    checks: dict[str, VerificationCheck]
    statement: IssueStatement | None
    signatures: tuple[Signature, ...]
    # If a later release made the report, this says why this one cannot check it.
    upgrade: Message | None
    recomputed: RecomputedOutcome | None
    since: ChangesSincePrevious | None
    # This is the hash of the PDF that was checked.
    sha256: str

    @property
    def faults(self) -> list[Message]:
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
        """Return what `verify --json` prints. Its messages read as English text."""
        outcome = self.recomputed.to_document() if self.recomputed else {"outcome": None, "notices": []}
        return {
            "format": 1,
            "result": self.result,
            "report": self.statement and self.statement.model_dump(exclude={"format"}),
            **outcome,
            "previous": self.since and self.since.to_document(),
            "checks": {name: dict(vars(check)) for name, check in self.checks.items()},
            "signatures": [_describe_signature(each) for each in self.signatures],
            "not_proved": NOT_PROVED,
        }


def _describe_signature(signature: Signature) -> dict[str, Any]:
    return {
        "party": signature.party,
        "signer": signature.signer,
        "certificate": signature.fingerprint,
        "signed_at": signature.signed_at and signature.signed_at.isoformat(),
        "time_stamp": signature.time_stamp and asdict(signature.time_stamp),
        "reservation": signature.reservation,
        "lifts": list(signature.lifts),
        "reason": signature.reason,
        "document_time_stamps": [
            asdict(stamp) | {"time": stamp.time.isoformat()} for stamp in signature.document_time_stamps
        ],
        "intact": not signature.faults,
        "trusted": signature.trusted,
    }
