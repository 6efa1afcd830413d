"""“Find a record”: from a train's number, a failure's id or a date as people type it, to the record."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import polars as pl
from babel import dates
from starlette.responses import Response

from pipeline.ledger.search import search_journeys
from pipeline.messages import Message
from pipeline.report.wording.translations import list_languages
from pipeline.server.desk.page import Page
from pipeline.server.desk.tables import cut_page
from pipeline.workspace.snapshot import Snapshot

_MOST_MATCHES = 2000
_SEPARATORS = " /,"
_DATE = re.compile(
    r"(?<![^\s/,])(?:"
    r"(?P<iso>\d{4}-\d\d?-\d\d?)"
    r"|(?P<numbers>\d\d?(?P<mark>[./-]) ?\d\d?(?P=mark) ?(?:\d{4}|\d\d))"
    r"|(?P<words>(?:\d\d?\.?\s*[^\W\d]{3,9}\.?|[^\W\d]{3,9}\.?\s*\d\d?),?\s+\d{4})"
    r")(?![^\s/,])"
)


class Search(NamedTuple):
    """An id or a part of one, and the days that a typed date can mean. Either may be empty."""

    text: str
    days: tuple[date, ...] = ()


def find_record(page: Page) -> Response:
    """Go to the one record that the search names, or list the matches. Every period is searched."""
    page.require_status()
    typed, typed_date = page.read_query("id")[:200], page.read_query("date")[:40]
    searches, problem = list(_list_searches(typed, typed_date)), None
    if not searches:
        problem = Message(
            "“{text}” is not a date. Write it like {day}.", text=typed_date, day=page.reader.contract.starts
        )
        if not typed_date:
            problem = Message("Give a train's number, a failure's id or a date.")
        return page.render("found", 422, problem=problem, shown=None)
    matches = page.reader.read_ledger(("find", typed, typed_date), lambda now: _search(now, searches))
    if matches.is_empty():
        text = f"{typed} {typed_date}".strip()
        problem = Message("No journey or failure “{text}” was found in any period.", text=text)
        return page.render("found", 422, problem=problem, shown=None)
    shown = cut_page(matches, page.read_number("page"))
    links = [
        _link_match(page, *row) for row in shown.rows.select("day", "journey_id", "failure_id").iter_rows()
    ]
    if len(matches) == 1 and matches["is_exact"].all():
        return page.redirect(links[0])
    return page.render("found", problem=None, shown=shown, links=links, is_cut=len(matches) == _MOST_MATCHES)


def _link_match(page: Page, day: date, journey_id: str | None, failure_id: str | None) -> str:
    """Return the address of a record's page in its own period, if that has figures."""
    period = next((each for each in page.periods if each.first_day <= day <= each.last_day), page.period)
    return page.link_to(
        "record", period=period, journey=journey_id and f"{day}/{journey_id}", failure=failure_id
    )


def _list_searches(typed: str, typed_date: str) -> Iterator[Search]:
    """Yield the ways in which the form can be meant. An id may itself look as if it held a date."""
    if typed_date:
        match = _DATE.fullmatch(typed_date)
        if match and (days := _parse_days(match)):
            yield Search(typed, days)
        return
    if typed:
        yield Search(typed)
    for match in _DATE.finditer(typed):
        if days := _parse_days(match):
            parts = typed[: match.start()].strip(_SEPARATORS), typed[match.end() :].strip(_SEPARATORS)
            yield Search(" ".join(parts).strip(), days)


def _parse_days(match: re.Match[str]) -> tuple[date, ...]:
    """Return the days that a date can mean. 03/04/2026 is both, since nothing says which comes first."""
    numbers = [int(digits) for digits in re.findall(r"\d+", match[0])]
    if match["iso"]:
        readings = [(numbers[0], numbers[1], numbers[2])]
    elif match["words"]:
        month = _list_month_names().get(re.findall(r"[^\W\d]+", match[0])[0].lower(), 0)
        readings = [(numbers[1], month, numbers[0])]
    else:
        first, second, year = numbers
        year += 2000 if year < 100 else 0
        readings = [(year, second, first)]
        if match["mark"] == "/":
            readings.append((year, first, second))
    days = []
    for reading in dict.fromkeys(readings):
        with suppress(ValueError):
            days.append(date(*reading))
    return tuple(day for day in days if day > date.min)


@cache
def _list_month_names() -> dict[str, int]:
    """Return the number of each month by its name in any of the desk's languages, in full or cut short."""
    return {
        name.lower()[:length]: number
        for code in list_languages()
        for number, name in dates.get_month_names("wide", locale=code).items()
        for length in (3, 4, len(name))
    }


def _search(snapshot: Snapshot, searches: list[Search]) -> pl.DataFrame:
    """Return the records with exactly the id, or if there is none, those whose id holds the text."""
    matches = pl.concat([part for search in searches for part in _match(snapshot, search)], how="diagonal")
    matches = matches.unique(["day", "journey_id", "failure_id"])
    if matches["is_exact"].any():
        matches = matches.filter("is_exact")
    in_order = matches.sort("day", "at", "journey_id", "failure_id", descending=[True, False, False, False])
    return in_order.head(_MOST_MATCHES)


def _match(snapshot: Snapshot, search: Search) -> Iterator[pl.DataFrame]:
    zone, text = snapshot.agreement.contract.zone, search.text.lower()
    local_day = zone.to_local(pl.col("at")).dt.date()
    # A journey that ends after midnight belongs to the service date before.
    spans = [(day - timedelta(days=1), day) for day in search.days] or [(date.min, date.max)]
    journeys = pl.concat(search_journeys(snapshot.ledger, text, *span, _MOST_MATCHES) for span in spans)
    journeys = journeys.rename({"service_date": "day", "planned_arrival": "at"})
    failures = snapshot.records.read_rows("failures").select("failure_id", "item", at="occurred_at")
    failures = failures.with_columns(day=local_day)
    for rows, column in ((journeys, "journey_id"), (failures, "failure_id")):
        name = pl.col(column).str.to_lowercase()
        rows = rows.filter(name.str.contains(text, literal=True)).with_columns(is_exact=name == text)
        if not search.days:
            yield rows
            continue
        on_that_day = rows.filter(pl.col("day").is_in(search.days))
        yield (
            on_that_day
            if on_that_day["is_exact"].any()
            else rows.filter(pl.col("day").is_in(search.days) | local_day.is_in(search.days))
        )
