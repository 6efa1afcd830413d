"""The pages that lead from a figure to its records, and from a record to its file, line and causes."""

from collections.abc import Hashable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.disputes.explain.record import explain_failure, explain_journey
from pipeline.disputes.explain.term import explain_judged_term
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.results.terms import RaisedDoubt
from pipeline.ledger.history import JourneyReference
from pipeline.messages import Message
from pipeline.report.wording.doubts import write_raised_doubt
from pipeline.report.wording.term_lines import list_term_lines
from pipeline.server.desk import texts
from pipeline.server.desk.case_form import CaseForm
from pipeline.server.desk.cases import make_key
from pipeline.server.desk.finding import find_record
from pipeline.server.desk.overview import draw_term_history
from pipeline.server.desk.page import Page
from pipeline.server.desk.tables import TableLinks, cut_page, format_section, search_table
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.period_status import PeriodStatus


class ListedDoubt(NamedTuple):
    """A doubt as a page lists it. One about missing records cannot be confirmed, only mended."""

    code: str
    sentence: str
    can_be_confirmed: bool


class RecordGroup(NamedTuple):
    """A section of an explanation that lists records, with its table translated and searched."""

    heading: Message
    lines: list[Message]
    table: pl.DataFrame


def show_term(page: Page) -> Response:
    status = page.require_status()
    asked = (page.read_query("kind"), page.request.query_params.get("id"))
    lines = list_term_lines(status.contents.results, page.language)
    line = next((line for line in lines if (line.term.kind.table, line.term.name) == asked), None)
    if line is None:
        raise HTTPException(404)
    sections = page.reader.compute(
        ("term", str(page.period), asked),
        lambda: make_stamp(status),
        lambda: explain_judged_term(status.snapshot, status.computation, line.term, at_desk=True),
    )
    return page.render(
        "term",
        line=line,
        chart=draw_term_history(line, page.language),
        doubts=[doubt for doubt in list_doubts(page, status) if doubt.code in line.term.doubt_codes],
        **browse_sections(page, status, sections),
    )


def list_doubts(page: Page, status: PeriodStatus) -> list[ListedDoubt]:
    """Return the period's doubts, beginning with the one on which most money depends."""
    results = status.contents.results
    return [
        ListedDoubt(
            doubt.code,
            write_raised_doubt(doubt, results, page.language, at_desk=True),
            doubt.code not in MISSING_RECORDS,
        )
        for doubt in sorted(results.doubts, key=_get_amount_at_stake, reverse=True)
    ]


def _get_amount_at_stake(doubt: RaisedDoubt) -> Decimal:
    return Decimal("Infinity") if doubt.at_stake is None else doubt.at_stake


def make_stamp(status: PeriodStatus) -> Hashable:
    """Return the cache's stamp for a value that is computed from a period's status."""
    return status.snapshot.head, status.contents.results.as_of


def browse_sections(page: Page, status: PeriodStatus, sections: list[ExplanationSection]) -> dict[str, Any]:
    """Return a template's values for an explanation: its working, and one page of one group of records.

    The group is the one that is asked for, or else the first in which the search finds something.
    """
    groups = [_make_group(page, status, section) for section in sections if section.table is not None]
    first_with_rows = next((index for index, group in enumerate(groups) if len(group.table)), 0)
    chosen = min(page.read_number("group", first_with_rows), len(groups) - 1)
    return {
        "working": [section for section in sections if section.table is None],
        "groups": groups,
        "chosen": chosen,
        "shown": cut_page(groups[chosen].table, page.read_number("page")) if groups else None,
        "links": TableLinks(page.link_to, status.snapshot, (section.places for section in sections)),
    }


def _make_group(page: Page, status: PeriodStatus, section: ExplanationSection) -> RecordGroup:
    # The heading has no count, because the page counts the rows that the search leaves.
    heading = texts.RECORD_GROUPS.get(section.counts_as or "") or section.label or section.heading
    causes = status.snapshot.agreement.causes
    table = search_table(format_section(section, page.language.say), page.read_query("q"), causes)
    return RecordGroup(heading, list(section.lines), table)


def show_record(page: Page) -> Response:
    """Explain the `journey` or the `failure` in the address. The search form sends `id` and `date`."""
    status = page.require_status()
    journey_name, failure_id = page.read_query("journey"), page.read_query("failure")
    journey = _parse_journey(journey_name)
    if journey:
        title = Message("Journey {name}", name=journey_name)
        subject = {"service_date": str(journey[0]), "journey_id": journey[1]}
        reference = JourneyReference(service_date=journey[0], journey_id=journey[1])
        exhibits = [each for each in status.snapshot.history.exhibits if each.journey == reference]
    elif failure_id:
        title = Message("Failure {name}", name=failure_id)
        subject = {"failure_id": failure_id}
        exhibits = [each for each in status.snapshot.history.exhibits if each.failure == failure_id]
    elif {"id", "date"} & set(page.request.query_params):
        return find_record(page)
    else:
        raise HTTPException(404)

    def explain(snapshot: Snapshot) -> list[ExplanationSection]:
        if not page.may_act:  # The other party is not shown a file that is kept out of the evidence.
            shared = [each for each in snapshot.deliveries if snapshot.history.is_in_evidence(each)]
            snapshot = snapshot.suppose(Scenario(deliveries=shared))
        if journey:
            return explain_journey(snapshot, status.computation, *journey, with_exhibits=False)
        return explain_failure(snapshot, status.computation, failure_id, with_exhibits=False)

    key = ("record", str(page.period), make_stamp(status), journey or failure_id, page.may_act)
    sections = page.reader.read_ledger(key, explain)
    say = page.language.say
    return page.render(
        "record",
        title=title,
        sections=[(each, None if each.table is None else format_section(each, say)) for each in sections],
        key=make_key(subject),
        is_failure=journey is None,
        form=CaseForm(),
        exhibits=exhibits,
        status=status,
        links=TableLinks(page.link_to, status.snapshot, (section.places for section in sections)),
    )


def _parse_journey(name: str) -> tuple[date, str] | None:
    """Return the service date and the id in a name such as 2026-03-01/M101, or None if it is no such name."""
    day, _, journey_id = name.partition("/")
    try:
        return (date.fromisoformat(day.strip()), journey_id.strip()) if journey_id.strip() else None
    except ValueError:
        return None
