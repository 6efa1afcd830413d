"""Proposes the small kinds of record, whose few columns are told apart by their names and types."""

from checks.fields import RECORD_KINDS
from pipeline.intake.formats.names import folded
from pipeline.intake.proposal import moments
from pipeline.intake.proposal.draft import Draft
from pipeline.intake.proposal.survey import Survey
from pipeline.intake.proposal.vocabulary import header_says

_NOTIONS = {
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


def propose_by_name(draft: Draft, survey: Survey) -> None:
    for field in RECORD_KINDS[draft.kind].fields:
        notions = _NOTIONS[field.name]
        if field.type == "text":
            coded = draft.coded(survey) if field.name == "cause_code" else []
            draft.text(field.name, coded or survey.saying(*notions), survey)
            continue
        found = moments.dates(survey) if field.type == "date" else moments.instants(survey)
        found = [each for each in found if draft.free(each.columns) and not each.says("bookkeeping")]
        named = [each for each in found if any(column.says(*notions) for column in each.columns)]
        named = [each for each in found if folded(each.name) == folded(field.name)] or named
        if named or field.required:
            moments.choose(draft, field.name, named or found, is_sure=bool(named) or field.type == "date")


def likely_column(field: str, header: tuple[str, ...]) -> str | None:
    """Of columns that are not read, one that seems to hold a field."""
    same = [cell for cell in header if folded(cell) == folded(field)]
    notions = _NOTIONS.get(field, ()) if field in ("cause_code", "status", "unit", "delay_seconds") else ()
    return next(iter(same or [cell for cell in header if header_says(cell).intersection(notions)]), None)
