"""Builds small agreements and records by hand, with no file and no ledger."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import polars as pl

from checks.frames import build_frame_schema
from pipeline.contract import Agreement, Calendar, Cause
from pipeline.figures.compute import Computation
from pipeline.figures.records import LoggedDays, Records
from pipeline.figures.terms import parse_contract
from pipeline.method import get_todays_method

HEAD = """
format = 1
id = "T"
title = "Synthetic line"
timezone = "{zone}"
starts = {starts}
currency = "EUR"
parties = {{ operator = "Example Transit", contractor = "Example Systems" }}
delay_classes = {{ "no delay" = 0, "minor delay" = 20, disruption = 120, standstill = 600 }}
failure_classes = {{ 1 = "standstill", 2 = "disruption", 3 = "minor delay" }}
"""
CLASS_2 = '[[availability]]\nfailure_class = "2"\nlimit_percent = 90\n'
DOORS = '[[reliability]]\nid = "doors"\nitem = "door"\nexposure = "km"\nper = 1000\nlimit = 2\n'
CAUSES = (
    Cause("T1", "technical", "Doors"),
    Cause("T2", "technical", "Brakes"),
    Cause("M1", "maintenance"),
    Cause("O1", "operational"),
    Cause("U0", "unclear"),
)
KINDS = ("diagnostics", "rulings", "failures", "nil_returns", "usage", "downtime", "units")
day = date.fromisoformat


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def agreement(terms, starts="2026-01-01", zone="UTC"):
    """Its line runs only on the days that have journeys, unless the terms have a rule on that."""
    if "missing_days" not in terms:
        terms = terms if "[rules]" in terms else f"{terms}\n[rules]\n"
        terms = terms.replace("[rules]", '[rules]\nmissing_days = "no_service"')
    return Agreement(
        parse_contract((HEAD.format(starts=starts, zone=zone) + terms).encode()), CAUSES, get_todays_method()
    )


def journey(name, delay=0, code=None, on="2026-01-05", due="12:00", by=None, by_date=None, **more):
    planned = at(f"{on}T{due}")
    return {
        "service_date": day(on),
        "journey_id": str(name),
        "planned_arrival": planned,
        "actual_arrival": None if delay is None else planned + timedelta(seconds=delay),
        "status": "completed",
        "cause_code": code,
        "caused_by": by,
        "caused_by_date": day(by_date or on) if by else None,
    } | more


def journeys(total, late=0, unattributed=0, on="2026-01-05", prefix="", **more):
    """`late` of them five minutes late for a technical cause, and `unattributed` for none."""
    codes = ["T1"] * late + [None] * (total - late)
    return [
        journey(f"{prefix}{n}", 300 if n < late + unattributed else 1, codes[n], on, **more)
        for n in range(total)
    ]


def failure(name, on="2026-02-01", code="T1", unit="V1", item="door", time="12:00", **more):
    row = {"failure_id": str(name), "occurred_at": at(f"{on}T{time}"), "item": item, "unit": unit}
    return row | {"cause_code": code} | more


def failures(count, on="2026-02-01", code="T1", **more):
    return [failure(f"{on}-{code}-{n}", on, code, **more) for n in range(count)]


def usage(km, first="2026-01-01", last="2026-03-31", unit="V1"):
    return {"unit": unit, "from": day(first), "to": day(last), "km": Decimal(str(km))}


def unit(name, since="2026-01-01", until=None):
    return {"unit": name, "in_service_from": day(since), "in_service_to": until and day(until)}


def nil_return(first="2026-01-01", last="2026-03-31"):
    return {"from": day(first), "to": day(last), "declared_by": "Depot"}


def frame(kind, rows):
    typed = pl.DataFrame(list(rows), schema=build_frame_schema(kind))
    return typed.with_columns(
        file_line=pl.int_range(2, pl.len() + 2, dtype=pl.Int32), delivery=pl.lit(1, pl.Int32), corrects=False
    )


def records(journeys=(), timetable=(), daily=False, **others):
    log, planned = frame("journeys", journeys), frame("timetable", timetable)
    days = [LoggedDays(log, planned)]
    if daily:
        dates = sorted({*log["service_date"], *planned["service_date"]})
        days = [LoggedDays(log.filter(service_date=on), planned.filter(service_date=on)) for on in dates]
    named = log.select(service_date="caused_by_date", journey_id="caused_by")
    leaders = log.join(named, on=["service_date", "journey_id"], how="semi")
    return Records(days, lambda: leaders, **{kind: frame(kind, others.get(kind, ())) for kind in KINDS})


def results(terms, quarter="2026-Q1", starts="2026-01-01", zone="UTC", as_of=None, **rows):
    return Computation(
        agreement(terms, starts, zone),
        records(**rows),
        Calendar().parse_period(quarter),
        as_of and day(as_of),
    ).results


def found(computed, code):
    """A finding's count and examples, or None."""
    return next(((f.count, list(f.examples)) for f in computed.findings if f.code == code), None)
