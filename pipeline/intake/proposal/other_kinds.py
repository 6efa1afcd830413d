"""This module proposes how to read the small kinds of record, whose columns are told apart by their names."""

from checks.fields import RECORD_KINDS
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.dates_and_times import choose_time, find_dates, find_instants
from pipeline.intake.proposal.draft import SourceDraft
from pipeline.intake.proposal.survey import ColumnSample, Survey
from pipeline.intake.proposal.vocabulary import find_header_topics

_TOPICS_BY_FIELD = {
    "service_date": ("service_day",),
    "journey_id": ("journey",),
    "cause_code": ("cause",),
    "failure_id": ("order",),
    "reported_at": ("reported", "time"),
    "decided_at": ("decided",),
    "decided_by": ("by", "decided"),
    "declared_by": ("by",),
    "reason": ("justification",),
    "from": ("start",),
    "to": ("end",),
    "unit": ("unit",),
    "in_service_from": ("start", "in_service"),
    "in_service_to": ("end", "retired"),
    "status": ("status", "cancelled"),
    "line": ("line",),
    "delay_seconds": ("delay",),
}


def propose_by_name(draft: SourceDraft, survey: Survey) -> None:
    for field in RECORD_KINDS[draft.kind].fields:
        if draft.kind == "rulings" and field.type in ("boolean", "number"):
            # These columns overrule a record, so none is proposed unless it has the field's own name.
            draft.choose_text_column(field.name, _find_named_after(field.name, survey), survey)
            continue
        topics = _TOPICS_BY_FIELD.get(field.name, ())
        if field.type not in ("date", "instant"):
            with_codes = draft.find_cause_columns(survey) if field.name == "cause_code" else []
            likely = with_codes or survey.find_columns(*topics) or _find_named_after(field.name, survey)
            draft.choose_text_column(field.name, likely, survey)
            continue
        times = find_dates(survey) if field.type == "date" else find_instants(survey)
        times = [
            time for time in times if draft.filter_unused(time.columns) and not time.is_about("bookkeeping")
        ]
        exact = [
            time for time in times if normalize_column_name(time.name) == normalize_column_name(field.name)
        ]
        named = exact or [time for time in times if any(column.is_about(*topics) for column in time.columns)]
        if named or field.required:
            choose_time(draft, field.name, named or times, is_sure=bool(named) or field.type == "date")


def _find_named_after(field: str, survey: Survey) -> list[ColumnSample]:
    return [column for column in survey.columns if column.words == set(field.split("_"))]


def find_likely_column(field: str, unread: tuple[str, ...]) -> str | None:
    """Return the header of a column that is not read, and yet seems to hold this field."""
    likely = [header for header in unread if normalize_column_name(header) == normalize_column_name(field)]
    if field in ("cause_code", "status", "unit", "delay_seconds"):
        likely += [
            header for header in unread if find_header_topics(header).intersection(_TOPICS_BY_FIELD[field])
        ]
    return likely[0] if likely else None
