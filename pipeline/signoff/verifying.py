"""Checking an issued report from the PDF alone: offline, and with no workspace."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from asn1crypto.x509 import Certificate

from pipeline import __version__
from pipeline.contract import Contract
from pipeline.ledger.durable import write_file
from pipeline.method import Upgrade
from pipeline.refusal import Refusal
from pipeline.report.verdict_form import mismatches
from pipeline.signoff import PARTIES
from pipeline.signoff.comparison import count_values, differences, parse_results
from pipeline.signoff.keys import load_certificates
from pipeline.signoff.manifest import RESULTS
from pipeline.signoff.report_file import ReportFile, read_pdf
from pipeline.signoff.signatures import Signature, read_signatures
from pipeline.signoff.signers import forbidden_signers
from pipeline.signoff.statement import Statement
from pipeline.signoff.todays_method import by_todays_method
from pipeline.signoff.unpacking import Unpacked, unpack
from pipeline.signoff.verification import Check, Verification
from pipeline.workspace.replay import replay
from pipeline.workspace.snapshot import snapshot


def verify(
    pdf: Path, trust: Sequence[Path] = (), *, extract: Path | None = None, render: Path | None = None
) -> Verification:
    """A fault in the PDF is a result. Only a fault in the request is a Refusal."""
    trusted = [certificate for path in trust for certificate in load_certificates(path)]
    if extract and extract.exists() and (not extract.is_dir() or any(extract.iterdir())):
        raise Refusal(f"--extract {extract} is not empty. Name a new folder.")
    if render and (os.path.lexists(render) or not render.parent.is_dir()):
        raise Refusal(f"--render {render} exists, or its folder does not. Name a new file.")
    raw = read_pdf(pdf)
    statement: Statement | None = None
    contract: Contract | None = None
    upgrade = None
    with TemporaryDirectory(prefix="railattest-") as scratch:
        try:
            report = ReportFile(raw)
            statement, contract = report.statement, report.contract
            unpacked = unpack(report, pdf.parent, Path(scratch))
            content = _check_content(report, unpacked, Path(scratch, "workspace"), extract, render)
        except Upgrade as later:
            upgrade = str(later)
            content = dict.fromkeys(
                ("evidence", "figures", "verdict_table"), Check("not_checked", "It needs a later release.")
            )
            content["evidence"] = Check("not_checked", upgrade)
        except Refusal as refusal:
            content = {
                "evidence": Check("failed", "The evidence is not whole.", (str(refusal),)),
                "figures": Check("not_checked", "They need the evidence."),
                "verdict_table": Check("not_checked", "It needs the figures."),
            }
    signatures, signing = _check_signing(raw, trusted, contract)
    return Verification(signing | content, statement, signatures, upgrade)


def _check_signing(
    pdf: bytes, trusted: Sequence[Certificate], contract: Contract | None
) -> tuple[tuple[Signature, ...], dict[str, Check]]:
    try:
        signatures = read_signatures(pdf, trusted)
    except Refusal as refusal:
        return (), {
            "signatures": Check("failed", "The signatures cannot be read.", (str(refusal),)),
            "trust": Check("not_checked", "It needs the signatures."),
        }
    return signatures, {"signatures": _intact(signatures), "trust": _trusted(signatures, contract)}


def _intact(signatures: Sequence[Signature]) -> Check:
    if faults := [f"The {each.party}'s signature: {fault}." for each in signatures for fault in each.faults]:
        return Check("failed", "The PDF is not as it was signed.", tuple(faults))
    if not signatures:
        return Check("pending", "Neither party has signed.")
    if len(signatures) < len(PARTIES):
        return Check("pending", f"Only the {signatures[0].party} has signed. That signature is intact.")
    return Check("passed", "Both are intact, and nothing but a signature was added after the first.")


def _trusted(signatures: Sequence[Signature], contract: Contract | None) -> Check:
    if faults := tuple(forbidden_signers({each.party: each.certificate for each in signatures}, contract)):
        return Check("failed", "A key signed that may not.", faults)
    if any(each.faults and not each.trusted for each in signatures):
        return Check("not_checked", "It needs intact signatures.")
    if untrusted := [f"the {each.party}" for each in signatures if not each.trusted]:
        return Check(
            "pending",
            f"No certificate given with --trust vouches for {' or '.join(untrusted)} at the time of signing.",
        )
    if len(signatures) < len(PARTIES):
        return Check(
            "pending", "Trusted so far; a signer is still to come." if signatures else "No signer yet."
        )
    return Check("passed", "Certificates given with --trust vouch for both signers.")


def _check_content(
    report: ReportFile, unpacked: Unpacked, scratch: Path, extract: Path | None, render: Path | None
) -> dict[str, Check]:
    evidence = unpacked.evidence
    where = f"in {evidence.zip_name}" if evidence.zip_name else "attached"
    checks = {
        "evidence": Check(
            "passed",
            f"All {evidence.files:,} files {where} match their hashes, "
            f"and the ledger's {unpacked.history.entry:,} entries lead to the printed head.",
        )
    }
    try:
        recomputed, today = _recompute(report.statement, unpacked, scratch, extract, render)
    except Upgrade:
        raise
    except Refusal as refusal:
        return checks | {
            "figures": Check("failed", "They cannot be recomputed from the originals.", (str(refusal),)),
            "verdict_table": Check("not_checked", "It needs the figures."),
        }
    return checks | {
        "figures": _figures(report, recomputed, today),
        "verdict_table": _table(report, recomputed),
    }


def _recompute(
    statement: Statement, unpacked: Unpacked, scratch: Path, extract: Path | None, render: Path | None
) -> tuple[dict[str, Any], list[str]]:
    """The figures by the report's own method, and what today's would say otherwise."""
    entries = unpacked.history.entries
    workspace = replay(entries, unpacked.originals, extract or scratch, with_inbox=bool(extract))
    with workspace.open_ledger(write=False) as ledger:
        records = snapshot(ledger)
        results = records.results(records.calendar.named(statement.period))
        if render:
            # Only this needs WeasyPrint and its system libraries.
            from pipeline.report.pdf import render_pdf
            from pipeline.workspace.contents import contents_of

            afresh = contents_of(records, results, revision=statement.revision, reason=statement.reason)
            write_file(render, render_pdf(replace(afresh, evidence=unpacked.evidence)).pdf)
    if not results.basis.agreement.method.later_corrections:
        return results.document(), []
    if extract:  # that one stays as the evidence has it
        workspace = replay(entries, unpacked.originals, scratch)
    return results.document(), by_todays_method(workspace, results)


def _figures(report: ReportFile, recomputed: dict[str, Any], today: list[str]) -> Check:
    try:
        stated = parse_results(report.attachments[RESULTS])
    except Refusal as refusal:
        return Check("failed", f"{RESULTS} cannot be compared.", (str(refusal),))
    faults, remarks = differences(stated, recomputed)
    if faults:
        summary = f"Recomputed from the originals, they differ from {RESULTS}."
        if report.statement.version != __version__:
            summary += f" It was issued by railattest {report.statement.version}; this is {__version__}."
        return Check("failed", summary, tuple(faults), (*today, *remarks))
    equal = (
        "every verdict, count and amount equals" if remarks else f"all {count_values(stated):,} values equal"
    )
    summary = f"Recomputed from the originals by method {recomputed['method']}, {equal} {RESULTS}."
    return Check("passed", summary, remarks=(*today, *remarks))


def _table(report: ReportFile, recomputed: dict[str, Any]) -> Check:
    """Against the recomputed figures, so that doctoring results.json as well does not hide a false table."""
    try:
        faults = mismatches(report.page_texts(), report.contract, recomputed, report.statement.revision)
    except Refusal as refusal:
        faults = [str(refusal)]
    if faults:
        return Check("failed", "Page one does not state the recomputed figures.", tuple(faults))
    return Check("passed", "Page one states the recomputed figures and verdicts.")
