"""Checking an issued report from the PDF alone: offline, and with no workspace."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from asn1crypto.x509 import Certificate

from pipeline import __version__
from pipeline.contract import Contract
from pipeline.figures.results.period import Results
from pipeline.ledger.durable import write_file
from pipeline.ledger.history import History, Revision
from pipeline.ledger.originals import sha256_of
from pipeline.legacy import verdict_form_1
from pipeline.method import Upgrade
from pipeline.refusal import Refusal
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import form_of
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.chronology import Moment, backwards, of_the_issuer, of_the_signers
from pipeline.signoff.evidence.manifest import RESULTS
from pipeline.signoff.evidence.report_file import ReportFile, read_pdf
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.evidence.unpack import Unpacked, unpack
from pipeline.signoff.sign.proofs import is_proved
from pipeline.signoff.sign.signers import forbidden_signers
from pipeline.signoff.verify.figures import count_values, differences, parse_results
from pipeline.signoff.verify.page_one import page_faults
from pipeline.signoff.verify.previous import Previous, Since
from pipeline.signoff.verify.recomputed_outcome import RecomputedOutcome, RecomputedTerm, reckon
from pipeline.signoff.verify.result import Verification, VerificationCheck
from pipeline.signoff.verify.signatures import Signature, read_signatures
from pipeline.signoff.verify.todays_method import by_todays_method
from pipeline.signoff.verify.trust import Trust
from pipeline.workspace.receiving.replay import replay
from pipeline.workspace.reporting.contents import contents_of
from pipeline.workspace.snapshot import Snapshot, snapshot


def verify(
    pdf: Path,
    trust: Sequence[Path] = (),
    *,
    extract: Path | None = None,
    render: Path | None = None,
    previous: Path | None = None,
    about_to_sign: Mapping[str, Certificate] | None = None,
) -> Verification:
    """A fault in the PDF is a result. Only a fault in the request is a Refusal.

    Each of `trust` is FILE or PARTY=FILE. `about_to_sign` is the verifier's own certificate, by party.
    """
    trusted = Trust.load(trust)
    if extract and extract.exists() and (not extract.is_dir() or any(extract.iterdir())):
        raise Refusal(f"--extract {extract} is not empty. Name a new folder.")
    if render and (os.path.lexists(render) or not render.parent.is_dir()):
        raise Refusal(f"--render {render} exists, or its folder does not. Name a new file.")
    older, raw = Previous(previous) if previous else None, read_pdf(pdf)
    signatures, unreadable = _signatures(raw, trusted)
    signers = {each.party: each.certificate for each in signatures} | dict(about_to_sign or {})
    content = _Content(trusted, signers, signatures, older, extract, render)
    upgrade = None
    try:
        content.check(ReportFile(raw), pdf.parent)
    except Upgrade as later:
        upgrade = str(later)
        content.checks = dict.fromkeys(
            content.checks, VerificationCheck("not_checked", "It needs a later release.")
        )
        content.checks["evidence"] = VerificationCheck("not_checked", upgrade)
    except Refusal as refusal:
        content.checks["evidence"] = VerificationCheck(
            "failed", "The evidence is not whole.", (str(refusal),)
        )
    signing = unreadable or {
        "signatures": _intact(signatures, content.moments),
        "trust": _trusted(signatures, content.contract, trusted),
    }
    return Verification(
        signing | content.checks,
        content.statement,
        signatures,
        upgrade,
        content.reckoning,
        content.since,
        hashlib.sha256(raw).hexdigest(),
    )


@contextmanager
def records_of(pdf: Path) -> Iterator[tuple[Snapshot, IssueStatement]]:
    """The records that a report rests on, read afresh from its evidence."""
    report = ReportFile(read_pdf(pdf))
    with TemporaryDirectory(prefix="railattest-") as scratch:
        unpacked = unpack(report, pdf.parent, Path(scratch))
        workspace = replay(unpacked.history.entries, unpacked.originals, Path(scratch, "workspace"))
        with workspace.open_ledger(write=False) as ledger:
            yield snapshot(ledger), report.statement


def _signatures(pdf: bytes, trust: Trust) -> tuple[tuple[Signature, ...], dict[str, VerificationCheck]]:
    try:
        return read_signatures(pdf, trust.either, trust.by_party), {}
    except Refusal as refusal:
        return (), {
            "signatures": VerificationCheck("failed", "The signatures cannot be read.", (str(refusal),)),
            "trust": VerificationCheck("not_checked", "It needs the signatures."),
        }


def _intact(signatures: Sequence[Signature], issuers: list[Moment]) -> VerificationCheck:
    if faults := [f"The {each.party}'s signature: {fault}." for each in signatures for fault in each.faults]:
        return VerificationCheck("failed", "The PDF is not as it was signed.", tuple(faults))
    if issuers and (faults := list(backwards([issuers[-1], *of_the_signers(signatures)]))):
        return VerificationCheck(
            "failed", "The report was not issued and signed in that order.", tuple(faults)
        )
    if not signatures:
        return VerificationCheck("pending", "Neither party has signed.")
    if len(signatures) < len(PARTIES):
        return VerificationCheck(
            "pending", f"Only the {signatures[0].party} has signed. That signature is intact."
        )
    return VerificationCheck(
        "passed", "Both are intact, and nothing but signatures and time-stamps followed the first."
    )


def _trusted(signatures: Sequence[Signature], contract: Contract | None, trust: Trust) -> VerificationCheck:
    signers = {each.party: each.certificate for each in signatures}
    if faults := (*forbidden_signers(signers, contract), *trust.swapped(signers)):
        return VerificationCheck("failed", "A key signed that may not.", faults)
    if any(each.faults and not each.trusted for each in signatures):
        return VerificationCheck("not_checked", "It needs intact signatures.")
    if untrusted := [f"the {each.party}" for each in signatures if not each.trusted]:
        return VerificationCheck(
            "pending",
            f"No certificate given with --trust vouches for {' or '.join(untrusted)} at the time of signing.",
        )
    if len(signatures) < len(PARTIES):
        return VerificationCheck(
            "pending", "Trusted so far; a signer is still to come." if signatures else "No signer yet."
        )
    named = any(trust.by_party.values()) or (contract and any(its for _, its in contract.certificates))
    remark = "Nothing says which certificate is whose. To rule out swapped roles, give --trust operator=FILE."
    return VerificationCheck(
        "passed", "Certificates given with --trust vouch for both signers.", remarks=(remark,) * (not named)
    )


@dataclass
class _Content:
    """The checks that need the evidence. What a fault cuts short stays not checked."""

    trust: Trust
    signers: Mapping[str, Certificate]
    signatures: tuple[Signature, ...]
    previous: Previous | None
    extract: Path | None
    render: Path | None

    statement: IssueStatement | None = None
    contract: Contract | None = None
    moments: list[Moment] = field(default_factory=list)
    reckoning: RecomputedOutcome | None = None
    since: Since | None = None

    def __post_init__(self) -> None:
        self.checks = {
            "evidence": VerificationCheck("not_checked", ""),
            "figures": VerificationCheck("not_checked", "They need the evidence."),
            "verdict_table": VerificationCheck("not_checked", "It needs the figures."),
        } | (
            {"previous": VerificationCheck("not_checked", "It needs the evidence.")} if self.previous else {}
        )

    def check(self, report: ReportFile, beside: Path) -> None:
        self.statement, self.contract = report.statement, report.contract
        with TemporaryDirectory(prefix="railattest-") as scratch:
            unpacked = unpack(report, beside, Path(scratch))
            self.moments = of_the_issuer(unpacked.history, report.statement)
            self.checks |= {"evidence": _evidence(unpacked, self.moments), **_annex(report.statement, beside)}
            if self.previous:
                self.checks["previous"] = self._continuity(self.previous, unpacked.history, report.statement)
            try:
                self._recompute(report, unpacked, Path(scratch, "workspace"))
            except Upgrade:
                raise
            except Refusal as refusal:
                summary = "They cannot be recomputed from the originals."
                self.checks["figures"] = VerificationCheck("failed", summary, (str(refusal),))

    def _recompute(self, report: ReportFile, unpacked: Unpacked, scratch: Path) -> None:
        """By the report's own method; and what today's would say otherwise."""
        statement, entries = report.statement, unpacked.history.entries
        workspace = replay(
            entries, unpacked.originals, self.extract or scratch, with_inbox=bool(self.extract)
        )
        with workspace.open_ledger(write=False) as ledger:
            records = snapshot(ledger)
            results = records.results(records.calendar.named(statement.period))
            contents = _as_issued(records, results, statement, unpacked)
            self.reckoning = reckon(records, contents, lambda signed: self._standing(signed, records.history))
            if self.previous and self.checks["previous"].state == "passed":
                self.since = self.previous.since(records, results)
            self.checks["verdict_table"] = _page_one(report, contents)
            if self.render:
                # Only this needs WeasyPrint and its system libraries.
                from pipeline.report.pdf.render import render_pdf

                write_file(self.render, render_pdf(contents).pdf)
        today = []
        if results.basis.agreement.method.later_corrections:
            if self.extract:  # that one stays as the evidence has it
                workspace = replay(entries, unpacked.originals, scratch)
            today = by_todays_method(workspace, results)
        self.checks["figures"] = _figures(report, results.document(), today)

    def _standing(self, signed: Revision, history: History) -> RecomputedTerm:
        """The ledger is the issuer's, who may have entered signatures that were never made, or made both."""
        if self.previous and self.previous.witnesses(signed, history):
            return "proved"
        known = [self.trust.recognises(s.party, s.certificate, self.signers) for s in signed.signatures]
        proved = [is_proved(s, signed, history) if s.proof else None for s in signed.signatures]
        one_key = len({s.certificate for s in signed.signatures}) < len(PARTIES)
        if one_key or False in (*known, *proved):
            return "contradicted"
        return "proved" if all((*known, *proved)) else "unproved"

    def _continuity(
        self, previous: Previous, history: History, statement: IssueStatement
    ) -> VerificationCheck:
        if faults := tuple(previous.faults(history, statement, self.signatures)):
            return VerificationCheck("failed", f"This report does not continue {previous.name}.", faults)
        summary = f"The ledger continues that of {previous.name}, and no signer has changed."
        return VerificationCheck("passed", summary, remarks=tuple(previous.remarks(history)))


