"""This module checks that a report continues an older one that the verifier kept, and finds what changed."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pipeline.disputes.audit import list_entries
from pipeline.figures.results.changes import FigureChange, find_changed_figures
from pipeline.figures.results.period import Results
from pipeline.ledger.history import History, Revision
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.contents import LedgerEvent
from pipeline.signoff import OTHER_PARTY, PARTIES, PARTY_WORDS
from pipeline.signoff.evidence.manifest import REPORT, RESULTS
from pipeline.signoff.evidence.report_file import ReportFile, find_earlier_length, read_pdf
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.sign.keys import have_same_key
from pipeline.signoff.verify.figures import parse_results
from pipeline.signoff.verify.recomputed_outcome import NoticeList
from pipeline.signoff.verify.signatures import Signature, read_signatures
from pipeline.signoff.verify.trust import Trust, bears_other_partys_name
from pipeline.workspace.reporting.notices import find_notices
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.revisions import list_period_events


@dataclass(frozen=True)
class ChangesSincePrevious:
    """This is what has happened to the older report's period since that report was issued."""

    statement: IssueStatement
    # These entries can change its figures. `all_entries` describes every entry since, by its number.
    events: tuple[LedgerEvent, ...]
    all_entries: dict[int, str]
    # Verdicts and money come first.
    changes: tuple[FigureChange, ...]
    notices: NoticeList
    # This is the older report's results.json.
    results_before: dict[str, Any]

    def to_document(self) -> dict[str, Any]:
        return {
            "report": self.statement.model_dump(exclude={"format"}),
            "entries": [asdict(event) for event in self.events],
            "all_entries": [{"entry": entry, "what": words} for entry, words in self.all_entries.items()],
            "changes": [
                {"figure": each.name, "before": each.before, "after": each.after} for each in self.changes
            ],
            "notices": self.notices.to_document(),
        }


