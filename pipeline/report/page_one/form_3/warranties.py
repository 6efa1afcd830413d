"""Form 3's statements on fleet defects, and on the warranties that are about to end."""

from collections.abc import Iterator, Sequence
from datetime import date

from pipeline.figures.results.period import Results
from pipeline.figures.warranties.expiry import list_expiring
from pipeline.report.page_one.sealed.facts import TermFacts
from pipeline.report.page_one.sealed.wording import SealedWording, shorten

_MOST_NAMED = 6


def state_fleet_defects(terms: Sequence[TermFacts], wording: SealedWording) -> Iterator[str]:
    """Yield the items and causes that trigger each fleet defect clause, the new ones first."""
    for key, is_new in (("warranty.new_defects", True), ("warranty.continuing_defects", False)):
        for term in terms:
            triggered = term.entry.get("triggered", ())
            defects = [
                wording.write(
                    "warranty.defect",
                    item=shorten(defect["item"], 30),
                    cause=shorten(defect["cause_code"], 20),
                    day=date.fromisoformat(defect["reached_on"]),
                )
                for defect in triggered
                if defect["new"] == is_new
            ]
            if defects:
                listed = wording.format_list(defects, most=_MOST_NAMED)
                yield wording.write(key, count=len(defects), term=term.label, defects=listed)


def state_expiring_warranties(results: Results, wording: SealedWording) -> Iterator[str]:
    """Yield the units whose warranty is expected to end in the next period, with their open actions."""
    for expiring in list_expiring(results.warranties, results.inputs):
        units = [f"{shorten(unit, 24)} ({wording.format_value(day)})" for unit, day in expiring.units.items()]
        ending = wording.write(
            "warranty.expiring",
            id=shorten(expiring.id, 40),
            units=wording.format_list(units, most=_MOST_NAMED),
        )
        actions = [
            f"{shorten(failure, 24)} ({shorten(unit, 24)})"
            for failure, unit in expiring.open_actions.select("failure_id", "unit").iter_rows()
        ]
        if actions:
            listed = wording.format_list(actions, most=_MOST_NAMED)
            yield f"{ending} {wording.write('warranty.open_actions', count=len(actions), actions=listed)}"
        else:
            yield f"{ending} {wording.write('warranty.no_open_action')}"
