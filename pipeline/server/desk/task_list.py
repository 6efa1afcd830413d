"""A contract's tasks as the desk's pages show them, each with the page on which it is done."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from pipeline.contract import Period
from pipeline.messages import Message
from pipeline.server.desk.all_periods import read_state
from pipeline.server.desk.cache import NotReady
from pipeline.server.desk.page import Page
from pipeline.workspace.status.contract_state import ContractState
from pipeline.workspace.status.tasks import Step, Task, Urgency, choose_next_step, list_tasks


class StepWords(NamedTuple):
    """What "Next" says of a step, the text of its link, and the page that the link leads to."""

    sentence: Message
    link: Message
    page: str


STEPS: dict[Step, StepWords] = {
    "mend": StepWords(
        Message("A file in the inbox is refused. No report can be made until it is corrected or set aside."),
        Message("See the faults"),
        "records",
    ),
    "take_in": StepWords(
        Message(
            "New files or terms are not in these figures yet. They will be read shortly, or when the "
            "next draft is made."
        ),
        Message("Go to the draft"),
        "signoff",
    ),
    "account": StepWords(
        Message("The statement of account cannot be calculated."), Message("See why"), "periods"
    ),
    "review": StepWords(
        Message("See what has changed, and decide whether to issue a new revision."),
        Message("See what changed"),
        "signoff",
    ),
    "records": StepWords(Message("Records are missing."), Message("Add records"), "records"),
    "meeting": StepWords(
        Message("A verdict or an amount depends on open cases or on records in doubt."),
        Message("Open the meeting"),
        "meeting",
    ),
    "downtime": StepWords(
        Message(
            "A verdict or an amount depends on downtime that has no cause or no end yet. Decide its "
            "cause, or add a record with its end."
        ),
        Message("Open the meeting"),
        "meeting",
    ),
    "contested": StepWords(
        Message("Contested cases are waiting for a ruling."), Message("Open the meeting"), "meeting"
    ),
    "undecided": StepWords(
        Message("A verdict is undetermined. The term's page says what is missing from the records."),
        Message("See the verdicts"),
        "overview#verdicts",
    ),
    "running": StepWords(
        Message("There is nothing to do until the {calendar.period} has ended."),
        Message("Go to the provisional draft"),
        "signoff",
    ),
    "draft": StepWords(
        Message("Make the draft from the current records."), Message("Go to the draft"), "signoff"
    ),
    "issue": StepWords(Message("Read the draft, then issue it."), Message("Go to the draft"), "signoff"),
    "sign": StepWords(
        Message("Have both parties sign the issued report."), Message("Go to the signatures"), "signoff"
    ),
    "countersign": StepWords(
        Message("Have the other party sign the same file."), Message("Go to the signatures"), "signoff"
    ),
    "reservation": StepWords(
        Message("A party has signed with a reservation that still stands. Resolve it with that party."),
        Message("See the reservation"),
        "signoff",
    ),
    "invoice": StepWords(
        Message("Send an invoice or a credit note for the balance, and record it here."),
        Message("Go to the settlements"),
        "periods#settlements",
    ),
    "details": StepWords(
        Message("See what has changed, and decide whether to issue a new revision."),
        Message("See what changed"),
        "signoff",
    ),
    "warranty": StepWords(
        Message("Notify the contractor of any defects before the warranty ends."),
        Message("See the register"),
        "warranties",
    ),
    "demonstration": StepWords(
        Message("A demonstration is waiting for records or verdicts."),
        Message("See its progress"),
        "demonstrations",
    ),
    "done": StepWords(
        Message("Nothing is left to do: both parties have signed."),
        Message("Get the signed report"),
        "signoff",
    ),
}
_URGENCY_LABELS = {
    Urgency.BLOCKED: Message.in_context("urgency", "Blocked"),
    Urgency.URGENT: Message.in_context("urgency", "Urgent"),
    Urgency.DUE: Message.in_context("urgency", "To do"),
    Urgency.WATCH: Message.in_context("urgency", "To watch"),
    Urgency.NONE: Message.in_context("urgency", "Nothing to do"),
}


@dataclass(frozen=True)
class TaskList:
    """A contract's tasks for one page. It is not `complete` while other periods are being worked out."""

    page: Page
    state: ContractState | None
    tasks: list[Task]
    complete: bool

    @property
    def urgency(self) -> Urgency:
        return self.tasks[0].urgency if self.tasks else Urgency.NONE

    @property
    def groups(self) -> list[list[Task]]:
        """The tasks, with those of one step and urgency together, so that a long run can be folded."""
        return [list(group) for _, group in groupby(self.tasks, lambda task: (task.urgency, task.step))]

    def list_for(self, period: Period) -> list[Task]:
        return [task for task in self.tasks if task.period == period]

    def list_pressing(self, shown: Period | None) -> list[Task]:
        """Return what blocks the contract, and what is urgent in another period than the one shown."""
        pressing = [task for task in self.tasks if task.urgency <= Urgency.URGENT]
        return [task for task in pressing if task.period is None or task.period != shown]

    def find_next(self, period: Period | None = None) -> tuple[Step, Period | None]:
        """Return the next step, beginning in this period or else in the most urgent one."""
        periods = self.state.periods if self.state else {}
        step, found = choose_next_step(self.tasks, periods.get(period) if period else None)
        if step == "done" and not any(each.revision for each in periods.values()):
            return "running", None
        return step, found

    @staticmethod
    def name_urgency(urgency: Urgency) -> Message:
        return _URGENCY_LABELS[urgency]

    def get_words(self, step: Step) -> StepWords:
        return STEPS[step]

    def link_to_step(self, step: Step, period: Period | None) -> str:
        path, hash_sign, anchor = STEPS[step].page.partition("#")
        # The tasks that have no period are about the contract as it stands in the latest one.
        return self.page.link_to(path, period=period) + hash_sign + anchor


def read_task_list(page: Page) -> TaskList:
    """Return the tasks of the page's contract. Those of the page's own period never wait for the others."""
    status, backlog = page.status, page.reader.read_backlog()
    try:
        state, complete = read_state(page.reader), True
    except NotReady:
        if status is None:
            raise
        state, complete = ContractState(status.snapshot.agreement.contract), False
    if state and status:
        state = state.add_status(status)
    return TaskList(page, state, list_tasks(state, backlog), complete)
