"""Whether a report continues an older one that the verifier has kept, and what has changed since."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pipeline.figures.results.changes import Change, changed_figures
from pipeline.figures.results.period import Results
from pipeline.ledger.history import History, Revision
from pipeline.refusal import Refusal
from pipeline.report.contents import Event
from pipeline.signoff import PARTIES
from pipeline.signoff.evidence.manifest import REPORT, RESULTS
from pipeline.signoff.evidence.report_file import ReportFile, length_hashing_to, read_pdf
from pipeline.signoff.evidence.statement import IssueStatement
from pipeline.signoff.sign.keys import same_key
from pipeline.signoff.verify.figures import parse_results
from pipeline.signoff.verify.recomputed_outcome import Notices
from pipeline.signoff.verify.signatures import Signature, read_signatures
from pipeline.workspace.reporting.notices import notices
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.revisions import events_since


@dataclass(frozen=True)
class Since:
    """For the older report's period."""

    statement: IssueStatement
    events: tuple[Event, ...]
    # Verdicts and money first.
    changes: tuple[Change, ...]
    notices: Notices

    def document(self) -> dict[str, Any]:
        return {
            "report": self.statement.model_dump(exclude={"format"}),
            "entries": [asdict(event) for event in self.events],
            "changes": [{"figure": c.name, "before": c.before, "after": c.after} for c in self.changes],
            "notices": self.notices.document(),
        }


class Previous:
    def __init__(self, path: Path) -> None:
        self._pdf = read_pdf(path)
        try:
            report = ReportFile(self._pdf)
            self.statement, self._results = report.statement, parse_results(report.attachments[RESULTS])
            self._signatures = read_signatures(self._pdf)
        except Refusal as refusal:
            raise Refusal(f"--previous {path}: {refusal}") from None
        self.name = f"{self.statement.period} r{self.statement.revision}"

    def revision_in(self, history: History) -> Revision | None:
        """The entry that issued this very file."""
        statement = self.statement
        for each in history.revisions(statement.period):
            same = (each.number, each.upto) == (statement.revision, statement.ledger_entry)
            if same and length_hashing_to(each.files[REPORT], self._pdf):
                return each
        return None

    def witnesses(self, revision: Revision, history: History) -> bool:
        """Whether it is that revision, with both signatures."""
        intact = {each.party for each in self._signatures if not each.faults}
        return revision is self.revision_in(history) and intact == set(PARTIES)

    def faults(
        self, history: History, statement: IssueStatement, signatures: Sequence[Signature]
    ) -> Iterator[str]:
        old = self.statement
        yield from (
            f"{self.name}, the {s.party}'s signature: {f}." for s in self._signatures for f in s.faults
        )
        revision = self.revision_in(history)
        if old.ledger_entry > history.entry:
            yield f"This ledger ends at entry {history.entry}, and that of {self.name} at {old.ledger_entry}."
        elif history.entries[old.ledger_entry - 1].hash != old.ledger_head:
            yield f"Entry {old.ledger_entry} is not the one that {self.name} rests on: the ledger differs."
        elif not revision and old != statement:
            yield f"The ledger does not record that {self.name} was issued as that file: it was rewritten."
        kept = {each.party: each for each in self._signatures}
        for each in signatures:
            for before in kept.values():
                if same_key(each.certificate, before.certificate) != (each.party == before.party):
                    yield (
                        f'"{before.signer}" ({before.fingerprint[:16]}) signed {self.name} for the '
                        f"{before.party}; "
                        f'"{each.signer}" ({each.fingerprint[:16]}) signed this for the {each.party}.'
                    )
        for entered in revision.signatures if revision else ():
            if entered.party in kept and entered.certificate != kept[entered.party].fingerprint:
                yield f"By the ledger, another key signed {self.name} for the {entered.party}."

    def remarks(self, history: History) -> Iterator[str]:
        revision = self.revision_in(history)
        for party in sorted(
            {s.party for s in revision.signatures} - {s.party for s in self._signatures} if revision else ()
        ):
            yield f"The ledger says that the {party} signed {self.name}. Your copy has no such signature."
        between = [
            f"{r.period} r{r.number}" for r in history.revisions() if revision and r.entry > revision.entry
        ]
        if between:
            yield f"Issued in between: {', '.join(between)}. Ask for any that you were not sent."

    def since(self, now: Snapshot, results: Results) -> Since:
        if results.name != self.statement.period:
            results = now.results(now.calendar.named(self.statement.period))
        changes = [each for each in changed_figures(self._results, results.document()) if each.binds]
        changes.sort(key=lambda change: change.place[-1] not in ("verdict", "state", "net_due"))
        revision = self.revision_in(now.history)
        noticed = notices(now, results, revision) if revision else ()
        events = events_since(now.history, self.statement.ledger_entry)
        return Since(self.statement, events, tuple(changes), Notices.of(noticed, results))
