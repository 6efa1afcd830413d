"""The delivered files, summarised so that years of daily files take no more room than a few."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pipeline.report.contents import DeliveredFile, ReadingNote, ReportContents

LISTED = 12
# These two have columns of their own.
_RECONCILED = ("duplicates", "filtered")


@dataclass(frozen=True)
class KindTotal:
    kind: str
    files: int
    first_day: date | None
    last_day: date | None
    received: int
    counted: int
    duplicates: int
    filtered: int


@dataclass(frozen=True)
class NoteTotal:
    count: int
    files: int
    # The latest file that has the note.
    file: DeliveredFile
    note: ReadingNote

    @property
    def counts_rows(self) -> bool:
        return not self.note.code.startswith(("encoding_assumed", "field_absent", "header_says_"))


@dataclass(frozen=True)
class Reconciliation:
    counting: list[DeliveredFile]
    listed: list[DeliveredFile]
    by_kind: list[KindTotal]
    notes: list[NoteTotal]
    withdrawn: list[DeliveredFile]
    # With journeys or failures dated before the first period or after the report, which no figure counts.
    astray: list[DeliveredFile]


def reconciliation(contents: ReportContents) -> Reconciliation:
    counting = [file for file in contents.deliveries if file.withdrawn is None]
    period = contents.results.period
    listed = counting
    if len(counting) > LISTED:
        listed = [
            file
            for file in counting
            if (file.first_day or date.min) <= period.last_day
            and (file.last_day or date.max) >= period.first_day
        ][-LISTED:]
    earliest, latest = contents.agreement.contract.first_period.first_day, contents.made.date()
    return Reconciliation(
        counting=counting,
        listed=listed,
        by_kind=[_total([f for f in counting if f.kind == kind]) for kind in {f.kind: 0 for f in counting}],
        notes=_notes(counting),
        withdrawn=[file for file in contents.deliveries if file.withdrawn is not None],
        astray=[
            file
            for file in counting
            if file.kind in ("journeys", "failures")
            and ((file.first_day or earliest) < earliest or (file.last_day or latest) > latest)
        ],
    )


def _total(files: Sequence[DeliveredFile]) -> KindTotal:
    return KindTotal(
        kind=files[0].kind,
        files=len(files),
        first_day=min((file.first_day for file in files if file.first_day), default=None),
        last_day=max((file.last_day for file in files if file.last_day), default=None),
        received=sum(file.received for file in files),
        counted=sum(file.counted for file in files),
        duplicates=sum(file.duplicates for file in files),
        filtered=sum(file.filtered for file in files),
    )


def _notes(files: Sequence[DeliveredFile]) -> list[NoteTotal]:
    by_code: dict[str, list[tuple[DeliveredFile, ReadingNote]]] = {}
    for file in files:
        for note in file.notes:
            if note.code not in _RECONCILED:
                by_code.setdefault(note.code, []).append((file, note))
    return [
        NoteTotal(sum(note.count for _, note in found), len(found), *found[-1]) for found in by_code.values()
    ]
