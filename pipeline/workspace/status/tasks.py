"""This module lists what needs doing for a contract, in all its periods, and says what comes next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from enum import IntEnum
from pathlib import PurePosixPath
from typing import Literal, get_args

from pipeline.contract import Contract, Period
from pipeline.figures.judging.phrases import VERDICT_WORDS, describe_price, list_first
from pipeline.messages import Message, join_messages
from pipeline.report.wording import labels
from pipeline.report.wording.demonstrations import list_plain_demonstrations
from pipeline.report.wording.user_text import shorten
from pipeline.workspace.status.contract_state import ContractState, Obstacle, PeriodState
from pipeline.workspace.status.period_status import Backlog

# The steps of a period's work, in the order in which they are taken.
Step = Literal[
    "mend",
    "take_in",
    "account",
    "review",
    "records",
    "meeting",
    "downtime",
    "contested",
    "undecided",
    "running",
    "draft",
    "issue",
    "sign",
    "countersign",
    "reservation",
    "invoice",
    "details",
    "warranty",
    "demonstration",
    "done",
]
_STEP_ORDER = get_args(Step)
WARRANTY_NOTICE_DAYS = 90
_MOST_NAMED = 4


class Urgency(IntEnum):
    """How much a task needs someone to act. The lowest number comes first."""

    BLOCKED = 0
    URGENT = 1
    DUE = 2
    WATCH = 3
    NONE = 4


@dataclass(frozen=True)
class Task:
    """One thing that needs doing. It has no period if it concerns the whole contract."""

    step: Step
    urgency: Urgency
    sentence: Message
    period: Period | None = None


_OBSTACLES: dict[Obstacle, tuple[Step, Message]] = {
    "records": ("records", Message("{period}: records are missing for {terms}.")),
    "doubts": (
        "meeting",
        Message("{period}: the verdict or the amount for {terms} depends on records in doubt."),
    ),
    "cases": ("meeting", Message("{period}: the verdict or the amount for {terms} depends on open cases.")),
    "downtime": (
        "downtime",
        Message(
            "{period}: the verdict or the amount for {terms} depends on downtime that has no cause "
            "or no end yet."
        ),
    ),
    "other": ("undecided", Message("{period}: the records are not enough for a verdict on {terms}.")),
}
_MISSING_SIGNATURES = {
    "operator": Message("{period}: the operator has not signed revision {number}."),
    "contractor": Message("{period}: the contractor has not signed revision {number}."),
}


def list_tasks(state: ContractState | None, backlog: Backlog) -> list[Task]:
    """Return all that needs doing, the most urgent first. There is no state while the ledger is empty."""
    tasks = list(_list_inbox_tasks(backlog, has_ledger=state is not None))
    if state is not None:
        if state.account_problem:
            tasks.append(Task("account", Urgency.BLOCKED, state.account_problem))
        last_ended = max((each.period for each in state.periods.values() if each.has_ended), default=None)
        for each in state.periods.values():
            is_latest = last_ended is None or each.period >= last_ended
            tasks += _list_period_tasks(state.contract, each, is_latest)
        tasks += [*_list_balances(state), *_list_ending_warranties(state), *_list_demonstrations(state)]
    return sorted(tasks, key=lambda task: (task.urgency, _STEP_ORDER.index(task.step)))


def choose_next_step(tasks: Sequence[Task], state: PeriodState | None) -> tuple[Step, Period | None]:
    """Return the one step to take next, and its period.

    Whatever holds up the whole contract comes first, and then the first step that is left in this period.
    If none is left, or no period is given, the work goes on in the period that has the most urgent task.
    """
    in_order = sorted(tasks, key=lambda task: _STEP_ORDER.index(task.step))
    if in_order and in_order[0].step in ("mend", "take_in", "account"):
        return in_order[0].step, None
    if state and (
        own := [task for task in in_order if task.period == state.period and task.step != "details"]
    ):
        return own[0].step, state.period
    if state and not state.has_ended:
        return "running", state.period
    if not tasks:
        return "done", None
    first = next(task for task in in_order if task.period == tasks[0].period)
    return first.step, first.period


def _list_inbox_tasks(backlog: Backlog, *, has_ledger: bool) -> Iterator[Task]:
    if backlog.faults is not None:
        refused = _list_file_names(backlog.faults["file"].unique(maintain_order=True).to_list())
        sentence = Message("No report can be made while a file is refused: {files}.", files=refused)
        yield Task("mend", Urgency.BLOCKED, sentence)
    elif any(has_ledger or name.startswith("inbox/") for name in backlog.waiting):
        sentence = Message(
            "These are not in the figures yet: {files}.", files=_list_file_names(backlog.waiting)
        )
        yield Task("take_in", Urgency.DUE, sentence)
    elif not has_ledger:
        yield Task("records", Urgency.DUE, Message("No records have been delivered yet."))


def _list_file_names(paths: Sequence[str]) -> Message:
    return list_first([shorten(PurePosixPath(path).name, 80) for path in paths], _MOST_NAMED)


def _list_period_tasks(contract: Contract, state: PeriodState, is_latest: bool) -> Iterator[Task]:
    period, name = state.period, state.period.name
    if state.has_ended and state.account and not state.account.has_records and not state.revision:
        yield Task(
            "records", Urgency.DUE, Message("{period} has ended, and has no records.", period=name), period
        )
        return
    # A later period of the year takes the place of an interim verdict.
    terms = [term for term in state.terms if is_latest or not term.is_interim]
    for obstacle, (step, sentence) in _OBSTACLES.items():
        if waiting := [term.label for term in terms if obstacle in term.obstacles]:
            sentence = sentence.with_values(period=name, terms=list_first(waiting, _MOST_NAMED))
            yield Task(step, Urgency.DUE if state.has_ended else Urgency.WATCH, sentence, period)
    if state.contested_cases:
        sentence = Message.plural(
            "{period}: {count} case is contested, and waits for a ruling.",
            "{period}: {count} cases are contested, and wait for a ruling.",
            period=name,
            count=state.contested_cases,
        )
        yield Task("contested", Urgency.DUE, sentence, period)
    if state.revision:
        yield from _list_sign_off_tasks(contract, state)
    elif state.has_ended:
        yield _build_issuing_task(contract, state)


def _build_issuing_task(contract: Contract, state: PeriodState) -> Task:
    sentences = [Message("{period} has ended, and has no draft yet.", period=state.period.name)]
    if state.has_draft:
        sentences = [Message("{period} has a draft, and is not issued yet.", period=state.period.name)]
    breached = [term.label for term in state.terms if term.verdict == "breach" and not term.is_interim]
    if breached:
        sentences.append(Message("Limit missed: {terms}.", terms=list_first(breached, _MOST_NAMED)))
    if state.account and state.account.current:
        amount = describe_price(state.account.current, contract)
        sentences.append(Message("The amount is {amount}.", amount=amount))
    urgency = Urgency.URGENT if breached else Urgency.DUE
    step: Step = "issue" if state.has_draft and not state.is_draft_stale else "draft"
    return Task(step, urgency, join_messages(" ", sentences), state.period)


def _list_sign_off_tasks(contract: Contract, state: PeriodState) -> Iterator[Task]:
    assert state.revision is not None
    period, line = state.period, state.account
    values = {"period": period.name, "number": state.revision.number}
    signed = {signature.party for signature in state.revision.signatures}
    unsigned = [sentence for party, sentence in _MISSING_SIGNATURES.items() if party not in signed]
    if state.is_out_of_date:
        yield Task("review", Urgency.URGENT, _describe_out_of_date(contract, state), period)
    if state.differs_in_details:
        sentence = Message(
            "{period}: the verdicts and the amount of revision {number} still hold, but details have "
            "changed, such as causes or the history of earlier {calendar.periods}.",
            **values,
        )
        yield Task("details", Urgency.WATCH, sentence, period)
    if len(unsigned) == 2:
        yield Task(
            "sign", Urgency.DUE, Message("{period}: nobody has signed revision {number}.", **values), period
        )
    elif unsigned:
        yield Task("countersign", Urgency.DUE, unsigned[0].with_values(**values), period)
    for party, text in line.reservations if line else ():
        sentence = Message(
            "{period} has a standing reservation ({party}): {text}",
            period=period.name,
            party=labels.PARTIES.get(party, party),
            text=shorten(text, 300),
        )
        yield Task("reservation", Urgency.DUE, sentence, period)


def _describe_out_of_date(contract: Contract, state: PeriodState) -> Message:
    assert state.revision is not None
    line = state.account
    sentence = Message(
        "{period}: revision {number} is out of date. The verdict is now: {verdict}.",
        period=state.period.name,
        number=state.revision.number,
        verdict=VERDICT_WORDS[state.verdict],
    )
    if line is None or line.issued is None or not contract.currency:
        return sentence
    issued = describe_price(line.issued, contract)
    if line.amount_if_reissued is None:
        on_money = Message("The amount would stay at {issued}.", issued=issued)
    else:
        current = describe_price(line.amount_if_reissued, contract)
        on_money = Message(
            "The issued amount is {issued}, and it would now be {current}.", issued=issued, current=current
        )
    return join_messages(" ", [sentence, on_money])


def _list_balances(state: ContractState) -> Iterator[Task]:
    for line in state.account.periods if state.account else ():
        if not line.to_invoice:
            continue
        sentence = Message("{period}: {amount} is still to be invoiced.")
        if line.to_invoice < 0:
            sentence = Message("{period}: {amount} is to be credited to the contractor.")
        amount = describe_price(abs(line.to_invoice), state.contract)
        yield Task(
            "invoice", Urgency.DUE, sentence.with_values(period=line.period.name, amount=amount), line.period
        )


def _list_ending_warranties(state: ContractState) -> Iterator[Task]:
    today = state.contract.get_today()
    horizon = today + timedelta(days=WARRANTY_NOTICE_DAYS)
    for name, units in state.warranties.items():
        ending = sorted(
            (entry.expected_until, unit)
            for unit, entry in units.items()
            if entry.state != "ended" and entry.expected_until and today <= entry.expected_until <= horizon
        )
        if ending:
            sentence = Message(
                "The warranty “{id}” is expected to end within {days} days for {units}, first on {day}.",
                id=shorten(name, 80),
                days=WARRANTY_NOTICE_DAYS,
                units=list_first([shorten(unit, 40) for _, unit in ending], _MOST_NAMED),
                day=ending[0][0],
            )
            yield Task("warranty", Urgency.WATCH, sentence)


def _list_demonstrations(state: ContractState) -> Iterator[Task]:
    waiting = {name: figures for name, figures in state.demonstrations.items() if figures.waits_on}
    for sentence in list_plain_demonstrations(waiting):
        yield Task("demonstration", Urgency.WATCH, sentence)
