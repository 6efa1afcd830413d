"""The delivered files, summarised so that years of daily files take no more room than a few."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pipeline.messages import Message, verbatim
from pipeline.report.contents import DeliveredFile, ReadingNote, ReportContents
from pipeline.report.wording.findings import LEFT_OUT_NOTES, READING_NOTES
from pipeline.report.wording.user_text import shorten

_MOST_LISTED = 12
_NOTES_WITH_COLUMNS = ("duplicates", "filtered")


@dataclass(frozen=True)
class KindTotal:
    """The files of one kind of record, added up."""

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
    """One reading note, added up over all files. `file` is the latest that has it, and `note` is its."""

    count: int
    files: int
    file: DeliveredFile
    note: ReadingNote

    @property
    def counts_rows(self) -> bool:
        return not self.note.code.startswith(
            ("encoding_assumed", "field_absent", "header_says_", "members_not_read")
        )

    @property
    def description(self) -> Message:
        code, _, rule = self.note.code.partition(": ")
        if code in LEFT_OUT_NOTES:
            return LEFT_OUT_NOTES[code].with_values(rule=shorten(rule, 200))
        return READING_NOTES.get(code) or verbatim(shorten(self.note.code, 200))


@dataclass(frozen=True)
class FileReconciliation:
    """What the section on data quality says about the files.

    `counting` holds all files that are not withdrawn, and `listed` those of them that get a row of their own.
    """

    counting: list[DeliveredFile]
    listed: list[DeliveredFile]
    by_kind: list[KindTotal]
    notes: list[NoteTotal]
    withdrawn: list[DeliveredFile]
    # These have journeys or failures dated before the first period or after the report.
    with_stray_dates: list[DeliveredFile]


def reconcile_files(contents: ReportContents) -> FileReconciliation:
    counting = [file for file in contents.deliveries if file.withdrawn is None]
    period = contents.results.period
    listed = counting
    if len(counting) > _MOST_LISTED:
        in_period = [
            file
            for file in counting
            if (file.first_day or date.min) <= period.last_day
            and (file.last_day or date.max) >= period.first_day
        ]
        listed = in_period[-_MOST_LISTED:]
    kinds = dict.fromkeys(file.kind for file in counting)
    earliest, latest = contents.agreement.contract.first_period.first_day, contents.made.date()
    return FileReconciliation(
        counting=counting,
        listed=listed,
        by_kind=[_add_up_kind([file for file in counting if file.kind == kind]) for kind in kinds],
        notes=_add_up_notes(counting),
        withdrawn=[file for file in contents.deliveries if file.withdrawn is not None],
        with_stray_dates=[
            file
            for file in counting
            if file.kind in ("journeys", "failures")
            and ((file.first_day or earliest) < earliest or (file.last_day or latest) > latest)
        ],
    )


def _add_up_kind(files: Sequence[DeliveredFile]) -> KindTotal:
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


def _add_up_notes(files: Sequence[DeliveredFile]) -> list[NoteTotal]:
    by_code: dict[str, list[tuple[DeliveredFile, ReadingNote]]] = {}
    for file in files:
        for note in file.notes:
            if note.code not in _NOTES_WITH_COLUMNS:
                by_code.setdefault(note.code, []).append((file, note))
    return [
        NoteTotal(sum(note.count for _, note in found), len(found), *found[-1]) for found in by_code.values()
    ]
