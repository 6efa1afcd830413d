"""A term on a share of time in plain words."""

from collections.abc import Iterator

from pipeline.contract import Contract
from pipeline.figures.judging.read_back import at_least, listed, several, share_example, whose_downtime
from pipeline.figures.outages import KINDS, MEASURES

from .keys import TimeTerm


def sentences(step: TimeTerm, contract: Contract) -> Iterator[str]:
    counted = MEASURES[step.measure]
    yield f"{at_least(step)} of the units' time must be free of {listed(counted, 'and')} downtime."
    if others := KINDS[len(counted) :]:
        yield f"Time in {listed(others)} downtime is left out altogether."
    yield from whose_downtime(step)
    if step.grace_minutes:
        grace = several(step.grace_minutes, "minute")
        yield f"An outage of {grace} or less is free; a longer one counts whole."
    yield share_example(step, contract, 10_000, "hours", "down")
