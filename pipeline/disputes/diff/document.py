"""A diff as the JSON document that `diff --json` prints, and from which the terminal's text is made."""

from dataclasses import asdict
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from checks.fields import RECORD_KINDS
from pipeline.disputes.diff.revisions import Diff, find_entry_behind
from pipeline.disputes.diff.rows import Row, RowChange


def build_diff_document(diff: Diff) -> dict[str, Any]:
    numbers = {change: number for number, change in enumerate(diff.records, start=1)}
    before, after = (
        {"revision": label, "entry": side.entry, "head": side.head}
        for label, side in zip(diff.labels, (diff.before, diff.after), strict=True)
    )
    return {
        "format": 1,
        "contract": diff.after.agreement.contract.id,
        "quarter": str(diff.period),
        "before": before,
        "after": after,
        "entries": [asdict(event) for event in diff.events],
        "figures": [
            {
                "figure": figure.change.name,
                "before": figure.change.before,
                "after": figure.change.after,
                "records": sorted(numbers[change] for change in figure.records),
                "terms": [str(change.key) for change in figure.terms],
                "confirmations": [confirmation.entry for confirmation in figure.confirmations],
                "issues": [f"{revision.period} r{revision.number}" for revision in figure.issues],
                "release": figure.release,
            }
            for figure in diff.figures
        ],
        "terms": [
            {"key": str(change.key), "before": change.before, "after": change.after} for change in diff.terms
        ],
        "cases": [asdict(case) for case in diff.cases],
        "records": [_describe_record(diff, number, change) for change, number in numbers.items()],
        "records_not_listed": diff.unlisted,
    }


def _describe_record(diff: Diff, number: int, change: RowChange) -> dict[str, Any]:
    def to_json_value(value: object) -> object:
        if isinstance(value, datetime):
            return value.astimezone(diff.after.agreement.contract.zone).isoformat()
        if isinstance(value, Decimal):
            return f"{value.normalize():f}"
        return value.isoformat() if isinstance(value, date) else value

    # Who decided is part of a ruling's key, but this document has always given it among the values.
    key = [name for name in RECORD_KINDS[change.kind].key if name != "decided_by"]
    # The key is given once, unless a correction spells it in other letters.
    names = [name for name in change.fields if name not in key or change.change == "corrected"]

    def describe_side(row: Row | None) -> dict[str, Any] | None:
        if row is None:
            return None
        delivery = diff.after.history.get_delivery(row["delivery"])
        values = {name: to_json_value(row[name]) for name in names}
        part, line = delivery.places.locate(row["file_line"])
        member: dict[str, Any] = {"member": part.name} if part.name else {}
        if part.by_record:
            member["by_record"] = True
        return {"file": delivery.path, **member, "delivery": delivery.entry, "line": line, "values": values}

    return {
        "number": number,
        "kind": change.kind,
        "key": "/".join(str(to_json_value(change.row[name])) for name in key if change.row[name] is not None),
        "change": change.change,
        "entry": find_entry_behind(change, diff.before.history, diff.after.history),
        "before": describe_side(change.before),
        "after": describe_side(change.after),
    }
