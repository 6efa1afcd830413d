"""What the verbs take from a workspace. No other module here reads its results."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from pipeline.cli.terminal import err, progress_bar
from pipeline.figures.analyses.lives import lives as item_lives
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.refusal import Refusal, WrongUsage
from pipeline.stats import Lives
from pipeline.stats.delays import delays_as_lives


@contextmanager
def _basis(folder: Path, name: str | None) -> Iterator[PeriodInputs]:
    """What the ledger holds. Nothing is taken in or written."""
    from pipeline.workspace.layout import Workspace
    from pipeline.workspace.receiving.take_in import waiting
    from pipeline.workspace.snapshot import provisional_date, snapshot

    if name is None:
        raise WrongUsage("Say which period of the workspace, with --period.")
    workspace = Workspace(folder)
    with progress_bar(), workspace.open_ledger(write=False) as ledger:
        if files := waiting(workspace, ledger.history):
            err.print(
                f"Files not yet taken in, and so left out: {len(files)}. `railattest report` takes them in."
            )
        records = snapshot(ledger)
        period = records.calendar.named(name)
        yield records.computation(period, provisional_date(records.agreement.contract, period)).basis


def lives_by_item(folder: Path, period: str | None) -> dict[str, Lives]:
    with _basis(folder, period) as basis:
        lives = item_lives(basis.failures, basis.records, basis.timeline)
    if lives.is_empty():
        raise Refusal(f"{folder} has no lives. They need files in inbox/units and failures that name a unit.")
    items = lives.sort("item", maintain_order=True).partition_by("item", as_dict=True)
    return {str(item): Lives.of(own["days"], own["failed"]) for (item,), own in items.items()}


def journey_delays(folder: Path, period: str | None, thresholds: Sequence[float]) -> Lives:
    """Of every counted journey since the contract's start."""
    with _basis(folder, period) as basis:
        contract, journeys = basis.timeline.contract, basis.log.notable
    if not contract.failure_classes:
        raise Refusal(f"The contract in {folder} has no failure classes. Give the delays in a FILE.")
    least = min(contract.delay_classes[name] for name in contract.failure_classes.values())
    if thresholds[0] < least:
        raise Refusal(
            f"The workspace lists delays from {least} seconds, its mildest failure class. "
            f"For a threshold of {thresholds[0]:g}, give the delays in a FILE."
        )
    late = journeys.filter(pl.col("standing") == "counted", ~pl.col("no_arrival"))
    seconds = late.select(pl.when(pl.col("status") == "completed").then("delay_seconds")).to_series()
    return delays_as_lives(seconds.to_numpy(), None, thresholds)
