"""This module shows how the last day of each unit's warranty comes about, and which failures it covers."""

import polars as pl

from pipeline.disputes.explain.tables import format_table
from pipeline.figures.compute import Computation
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.warranties.register import build_register
from pipeline.figures.warranties.wording import describe_warranty
from pipeline.figures.warranties.working import build_working
from pipeline.messages import Message, list_in_words
from pipeline.refusal import Refusal
from pipeline.workspace.snapshot import Snapshot


def explain_warranty(snapshot: Snapshot, computation: Computation, name: str) -> list[ExplanationSection]:
    inputs = computation.inputs
    timeline, cover = inputs.timeline, inputs.failures.warranties
    warranties = timeline.contract.warranty
    warranty = next((each for each in warranties if each.id.lower() == name.lower()), None)
    if warranty is None:
        if not warranties:
            raise Refusal(Message("The contract has no [[warranty]]. Add one to contract.toml."))
        known = list_in_words([f'"{each.id}"' for each in warranties], either=True)
        raise Refusal(Message('The contract has no warranty "{id}". Write {ids}.', id=name, ids=known))

    entries = build_register(inputs)[warranty.id].values()
    working = build_working(warranty, inputs).with_columns(
        pl.Series("until", [entry.until for entry in entries], pl.Date),
        pl.Series("state", [entry.state for entry in entries], pl.String),
        pl.Series("expected_until", [entry.expected_until for entry in entries], pl.Date),
    )
    heading = Message("Warranty “{id}”, as of {day}", id=warranty.id, day=timeline.end)
    sections = [
        ExplanationSection(heading, tuple(describe_warranty(warranty))),
        ExplanationSection.with_count(Message("Units that have it"), working.height, working),
    ]
    units = cover.get_units(warranty)
    settled = cover.list_extensions(warranty, units, with_open=False)
    possible = cover.list_extensions(warranty, units, with_open=True).join(settled, settled.columns, "anti")
    for label, outages in (
        (Message("Outages that extend it"), settled),
        (Message("Outages that extend it if their open causes are the contractor's"), possible),
    ):
        if outages.height:
            named = outages.join(units.select("key", "unit"), on="key").sort("key", "start")
            table = named.select("unit", "start", "end", "days")
            sections.append(ExplanationSection.with_count(label, table.height, table))
    in_period = inputs.failures.since_start.filter(timeline.match_window("date"))
    failures, covered = cover.add_failure_cover(in_period, warranty), pl.col("covered")
    for label, condition in (
        (Message("Failures that it covers"), covered),
        (Message("Failures that it may cover"), covered.is_null()),
        (Message("Failures that it does not cover"), ~covered),
    ):
        rows = failures.filter(condition)
        if rows.height:
            sections.append(ExplanationSection.with_count(label, rows.height, rows, "failures"))
    return [format_table(snapshot, section) for section in sections]
