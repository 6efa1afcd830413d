"""The pages of the review board's meeting: doubts, open cases, a decision's effect, and its recording."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.disputes.explain.doubt import explain_doubt
from pipeline.disputes.explain.tables import select_source
from pipeline.disputes.rulings_sheet import list_open_cases
from pipeline.figures.results.period import Results
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.wording.doubts import write_raised_doubt
from pipeline.report.wording.term_lines import TermLine, list_term_lines
from pipeline.server.desk.explanations import browse_sections, list_doubts, make_stamp
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import create_ticket, find_ticket, link_to_progress, start_run
from pipeline.server.desk.tables import TableLinks, cut_page, search_table
from pipeline.workspace.actions.confirm import suppose_confirmed
from pipeline.workspace.actions.rulings import suppose_rulings
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.desk_orders import Ruling
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.period_status import PeriodStatus

_CASES_A_PAGE = 20


def show_meeting(page: Page) -> Response:
    status = page.status
    if status is None:
        return page.render("meeting", status=None)

    lines = list_term_lines(status.contents.results, page.language)
    cases, places = page.reader.compute(
        ("cases", str(page.period), page.language_code),
        lambda: make_stamp(status),
        lambda: (_list_cases(page, status), _list_places(status)),
    )
    return page.render(
        "meeting",
        status=status,
        doubts=list_doubts(page, status),
        cases=cases,
        downtime=[(line, count) for line in lines if (count := _count_open_downtime(line))],
        shown=cut_page(
            search_table(cases, page.read_query("q")),
            page.read_number("page"),
            _CASES_A_PAGE,
        ),
        links=TableLinks(page.link_to, status.snapshot, places),
    )


def _list_cases(page: Page, status: PeriodStatus) -> pl.DataFrame:
    """Return the open cases, beginning with those that could add damages."""
    cases = list_open_cases(status.snapshot, status.computation, page.language)
    return cases.sort(pl.col("could_add_damages").is_null(), maintain_order=True)


def _list_places(status: PeriodStatus) -> list[pl.DataFrame]:
    """Return the file and line of each term's open journeys or failures, for `TableLinks`."""
    return [
        term.records.filter(counts_as="open")
        .select(select_source(status.snapshot), "delivery", first_line="file_line", last_line="file_line")
        .collect()
        for term in status.computation.terms
        if term.step.counted_records in ("journeys", "failures")
    ]


def _count_open_downtime(line: TermLine) -> int:
    """Count a term's downtime rows that have no cause.

    They are not cases for the board, because a ruling names a journey or a failure.
    """
    term = line.term
    if term.step.counted_records != "downtime":
        return 0
    return term.records.filter(pl.col("counts_as") == "open").collect().height


def show_doubt(page: Page) -> Response:
    status, code = page.require_status(), page.read_query("code")
    results = status.contents.results
    sections = page.reader.read_ledger(
        ("doubt", str(page.period), make_stamp(status), code),
        lambda snapshot: explain_doubt(snapshot, status.computation, code),
    )
    raised = [
        write_raised_doubt(raised_doubt, results, page.language)
        for raised_doubt in results.doubts
        if raised_doubt.code == code
    ]
    return page.render("doubt", code=code, raised=raised, **browse_sections(page, status, sections))


def propose_confirmation(page: Page) -> Response:
    """Store a confirmation as an order, and go to the page that shows its effect."""
    details = {
        "doubt": page.read_query("code"),
        "decider": page.require_name(),
        "reason": page.require_field("reason"),
    }
    return page.redirect(
        page.link_to(f"meeting/{create_ticket(page, 'confirm', **details).number}", period=None)
    )


def propose_rulings(page: Page) -> Response:
    """Store the form's rulings as an order, and go to the page that shows their effect."""
    agreement = ContractVersion.read_from_workspace(page.workspace).agreement
    rulings = []
    for index in range(_CASES_A_PAGE):
        code = page.read_field(f"cause-{index}")
        if not code and not page.read_field(f"reason-{index}"):
            continue
        if code not in [cause.code for cause in agreement.causes]:
            raise Refusal(Message("Choose a cause for each case that you decide. Nothing was recorded."))
        try:
            subject = json.loads(page.read_field(f"subject-{index}"))
            rulings.append(Ruling(**subject, cause_code=code, reason=page.require_field(f"reason-{index}")))
        except (ValueError, TypeError, ValidationError):
            raise HTTPException(400) from None
    if not rulings:
        raise Refusal(Message("Choose a cause for each case that you decide. Nothing was recorded."))
    decider = page.require_field("decider") if page.read_field("decider") else page.require_name()
    ticket = create_ticket(page, "rule", rulings=rulings, decider=decider)
    return page.redirect(page.link_to(f"meeting/{ticket.number}", period=None))


def show_effect(page: Page) -> Response:
    """Show the verdicts and the money before and after a decision that is not recorded yet."""
    ticket = find_ticket(page, "rule", "confirm")
    if ticket.launched:
        return page.redirect(link_to_progress(ticket))
    order, status = ticket.order, page.require_status()
    computation = status.computation

    def compute_with_decision(snapshot: Snapshot) -> Results:
        with TemporaryDirectory(prefix="railattest-") as scratch:
            if order.act == "confirm":
                scenario = suppose_confirmed(snapshot, computation, order.doubt, order.decider, order.reason)
            else:
                scenario = suppose_rulings(snapshot, order, Path(scratch))
            return snapshot.judge_scenario(scenario, computation.inputs).results

    after = page.reader.read_ledger(("effect", ticket.number, make_stamp(status)), compute_with_decision)
    before = status.contents.results
    return page.render(
        "effect",
        order=order,
        status=status,
        before=before,
        after=after,
        changed=_list_changed_terms(page, before, after),
        links=TableLinks(page.link_to, status.snapshot),
    )


def record_decision(page: Page) -> Response:
    ticket = find_ticket(page, "rule", "confirm")
    if not ticket.launched:
        ticket.write(ticket.order.model_copy(update={"seen": page.read_number("seen")}))
    return start_run(page, ticket)


def _list_changed_terms(page: Page, before: Results, after: Results) -> list[tuple[TermLine, TermLine]]:
    """Return each term whose verdict, figure or damages differ, as it is before and after."""
    later_lines = {
        (line.term.kind.table, line.term.name): line for line in list_term_lines(after, page.language)
    }
    changed = []
    for line in list_term_lines(before, page.language):
        later = later_lines.get((line.term.kind.table, line.term.name), line)
        if (line.row, line.term.damages) != (later.row, later.term.damages):
            changed.append((line, later))
    return changed
