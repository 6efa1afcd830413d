"""The review board's meeting: doubts and open cases, what a decision would do, and its recording."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.disputes.explain.doubt import explain_doubt
from pipeline.disputes.rulings_sheet import open_cases
from pipeline.figures.results.period import Results
from pipeline.refusal import Refusal
from pipeline.report.wording.doubts import raised_sentence
from pipeline.report.wording.term_lines import TermLine, lines_of
from pipeline.server.desk.figures import browsable, doubts_in_words, stamp
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import new_ticket, progress_url, start, ticket_of
from pipeline.server.desk.tables import Links, paged, searched
from pipeline.workspace.actions.rulings import WithConfirmation, WithRulings, rulings_file
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Ruling
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.period_status import PeriodStatus

_CASES_A_PAGE = 20


def meeting(page: Page) -> Response:
    docket = page.docket
    if docket is None:
        return page.render("meeting", docket=None)

    def in_order() -> pl.DataFrame:
        cases = open_cases(docket.snapshot, docket.computation)
        return cases.sort(pl.col("could_add_damages").is_null(), maintain_order=True)

    lines = lines_of(docket.contents.results, page.language)
    cases = page.reader.kept(("cases", str(page.period)), lambda: stamp(docket), in_order)
    return page.render(
        "meeting",
        docket=docket,
        doubts=doubts_in_words(page, docket),
        cases=cases,
        downtime=[(line, count) for line in lines if (count := _open_downtime(line))],
        shown=paged(
            searched(page.phrasebook.table(cases), page.query("q")), page.number("page"), _CASES_A_PAGE
        ),
        links=Links(page, docket.snapshot),
    )


def _open_downtime(line: TermLine) -> int:
    """Such a row is no case for the board, as a ruling names a journey or a failure."""
    term = line.term
    if term.step.counts != "downtime":
        return 0
    return term.records.filter(pl.col("counts_as") == "open").collect().height


def doubt(page: Page) -> Response:
    docket, code = page.required_docket(), page.query("code")
    results = docket.contents.results
    sections = page.reader.from_ledger(
        ("doubt", str(page.period), stamp(docket), code),
        lambda now: explain_doubt(now, docket.computation, code),
    )
    raised = [raised_sentence(each, results, page.language) for each in results.doubts if each.code == code]
    return page.render("doubt", code=code, raised=raised, **browsable(page, docket, sections))


def propose_confirming(page: Page) -> Response:
    said = {"doubt": page.query("code"), "decider": page.name(), "reason": page.line("reason")}
    return page.go_to(page.url(f"meeting/{new_ticket(page, 'confirm', **said).number}", period=None))


def propose(page: Page) -> Response:
    agreement, rulings = ContractVersion.in_workspace(page.workspace).agreement, []
    for place in range(_CASES_A_PAGE):
        if not page.text(f"cause-{place}") and not page.text(f"reason-{place}"):
            continue
        if (code := page.text(f"cause-{place}")) not in [cause.code for cause in agreement.causes]:
            raise Refusal(page.language.say("desk.meeting.cause_missing"))
        try:
            subject = json.loads(page.text(f"subject-{place}"))
            rulings.append(Ruling(**subject, cause_code=code, reason=page.line(f"reason-{place}")))
        except (ValueError, TypeError, ValidationError):
            raise HTTPException(400) from None
    if not rulings:
        raise Refusal(page.language.say("desk.meeting.cause_missing"))
    decider = page.line("decider") if page.text("decider") else page.name()
    ticket = new_ticket(page, "rule", rulings=rulings, decider=decider)
    return page.go_to(page.url(f"meeting/{ticket.number}", period=None))


def effect(page: Page) -> Response:
    ticket = ticket_of(page, "rule", "confirm")
    if ticket.launched:
        return page.go_to(progress_url(ticket))
    order, docket = ticket.order, page.required_docket()
    timeline = docket.computation.basis.timeline

    def with_them(now: Snapshot) -> Results:
        if order.act == "confirm":
            decided: Snapshot = WithConfirmation(now, docket.computation, order)
        else:
            with TemporaryDirectory(prefix="railattest-") as scratch:
                decided = WithRulings(now, rulings_file(order, Path(scratch)))
        return decided.computation(timeline.period, timeline.as_of, with_outlook=False).results

    after = page.reader.from_ledger(("effect", ticket.number, stamp(docket)), with_them)
    return page.render(
        "effect", order=order, links=Links(page, docket.snapshot), **_compared(page, docket, after)
    )


def record(page: Page) -> Response:
    ticket = ticket_of(page, "rule", "confirm")
    if not ticket.launched:
        ticket.write(ticket.order.model_copy(update={"seen": page.number("seen")}))
    return start(page, ticket)


def _compared(page: Page, docket: PeriodStatus, after: Results) -> dict[str, Any]:
    before = docket.contents.results
    later = {(x.term.kind.table, x.term.name): x for x in lines_of(after, page.language)}
    pairs = [(x, later.get((x.term.kind.table, x.term.name), x)) for x in lines_of(before, page.language)]
    return {
        "docket": docket,
        "before": before,
        "after": after,
        "changed": [(a, b) for a, b in pairs if (a.row, a.term.damages) != (b.row, b.term.damages)],
    }
