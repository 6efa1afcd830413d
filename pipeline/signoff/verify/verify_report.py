"""This module carries out `verify`. It checks an issued report offline, from the PDF alone."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.contract import Contract
from pipeline.figures.results.period import Results
from pipeline.ledger.durable import write_file
from pipeline.ledger.history import History, Revision
from pipeline.messages import Message, extract_message
from pipeline.method import UpgradeNeeded
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import get_form_number
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.report_file import ReportFile, read_pdf
from pipeline.signoff.evidence.statement import IssueStatement, read_library_versions
from pipeline.signoff.evidence.unpack import UnpackedEvidence, unpack
from pipeline.signoff.sign.proofs import is_proved
from pipeline.signoff.verify.chronology import DatedStep, list_issue_steps, list_ledger_steps
from pipeline.signoff.verify.content_checks import (
    check_annex,
    check_evidence,
    check_exhibits,
    check_figures,
    check_keys,
    check_page_one,
    check_previous,
    check_reservations,
)
from pipeline.signoff.verify.figures import compare_with_todays_method
from pipeline.signoff.verify.page_one import lay_out_page_one
from pipeline.signoff.verify.previous import ChangesSincePrevious, PreviousReport
from pipeline.signoff.verify.recomputed_outcome import AgreementProof, RecomputedOutcome, recompute_outcome
from pipeline.signoff.verify.reservations import rests_on_unproved_end
from pipeline.signoff.verify.result import Verification, VerificationCheck
from pipeline.signoff.verify.signature_checks import check_signatures, check_trust
from pipeline.signoff.verify.signatures import Signature, read_signatures
from pipeline.signoff.verify.trust import Signers, Trust
from pipeline.signoff.verify.unacceptable import UnacceptablePdf
from pipeline.signoff.verify.zone_rules import MADE_WITH_MIXED_RULES, compare_with_todays_rules
from pipeline.time_zones import as_mixed_by_old_releases
from pipeline.workspace.account.gather import add_account
from pipeline.workspace.receiving.replay import replay
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import Snapshot, take_snapshot


def verify(
    pdf: Path,
    trust: Sequence[Path] = (),
    *,
    extract: Path | None = None,
    render: Path | None = None,
    previous: Path | None = None,
    about_to_sign: Signers | None = None,
) -> Verification:
    """Check a report, and return what was found. Only a fault in the request raises a `Refusal`.

    Each of `trust` is FILE or PARTY=FILE. `about_to_sign` holds the verifier's own certificate, by party.
    """
    trusted = Trust.load(trust)
    if extract and extract.exists() and (not extract.is_dir() or any(extract.iterdir())):
        raise Refusal(Message("--extract {folder} is not empty. Name a new folder.", folder=extract))
    if render and (os.path.lexists(render) or not render.parent.is_dir()):
        raise Refusal(
            Message("--render {file} exists, or its folder does not. Name a new file.", file=render)
        )
    older = PreviousReport(previous, trusted) if previous else None
    raw = read_pdf(pdf)
    signatures: tuple[Signature, ...] = ()
    checks: dict[str, VerificationCheck] = {}
    try:
        signatures = read_signatures(raw, trusted.either, trusted.by_party)
    except Refusal as refusal:
        checks = _fail_unread_signatures(refusal)

    signers = {each.party: each.certificate for each in signatures} | dict(about_to_sign or {})
    content = _ContentVerifier(trusted, signers, signatures, older, extract, render)
    content.check(raw, pdf.parent)
    if content.has_failed and content.has_outdated_zone_rules:
        mixed = _ContentVerifier(trusted, signers, signatures, older, extract=None, render=None)
        with as_mixed_by_old_releases():
            mixed.check(raw, pdf.parent)
        if not mixed.has_failed:
            content = mixed
            content.remark_on_figures(MADE_WITH_MIXED_RULES)
    if not checks:
        checks["signatures"] = check_signatures(signatures, content.issuers_steps)
        checks["trust"] = check_trust(signatures, content.contract, trusted)
    return Verification(
        _mention_other_versions(checks | content.checks, content.statement),
        content.statement,
        signatures,
        content.upgrade,
        content.recomputed,
        content.since,
        hashlib.sha256(raw).hexdigest(),
    )


def _fail_unread_signatures(refusal: Refusal) -> dict[str, VerificationCheck]:
    summary = Message("The signatures cannot be read.")
    if isinstance(refusal, UnacceptablePdf):
        summary = Message("The way in which the file was signed or saved cannot be accepted.")
    return {
        "signatures": VerificationCheck("failed", summary, (refusal.message,)),
        "trust": VerificationCheck("not_checked", Message("This check needs the signatures.")),
    }


def _mention_other_versions(
    checks: dict[str, VerificationCheck], statement: IssueStatement | None
) -> dict[str, VerificationCheck]:
    """Return the checks, with a remark on the first that failed if the issuer had other library versions."""
    failed = [name for name, check in checks.items() if check.state == "failed"]
    if not failed or statement is None:
        return checks
    differences = [
        f"{name} {statement.libraries[name][:40]} → {version}"
        for name, version in read_library_versions().items()
        if statement.libraries.get(name, version) != version
    ]
    if not differences:
        return checks
    remark = Message(
        "The issuer had other library versions than this machine: {versions}. That should not matter. To "
        "rule it out, verify with the issuer's versions.",
        versions=", ".join(differences),
    )
    check = checks[failed[0]]
    return checks | {failed[0]: replace(check, remarks=(*check.remarks, remark))}


@dataclass
class _ContentVerifier:
    """This runs the checks that need the evidence, and keeps what it learns on the way.

    Each check builds on the one before. So those that a fault cuts short stay "not checked".
    """

    trust: Trust
    signers: Signers
    signatures: tuple[Signature, ...]
    previous: PreviousReport | None
    extract: Path | None
    render: Path | None

    checks: dict[str, VerificationCheck] = field(default_factory=dict)
    statement: IssueStatement | None = None
    contract: Contract | None = None
    issuers_steps: list[DatedStep] = field(default_factory=list)
    recomputed: RecomputedOutcome | None = None
    since: ChangesSincePrevious | None = None
    upgrade: Message | None = None
    # The report recorded no offsets, and the rules of its time zone have changed since its release.
    has_outdated_zone_rules: bool = False

    @property
    def has_failed(self) -> bool:
        return any(self.checks[name].state == "failed" for name in ("figures", "verdict_table"))

    def remark_on_figures(self, *remarks: Message) -> None:
        check = self.checks["figures"]
        self.checks["figures"] = replace(check, remarks=(*check.remarks, *remarks))

    def check(self, pdf: bytes, beside: Path) -> None:
        needs_evidence = VerificationCheck("not_checked", Message("This check needs the evidence."))
        self.checks = {
            "evidence": needs_evidence,
            "figures": VerificationCheck("not_checked", Message("This check needs the evidence.")),
            "verdict_table": VerificationCheck("not_checked", Message("This check needs the figures.")),
        }
        if self.previous:
            self.checks |= {"previous": needs_evidence, "keys": needs_evidence}
        try:
            self._check_evidence(ReportFile(pdf), beside)
        except UpgradeNeeded as later_release:
            self.upgrade = extract_message(later_release)
            needs_upgrade = VerificationCheck("not_checked", Message("This check needs a later release."))
            self.checks = dict.fromkeys(self.checks, needs_upgrade)
            self.checks["evidence"] = VerificationCheck("not_checked", self.upgrade)
        except Refusal as refusal:
            self.checks["evidence"] = VerificationCheck(
                "failed", Message("The evidence is incomplete or damaged."), (refusal.message,)
            )

    def _check_evidence(self, report: ReportFile, beside: Path) -> None:
        self.statement, self.contract = report.statement, report.contract
        with TemporaryDirectory(prefix="railattest-") as scratch:
            unpacked = unpack(report, beside, Path(scratch))
            self.issuers_steps = list_ledger_steps(unpacked.history) + list_issue_steps(report.statement)
            evidence = check_evidence(unpacked, self.issuers_steps)
            self.checks["evidence"] = check_reservations(
                evidence, unpacked.history, self.signatures, self.trust, self.signers
            )
            if annex_check := check_annex(report.statement, beside):
                self.checks["annex"] = annex_check
            if self.previous:
                self.checks["previous"] = check_previous(self.previous, unpacked.history, report.statement)
                self.checks["keys"] = check_keys(self.previous, self.signatures)
            try:
                self._recompute(report, unpacked, Path(scratch, "workspace"))
            except UpgradeNeeded:
                raise
            except Refusal as refusal:
                summary = Message("The figures cannot be recomputed from the originals.")
                self.checks["figures"] = VerificationCheck("failed", summary, (refusal.message,))

    def _recompute(self, report: ReportFile, unpacked: UnpackedEvidence, scratch: Path) -> None:
        """Recompute the figures by the report's own method, and find what today's would say otherwise."""
        statement, entries = report.statement, unpacked.history.entries
        workspace = replay(
            entries, unpacked.originals, self.extract or scratch, with_inbox=bool(self.extract)
        )
        with workspace.open_ledger(write=False) as ledger:
            records = take_snapshot(ledger)
            results = records.compute_results(records.calendar.parse_period(statement.period))
            zone_remarks = compare_with_todays_rules(records, results.inputs.timeline.period)
            self.has_outdated_zone_rules = (
                bool(zone_remarks) and records.agreement.method.zone_rules.as_released
            )
            contents = _rebuild_contents(records, results, statement, unpacked)
            self.checks["evidence"] = check_exhibits(self.checks["evidence"], unpacked, contents)
            self.recomputed = recompute_outcome(
                records, contents, lambda revision: self._judge_agreement(revision, records.history)
            )
            if self.previous and self.checks["previous"].state == "passed":
                self.since = self.previous.find_changes(records, results)
            self.checks["verdict_table"] = check_page_one(report, contents)
            if self.render:
                # Only this needs WeasyPrint and its system libraries.
                from pipeline.report.pdf.render import render_pdf

                if records.agreement.method.has("issued_amounts"):
                    contents = add_account(records, contents)
                write_file(self.render, render_pdf(contents, page_one=lay_out_page_one(contents)).pdf)
        by_todays_method = []
        if results.inputs.agreement.method.later_corrections:
            if self.extract:  # The extracted workspace must stay as the evidence has it.
                workspace = replay(entries, unpacked.originals, scratch)
            by_todays_method = compare_with_todays_method(workspace, results)
        self.checks["figures"] = check_figures(report, results.build_document(), by_todays_method)
        self.remark_on_figures(*zone_remarks)

    def _judge_agreement(self, revision: Revision, history: History) -> AgreementProof:
        """Find whether both parties did sign an earlier revision, as the ledger says.

        The ledger is the issuer's, who may have entered signatures that were never made, or made both.
        """
        is_in_doubt = rests_on_unproved_end(revision, history, self.trust, self.signers)
        if self.previous and self.previous.is_signed_copy_of(revision, history):
            return "unproved" if is_in_doubt else "proved"
        # Each finding is True, False, or None where nothing tells.
        findings: list[bool | None] = []
        for signature in revision.signatures:
            findings.append(self.trust.recognises(signature.party, signature.certificate, self.signers))
            findings.append(is_proved(signature, revision, history) if signature.proof else None)
        has_one_key = len({each.certificate for each in revision.signatures}) < len(PARTIES)
        if has_one_key or False in findings:
            return "contradicted"
        return "proved" if all(findings) and not is_in_doubt else "unproved"


def _rebuild_contents(
    records: Snapshot, results: Results, statement: IssueStatement, unpacked: UnpackedEvidence
) -> ReportContents:
    """Return what the report must say, from the recomputed figures and the facts of its issue."""
    if statement.revision > 1 and not statement.reason:
        raise Refusal(Message("The report supersedes a revision and gives no reason."))
    contents = gather_contents(records, results, revision=statement.revision, reason=statement.reason)
    made = (statement.issued_at or contents.made).astimezone(contents.agreement.contract.zone)
    issued_after_period = statement.issued and made.date() > results.period.last_day
    if get_form_number(records.agreement.method) > 1 and not issued_after_period:
        raise Refusal(
            Message(
                "According to its own date, the report was issued before {period} had ended.",
                period=results.name,
            )
        )
    # Page one says only how many files were not read.
    unread = (("", ""),) * statement.passed_over
    return replace(contents, made=made, passed_over=unread, evidence=unpacked.evidence)
