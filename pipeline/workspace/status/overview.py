"""This module says where each period of a workspace stands, for `railattest status`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from pipeline.contract import Contract, Period
from pipeline.figures.contests import has_objections
from pipeline.figures.results.demonstrations import DemonstrationResult
from pipeline.figures.results.period import Contested
from pipeline.figures.terms import TERM_KINDS, list_verdict_rows, list_warnings
from pipeline.figures.warranties.summary import RegisterSummary
from pipeline.ledger.history import Exhibit, History, RecordedSignature, Revision
from pipeline.ledger.reservations import Reservation, list_standing_reservations
from pipeline.ledger.store import refuse_if_lost
from pipeline.refusal import Refusal
from pipeline.report.statement.account import Settlement
from pipeline.report.wording.doubts import write_stored_doubts
from pipeline.report.wording.language import Language
from pipeline.workspace.account.settlements import read_settlements
from pipeline.workspace.digest_cache import take_cached_snapshot
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import list_waiting_files
from pipeline.workspace.snapshot import Snapshot
from pipeline.workspace.status.freshness import list_later_changes, would_restate
from pipeline.workspace.status.revisions import read_issued_results


@dataclass(frozen=True)
class PeriodMoney:
    currency: str
    net_due: Decimal
    # The amount issued, less what is waived and invoiced. It is None for a draft.
    to_invoice: Decimal | None

    def build_document(self) -> dict[str, str | None]:
        to_invoice = None if self.to_invoice is None else f"{self.to_invoice:.2f}"
        return {"currency": self.currency, "net_due": f"{self.net_due:.2f}", "to_invoice": to_invoice}


@dataclass(frozen=True)
class PeriodOverview:
    """One line of the overview: whether a period is drafted, issued or signed, and its verdicts."""

    period: Period
    draft: bool
    # The verdicts of the latest revision, or else of the draft, by table and term.
    verdicts: dict[str, dict[str, str]]
    revision: int | None = None
    signatures: tuple[RecordedSignature, ...] = ()
    # Whether later records or terms change the issued figures. It is None if nothing is issued.
    changed: bool | None = None
    # One sentence for each doubt that changes a verdict or money.
    doubts: tuple[str, ...] = ()
    # The table and name of each term whose verdict is for a contract year that goes on.
    interim: tuple[tuple[str, str], ...] = ()
    # The money of the latest revision, or else of the draft. It is None if the contract agrees none.
    money: PeriodMoney | None = None
    demonstrations: Mapping[str, DemonstrationResult] = field(default_factory=dict)
    warranties: Mapping[str, RegisterSummary] = field(default_factory=dict)
    # One sentence for each thing that a term announces besides its verdict, such as a new fleet defect.
    warnings: tuple[str, ...] = ()
    # The contested cases of the draft. For an issued period, they are as they stand now.
    contested: Contested | None = None

    @property
    def signed(self) -> tuple[str, ...]:
        return tuple(signature.party for signature in self.signatures)

    @property
    def state(self) -> str:
        if self.revision is None:
            return "draft" if self.draft else "none"
        return "signed" if {"operator", "contractor"} <= set(self.signed) else "issued"


@dataclass(frozen=True)
class WorkspaceOverview:
    contract: Contract
    periods: list[PeriodOverview]
    # Files that the ledger has not taken in, and so has not compared with any issued figure.
    waiting: list[str]
    reservations: Sequence[Reservation] = ()
    exhibits: Sequence[Exhibit] = ()


def read_overview(workspace: Workspace) -> WorkspaceOverview:
    contract = workspace.read_contract()
    if not workspace.has_ledger:
        refuse_if_lost(workspace.store)
        states = [
            _describe_unissued_period(workspace, contract, period)
            for period in _list_periods(workspace, contract, History())
        ]
        return WorkspaceOverview(contract, states, list_waiting_files(workspace, History()))
    with workspace.open_ledger(write=False) as ledger:
        now = take_cached_snapshot(ledger)
        settlements = read_settlements(now)
        states = [
            _describe_period(workspace, contract, now, period, settlements.get(period, ()))
            for period in _list_periods(workspace, contract, ledger.history)
        ]
        history = ledger.history
    return WorkspaceOverview(
        contract,
        states,
        list_waiting_files(workspace, history),
        list_standing_reservations(history),
        history.exhibits,
    )


def build_status_document(workspace: Workspace) -> dict[str, Any]:
    """Return a workspace's part of `status --json`.

    Whatever is wrong with the workspace goes into `error`, so that it does not stop the others.
    """
    try:
        found = read_overview(workspace)
    except Exception as error:
        problem = str(error) if isinstance(error, Refusal | OSError) else f"{type(error).__name__}: {error}"
        return {"contract": None, "title": None, "error": problem, "waiting": [], "quarters": []}
    periods = [
        {
            "quarter": str(state.period),
            "state": state.state,
            "revision": state.revision,
            "signatures": [
                signature.model_dump(include={"party", "signer", "reservation", "lifts"}, mode="json")
                for signature in state.signatures
            ],
            "reservations": [
                each.to_document() for each in found.reservations if each.period == state.period.name
            ],
            "exhibits": [
                each.model_dump(mode="json", exclude={"who", "period"})
                for each in found.exhibits
                if each.period == state.period.name
            ],
            "changed": state.changed,
            "verdicts": state.verdicts,
            "money": state.money.build_document() if state.money else None,
            "interim": [f"{table}.{name}" for table, name in state.interim],
            "doubts": list(state.doubts),
            "contested": state.contested.model_dump(mode="json") if state.contested else None,
            "demonstrations": {
                name: figures.model_dump(mode="json") for name, figures in state.demonstrations.items()
            },
            "warranties": {name: each.model_dump(mode="json") for name, each in state.warranties.items()},
            "warnings": list(state.warnings),
        }
        for state in found.periods
    ]
    named = {"contract": found.contract.id, "title": found.contract.title}
    last_day = found.contract.calendar.last_day
    if last_day and last_day < found.contract.get_today():
        named["calendar_ended"] = str(last_day)
    return named | {"error": None, "waiting": found.waiting, "quarters": periods}


def _list_periods(workspace: Workspace, contract: Contract, history: History) -> list[Period]:
    """Return every period that has ended, and any other that has a report."""
    calendar = contract.calendar
    running = calendar.find_period(contract.get_today())
    ended = calendar.list_periods(contract.starts, calendar.find_previous(running).last_day)
    issued = [calendar.parse_period(revision.period) for revision in history.list_revisions()]
    return sorted({*ended, *issued, *([running] if workspace.locate_draft(running).is_dir() else [])})


def _read_verdicts(document: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """Return the verdicts of a results.json, by table and term."""
    found: dict[str, dict[str, str]] = {table: {} for table in TERM_KINDS}
    for table, name, row in list_verdict_rows(document):
        found[table][name] = row.verdict
    return found


def _describe_period(
    workspace: Workspace, contract: Contract, now: Snapshot, period: Period, settlements: Sequence[Settlement]
) -> PeriodOverview:
    issued = now.history.list_revisions(period)
    if not issued:
        return _describe_unissued_period(workspace, contract, period)
    document = json.loads(read_issued_results(now.ledger, issued[-1]))
    return replace(
        _describe_results(document, contract, period, settlements),
        draft=workspace.locate_draft(period).is_dir(),
        contested=_find_contested(now, period, issued[-1], document),
        revision=issued[-1].number,
        signatures=issued[-1].signatures,
        changed=would_restate(now, issued[-1]),
    )


def _describe_unissued_period(workspace: Workspace, contract: Contract, period: Period) -> PeriodOverview:
    try:
        document = json.loads((workspace.locate_draft(period) / "results.json").read_bytes())
        return _describe_results(document, contract, period, None)
    # Anyone may edit a draft.
    except (ArithmeticError, FileNotFoundError, ValueError, LookupError, AttributeError, TypeError):
        return PeriodOverview(period, draft=False, verdicts={})


def _describe_results(
    document: Mapping[str, Any], contract: Contract, period: Period, settlements: Sequence[Settlement] | None
) -> PeriodOverview:
    """Return what a results.json says of its period. The result counts as a draft's, with no revision."""
    return PeriodOverview(
        period,
        draft=True,
        verdicts=_read_verdicts(document),
        doubts=_word_doubts(document, contract),
        interim=_list_interim_terms(document),
        demonstrations=_read_demonstrations(document),
        warranties=_read_warranties(document),
        warnings=tuple(list_warnings(document)),
        money=_read_money(document, settlements),
        contested=_read_contested(document),
    )


