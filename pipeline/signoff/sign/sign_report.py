"""This module carries out `sign`, `preserve` and `accept`, in a report's workspace or on the bare PDF."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.contract import Contract, Period
from pipeline.ledger.durable import write_file
from pipeline.ledger.history import History, Revision
from pipeline.ledger.reservations import Reservation
from pipeline.ledger.store import hold_lock
from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.report.wording.user_text import escape_for_terminal
from pipeline.signoff import PARTY_WORDS
from pipeline.signoff.evidence.manifest import REPORT
from pipeline.signoff.evidence.report_file import ReportFile, find_earlier_length, read_pdf
from pipeline.signoff.issue.staging import finish_staged_files, stage_pdf
from pipeline.signoff.sign.keys import SigningKey
from pipeline.signoff.sign.lifting import choose_lifts, list_liftable_reservations
from pipeline.signoff.sign.pdf_signing import add_signature, add_time_stamp
from pipeline.signoff.sign.recording import (
    find_revision,
    find_workspace_of,
    locate_pdf,
    read_recorded_pdf,
    record_signature,
    record_time_stamp,
)
from pipeline.signoff.verify import unacceptable
from pipeline.signoff.verify.chronology import find_steps_back_in_time, list_issue_steps, list_signing_steps
from pipeline.signoff.verify.reservations import warn_of_idle_lifts
from pipeline.signoff.verify.result import Verification
from pipeline.signoff.verify.signature_checks import find_revoked_signers, warn_of_weak_algorithms
from pipeline.signoff.verify.signatures import Signature, find_other_additions, read_signatures
from pipeline.signoff.verify.signed_pdf import SignedPdfReader
from pipeline.signoff.verify.trust import Signers, find_forbidden_signers, warn_of_wrong_roles
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.layout import Workspace

_FAULTS_NAMED = 5


@dataclass(frozen=True)
class SigningRequest:
    """A request says who signs, with which key, and what is checked and shown first.

    The plainest is `SigningRequest("operator", load_key(path, passphrase))`.
    """

    party: str
    key: SigningKey
    reservation: str | None = None
    time_server: str | None = None
    # The report is verified first with `trust` and `previous`, unless `verified` is of this very report.
    trust: Sequence[Path] = ()
    previous: Path | None = None
    verified: Verification | None = None
    # `show` is given what is about to be signed, and `warn` a doubt about the key. Either may raise to stop.
    show: Callable[[Verification], None] = lambda verification: None
    warn: Callable[[Message], None] = lambda warning: None
    # The party lifts its reservations on these periods.
    lifts: Sequence[str] = ()


@dataclass(frozen=True)
class SignedReport:
    """This is a report's file and its signatures, as a command has left them."""

    pdf: Path
    period: str
    revision: int
    signatures: tuple[Signature, ...]
    warnings: tuple[Message, ...] = ()


def sign_pdf(path: Path, request: SigningRequest) -> SignedReport:
    """Sign a PDF in place. A report that lies in its workspace is signed there, so that the ledger knows."""
    path = path.resolve()
    if place := find_workspace_of(path):
        workspace, period, number = place
        return sign_revision(workspace, period, request, number)
    return _change_in_place(path, lambda pdf: _check_and_sign(path, pdf, request))


def sign_revision(
    workspace: Workspace, period: Period | str, request: SigningRequest, number: int | None = None
) -> SignedReport:
    """Sign a revision in its workspace, by default the period's latest, and enter that in the ledger."""
    with workspace.open_ledger() as ledger:
        finished = finish_staged_files(workspace, ledger.history)
        revision = find_revision(ledger, str(period), number)
        path, pdf = locate_pdf(workspace, revision), read_recorded_pdf(workspace, revision)
        last_signer = revision.signatures[-1].party if revision.signatures else None
        if revision in finished and last_signer == request.party:
            # An earlier run signed, and crashed before the file was in place.
            signatures = read_signatures(pdf)
        else:
            liftable = list_liftable_reservations(ledger.history, revision)
            signed, signatures = _check_and_sign(path, pdf, request, [workspace.read_contract()], liftable)
            record_signature(workspace, ledger, revision, signed, signatures[-1])
    return SignedReport(path, revision.period, revision.number, signatures)


def preserve(path: Path, time_server: str, revocations: Sequence[Path] = ()) -> SignedReport:
    """Add validation data and a document time-stamp to a signed report, in place."""
    path = path.resolve()

    def add_stamp(pdf: bytes) -> tuple[bytes, tuple[Signature, ...]]:
        if not _read_intact_signatures(pdf):
            raise Refusal(Message("{file} has no signature to preserve. Sign it first.", file=path))
        stamped = add_time_stamp(pdf, time_server, revocations)
        # The user gave these lists, so they count even if the PDF lacks the certificate that signed them.
        return stamped, _read_sound_signatures(stamped, need_proof_of_revocation=not revocations)

    place = find_workspace_of(path)
    if place is None:
        return _change_in_place(path, add_stamp)
    workspace, period, number = place
    with workspace.open_ledger() as ledger:
        finish_staged_files(workspace, ledger.history)
        revision = find_revision(ledger, period, number)
        pdf, signatures = add_stamp(read_recorded_pdf(workspace, revision))
        record_time_stamp(workspace, ledger, revision, pdf)
    return SignedReport(path, period, number, signatures)


