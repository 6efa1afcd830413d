"""The pages of the review board's meeting: its open cases, and the doubts that it can confirm."""

import polars as pl
from starlette.responses import Response

from pipeline.disputes.explain.doubt import explain_doubt
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.wording.doubts import write_raised_doubt
from pipeline.server.desk.case_form import CaseForm, read_numbered_rulings, require_decider, search_causes
from pipeline.server.desk.cases import list_cases, list_places
from pipeline.server.desk.decisions import read_decisions, read_objections
from pipeline.server.desk.effects import propose
from pipeline.server.desk.explanations import browse_sections, list_doubts, make_stamp
from pipeline.server.desk.page import Page
from pipeline.server.desk.ruling_words import group_rulings, is_decider
from pipeline.server.desk.tables import TableLinks, cut_page, search_table
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.status.period_status import PeriodStatus

_CASES_A_PAGE = 20
# The meeting shows so many decisions and objections. The others are on pages of their own.
_LATEST_SHOWN = 10


def show_meeting(page: Page) -> Response:
    status = page.status
    if status is None:
        return page.render("meeting", status=None)
    cases, places = _read_cases(page, status)
    form, causes = CaseForm.load(page, page.read_query("form")), status.snapshot.agreement.causes
    if len(cases) == 1 and not page.read_query("form"):
        form.ticked = cases["key"].to_list()
    found = search_table(cases, page.read_query("q"), causes)
    return page.render(
        "meeting",
        status=status,
        doubts=list_doubts(page, status),
        cases=cases,
        has_failures=cases["failure_id"].count() > 0,
        shown=cut_page(found, page.read_number("page"), _CASES_A_PAGE),
        form=form,
        ticked=set(form.ticked),
        found_causes=search_causes(causes, form.cause_words),
        cause_labels={cause.code.lower(): cause.label for cause in causes},
        objections=cut_page(read_objections(page, status), 1, _LATEST_SHOWN),
        decisions=cut_page(group_rulings(read_decisions(page, status)), 1, _LATEST_SHOWN),
        links=TableLinks(page.link_to, status.snapshot, places),
    )


def _read_cases(page: Page, status: PeriodStatus) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    return page.reader.compute(
        ("cases", str(page.period), page.language_code),
        lambda: make_stamp(status),
        lambda: (list_cases(status, page.language), list_places(status)),
    )


def propose_rulings(page: Page) -> Response:
    """Go to the preview of the form's rulings. A form that was sent to search or to page is shown again."""
    causes = ContractVersion.read_from_workspace(page.workspace).agreement.causes
    if "reason" not in page.form:
        rulings = read_numbered_rulings(page, causes)
        return propose(page, "rule", rulings=rulings, decider=require_decider(page))
    form, searched, step = CaseForm.read(page), page.read_field("searched"), page.read_field("step")
    if "searched" not in page.form:  # The page of one record has no list to come back to.
        return _propose_form(page, form, set())
    cases, _ = _read_cases(page, page.require_status())
    if page.read_field("all"):
        form.ticked = list(dict.fromkeys([*form.ticked, *search_table(cases, searched, causes)["key"]]))
    problem, number = None, page.read_number("turn_to") or page.read_number("at")
    if step == "search":
        searched, number = page.read_field("q"), 1
    elif step == "untick":
        form.ticked, form.delays = [], {}
    elif not step and "turn_to" not in page.form:
        try:
            return _propose_form(page, form, set(cases.filter("lacks_delay")["key"]))
        except Refusal as refusal:
            problem = refusal.message
    address = page.link_to("meeting", form=form.keep(page, problem), q=searched, page=number)
    return page.redirect(address + ("#decision" if problem else "#list"))


def _propose_form(page: Page, form: CaseForm, without_arrival: set[str]) -> Response:
    agreement = ContractVersion.read_from_workspace(page.workspace).agreement
    rulings, downtime = form.build_decisions(page, agreement.causes)
    decider = require_decider(page)
    if downtime and not is_decider(agreement.contract, decider):
        raise Refusal(
            Message("Only an agreed decider can give downtime a cause here. Untick it, or choose a decider.")
        )
    lacking_delay = 0 if form.delay else len(without_arrival.intersection(form.ticked) - set(form.delays))
    return propose(
        page,
        "rule",
        rulings=rulings,
        downtime=downtime,
        decider=decider,
        lacking_delay=lacking_delay,
        form=form.keep(page),
    )


def show_doubt(page: Page) -> Response:
    status, code = page.require_status(), page.read_query("code")
    results = status.contents.results
    sections = page.reader.read_ledger(
        ("doubt", str(page.period), make_stamp(status), code),
        lambda snapshot: explain_doubt(snapshot, status.computation, code),
    )
    raised = [
        write_raised_doubt(raised_doubt, results, page.language, at_desk=True)
        for raised_doubt in results.doubts
        if raised_doubt.code == code
    ]
    return page.render("doubt", code=code, raised=raised, **browse_sections(page, status, sections))


def propose_confirmation(page: Page) -> Response:
    doubt, reason = page.read_query("code"), page.require_field("reason")
    return propose(page, "confirm", doubt=doubt, decider=page.require_name(), reason=reason)
