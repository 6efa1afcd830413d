"""This module builds the flat tables for spreadsheets and dashboards.

Each table has fixed columns and types, so that the parts of different periods can be put together. They are
derived: no figure is ever computed from them.
"""

import json
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from pipeline.contract import Period
from pipeline.figures.compute import Computation
from pipeline.figures.journeys.log import COUNTED
from pipeline.figures.judging.demonstrations import JudgedDemonstration, judge_demonstrations
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.rows import Document, VerdictRow
from pipeline.figures.period_inputs import PeriodInputs
from pipeline.figures.terms import TERM_KINDS, list_verdict_rows
from pipeline.figures.warranties.register import build_register
from pipeline.messages import Message
from pipeline.progress import report_progress
from pipeline.report.statement.account import AMOUNT_COLUMNS, Account
from pipeline.workspace.account.gather import compute_account, find_periods_with_records
from pipeline.workspace.snapshot import Snapshot, find_provisional_date
from pipeline.workspace.status.due_periods import list_reportable_periods
from pipeline.workspace.status.revisions import read_issued_results

CURRENT = "current"

_MONEY = pl.Decimal(38, 2)
_TERMS = pl.Schema(
    dict.fromkeys(("contract", "period", "revision", "kind", "term", "unit"), pl.String())
    | dict.fromkeys(("best", "worst", "limit", "target"), pl.Float64())
    | {"verdict": pl.String(), "damages": _MONEY, "bonus": _MONEY, "currency": pl.String()}
    | {"first_day": pl.Date(), "last_day": pl.Date(), "provisional": pl.Boolean(), "interim": pl.Boolean()}
)
_ACCOUNT = pl.Schema(
    {"contract": pl.String(), "period": pl.String(), "revision": pl.Int64(), "signed": pl.Boolean()}
    | dict.fromkeys(AMOUNT_COLUMNS, _MONEY)
    | {"currency": pl.String(), "out_of_date": pl.Boolean(), "reservations": pl.String()}
    | dict.fromkeys(("contract_year", "first_day", "last_day"), pl.Date())
)
_WARRANTIES = pl.Schema(
    dict.fromkeys(("contract", "period", "warranty", "unit"), pl.String())
    | {
        "as_of": pl.Date(),
        "from": pl.Date(),
        "until": pl.Date(),
        "state": pl.String(),
        "ended_by": pl.String(),
    }
    | {"extended_days": pl.Int64(), "km_left": pl.Float64(), "expected_until": pl.Date()}
)


def build_all_tables(now: Snapshot) -> dict[str, pl.DataFrame]:
    """Return every table for the whole contract, up to yesterday, by its name."""
    contract = now.agreement.contract
    periods = list_reportable_periods(contract, contract.get_today())
    with_records = find_periods_with_records(now, periods)
    terms = [build_issued_terms(now)]

    def compute(period: Period) -> Computation:
        as_of = find_provisional_date(contract, period) if period in periods else None
        return now.start_computation(period, as_of, with_outlook=False)

    for done, period in enumerate(sorted(with_records)):
        report_progress(Message("Computing the tables"), 0, done / len(with_records))
        computation = compute(period)
        demonstrations = judge_demonstrations(computation.terms)
        terms.append(build_current_terms(computation.inputs, computation.terms, demonstrations))
    so_far = compute(max(periods, default=contract.first_period)).inputs
    # After the last period with records, the usage is unknown, and so is the state of most warranties.
    last_recorded = compute(max(with_records)).inputs if with_records else so_far
    return {
        "terms": pl.concat(terms).sort("first_day", maintain_order=True),
        "account": build_account_table(compute_account(now)),
        "journeys": build_journey_table(so_far, periods),
        "failures": build_failure_table(so_far, periods),
        "warranties": build_warranty_table(last_recorded),
    }


def build_issued_terms(now: Snapshot) -> pl.DataFrame:
    """Return a row for each term of each issued revision."""
    parts = [pl.DataFrame(schema=_TERMS)]
    for revision in now.history.list_revisions():
        document = json.loads(read_issued_results(now.ledger, revision))
        parts.append(_build_term_rows(document, f"r{revision.number}"))
    return pl.concat(parts)


def build_current_terms(
    inputs: PeriodInputs, terms: Iterable[JudgedTerm[Any]], demonstrations: Iterable[JudgedDemonstration] = ()
) -> pl.DataFrame:
    """Return a row for each of these terms and demonstrations, as the records stand now."""
    timeline = inputs.timeline
    document: dict[str, Any] = {
        "contract": timeline.contract.id,
        "quarter": timeline.period.name,
        "provisional": timeline.provisional,
        "period": {"first_day": str(timeline.start), "last_day": str(timeline.end)},
        "money": {"currency": timeline.contract.currency},
        "demonstrations": {each.clause.id: each.figures.model_dump(mode="json") for each in demonstrations},
    }
    for term in terms:
        document.setdefault(term.kind.table, {})[term.name] = term.document
    return _build_term_rows(document, CURRENT)


