"""The form on which a meeting decides cases, and the order that it comes to."""

import json
import re
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException

from pipeline.contract import Cause
from pipeline.ledger.durable import write_file
from pipeline.messages import Message, encode_message
from pipeline.refusal import Refusal
from pipeline.server.desk.cases import parse_key
from pipeline.server.desk.page import Page
from pipeline.server.desk.runs import create_ticket
from pipeline.workspace.desk_orders import DowntimeCause, Ruling, Ticket

_FILE = "form.json"
_TYPED = ("cause", "cause_words", "delay", "relevant", "revokes", "reason", "decider")
_MOST_NUMBERED_CASES = 20
_MOST_CAUSES_NAMED = 8
_NO_CAUSE = Message("Choose a cause for each case that you decide. Nothing was recorded.")


class CaseForm(BaseModel):
    """What a user has ticked and typed so far.

    Searching and paging send the form, which is kept with a ticket and shown again. So nothing is lost, even
    without JavaScript, and the page can be reloaded.
    """

    # These are the keys of the ticked cases on all pages, and the delays that were typed for single cases.
    ticked: list[str] = []
    delays: dict[str, str] = {}
    cause: str = ""
    cause_words: str = ""
    delay: str = ""
    relevant: str = ""
    revokes: str = ""
    reason: str = ""
    # It is None until the form has been sent, and empty for an objection in the sender's own name.
    decider: str | None = None
    # This is the encoded message that says why the form was sent back.
    problem: dict[str, Any] | None = None

    @classmethod
    def load(cls, page: Page, number: str) -> "CaseForm":
        """Return the form that was kept under this number, or an empty one if there is no number."""
        if not number:
            return cls()
        ticket = Ticket.find(page.desk.folder, number)
        if ticket.order.workspace != page.workspace_name or not (ticket.folder / _FILE).is_file():
            raise HTTPException(404)
        return cls.model_validate_json((ticket.folder / _FILE).read_bytes())

    @classmethod
    def read(cls, page: Page) -> "CaseForm":
        """Return the form as it was sent, with what it had on its other pages."""
        earlier, shown = cls.load(page, page.read_field("form")), _read_list(page, "shown")
        delays = earlier.delays | {key: page.read_field(f"delay/{key}") for key in shown}
        delays = {key: text for key, text in delays.items() if text}
        ticked = [*(key for key in earlier.ticked if key not in shown), *_read_list(page, "case"), *delays]
        typed = {name: page.read_field(name) for name in _TYPED}
        return cls.model_validate(typed | {"ticked": list(dict.fromkeys(ticked)), "delays": delays})

    def keep(self, page: Page, problem: Message | None = None) -> str:
        """Store the form, and return the number by which `load` finds it."""
        self.problem = encode_message(problem) if problem else None
        ticket = create_ticket(page, "rule")
        write_file(ticket.folder / _FILE, self.model_dump_json().encode())
        return ticket.number

    def build_decisions(
        self, page: Page, causes: Sequence[Cause]
    ) -> tuple[list[Ruling], list[DowntimeCause]]:
        """Return a ruling for each ticked journey or failure, and the cause of each ticked downtime."""
        if not self.ticked:
            raise Refusal(Message("Tick at least one case. Nothing was recorded."))
        code, reason = self._choose_cause(causes), page.require_field("reason")
        relevant, revokes = {"yes": True, "no": False}.get(self.relevant), bool(self.revokes)
        rulings, downtime = [], []
        for key in self.ticked:
            try:
                subject = parse_key(key)
            except ValueError:
                raise HTTPException(400) from None
            delay = _parse_delay(self.delays.get(key) or self.delay)
            if relevant is not None and "failure_id" not in subject:
                raise Refusal(
                    Message(
                        "Only a failure can be found relevant or not relevant. Untick the other cases, or "
                        "leave the relevance as it is."
                    )
                )
            if "delivery" in subject:
                if not code or revokes or delay is not None:
                    raise Refusal(
                        Message(
                            "For downtime, you can decide only the cause. Choose a cause, and leave "
                            "the other fields empty."
                        )
                    )
                downtime.append(DowntimeCause(**subject, cause_code=code, reason=reason))
            elif code or revokes or relevant is not None or delay is not None:
                matters = {"cause_code": code, "relevant": relevant, "delay_seconds": delay}
                rulings.append(Ruling(**subject, **matters, revokes=revokes, reason=reason))
            else:
                raise Refusal(_NO_CAUSE)
        return rulings, downtime

    def _choose_cause(self, causes: Sequence[Cause]) -> str | None:
        """Return the code that was chosen in the list, or else that of the one cause that the words find."""
        if self.cause and self.cause not in [cause.code for cause in causes]:
            raise Refusal(_NO_CAUSE)
        if self.cause or not self.cause_words:
            return self.cause or None
        found = search_causes(causes, self.cause_words)
        typed = self.cause_words.lower()
        found = [cause for cause in found if typed in (cause.code.lower(), cause.label.lower())] or found
        if len(found) == 1:
            return found[0].code
        if not found:
            raise Refusal(Message("No cause has “{words}” in its code or label.", words=self.cause_words))
        names = [f"{cause.code} {cause.label}".strip() for cause in found[:_MOST_CAUSES_NAMED]]
        raise Refusal(
            Message(
                "{count} causes have “{words}” in their code or label, such as: {causes}. Choose one.",
                count=len(found),
                words=self.cause_words,
                causes="; ".join(names),
            )
        )


def search_causes(causes: Sequence[Cause], words: str) -> list[Cause]:
    """Return the causes that have every word in their code or their label, in any letter case."""
    wanted = words.lower().split()
    return [each for each in causes if all(word in f"{each.code} {each.label}".lower() for word in wanted)]


def read_numbered_rulings(page: Page, causes: Sequence[Cause]) -> list[Ruling]:
    """Return the rulings of a form that gives each case its own `subject-N`, `cause-N` and `reason-N`."""
    rulings = []
    for index in range(_MOST_NUMBERED_CASES):
        code = page.read_field(f"cause-{index}")
        if not code and not page.read_field(f"reason-{index}"):
            continue
        if code not in [cause.code for cause in causes]:
            raise Refusal(_NO_CAUSE)
        try:
            subject = json.loads(page.read_field(f"subject-{index}"))
            rulings.append(Ruling(**subject, cause_code=code, reason=page.require_field(f"reason-{index}")))
        except (ValueError, TypeError, ValidationError):
            raise HTTPException(400) from None
    if not rulings:
        raise Refusal(_NO_CAUSE)
    return rulings


def require_decider(page: Page) -> str:
    """Return the decider whom the form names, or else its sender."""
    return page.require_field("decider") if page.read_field("decider") else page.require_name()


def _read_list(page: Page, name: str) -> list[str]:
    return [value for value in page.form.getlist(name) if isinstance(value, str)]


def _parse_delay(text: str) -> float | None:
    if not text:
        return None
    if not re.fullmatch(r"[0-9]{1,7}(\.[0-9]{1,6})?", text):
        raise Refusal(Message("“{text}” is not a delay. Give it in seconds, such as 240.", text=text))
    return float(text)