class PreviousReport:
    """This is the verifier's own copy of an earlier report, as given with `--previous`.

    Two things are compared, each by itself: whether the ledger goes on from that report's, and whether each
    party still signs with the same key.
    """

    def __init__(self, path: Path, trust: Trust) -> None:
        self._pdf, self._trust = read_pdf(path), trust
        try:
            self._report = ReportFile(self._pdf)
            self.statement = self._report.statement
            self._results = parse_results(self._report.attachments[RESULTS])
            self._signatures = read_signatures(self._pdf, trust.either, trust.by_party)
        except Refusal as refusal:
            raise Refusal(
                Message(
                    "--previous {file}: {refusal}",
                    file=path,
                    refusal=refusal.message,
                    at_desk=Message("Your copy of the last report cannot be used: {refusal}"),
                )
            ) from None
        self.name = f"{self.statement.period} r{self.statement.revision}"

    def find_revision(self, history: History) -> Revision | None:
        """Return the ledger's record of the issue of this very file."""
        statement = self.statement
        for revision in history.list_revisions(statement.period):
            is_same = (revision.number, revision.upto) == (statement.revision, statement.ledger_entry)
            if is_same and find_earlier_length(revision.files[REPORT], self._pdf):
                return revision
        return None

    def is_signed_copy_of(self, revision: Revision, history: History) -> bool:
        """Return whether this file is that revision, with both signatures intact."""
        intact = {each.party for each in self._signatures if not each.faults}
        return revision is self.find_revision(history) and intact == set(PARTIES)

    def find_ledger_faults(self, history: History, statement: IssueStatement) -> Iterator[Message]:
        """Yield each way in which the later report, with this ledger and statement, breaks with this one."""
        for signature in self._signatures:
            for fault in signature.faults:
                yield Message(
                    "{report}, the {party}'s signature: {fault}.",
                    report=self.name,
                    party=PARTY_WORDS[signature.party],
                    fault=fault,
                )
        older, revision = self.statement, self.find_revision(history)
        if older.ledger_entry > history.entry:
            yield Message(
                "This ledger ends at entry {entry:d}, and that of {report} at {older_entry:d}.",
                entry=history.entry,
                report=self.name,
                older_entry=older.ledger_entry,
            )
        elif history.entries[older.ledger_entry - 1].hash != older.ledger_head:
            yield Message(
                "Entry {entry:d} is not the one that {report} rests on: the ledger differs.",
                entry=older.ledger_entry,
                report=self.name,
            )
        elif not revision and older != statement:
            yield Message(
                "The ledger does not record that {report} was issued as that file: it was rewritten.",
                report=self.name,
            )
        kept = {each.party: each for each in self._signatures}
        for recorded in revision.signatures if revision else ():
            own = kept.get(recorded.party)
            if own and recorded.certificate != own.fingerprint:
                yield Message(
                    "According to the ledger, another key signed {report} for the {party}.",
                    report=self.name,
                    party=PARTY_WORDS[recorded.party],
                )
            elif own and (recorded.reservation, recorded.lifts) != (own.reservation, own.lifts):
                yield Message(
                    "Entry {entry:d} does not record the reservations that the {party} made or lifted when "
                    "it signed {period} r{number:d}.",
                    entry=recorded.entry,
                    party=PARTY_WORDS[recorded.party],
                    period=older.period,
                    number=older.revision,
                )

    def list_ledger_remarks(self, history: History) -> Iterator[Message]:
        revision = self.find_revision(history)
        if revision is None:
            return
        recorded = {each.party for each in revision.signatures}
        for party in sorted(recorded - {each.party for each in self._signatures}):
            yield Message(
                "The ledger says that the {party} signed {report}. Your copy has no such signature.",
                party=PARTY_WORDS.get(party, party),
                report=self.name,
            )
        for signature in self._signatures:
            if signature.reservation and signature.party not in recorded:
                yield Message(
                    "The {party} signed {report} with a reservation, which the ledger lacks. So this report "
                    "does not allow for it: “{text}”",
                    party=PARTY_WORDS[signature.party],
                    report=self.name,
                    text=signature.reservation,
                )
        between = [
            f"{each.period} r{each.number}"
            for each in history.list_revisions()
            if each.entry > revision.entry
        ]
        if between:
            yield Message(
                "Issued in between: {reports}. Ask for any that you were not sent.",
                reports=", ".join(between),
            )

    def compare_keys(self, signatures: Sequence[Signature]) -> tuple[list[Message], list[Message]]:
        """Return the faults and the remarks on how the later report's keys differ from this one's."""
        faults, remarks = [], []
        for before in self._signatures:
            owner = self._find_owner(before, signatures)
            if owner != before.party:
                remarks.append(
                    Message(
                        '"{signer}" signed {report} for the {party}, but is taken to be the {owner}.',
                        signer=before.signer,
                        report=self.name,
                        party=PARTY_WORDS[before.party],
                        owner=PARTY_WORDS[owner],
                    )
                )
            for now in signatures:
                same_key = have_same_key(now.certificate, before.certificate)
                # A party keeps its key, and the other party has another one.
                if same_key == (now.party == owner):
                    continue
                if now.party == owner and _is_certified_alike(before, now):
                    remarks.append(
                        Message(
                            "The {party} signs with a new key. The same trusted authority has "
                            'certified both for "{signer}".',
                            party=PARTY_WORDS[owner],
                            signer=now.signer,
                        )
                    )
                else:
                    faults.append(self._describe_key_change(before, now))
        return faults, remarks

    def _find_owner(self, signature: Signature, later: Sequence[Signature]) -> str:
        """Return the party whose key it is, so that a signature in the wrong role binds no later report."""
        party, certificate = signature.party, signature.certificate
        if any(each.party == party and have_same_key(each.certificate, certificate) for each in later):
            return party
        if self._trust.is_for_other_party(party, certificate):
            return OTHER_PARTY[party]
        if bears_other_partys_name(party, certificate, self._report.contract):
            return OTHER_PARTY[party]
        return party

    def _describe_key_change(self, before: Signature, now: Signature) -> Message:
        return Message(
            '"{signer_before}" ({key_before}) signed {report} for the {party_before}; '
            '"{signer}" ({key}) signed this for the {party}.',
            signer_before=before.signer,
            key_before=before.fingerprint[:16],
            report=self.name,
            party_before=PARTY_WORDS[before.party],
            signer=now.signer,
            key=now.fingerprint[:16],
            party=PARTY_WORDS[now.party],
        )

    def find_changes(self, records: Snapshot, results: Results) -> ChangesSincePrevious:
        """Compare this report's figures with those that the later report's records give for its period."""
        if results.name != self.statement.period:
            results = records.compute_results(records.calendar.parse_period(self.statement.period))
        changes = [
            each for each in find_changed_figures(self._results, results.build_document()) if each.is_binding
        ]
        changes.sort(key=lambda change: change.place[-1] not in ("verdict", "state", "net_due"))
        revision = self.find_revision(records.history)
        noticed = find_notices(records, results, revision) if revision else ()
        events = list_period_events(records, results.inputs.timeline.period, self.statement.ledger_entry)
        later_entries = list_entries(records.history)[self.statement.ledger_entry :]
        all_entries = {
            entry: f"{row['kind']} {row['what']}"
            for entry, row in enumerate(later_entries, start=self.statement.ledger_entry + 1)
        }
        return ChangesSincePrevious(
            self.statement,
            events,
            all_entries,
            tuple(changes),
            NoticeList(tuple(noticed), results),
            self._results,
        )


def _is_certified_alike(before: Signature, now: Signature) -> bool:
    """Return whether one trusted authority certified both keys for the same subject.

    A service for qualified remote signatures makes a new key and certificate for each signature.
    """
    same_authority = before.authority is not None and before.authority == now.authority
    return same_authority and before.certificate.subject == now.certificate.subject
