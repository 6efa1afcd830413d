"""This module traces one journey, however punctual, back to the journeys that its cause comes from."""

from datetime import date

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.contract import Agreement
from pipeline.figures.attribution import attribute_journeys
from pipeline.figures.journeys.classes import add_class_names, classify_journeys
from pipeline.figures.journeys.ruled_delays import set_ruled_delays
from pipeline.figures.records import LoggedDays, Records
from pipeline.figures.rulings import find_ruled_delays


def trace_journey(
    agreement: Agreement, records: Records, service_date: date, journey_id: str
) -> pl.DataFrame:
    """Return the journey, and then its leaders along the links that hold, with their classes and causes.

    `records.days` need only hold its date. Leaders of other dates are classed by the log alone.
    """
    contract = agreement.contract
    days = (classify_journeys(contract, each) for each in records.days if isinstance(each, LoggedDays))
    on_the_day = [journeys.filter(pl.col("service_date") == service_date) for journeys in days]
    leaders = classify_journeys(contract, LoggedDays(records.leaders(), pl.DataFrame()))
    known = pl.concat([*on_the_day, leaders]).unique(JOURNEY_KEY, keep="first", maintain_order=True)
    known = set_ruled_delays(contract, known, find_ruled_delays(contract, records.rulings, JOURNEY_KEY))
    journeys = attribute_journeys(agreement, add_class_names(contract, known), records).with_row_index("row")
    steps = journeys.select("row", *JOURNEY_KEY, "link", "caused_by_date", "caused_by")
    leader_rows = steps.filter(pl.col("link") == "holds").join(
        steps, left_on=["caused_by_date", "caused_by"], right_on=JOURNEY_KEY
    )
    leader_of = dict(leader_rows.select("row", "row_right").iter_rows())
    chain = steps.filter(service_date=service_date, journey_id=journey_id)["row"].to_list()
    while chain and chain[-1] in leader_of:
        chain.append(leader_of[chain[-1]])
    return journeys[chain].drop("row") if chain else journeys.clear().drop("row")