def _find_contested(
    now: Snapshot, period: Period, issued: Revision, document: Mapping[str, Any]
) -> Contested | None:
    """Return an issued period's contested cases, with the objections and rulings that have come since."""
    if not list_later_changes(now, period, issued.upto) or period < now.agreement.contract.first_period:
        return _read_contested(document)
    computation = now.start_computation(period, with_outlook=False)
    return computation.contested if has_objections(computation.inputs) else None


def _read_contested(document: Mapping[str, Any]) -> Contested | None:
    return Contested.model_validate(document["contested"]) if document.get("contested") else None


def _read_money(document: Mapping[str, Any], settlements: Sequence[Settlement] | None) -> PeriodMoney | None:
    """Return the money of a results.json. A draft has no settlements, since nothing of it is invoiced."""
    money = document.get("money")
    if not money:
        return None
    net_due = Decimal(money["net_due"])
    to_invoice = None if settlements is None else net_due - sum(each.amount for each in settlements)
    return PeriodMoney(money["currency"], net_due, to_invoice)


def _read_demonstrations(document: Mapping[str, Any]) -> dict[str, DemonstrationResult]:
    entries = document.get("demonstrations", {})
    return {name: DemonstrationResult.model_validate(entry) for name, entry in entries.items()}


def _read_warranties(document: Mapping[str, Any]) -> dict[str, RegisterSummary]:
    registers = document.get("warranties", {})
    return {name: RegisterSummary.from_register(units) for name, units in registers.items()}


def _list_interim_terms(document: Mapping[str, Any]) -> tuple[tuple[str, str], ...]:
    return tuple(
        (table, name)
        for table, name, _ in list_verdict_rows(document)
        if document[table][name].get("interim")
    )


def _word_doubts(document: Mapping[str, Any], contract: Contract) -> tuple[str, ...]:
    return tuple(write_stored_doubts(document, Language.in_english(contract)))
