"""This module finds out how a file would be read, without storing it. `check` and the desk both show that."""

from dataclasses import dataclass, field

import polars as pl

from checks.fields import RECORD_KINDS
from pipeline.intake.faults import FileRefused
from pipeline.intake.inbox import InboxFile
from pipeline.intake.proposal import ProposalContext, Trial
from pipeline.intake.proposal.other_kinds import find_likely_column
from pipeline.intake.proposal.trial import count_reading, summarise_reading
from pipeline.intake.reading import FileReading, read_delivery
from pipeline.intake.sources.choosing import choose_source
from pipeline.intake.sources.model import Source, Sources

_FIRST_ROWS = 5


@dataclass(frozen=True)
class Examination:
    """An examination says how a file reads by the sources as they are."""

    source: Source | None
    """This source applies to the file. Without one, the file must have the standard columns."""
    trial: Trial
    overlooked_columns: dict[str, str] = field(default_factory=dict)
    """For each field that is not read, this is the header of a column that seems to hold it."""
    first_rows: pl.DataFrame | None = None
    """These are the first rows as understood, without the fields that the file leaves empty."""
    journey_ids: list[pl.DataFrame] = field(default_factory=list)
    """These batches hold each row's service date and journey id, if they were asked for."""
    unread: tuple[str, ...] = ()
    """These columns of the file are not read."""

    @property
    def needs_source(self) -> bool:
        """This says whether the remedy is a proposal, and not to mend some cells or the source by hand."""
        if self.trial.refusal is None:
            return False
        if self.source and self.source.columns:
            return bool(self.source.open_choices) or self.trial.refusal.has_unknown_values
        return self.trial.refusal.source_could_mend


def examine_file(
    file: InboxFile,
    sources: Sources,
    context: ProposalContext,
    *,
    shown_as: str,
    in_detail: bool = True,
    with_journey_ids: bool = False,
) -> Examination:
    """Read a file and store nothing. A refusal calls the file `shown_as`, and is returned in the trial.

    Without `in_detail`, the facts and the first rows are left out, which saves a pass over the rows.
    """
    timezone = context.timezone
    source = choose_source(sources, file.kind, file.name, file.path, timezone, context.method)
    try:
        with read_delivery(
            file.path,
            name=shown_as,
            kind=file.kind,
            source=source,
            timezone=timezone,
            method=context.method,
        ) as reading:
            trial, first_rows, journey_ids = count_reading(reading), None, []
            if in_detail:
                trial, first_rows = summarise_reading(file.kind, reading, timezone), _take_first_rows(reading)
            if with_journey_ids:
                journey_ids = [rows.select("service_date", "journey_id") for rows in reading.read_batches()]
            overlooked = _find_overlooked_columns(file.kind, reading)
            return Examination(source, trial, overlooked, first_rows, journey_ids, reading.unread)
    except FileRefused as refusal:
        return Examination(source, Trial(refusal))


def drop_empty_fields(rows: pl.DataFrame) -> pl.DataFrame:
    """Return `file_line`, followed by the fields that are filled in any of the rows."""
    filled = [name for name in rows.columns if name != "file_line" and rows[name].count()]
    return rows.select("file_line", *filled)


def _take_first_rows(reading: FileReading) -> pl.DataFrame | None:
    batch = next(reading.read_batches(), None)
    return None if batch is None else drop_empty_fields(batch).head(_FIRST_ROWS)


def _find_overlooked_columns(kind: str, reading: FileReading) -> dict[str, str]:
    unread_fields = [name for name in RECORD_KINDS[kind].names if name not in reading.fields]
    return {name: header for name in unread_fields if (header := find_likely_column(name, reading.unread))}
