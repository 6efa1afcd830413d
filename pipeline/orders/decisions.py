"""The functions behind the desk's acts of a meeting, for the table in `desk_acts`."""

from datetime import date
from pathlib import Path

from pipeline.intake.inbox import InboxFile
from pipeline.workspace.actions.attach import attach_exhibit
from pipeline.workspace.actions.downtime_causes import write_downtime_file
from pipeline.workspace.actions.rulings import suppose_delivered, write_rulings_file
from pipeline.workspace.desk_orders import EXHIBIT_FILE, Order
from pipeline.workspace.layout import Workspace
from pipeline.workspace.scenario import Scenario
from pipeline.workspace.snapshot import Snapshot


def write_decisions(now: Snapshot, order: Order, folder: Path) -> list[InboxFile]:
    """Write the files that deliver an order's rulings and its causes for downtime."""
    files = [write_rulings_file(order, folder)] if order.rulings else []
    if order.downtime:
        files.append(write_downtime_file(now, order, folder))
    return files


def suppose_decided(now: Snapshot, order: Order, scratch: Path) -> Scenario:
    return suppose_delivered(now, write_decisions(now, order, scratch), scratch)


def attach_ordered_exhibit(workspace: Workspace, order: Order, files: Path) -> None:
    subject, journey = order.subject, None
    if "journey_id" in subject:
        journey = date.fromisoformat(subject["service_date"]), subject["journey_id"]
    attach_exhibit(
        workspace,
        (files / EXHIBIT_FILE).read_bytes(),
        order.name,
        order.title,
        period=None if subject else order.period,
        failure=subject.get("failure_id"),
        journey=journey,
    )
