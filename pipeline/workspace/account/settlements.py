"""This module reads the settlements, and finds which waivers both parties have seen."""

from collections import defaultdict
from contextlib import suppress
from datetime import date

from pipeline.contract import Period
from pipeline.ledger.current import CurrentRecords
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.statement.account import ZERO, Settlement
from pipeline.workspace.receiving.settlement_periods import find_settled_period
from pipeline.workspace.snapshot import Snapshot

# A waiver has been shown to the parties only for as long as all of these stay the same.
_CONTENT = ("reference", "period", "kind", "amount", "dated", "reason")


def read_settlements(now: Snapshot) -> dict[Period, list[Settlement]]:
    """Return each period's settlements, in the order of their dates."""
    rows = now.records.read_rows("settlements").sort("dated", "reference")
    shown = _find_shown_waivers(now) if "waived" in rows["kind"] else set()
    by_period = defaultdict(list)
    for row in rows.iter_rows(named=True):
        period = find_settled_period(now.version.contract, row["period"])
        if period is None:
            delivery = now.history.get_delivery(row["delivery"])
            raise Refusal(
                Message(
                    '{file}, {place}, column period: "{value}" is no longer a period of this contract. '
                    "Deliver the reference {reference} again with the right period, or withdraw the file.",
                    file=delivery.path,
                    place=delivery.places.describe(row["file_line"]),
                    value=row["period"],
                    reference=row["reference"],
                    at_desk=Message(
                        "The settlement {reference} is for {value}, which is no longer a period of this "
                        "contract. Add a file that has it with the right period, or withdraw its file."
                    ),
                )
            )
        was_shown = tuple(row[name] for name in _CONTENT) in shown
        settlement = Settlement(
            reference=row["reference"],
            period=period.name,
            kind=row["kind"],
            amount=row["amount"].quantize(ZERO),
            dated=row["dated"],
            reason=row["reason"],
            entered_by_issuer=row["kind"] == "waived" and not was_shown,
        )
        by_period[period].append(settlement)
    return dict(by_period)


def _find_shown_waivers(now: Snapshot) -> set[tuple[object, ...]]:
    """Return the waivers that a report signed by both has shown. Each shows those of its contract year."""
    contract = now.version.contract

    def find_year(name: str) -> date | None:
        period = find_settled_period(contract, name)
        return contract.find_year_of(period) if period else None

    shown = set()
    for revision in now.history.list_revisions():
        if not revision.signed_by_both:
            continue
        # A workspace that was rebuilt from evidence may lack a file that has been withdrawn since.
        with suppress(Refusal):
            then = CurrentRecords(now.ledger, now.history.rewind_to(revision.upto))
            waivers = then.read_rows("settlements").filter(kind="waived").select(_CONTENT)
            year = find_year(revision.period)
            shown |= {tuple(row.values()) for row in waivers.to_dicts() if find_year(row["period"]) == year}
    return shown
