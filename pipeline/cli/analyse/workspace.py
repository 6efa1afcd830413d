"""This module reads what the `analyse` commands take from a workspace."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from pipeline.cli.terminal import err, show_progress
from pipeline.figures.analyses.lives import measure_lives as item_lives
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.messages import Message
from pipeline.refusal import Refusal, WrongUsage
from pipeline.stats import Lives
from pipeline.stats.delays import convert_delays_to_lives


@contextmanager
def _open_period_inputs(folder: Path, name: str | None) -> Iterator[PeriodInputs]:
    """Yield a period's inputs as the ledger holds them. Nothing is taken in or written."""
    from pipeline.workspace.layout import Workspace
    from pipeline.workspace.receiving.take_in import list_waiting_files
    from pipeline.workspace.snapshot import find_provisional_date, take_snapshot

    if name is None:
        raise WrongUsage(Message("Say which period of the workspace, with --period."))
    workspace = Workspace(folder)
    with show_progress(), workspace.open_ledger(write=False) as ledger:
        if files := list_waiting_files(workspace, ledger.history):
            err.print(
                f"Files not yet taken in, and so left out: {len(files)}. `railattest report` takes them in."
            )
        records = take_snapshot(ledger)
        period = records.calendar.parse_period(name)
        yield records.start_computation(
            period, find_provisional_date(records.agreement.contract, period)
        ).inputs


def read_lives_by_item(folder: Path, period: str | None) -> dict[str, Lives]:
    with _open_period_inputs(folder, period) as inputs:
        lives = item_lives(inputs.failures, inputs.records, inputs.timeline)
    if lives.is_empty():
        raise Refusal(
            Message(
                "{folder} has no lifetimes of items. Lifetimes need files in inbox/units and failures that "
                "name a unit.",
                folder=folder,
            )
        )
    items = lives.sort("item", maintain_order=True).partition_by("item", as_dict=True)
    return {str(item): Lives.of(rows["days"], rows["failed"]) for (item,), rows in items.items()}


def read_journey_delays(folder: Path, period: str | None, thresholds: Sequence[float]) -> Lives:
    """Return the delays of the counted journeys that have failed since the contract's start."""
    with _open_period_inputs(folder, period) as inputs:
        contract, journeys = inputs.timeline.contract, inputs.log.notable
    if not contract.failure_classes:
        raise Refusal(
            Message(
                "The contract in {folder} has no failure classes. Give the delays in a FILE.", folder=folder
            )
        )
    least = min(contract.delay_classes[name] for name in contract.failure_classes.values())
    if thresholds[0] < least:
        raise Refusal(
            Message(
                "The workspace lists delays from {least:d} seconds, its mildest failure class. "
                "For a threshold of {threshold:g}, give the delays in a FILE.",
                least=least,
                threshold=thresholds[0],
            )
        )
    late = journeys.filter(pl.col("standing") == "counted", ~pl.col("no_arrival"))
    seconds = late.select(pl.when(pl.col("status") == "completed").then("delay_seconds")).to_series()
    return convert_delays_to_lives(seconds.to_numpy(), None, thresholds)