def _evidence(unpacked: Unpacked, moments: list[Moment]) -> VerificationCheck:
    if faults := tuple(backwards(moments)):
        return VerificationCheck("failed", "The ledger was not kept in the order of its times.", faults)
    evidence, tomorrow = unpacked.evidence, datetime.now(UTC) + timedelta(days=1)
    where = f"in {evidence.zip_name}" if evidence.zip_name else "attached"
    return VerificationCheck(
        "passed",
        f"All {evidence.files:,} files {where} match their hashes, "
        f"and the ledger's {unpacked.history.entry:,} entries lead to the printed head.",
        remarks=tuple(
            f"By this machine's clock, {what} lies in the future." for what, t in moments[-1:] if t > tomorrow
        ),
    )


def _annex(statement: IssueStatement, beside: Path) -> dict[str, VerificationCheck]:
    present = sorted(path for path in beside.glob("*") if path.name in statement.annex and path.is_file())
    faults = tuple(
        f"{path} is not this report's: it was changed, or belongs to another revision."
        for path in present
        if sha256_of(path) != statement.annex[path.name]
    )
    if faults:
        return {
            "annex": VerificationCheck(
                "failed", "The annex beside the PDF has another hash than was issued.", faults
            )
        }
    names = ", ".join(path.name for path in present)
    return (
        {"annex": VerificationCheck("passed", f"Beside the PDF, and as issued: {names}.")} if present else {}
    )


