"""From a figure to its records, and from a record to its file, line and chain of causes."""

import re
from collections.abc import Hashable
from dataclasses import replace
from datetime import date
from math import inf
from typing import Any

from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.disputes.explain.record import explain_failure, explain_journey
from pipeline.disputes.explain.term import COUNTS_AS, explain_term
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.results.terms import RaisedDoubt
from pipeline.report.wording.doubts import raised_sentence
from pipeline.report.wording.term_lines import lines_of
from pipeline.server.desk.overview import chart
from pipeline.server.desk.page import Page
from pipeline.server.desk.tables import Links, paged, searched
from pipeline.workspace.status.period_status import PeriodStatus


def term(page: Page) -> Response:
    docket, asked = page.required_docket(), (page.query("kind"), page.request.query_params.get("id"))
    lines = lines_of(docket.contents.results, page.language)
    line = next((x for x in lines if (x.term.kind.table, x.term.name) == asked), None)
    if line is None:
        raise HTTPException(404)

    def explained() -> list[ExplanationSection]:
        """Terms of several kinds may share an id, and each begins with its title."""
        sections = explain_term(docket.snapshot, docket.computation, line.term.name, of_journeys=None)
        own, titles = [], [x.term.title for x in lines if x.term.name == line.term.name]
        title = None
        for section in sections:
            if titles and section.heading.startswith(titles[0]):
                title = titles.pop(0)
            if title == line.term.title:
                own.append(section)
        return own

    sections = page.reader.kept(("term", str(page.period), asked), lambda: stamp(docket), explained)
    doubts = [each for each in doubts_in_words(page, docket) if each[0].code in line.figures.doubts]
    return page.render(
        "term",
        line=line,
        chart=chart(line, page.language),
        doubts=doubts,
        **browsable(page, docket, sections),
    )


def doubts_in_words(page: Page, docket: PeriodStatus) -> list[tuple[RaisedDoubt, str, bool]]:
    """The dearest first, each with its sentence and whether it can be confirmed."""
    results = docket.contents.results
    return [
        (each, raised_sentence(each, results, page.language), each.code not in MISSING_RECORDS)
        for each in sorted(results.doubts, key=lambda d: -inf if d.at_stake is None else -d.at_stake)
    ]


def stamp(docket: PeriodStatus) -> Hashable:
    return docket.snapshot.head, docket.contents.results.as_of


def browsable(page: Page, docket: PeriodStatus, sections: list[ExplanationSection]) -> dict[str, Any]:
    """The sections in words, and of those with records the one that is asked for or has what is searched."""
    groups = []
    for section in sections:
        if section.table is not None:
            # The page gives the count, of what the search leaves.
            heading = re.sub(r": [0-9,]+$", "", section.heading)
            for code, label in COUNTS_AS.items():
                if heading == label:
                    key = f"desk.counts_as.{code}"
                    heading = page.language.say(key) if page.language.knows(key) else label
            table = searched(page.phrasebook.table(section.table), page.query("q"))
            groups.append(replace(section, heading=page.phrasebook.say(heading), table=table))
    tables = [group.table for group in groups if group.table is not None]
    first = next((place for place, table in enumerate(tables) if len(table)), 0)
    chosen = min(page.number("group", first), len(tables) - 1)
    return {
        "working": [section for section in sections if section.table is None],
        "groups": groups,
        "chosen": chosen,
        "shown": paged(tables[chosen], page.number("page")) if tables else None,
        "links": Links(page, docket.snapshot),
    }


def record(page: Page) -> Response:
    docket, journey, failure = page.required_docket(), page.query("journey"), page.query("failure")
    if either := page.query("id"):
        journey, failure = (either, "") if _journey(either) else ("", either)
    if key := _journey(journey):
        subject = {"service_date": str(key[0]), "journey_id": key[1]}
    elif failure:
        subject = {"failure_id": failure}
    else:
        raise HTTPException(404)
    sections = page.reader.from_ledger(
        ("record", str(page.period), stamp(docket), key, failure),
        lambda now: (
            explain_journey(now, docket.computation, *key)
            if key
            else explain_failure(now, docket.computation, failure)
        ),
    )
    return page.render(
        "record",
        title=page.language.say("column.journey" if key else "column.failure") + f" {journey or failure}",
        sections=sections,
        subject=subject,
        docket=docket,
        links=Links(page, docket.snapshot),
    )


def _journey(text: str) -> tuple[date, str] | None:
    day, _, journey_id = text.partition("/")
    try:
        return (date.fromisoformat(day.strip()), journey_id.strip()) if journey_id.strip() else None
    except ValueError:
        return None
