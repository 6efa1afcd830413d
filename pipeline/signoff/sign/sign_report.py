"""Getting both parties' signatures onto an issued report: in its workspace, or on the bare PDF."""

import hashlib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from asn1crypto.x509 import Certificate

from pipeline.contract import Contract, Period
from pipeline.contract.calendar import PERIOD_NAME
from pipeline.ledger.durable import write_file
from pipeline.ledger.history import Revision
from pipeline.ledger.store import Ledger, locked
from pipeline.refusal import Refusal
from pipeline.report.wording.user_text import escaped
from pipeline.signoff.evidence.chronology import backwards, of_the_signers
from pipeline.signoff.evidence.manifest import REPORT
from pipeline.signoff.evidence.report_file import ReportFile, length_hashing_to, read_pdf
from pipeline.signoff.issue.staging import settle, stage_pdf
from pipeline.signoff.sign.keys import SigningKey
from pipeline.signoff.sign.pdf_signing import add_signature, add_time_stamp
from pipeline.signoff.sign.signers import forbidden_signers
from pipeline.signoff.verify.result import Verification
from pipeline.signoff.verify.signatures import Signature, only_signed_since, read_signatures
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.layout import Workspace


@dataclass(frozen=True)
class Request:
    party: str
    key: SigningKey
    reservation: str | None = None
    time_server: str | None = None
    # The report is verified first, with these, unless `verified` is of this very report.
    trust: Sequence[Path] = ()
    previous: Path | None = None
    verified: Verification | None = None
    # Gets what is about to be signed, and may raise to sign nothing.
    show: Callable[[Verification], None] = lambda verification: None


@dataclass(frozen=True)
class Signed:
    pdf: Path
    period: str
    revision: int
    signatures: tuple[Signature, ...]


def sign_pdf(path: Path, request: Request) -> Signed:
    """In place. A report that lies in its workspace is signed there, so that the ledger knows."""
    path = path.resolve()
    if home := _home_of(path):
        workspace, period, number = home
        return sign_revision(workspace, period, request, number)
    statement = ReportFile(read_pdf(path)).statement
    with locked(path.with_name(f".{path.name}.lock")):
        signed, signatures = _signed(path, read_pdf(path), request, ())
        write_file(path, signed)
    return Signed(path, statement.period, statement.revision, signatures)


def sign_revision(
    workspace: Workspace, period: Period | str, request: Request, number: int | None = None
) -> Signed:
    """By default the period's latest revision."""
    with workspace.open_ledger() as ledger:
        finished = settle(workspace, ledger.history)
        revision = _revision(ledger, str(period), number)
        path, pdf = _recorded_pdf(workspace, revision)
        if revision in finished and request.party in [each.party for each in revision.signatures[-1:]]:
            signatures = read_signatures(pdf)
        else:
            signed, signatures = _signed(path, pdf, request, [workspace.contract()])
            _record(workspace, ledger, revision, signed, signatures[-1])
    return Signed(path, revision.period, revision.number, signatures)


def preserve(path: Path, time_server: str, revocations: Sequence[Path] = ()) -> Signed:
    """Adds validation data and a document time-stamp to a signed report, in place."""
    path = path.resolve()

    def stamped(pdf: bytes) -> tuple[bytes, tuple[Signature, ...]]:
        if not _intact_signatures(pdf):
            raise Refusal(f"{path} has no signature to preserve. Sign it first.")
        longer = add_time_stamp(pdf, time_server, revocations)
        return longer, _in_order(longer)

    if home := _home_of(path):
        workspace, period, number = home
        with workspace.open_ledger() as ledger:
            settle(workspace, ledger.history)
            revision = _revision(ledger, period, number)
            pdf, signatures = stamped(_recorded_pdf(workspace, revision)[1])
            _record_time_stamp(workspace, ledger, revision, pdf)
        return Signed(path, period, number, signatures)
    statement = ReportFile(read_pdf(path)).statement
    with locked(path.with_name(f".{path.name}.lock")):
        pdf, signatures = stamped(read_pdf(path))
        write_file(path, pdf)
    return Signed(path, statement.period, statement.revision, signatures)


def accept(workspace: Workspace, returned: Path) -> Signed:
    """Takes back a PDF that is the revision as the ledger last knew it, plus signatures and time-stamps."""
    pdf = read_pdf(returned)
    report = ReportFile(pdf)
    statement = report.statement
    signatures = _in_order(pdf)
    with workspace.open_ledger() as ledger:
        settle(workspace, ledger.history)
        revision = _revision(ledger, statement.period, statement.revision)
        name = f"{revision.period} r{revision.number}"
        path = workspace.revision_dir(revision.period, revision.number) / REPORT
        if not signatures:
            raise Refusal(f"{returned} has no signature. Ask for the signed file.")
        if length_hashing_to(revision.files[REPORT], pdf) is None:
            raise Refusal(
                f"{returned} is not the {name} that this workspace issued: it is another workspace's, or a "
                f"program has rewritten it. Have {path} signed."
            )
        known = length_hashing_to(revision.pdf, pdf)
        if known is None:
            raise Refusal(
                f"{returned} lacks the {revision.signatures[-1].party}'s signature that {name} has here, or "
                "a time-stamp after it, and two copies cannot be merged. "
                f"If a signature is still due, have {path} signed."
            )
        if not only_signed_since(pdf, known):
            raise Refusal(f"{returned} has more than signatures added to {name}. Have {path} signed again.")
        new = [each for each in signatures if each.end > known]
        _require_allowed({each.party: each.certificate for each in signatures}, [report.contract])
        _require_allowed({each.party: each.certificate for each in new}, [workspace.contract()])
        for signature in new:
            _record(workspace, ledger, revision, pdf[: signature.end], signature)
        if len(pdf) > max(known, signatures[-1].end):
            _record_time_stamp(workspace, ledger, revision, pdf)
        elif not new:
            # It is the recorded file, which may have been lost or damaged here.
            stage_pdf(workspace, revision, pdf)
            settle(workspace, ledger.history)
    return Signed(path, revision.period, revision.number, signatures)


