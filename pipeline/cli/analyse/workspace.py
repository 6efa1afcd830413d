"""What the verbs take from a workspace. No other module here reads its results."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from pipeline.cli.analyse.inputs import workspace_results
from pipeline.refusal import Refusal
from pipeline.stats import Lives
from pipeline.stats.delays import delays_as_lives


def lives_by_item(folder: Path, period: str | None) -> dict[str, Lives]:
    lives = workspace_results(folder, period)[1].workings.lives
    if lives.is_empty():
        raise Refusal(f"{folder} has no lives. They need files in inbox/units and failures that name a unit.")
    items = lives.sort("item", maintain_order=True).partition_by("item", as_dict=True)
    return {str(item): Lives.of(own["days"], own["failed"]) for (item,), own in items.items()}


def journey_delays(folder: Path, period: str | None, thresholds: Sequence[float]) -> Lives:
    """Of every counted journey since the contract's start."""
    contract, results = workspace_results(folder, period)
    if not contract.failure_classes:
        raise Refusal(f"The contract in {folder} has no failure classes. Give the delays in a FILE.")
    least = min(contract.delay_classes[name] for name in contract.failure_classes.values())
    if thresholds[0] < least:
        raise Refusal(
            f"The workspace lists delays from {least} seconds, its mildest failure class. "
            f"For a threshold of {thresholds[0]:g}, give the delays in a FILE."
        )
    late = results.workings.journeys.filter(pl.col("standing") == "counted", ~pl.col("no_arrival"))
    seconds = late.select(pl.when(pl.col("status") == "completed").then("delay_seconds")).to_series()
    return delays_as_lives(seconds.to_numpy(), None, thresholds)
