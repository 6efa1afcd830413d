"""What today's method would make of a report that an earlier one made."""

from collections.abc import Mapping
from typing import Any

from pipeline.figures.results.changes import changed_figures
from pipeline.figures.results.period import Results
from pipeline.figures.terms import verdict_rows
from pipeline.method import todays_method
from pipeline.refusal import Refusal
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.versions import take_version
from pipeline.workspace.snapshot import snapshot


def by_todays_method(scratch: Workspace, issued: Results) -> list[str]:
    """`scratch` is the evidence as a workspace, which this moves on to today's method."""
    today, basis = f"Today's method, {todays_method().number},", issued.basis
    try:
        with scratch.open_ledger() as ledger:
            take_version(scratch, ledger)
            now = snapshot(ledger).results(basis.timeline.period)
    except Refusal as refusal:
        return [f"{today} would refuse these files. {' '.join(str(refusal).split())[:400]}"]
    differences = changed_figures(_outcome(issued.document()), _outcome(now.document()))
    if not differences:
        return [f"{today} gives the same verdicts and money."]
    said = [
        f"{today} would give {' '.join(map(str, c.place))}: {c.after} in place of {c.before}."
        for c in differences
    ]
    since = " ".join(correction.sentence for correction in basis.agreement.method.later_corrections)
    return [*said, f"Corrected since method {issued.method}: {since}"]


def _outcome(document: Mapping[str, Any]) -> dict[str, Any]:
    money = document["money"]
    verdicts = {f"{table} {name}": row.verdict for table, name, row in verdict_rows(document)}
    return verdicts | {"money due": money and f"{money['net_due']} {money['currency']}"}
