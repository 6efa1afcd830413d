"""A term on a failure class in plain words."""

from collections.abc import Iterator

from pipeline.contract import Contract
from pipeline.figures.judging.read_back import at_least, counted_example, share_example

from .keys import ClassTerm


def sentences(step: ClassTerm, contract: Contract) -> Iterator[str]:
    seconds = contract.delay_classes[contract.failure_classes[step.failure_class]]
    late = f"{seconds:,} s" if seconds % 60 else f"{seconds // 60:,} min"
    yield (
        f"{at_least(step)} of the planned {step.weighted_by or 'journeys'} must not fail through the "
        f"contractor. A journey fails if it is cancelled, cut short, or {late} or more late."
    )
    if step.weighted_by:
        yield f"A journey that fails loses all its planned {step.weighted_by}."
        yield share_example(step, contract, 100_000, step.weighted_by, "lost")
    else:
        yield counted_example(
            step, contract, 1080 if step.limit_percent < 99.5 else 21_000, "journeys", "fail"
        )