def _build_term_rows(document: Document, revision: str) -> pl.DataFrame:
    """Return the terms of a results.json, with the values that page one prints."""
    currency = (document.get("money") or {}).get("currency")
    rows = []
    for table, name, row in (*list_verdict_rows(document), *_list_demonstration_rows(document)):
        entry = document[table][name]
        rows.append(
            {
                "contract": document["contract"],
                "period": document["quarter"],
                "revision": revision,
                "kind": table,
                "term": name,
                "unit": _name_unit(table, row, currency),
                **{key: _to_number(getattr(row, key)) for key in ("best", "worst", "limit", "target")},
                "verdict": row.verdict,
                **{key: Decimal(entry[key]) if entry.get(key) else None for key in ("damages", "bonus")},
                "currency": currency,
                **{key: date.fromisoformat(document["period"][key]) for key in ("first_day", "last_day")},
                "provisional": document["provisional"],
                "interim": bool(entry.get("interim")),
            }
        )
    return pl.DataFrame(rows, _TERMS)


def _list_demonstration_rows(document: Document) -> Iterable[tuple[str, str, VerdictRow]]:
    """Yield each demonstration like a term: its run is set against the periods needed."""
    for name, entry in document.get("demonstrations", {}).items():
        run, needed = Decimal(entry["run"]), Decimal(entry["periods"])
        row = VerdictRow(entry["state"], run, run, "≥", needed, None, None, None, unit="periods_in_a_row")
        yield "demonstrations", name, row


def _to_number(value: Decimal | None) -> float | None:
    """Return a value as a number. A spreadsheet has no infinity, so a value that nothing bounds is empty."""
    return float(value) if value is not None and value.is_finite() else None


def _name_unit(table: str, row: VerdictRow, currency: str | None) -> str | None:
    if row.percent:
        return "%"
    if row.unit == "money":
        return currency
    own_name = TERM_KINDS[table].name_unit(row) if table in TERM_KINDS else None
    name = own_name or (row.unit or "").replace("_", " ").replace(".", " ") or None
    return name if row.bound is None else f"{name}, {row.bound.side} confidence bound"


def build_account_table(account: Account) -> pl.DataFrame:
    contract = account.contract
    rows = [
        {
            "contract": contract.id,
            "period": line.period.name,
            "revision": line.revision,
            "signed": line.signed,
            **{name: getattr(line, name) for name in AMOUNT_COLUMNS},
            "currency": contract.currency,
            "out_of_date": line.amount_if_reissued is not None,
            "reservations": "; ".join(f"{party}: {text}" for party, text in line.reservations) or None,
            "contract_year": contract.find_year_of(line.period),
            "first_day": contract.get_first_day(line.period),
            "last_day": line.period.last_day,
        }
        for line in account.periods
    ]
    return pl.DataFrame(rows, _ACCOUNT)


def build_delay_class_table(computation: Computation) -> pl.DataFrame:
    """Return how many of a period's journeys are in each delay class. Unrecorded ones have no class."""
    counts = computation.delay_classes
    rows = [*counts.delay_classes.items(), (None, counts.unrecorded)]
    return _name_period(computation, rows, pl.Schema({"delay_class": pl.String, "journeys": pl.Int64}))


def build_trend_table(computation: Computation) -> pl.DataFrame:
    rows = [
        (term.kind.table, term.name, term.trend[0].events, term.trend[0].beta, term.trend[0].direction)
        for table, kind in TERM_KINDS.items()
        if kind.trend_table
        for term in computation.judge_terms(table)
        if term.trend
    ]
    schema = pl.Schema(
        {
            "kind": pl.String,
            "term": pl.String,
            "failures": pl.Int64,
            "beta": pl.Float64,
            "direction": pl.String,
        }
    )
    return _name_period(computation, rows, schema)


def _name_period(
    computation: Computation, rows: Sequence[tuple[object, ...]], schema: pl.Schema
) -> pl.DataFrame:
    timeline = computation.inputs.timeline
    named = [(timeline.contract.id, timeline.period.name, *row) for row in rows]
    return pl.DataFrame(named, {"contract": pl.String(), "period": pl.String(), **schema}, orient="row")


