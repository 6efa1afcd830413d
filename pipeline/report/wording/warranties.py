"""What the report's section on warranties and the mail say about the register."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from pipeline.contract.warranties import Warranty
from pipeline.figures.judging.phrases import list_first
from pipeline.figures.results.period import Results
from pipeline.figures.warranties.expiry import ExpiringWarranty, list_expiring
from pipeline.figures.warranties.register import UnitWarranty
from pipeline.figures.warranties.summary import RegisterSummary
from pipeline.figures.warranties.wording import describe_state, describe_warranty
from pipeline.messages import Message

# The report's table has at most so many units of one warranty. The annex has them all.
_MOST_ROWS = 40
_MOST_NAMED = 30


class RegisterView(NamedTuple):
    """One warranty, as the report shows it. Each row is a unit's name, its entry and its state in words."""

    warranty: Warranty
    sentences: list[Message]
    tally: Message
    rows: list[tuple[str, UnitWarranty, Message]]
    rows_left_out: int
    expiring: ExpiringWarranty | None


def list_register_views(results: Results, most_rows: int | None = _MOST_ROWS) -> Iterator[RegisterView]:
    timeline = results.inputs.timeline
    expiring = {each.id: each for each in list_expiring(results.warranties, results.inputs)}
    for warranty in timeline.contract.warranty:
        units = results.warranties[warranty.id]
        next_to_end = sorted(
            units, key=lambda unit: (units[unit].state == "ended", units[unit].expected_until or date.max)
        )
        shown = set(next_to_end[:most_rows])
        rows = [
            (unit, entry, describe_state(entry, has_begun=entry.first_day <= timeline.end))
            for unit, entry in units.items()
            if unit in shown
        ]
        entries = {unit: entry.model_dump() for unit, entry in units.items()}
        tally = RegisterSummary.from_register(entries).describe()
        sentences = list(describe_warranty(warranty))
        yield RegisterView(
            warranty, sentences, tally, rows, len(units) - len(rows), expiring.get(warranty.id)
        )


def describe_expiring(results: Results) -> Iterator[Message]:
    """Yield, for the mail, the units whose warranty is about to end and their open corrective actions."""
    for expiring in list_expiring(results.warranties, results.inputs):
        yield Message(
            "The warranty “{id}” is expected to end in the next period for {units}.",
            id=expiring.id,
            units=list_first([f"{unit} ({day})" for unit, day in expiring.units.items()], _MOST_NAMED),
        )
        actions = expiring.open_actions.select("failure_id", "unit", "corrective_action")
        if actions.height:
            listed = [f"{failure} ({unit}: {action[:80]})" for failure, unit, action in actions.iter_rows()]
            yield Message(
                "Their open corrective actions: {actions}.", actions=list_first(listed, _MOST_NAMED)
            )