def accept(workspace: Workspace, returned: Path) -> SignedReport:
    """Take back a PDF that is the revision as the ledger last knew it, plus signatures and time-stamps."""
    pdf = read_pdf(returned)
    report = ReportFile(pdf)
    statement = report.statement
    signatures = _read_sound_signatures(pdf)
    with workspace.open_ledger() as ledger:
        finish_staged_files(workspace, ledger.history)
        revision = find_revision(ledger, statement.period, statement.revision)
        path = locate_pdf(workspace, revision)
        if not signatures:
            raise Refusal(Message("{file} has no signature. Ask for the signed file.", file=returned))
        own_file = Message("{path}", path=path, at_desk=Message("the PDF from the sign-off page"))
        names = {"file": returned, "report": f"{revision.period} r{revision.number}", "own_file": own_file}
        _require_issued_here(pdf, report, revision, ledger.history, names)
        recorded_length = _require_only_additions(pdf, revision, names)
        new_signatures = [each for each in signatures if each.end > recorded_length]
        new_signers = {each.party: each.certificate for each in new_signatures}
        _require_allowed({each.party: each.certificate for each in signatures}, [report.contract])
        _require_allowed(new_signers, [workspace.read_contract()])
        warnings = warn_of_weak_algorithms(new_signatures)
        for signature in new_signatures:
            warnings += warn_of_idle_lifts(signature, list_liftable_reservations(ledger.history, revision))
            record_signature(workspace, ledger, revision, pdf[: signature.end], signature)
        if len(pdf) > max(recorded_length, signatures[-1].end):
            record_time_stamp(workspace, ledger, revision, pdf)
        elif not new_signatures:
            # It is the recorded file, which may have been lost or damaged here.
            stage_pdf(workspace, revision, pdf)
            finish_staged_files(workspace, ledger.history)
    for warning in warn_of_wrong_roles(new_signers, report.contract):
        warnings.append(_add_role_remedy(warning, revision.period))
    return SignedReport(path, revision.period, revision.number, signatures, tuple(warnings))


def _change_in_place(
    path: Path, change: Callable[[bytes], tuple[bytes, tuple[Signature, ...]]]
) -> SignedReport:
    statement = ReportFile(read_pdf(path)).statement
    with hold_lock(path.with_name(f".{path.name}.lock")):
        pdf, signatures = change(read_pdf(path))
        write_file(path, pdf)
    return SignedReport(path, statement.period, statement.revision, signatures)


def _require_issued_here(
    pdf: bytes, report: ReportFile, revision: Revision, history: History, names: dict[str, object]
) -> None:
    """Refuse a PDF that does not begin with the very bytes that this workspace issued."""
    if find_earlier_length(revision.files[REPORT], pdf) is not None:
        return
    if report.statement.ledger_head == history.entries[revision.upto - 1].hash:
        raise unacceptable.UnacceptablePdf(unacceptable.REWRITTEN)
    raise Refusal(
        Message(
            "{file} is not the {report} that this workspace issued: it comes from another workspace. Have "
            "{own_file} signed.",
            **names,
        )
    )


def _require_only_additions(pdf: bytes, revision: Revision, names: dict[str, object]) -> int:
    """Refuse a PDF that is not the recorded file plus signatures. Return the recorded file's length."""
    recorded_length = find_earlier_length(revision.pdf, pdf)
    if recorded_length is None:
        party = PARTY_WORDS[revision.signatures[-1].party]
        refusal = Message(
            "{file} lacks the {party}'s signature that {report} has here, or a time-stamp after it, and two "
            "copies cannot be merged. If a signature is still due, have {own_file} signed.",
            party=party,
            **names,
        )
        raise Refusal(_add_role_remedy(refusal, revision.period))
    objection = find_other_additions(pdf, recorded_length)
    if objection is None:
        return recorded_length
    if unacceptable.is_certified(SignedPdfReader(pdf)):
        raise unacceptable.UnacceptablePdf(unacceptable.CERTIFIED, objection)
    refusal = Message(
        "{file} differs from {report} by more than signatures. Have {own_file} signed again.", **names
    )
    raise Refusal(unacceptable.add_pyhankos_reason(refusal, objection))


