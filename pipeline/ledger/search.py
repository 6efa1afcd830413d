"""This module finds journeys by a part of their id, without reading the whole log into memory."""

from datetime import date

import polars as pl

from pipeline.ledger import tables
from pipeline.ledger.current import BY_DATE
from pipeline.ledger.store import Ledger

_SCHEMA = pl.Schema(
    {"service_date": pl.Date(), "journey_id": pl.String(), "planned_arrival": pl.Datetime("us", "UTC")}
)


def search_journeys(ledger: Ledger, text: str, first: date, last: date, most: int) -> pl.DataFrame:
    """Return up to `most` journeys of the logs, and as many of the timetables, whose id holds the text."""
    found = [pl.DataFrame(schema=_SCHEMA)]
    for kind in BY_DATE:
        readings = ", ".join(str(each.reading) for each in ledger.history.list_counting(kind) if each.counted)
        if readings:
            with tables.offer_frame(ledger, pl.DataFrame({"text": [text.lower()]})):
                values = {"table": kind, "readings": readings, "first": first, "last": last, "most": most}
                found.append(tables.fetch(ledger, "journeys_like", **values).cast(_SCHEMA))
    return pl.concat(found).unique(["service_date", "journey_id"], keep="last")