def _home_of(path: Path) -> tuple[Workspace, str, int] | None:
    match = re.search(rf"/reports/({PERIOD_NAME})/r(\d+)/{re.escape(REPORT)}$", path.as_posix())
    if match and (workspace := Workspace(path.parents[3])).has_ledger:
        return workspace, match[1], int(match[2])
    return None


def _revision(ledger: Ledger, period: str, number: int | None) -> Revision:
    revisions = [each for each in ledger.history.revisions(period) if number in (None, each.number)]
    if not revisions and number is None:
        raise Refusal(f"{period} has not been issued. Run `railattest issue {period}` first.")
    if not revisions:
        raise Refusal(f"This workspace never issued {period} r{number}. Name the one that did with -w DIR.")
    return revisions[-1]


def _recorded_pdf(workspace: Workspace, revision: Revision) -> tuple[Path, bytes]:
    path = workspace.revision_dir(revision.period, revision.number) / REPORT
    pdf = read_pdf(path) if path.is_file() else b""
    if hashlib.sha256(pdf).hexdigest() != revision.pdf:
        raise Refusal(
            f"{path} is missing, or is not the file that the ledger recorded. If it was signed since, "
            "take it in with `railattest accept PDF`; otherwise restore it from a backup."
        )
    return path, pdf


def _in_order(pdf: bytes) -> tuple[Signature, ...]:
    """Intact, and such that `verify` will not fail their times."""
    signatures, issued = _intact_signatures(pdf), ReportFile(pdf).statement.issued_at
    for fault in backwards([("the issue", issued), *of_the_signers(signatures)]) if issued else ():
        raise Refusal(f"{fault} Nothing was changed. Check the clocks, this machine's too.")
    return signatures


def _intact_signatures(pdf: bytes) -> tuple[Signature, ...]:
    signatures = read_signatures(pdf)
    for each in signatures:
        if each.faults:
            raise Refusal(
                f"The {each.party}'s signature is not intact: {each.faults[0]}. Nothing was changed."
            )
    return signatures


def _require_allowed(signers: dict[str, Certificate], contracts: Iterable[Contract]) -> None:
    for contract in contracts:
        for fault in forbidden_signers(signers, contract):
            raise Refusal(f"{fault} Each party signs with a key of its own, as agreed under [certificates].")


def _require_verified(path: Path, pdf: bytes, request: Request) -> None:
    def is_of_this(verification: Verification) -> bool:
        known = length_hashing_to(verification.sha256, pdf)
        return known == len(pdf) or (known is not None and only_signed_since(pdf, known))

    verification = request.verified
    if not (verification and is_of_this(verification)):
        own = {request.party: request.key.certificate}
        verification = verify(path, request.trust, previous=request.previous, about_to_sign=own)
    if verification.result not in ("verified", "incomplete"):
        faults = "".join(
            f"\n  {escaped(fault)}" for fault in verification.faults[:5] or [verification.upgrade or ""]
        )
        raise Refusal(f"Nothing was signed, because {path} does not verify:{faults}")
    if not is_of_this(verification):
        raise Refusal(
            f"Nothing was signed, because {path} changed while it was verified. Run the command again."
        )
    request.show(verification)


def _signed(
    path: Path, pdf: bytes, request: Request, since: Sequence[Contract]
) -> tuple[bytes, tuple[Signature, ...]]:
    """`since`: the contract as it stands now, which may have dropped a key that the issued one names."""
    contract = ReportFile(pdf).contract
    earlier = _intact_signatures(pdf)
    for each in earlier:
        if each.party == request.party:
            raise Refusal(
                f'The {each.party} has already signed, as "{each.signer}". A signature is never replaced.'
            )
    own = {request.party: request.key.certificate}
    _require_allowed({each.party: each.certificate for each in earlier} | own, [contract])
    _require_allowed(own, since)
    _require_verified(path, pdf, request)
    signed = add_signature(
        pdf,
        request.party,
        request.key,
        reservation=" ".join((request.reservation or "").split()) or None,
        time_server=request.time_server,
        language=contract.report.language,
    )
    return signed, _in_order(signed)


def _record(
    workspace: Workspace, ledger: Ledger, revision: Revision, pdf: bytes, signature: Signature
) -> None:
    """`pdf` is the file as it stood just after that signature."""
    stage_pdf(workspace, revision, pdf)
    body = {
        "quarter": revision.period,
        "revision": revision.number,
        "party": signature.party,
        "signer": signature.signer,
        "certificate": signature.fingerprint,
        "signed_at": signature.signed_at and signature.signed_at.isoformat(),
        "time_stamp": signature.time_stamp and signature.time_stamp.authority,
        "reservation": signature.reservation,
        "pdf": hashlib.sha256(pdf).hexdigest(),
        "proof": signature.proof,
    }
    ledger.append("signature", body)
    settle(workspace, ledger.history)


def _record_time_stamp(workspace: Workspace, ledger: Ledger, revision: Revision, pdf: bytes) -> None:
    stage_pdf(workspace, revision, pdf)
    body = {"quarter": revision.period, "revision": revision.number, "pdf": hashlib.sha256(pdf).hexdigest()}
    ledger.append("time_stamp", body)
    settle(workspace, ledger.history)