def build_journey_table(inputs: PeriodInputs, periods: Sequence[Period]) -> pl.DataFrame:
    """Return the journeys of those periods that failed in some class, or whose arrival is not recorded."""
    contract = inputs.timeline.contract
    failed_or_open = (pl.col("level") >= contract.find_failing_level()) | pl.col("level").is_null()
    journeys = inputs.journeys.lazy().filter(COUNTED, failed_or_open)
    rows = _select_periods(inputs, journeys, "service_date", periods).select(
        *("contract", "period", "service_date", "journey_id", "line", "unit"),
        contract.zone.to_local(pl.col("planned_arrival", "actual_arrival")),
        pl.when("in_log")
        .then(pl.col("status").cast(pl.String))
        .otherwise(pl.lit("not_logged"))
        .alias("status"),
        pl.col("delay_seconds").cast(pl.Float64),
        pl.col("delay_class").cast(pl.String),
        *_select_cause_and_source(inputs),
    )
    table = rows.collect()
    order = table.select(pl.arg_sort_by("service_date", "planned_arrival", "journey_id")).to_series()
    # Most logs are in this order already, and sorting would copy the whole table.
    return table if order.is_sorted() else table[order]


def build_failure_table(inputs: PeriodInputs, periods: Sequence[Period]) -> pl.DataFrame:
    """Return every failure record of those periods."""
    rows = _select_periods(inputs, inputs.failures.all.lazy(), "date", periods).collect()
    covers = {
        warranty.id: inputs.failures.warranties.add_failure_cover(rows, warranty)["covered"]
        for warranty in inputs.timeline.contract.warranty
    }
    # One warranty that covers a failure is enough. Otherwise, one that may cover it leaves that open.
    is_covered = pl.any_horizontal(pl.lit(False), *map(pl.lit, covers.values()))
    answer = (
        pl.when(is_covered).then(pl.lit("yes")).when(~is_covered).then(pl.lit("no")).otherwise(pl.lit("open"))
    )
    names = [pl.when(pl.lit(cover)).then(pl.lit(name)) for name, cover in covers.items()]
    listed = pl.concat_str(pl.lit(None, pl.String), *names, separator="; ", ignore_nulls=True)
    rows = rows.with_columns(
        under_warranty=answer if covers else pl.lit(None, pl.String), warranties=listed.replace("", None)
    )
    return rows.select(
        *("contract", "period", "failure_id"),
        inputs.timeline.contract.zone.to_local(pl.col("occurred_at")),
        *(
            "item",
            "unit",
            "position",
            "description",
            "relevant",
            "delay_seconds",
            "severity",
            pl.col("cost").cast(pl.Float64),
            "under_warranty",
            "warranties",
        ),
        pl.col("exclusion").is_not_null().alias("excluded"),
        *_select_cause_and_source(inputs),
    )


def build_warranty_table(inputs: PeriodInputs) -> pl.DataFrame:
    """Return the warranty register as of the period's last day."""
    timeline = inputs.timeline
    about = {"contract": timeline.contract.id, "period": timeline.period.name, "as_of": timeline.end}
    rows = [
        {**about, "warranty": warranty, "unit": unit, **entry.model_dump(by_alias=True)}
        for warranty, units in build_register(inputs).items()
        for unit, entry in units.items()
    ]
    return pl.DataFrame(rows, _WARRANTIES)


def _select_periods(
    inputs: PeriodInputs, rows: pl.LazyFrame, day: str, periods: Sequence[Period]
) -> pl.LazyFrame:
    """Return the rows whose day lies in one of the periods, with the contract's and the period's name."""
    timeline = inputs.timeline
    names = pl.Series([period.name for period in timeline.periods], dtype=pl.String)
    place = timeline.find_period_index(day)
    places = names.is_in([period.name for period in periods]).arg_true().to_list()
    wanted = rows.filter(pl.col(day).is_between(timeline.contract.starts, timeline.end), place.is_in(places))
    return wanted.with_columns(contract=pl.lit(timeline.contract.id), period=pl.lit(names).gather(place))


def _select_cause_and_source(inputs: PeriodInputs) -> list[pl.Expr]:
    labels = {cause.code: cause.label for cause in inputs.agreement.causes}
    files = {file.entry: file.name for file in inputs.records.files}
    return [
        pl.col("cause_code", "cause").cast(pl.String),
        pl.col("cause").replace_strict(labels, default=None, return_dtype=pl.String).alias("cause_label"),
        pl.col("party", "settled_by").cast(pl.String),
        pl.col("delivery").replace_strict(files, default=None, return_dtype=pl.String).alias("file"),
        pl.col("file_line"),
    ]