def _add_role_remedy(message: Message, period: str) -> Message:
    remedy = Message(
        "If a signature was given in the wrong role, sign a copy that does not have it. Once it is in the "
        'ledger, issue a new revision: `railattest issue {period} --reason "Signed in the wrong role"`.',
        period=period,
        at_desk=Message(
            "If a signature was given in the wrong role, sign a copy that does not have it. "
            "If it is on record already, issue a new revision."
        ),
    )
    return join_messages(" ", [message, remedy])


def _read_sound_signatures(pdf: bytes, *, need_proof_of_revocation: bool = True) -> tuple[Signature, ...]:
    """Return the signatures, unless `verify` would fail their bytes, their times or their revocation."""
    signatures = _read_intact_signatures(pdf)
    if issue_steps := list_issue_steps(ReportFile(pdf).statement):
        for fault in find_steps_back_in_time([*issue_steps, *list_signing_steps(signatures)]):
            raise Refusal(
                Message(
                    "{fault} Nothing was changed. Check the clocks of this machine and of the other "
                    "machines that were used.",
                    fault=fault,
                )
            )
    for fault in find_revoked_signers(signatures, need_proof=need_proof_of_revocation):
        raise Refusal(
            Message(
                "{fault} Nothing was changed. The report must be signed again with a valid key.", fault=fault
            )
        )
    return signatures


def _read_intact_signatures(pdf: bytes) -> tuple[Signature, ...]:
    signatures = read_signatures(pdf)
    for signature in signatures:
        if signature.faults:
            raise Refusal(
                Message(
                    "The {party}'s signature is not intact: {fault}. Nothing was changed.",
                    party=PARTY_WORDS[signature.party],
                    fault=signature.faults[0],
                )
            )
    return signatures


def _require_allowed(signers: Signers, contracts: Iterable[Contract]) -> None:
    for contract in contracts:
        for fault in find_forbidden_signers(signers, contract):
            raise Refusal(
                Message(
                    "{fault} Each party signs with a key of its own, as agreed under [certificates].",
                    fault=fault,
                )
            )


def _is_verification_of(verification: Verification, pdf: bytes) -> bool:
    """Return whether the PDF is the file that was verified, perhaps with signatures added since."""
    verified_length = find_earlier_length(verification.sha256, pdf)
    if verified_length is None:
        return False
    return verified_length == len(pdf) or find_other_additions(pdf, verified_length) is None


def _require_verified(path: Path, pdf: bytes, request: SigningRequest) -> Verification:
    verification = request.verified
    if verification is None or not _is_verification_of(verification, pdf):
        own = {request.party: request.key.certificate}
        verification = verify(path, request.trust, previous=request.previous, about_to_sign=own)
    if verification.result not in ("verified", "incomplete"):
        faults = verification.faults[:_FAULTS_NAMED] or [verification.checks["evidence"].summary]
        heading = Message("Nothing was signed, because {file} does not verify:", file=path)
        raise Refusal(join_messages("\n  ", [heading, *map(escape_for_terminal, faults)]))
    if not _is_verification_of(verification, pdf):
        raise Refusal(
            Message(
                "Nothing was signed, because {file} changed while it was verified. Run the command again.",
                file=path,
            )
        )
    return verification


def _check_and_sign(
    path: Path,
    pdf: bytes,
    request: SigningRequest,
    later_contracts: Sequence[Contract] = (),
    liftable: Sequence[Reservation] | None = None,
) -> tuple[bytes, tuple[Signature, ...]]:
    """Return the signed PDF and its signatures.

    `later_contracts` holds today's contract, which may have dropped a key that the issued one names.
    `liftable` comes from the workspace's ledger, which knows more than the report's own.
    """
    report = ReportFile(pdf)
    earlier = _read_intact_signatures(pdf)
    own = {request.party: request.key.certificate}
    for signature in earlier:
        if signature.party == request.party:
            refusal = Message(
                'The {party} has already signed, as "{signer}". A signature is never replaced.',
                party=PARTY_WORDS[signature.party],
                signer=signature.signer,
            )
            raise Refusal(_add_role_remedy(refusal, report.statement.period))
    _require_allowed(own, [report.contract, *later_contracts])
    try:
        _require_allowed({each.party: each.certificate for each in earlier} | own, [report.contract])
    except Refusal as conflict:
        raise Refusal(_add_role_remedy(conflict.message, report.statement.period)) from None
    verification = _require_verified(path, pdf, request)
    lifts = choose_lifts(request.party, request.lifts, verification, liftable, request.previous)
    request.show(verification)
    for warning in warn_of_wrong_roles(own, report.contract):
        request.warn(warning)
    signed = add_signature(
        pdf,
        request.party,
        request.key,
        reservation=" ".join((request.reservation or "").split()) or None,
        lifts=lifts,
        time_server=request.time_server,
        language=report.contract.report.language,
    )
    return signed, _read_sound_signatures(signed)