def _as_issued(
    records: Snapshot, results: Results, statement: IssueStatement, unpacked: Unpacked
) -> ReportContents:
    if statement.revision > 1 and not statement.reason:
        raise Refusal("It supersedes a revision and gives no reason.")
    contents = contents_of(records, results, revision=statement.revision, reason=statement.reason)
    made = (statement.issued_at or contents.made).astimezone(contents.agreement.contract.zone)
    if form_of(records.agreement.method) > 1 and not (
        statement.issued and made.date() > results.period.last_day
    ):
        raise Refusal(f"By its own date, it was issued before {results.name} had ended.")
    unread = (("", ""),) * statement.passed_over
    return replace(contents, made=made, passed_over=unread, evidence=unpacked.evidence)


def _figures(report: ReportFile, recomputed: dict[str, Any], today: list[str]) -> VerificationCheck:
    try:
        stated = parse_results(report.attachments[RESULTS])
    except Refusal as refusal:
        return VerificationCheck("failed", f"{RESULTS} cannot be compared.", (str(refusal),))
    faults, remarks = differences(stated, recomputed)
    if faults:
        summary = f"Recomputed from the originals, they differ from {RESULTS}."
        if report.statement.version != __version__:
            summary += f" It was issued by railattest {report.statement.version}; this is {__version__}."
        return VerificationCheck("failed", summary, tuple(faults), (*today, *remarks))
    equal = (
        "every verdict, count and amount equals" if remarks else f"all {count_values(stated):,} values equal"
    )
    summary = f"Recomputed from the originals by method {recomputed['method']}, {equal} {RESULTS}."
    return VerificationCheck("passed", summary, remarks=(*today, *remarks))


def _page_one(report: ReportFile, contents: ReportContents) -> VerificationCheck:
    """Against the recomputed figures, so that doctoring results.json as well does not hide a false page."""
    first_form = form_of(contents.agreement.method) == 1
    try:
        if first_form:
            document = contents.results.document()
            faults = verdict_form_1.mismatches(
                report.page_texts(), report.contract, document, contents.revision
            )
        else:
            faults = page_faults(report.reader, contents)
    except Refusal as refusal:
        faults = [str(refusal)]
    if faults:
        return VerificationCheck("failed", "Page one does not state the recomputed figures.", tuple(faults))
    if first_form:
        remark = (
            "This report is by method 1, whose page one tells of no notice or doubt, and whose headline "
            "is not checked. Go by what was recomputed. If it is new, ask for one by a current release."
        )
        return VerificationCheck(
            "passed", "Page one's table states the recomputed figures and verdicts.", remarks=(remark,)
        )
    return VerificationCheck(
        "passed", "Page one shows the recomputed outcome, word for word, and nothing else."
    )
