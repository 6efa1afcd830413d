"""Ends a doubt by saying that its suspects are right as they stand."""

from checks.doubts import CHECKS
from pipeline.contract.authoring import nearest
from pipeline.figures.compute import Computation
from pipeline.figures.judging.doubts import MISSING_RECORDS, in_reach
from pipeline.figures.suspects import Doubt
from pipeline.ledger.history import Confirmation
from pipeline.ledger.store import Ledger
from pipeline.refusal import Refusal
from pipeline.workspace.snapshot import provisional_date, snapshot


def suspects_of(computation: Computation, code: str) -> list[Doubt]:
    """The unconfirmed ones, in the period and in the windows of its terms."""
    if code not in CHECKS:
        raise Refusal(f'"{code}" is not the code of a doubt. The nearest is {nearest(code, list(CHECKS))}.')
    return in_reach(computation.basis, computation.results.terms, code)


def confirm(ledger: Ledger, period_name: str, code: str, by: str, reason: str) -> Confirmation:
    if not (by.strip() and reason.strip()):
        raise Refusal("Say who confirms the records, and why: the report prints both.")
    if code in MISSING_RECORDS:
        raise Refusal(f"{code} cannot be confirmed. Deliver the records, or a nil return.")
    now = snapshot(ledger)
    period = now.calendar.named(period_name)
    as_of = provisional_date(now.agreement.contract, period)
    found = suspects_of(now.computation(period, as_of, with_outlook=False), code)
    if not found:
        raise Refusal(
            f"No record of {period} is under the doubt {code}, so nothing was confirmed. "
            f"`railattest report {period}` takes in new files and names the doubts."
        )
    marks = sorted({mark for doubt in found for mark in doubt.suspects.rows["mark"]})
    with ledger.transaction():
        said = {"by": by.strip(), "reason": reason.strip()}
        ledger.append("confirmation", {"period": str(period), "code": code, **said, "suspects": marks})
    return ledger.history.confirmations[-1]
