"""The pages on what was decided and what is contested, and the forms that revoke, uphold or reject."""

from typing import Any

import polars as pl
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pipeline.figures.rulings import RULING_SUBJECT
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.objections import list_objections
from pipeline.server.desk.case_form import require_decider
from pipeline.server.desk.effects import propose
from pipeline.server.desk.explanations import make_stamp
from pipeline.server.desk.page import Page
from pipeline.server.desk.ruling_words import add_states, group_rulings, name_cause
from pipeline.server.desk.tables import TableLinks, cut_page, search_table
from pipeline.workspace.actions.confirm import find_standing_confirmation
from pipeline.workspace.actions.objections import reject_objection, uphold_objection
from pipeline.workspace.desk_orders import Ruling
from pipeline.workspace.status.period_status import PeriodStatus


def read_decisions(page: Page, status: PeriodStatus) -> pl.DataFrame:
    """Return the contract's rulings and objections with their states, the latest first."""
    inputs = status.computation.inputs
    return page.reader.compute(
        "decisions",
        lambda: make_stamp(status),
        lambda: add_states(inputs.agreement.contract, inputs.records.rulings).with_columns(
            pl.col("service_date").cast(pl.String)
        ),
    )


def read_objections(page: Page, status: PeriodStatus) -> pl.DataFrame:
    """Return the open objections on the period's records, each with its values in words."""

    def list_in_words() -> pl.DataFrame:
        inputs, say = status.computation.inputs, page.language.say
        rows = status.computation.objections.filter("is_open")
        words: dict[str, list[str]] = {"about": [], "recorded": [], "asked": []}
        for matter, each in zip(rows["matter"], list_objections(inputs, rows), strict=True):
            words["about"].append(say(each.matter))
            for column, value in (("recorded", each.counts_as), ("asked", each.asked.value)):
                text = say(value)
                is_cause = matter == "cause_code"
                words[column].append(say(name_cause(text, inputs.agreement.causes)) if is_cause else text)
        return rows.drop("decision", "is_open").with_columns(
            pl.col("service_date").cast(pl.String),
            *(pl.Series(column, texts, pl.String) for column, texts in words.items()),
        )

    key = ("objections", str(page.period), page.language_code)
    return page.reader.compute(key, lambda: make_stamp(status), list_in_words)


def _search_decisions(page: Page, status: PeriodStatus) -> pl.DataFrame:
    rulings, causes = read_decisions(page, status), status.snapshot.agreement.causes
    return group_rulings(search_table(rulings, page.read_query("q"), causes))


def show_decisions(page: Page) -> Response:
    status = page.require_status()
    shown = cut_page(_search_decisions(page, status), page.read_number("page"))
    return page.render("decided", status=status, shown=shown, links=TableLinks(page.link_to, status.snapshot))


def show_objections(page: Page) -> Response:
    status = page.require_status()
    found = search_table(read_objections(page, status), page.read_query("q"))
    links = TableLinks(page.link_to, status.snapshot)
    return page.render(
        "contested", status=status, shown=cut_page(found, page.read_number("page")), links=links
    )


def _find_decision(page: Page, status: PeriodStatus) -> dict[str, Any]:
    """Return the decision in force that the address names, on those of its cases that the search finds."""
    found = _search_decisions(page, status).filter(
        pl.col("lines").list.contains(page.read_number("line")),
        delivery=page.read_number("delivery"),
        state="in_force",
    )
    if found.is_empty():
        raise Refusal(Message("That ruling is no longer in force, so there is nothing to revoke."))
    return found.row(0, named=True)


def show_revocation(page: Page) -> Response:
    """Ask why a confirmation or a decision is to be revoked."""
    status = page.require_status()
    if entry := page.read_number("confirmation"):
        confirmation = find_standing_confirmation(status.snapshot.history, entry)
        return page.render("revoke", status=status, confirmation=confirmation)
    decision, links = _find_decision(page, status), TableLinks(page.link_to, status.snapshot)
    return page.render("revoke", status=status, confirmation=None, decision=decision, links=links)


def propose_revocation(page: Page) -> Response:
    reason = page.require_field("reason")
    if entry := page.read_number("confirmation"):
        return propose(page, "revoke", confirmation=entry, decider=page.require_name(), reason=reason)
    cases = _find_decision(page, page.require_status())["cases"]
    rulings = [Ruling(**case, revokes=True, reason=reason) for case in cases]
    return propose(page, "rule", rulings=rulings, decider=require_decider(page))


def _find_objection(page: Page, status: PeriodStatus) -> pl.DataFrame:
    if page.read_query("answer") not in ("uphold", "reject"):
        raise HTTPException(404)
    found = read_objections(page, status).filter(
        delivery=page.read_number("delivery"),
        file_line=page.read_number("line"),
        matter=page.read_query("matter"),
    )
    if found.is_empty():
        raise Refusal(Message("That objection is no longer open. The Meeting page lists what was decided."))
    return found


def _build_answer(page: Page, status: PeriodStatus, reason: str) -> Ruling:
    objection = _find_objection(page, status).row(0, named=True)
    case = Ruling(**{name: objection[name] for name in RULING_SUBJECT}, reason=reason)
    if page.read_query("answer") == "uphold":
        return uphold_objection(case, objection)
    return reject_objection(case, objection["matter"], status.computation.inputs)


def show_answer(page: Page) -> Response:
    """Ask why an objection is to be upheld or rejected."""
    status = page.require_status()
    return page.render(
        "answer",
        status=status,
        objection=_find_objection(page, status),
        revokes=_build_answer(page, status, "").revokes,
        links=TableLinks(page.link_to, status.snapshot),
    )


def propose_answer(page: Page) -> Response:
    ruling = _build_answer(page, page.require_status(), page.require_field("reason"))
    return propose(page, "rule", rulings=[ruling], decider=require_decider(page))
