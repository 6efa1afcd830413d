"""This module gives rows of downtime the cause that a meeting has decided on.

A ruling names a journey or a failure, so downtime that names no recorded failure is delivered again, as a
correction.
"""

from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from checks.fields import RECORD_KINDS
from checks.frames import select_comparable
from pipeline.intake.inbox import InboxFile
from pipeline.messages import Message
from pipeline.refusal import Refusal
from pipeline.report.spreadsheet import write_csv
from pipeline.workspace.actions.rulings import guard_typed_text
from pipeline.workspace.desk_orders import Order
from pipeline.workspace.snapshot import Snapshot

_PLACE = ["delivery", "file_line"]


def write_downtime_file(now: Snapshot, order: Order, folder: Path) -> InboxFile:
    """Write the order's rows of downtime, with their causes, to a CSV file in the folder.

    A correction replaces all rows with its key, so those that share one are written too, as they are. Who
    decided and why stands in further columns, which stay in the stored file.
    """
    kind, rows = RECORD_KINDS["downtime"], now.records.read_rows("downtime")
    decided = pl.DataFrame([dict(each) for each in order.downtime]).rename({"cause_code": "decided_cause"})
    decided = decided.cast({"delivery": rows["delivery"].dtype, "file_line": rows["file_line"].dtype})
    if decided.join(rows, on=_PLACE, how="anti").height:
        raise Refusal(
            Message("That downtime has been corrected or withdrawn since. Look at the meeting again.")
        )
    is_decided = pl.col("decided_cause").is_not_null()
    corrected = (
        rows.join(decided, on=_PLACE, how="left", maintain_order="left")
        .filter(is_decided.any().over(pl.struct(select_comparable("downtime", kind.key))))
        .with_columns(
            pl.col("start", "end").dt.to_string("%FT%T%.f+00:00"),
            cause_code=pl.coalesce("decided_cause", "cause_code"),
            decided_by=pl.when(is_decided).then(pl.lit(order.decider)),
        )
        .select(*kind.names, "decided_by", "reason")
        .cast(pl.String)
    )
    moment = datetime.now(UTC)
    # With its time, the file differs from an equal one that was withdrawn, and so counts.
    corrected = corrected.with_columns(decided_at=pl.lit(moment.isoformat()))
    path = folder / f"desk-downtime-{moment:%Y-%m-%dT%H%M%S.%fZ}.csv"
    with path.open("wb") as file:
        write_csv(guard_typed_text(corrected, tuple(corrected.columns)), file)
    return InboxFile("downtime", path.name, path)
