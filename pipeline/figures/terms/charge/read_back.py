"""A tariff in plain words."""

from collections.abc import Iterator
from fractions import Fraction

from pipeline.contract import Contract
from pipeline.figures.judging.damages import cents
from pipeline.figures.judging.read_back import agreed_money, listed, money, several

from .keys import Tariff


def sentences(step: Tariff, contract: Contract) -> Iterator[str]:
    prices = [
        f"{agreed_money(amount, contract)}{per}"
        for amount, per in ((step.per_event, ""), (step.per_minute, " for each minute, to the second"))
        if amount is not None
    ]
    if step.scale:
        grades = (
            f"{agreed_money(g.amount, contract)} if over {several(g.over_minutes, 'minute')}"
            for g in step.scale
        )
        prices.append(f"{listed(grades)}{' (the highest that applies)' * (len(step.scale) > 1)}")
    if further := step.each_further:
        prices.append(
            f"{agreed_money(further.amount, contract)} for each {several(further.minutes, 'minute')} begun "
            f"beyond {several(further.over_minutes, 'minute')}"
        )
    event = (
        "journey that the contractor delays"
        if step.on == "journeys"
        else "contractor's failure that delays service"
    )
    yield f"Each {event} by more than {several(step.over_minutes, 'minute')} costs {', plus '.join(prices)}."
    if step.per_minute and step.over_minutes:
        yield "Its minutes count from the first."
    if step.cap_per_event is not None:
        yield f"One event costs at most {agreed_money(step.cap_per_event, contract)}."
        if step.damages_cap is not None and step.damages_cap < step.cap_per_event:
            yield "Warning: `cap_per_event` is above `damages_cap`. Check both."
        if (step.per_event or 0) > step.cap_per_event:
            yield "Warning: `cap_per_event` is below `per_event`. Check both."
        if any(grade.amount > step.cap_per_event for grade in step.scale):
            yield "Warning: `cap_per_event` is below an amount of the scale. Check both."
    if step.cancelled_minutes is not None:
        yield f"A cancelled or partial one counts as at least {several(step.cancelled_minutes, 'minute')}."
        if step.cancelled_minutes <= step.over_minutes:
            yield "Warning: a cancelled journey is then free. Check `cancelled_minutes`."
    edges = [step.over_minutes, *(grade.over_minutes for grade in (*step.scale, further) if grade)]
    lengths = sorted(
        {step.over_minutes, step.over_minutes + 1, max(edges) + 1, step.cancelled_minutes or 0} - {0}
    )
    costs = (f"{money(cents(step.price(Fraction(n))), contract)} for {several(n, 'minute')}" for n in lengths)
    yield f"Example: {'; '.join(costs)}."
