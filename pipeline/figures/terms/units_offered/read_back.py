"""A term on the units offered in plain words."""

from collections.abc import Iterator

from pipeline.contract import Contract
from pipeline.figures.judging.read_back import at_least, counted_example, listed, several, whose_downtime

from .keys import OfferTerm

_DAYS = 20


def sentences(step: OfferTerm, contract: Contract) -> Iterator[str]:
    moments = listed((f"{minute // 60:02}:{minute % 60:02}" for minute in step.minutes), "and")
    yield (
        f"{several(step.required, 'unit')} must be in service and not down at {moments}. {at_least(step)} "
        "of those required must be there; a spare at one moment makes up for no other."
    )
    yield from whose_downtime(step)
    whole = _DAYS * len(step.minutes) * step.required
    yield counted_example(step, contract, whole, f"units required over {_DAYS} days", "be missing")
