"""The pandera schema of each record kind: types, filled cells and the named rules on a row."""

from dataclasses import dataclass
from threading import Lock

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from checks.fields import RECORD_KINDS
from checks.frames import frame_schema


@dataclass(frozen=True, eq=False)
class Rule:
    """`holds` is true for a good row. Where it is null, as on an empty optional cell, the row passes."""

    name: str
    field: str
    holds: pl.Expr
    problem: str
    remedy: str


def _in_order(first: str, last: str) -> Rule:
    holds = pl.col(last) >= pl.col(first)
    return Rule(f"{last}_not_before_{first}", last, holds, f"is before `{first}`", "Correct one of the two.")


_ON_JOURNEY, _ON_FAILURE = pl.col("journey_id").is_not_null(), pl.col("failure_id").is_not_null()
_OWN_RULES = {
    "rulings": (
        Rule(
            "one_subject",
            "journey_id",
            _ON_JOURNEY != _ON_FAILURE,
            "does not name exactly one subject",
            "Give either service_date and journey_id, or failure_id.",
        ),
        Rule(
            "journey_has_date",
            "service_date",
            ~_ON_JOURNEY | pl.col("service_date").is_not_null(),
            "is empty, though the ruling is on a journey",
            "Give that journey's service date.",
        ),
    ),
    "nil_returns": (_in_order("from", "to"),),
    "usage": (
        _in_order("from", "to"),
        Rule(
            "has_a_measure",
            "km",
            pl.any_horizontal(pl.col("km", "hours", "cycles").is_not_null()),
            "has none of km, hours and cycles",
            "Give at least one; write 0 for a unit that did not run.",
        ),
    ),
    "downtime": (_in_order("start", "end"),),
    "units": (_in_order("in_service_from", "in_service_to"),),
}


def _rules(kind: str) -> list[Rule]:
    rules = []
    for field in RECORD_KINDS[kind].fields:
        name, cell = field.name, pl.col(field.name)
        if field.choices:
            remedy = f"Write one of {', '.join(field.choices)}."
            rules.append(Rule(f"{name}_is_known", name, cell.is_in(field.choices), "is not known", remedy))
        if field.type in ("number", "decimal"):
            rules.append(Rule(f"{name}_not_negative", name, cell >= 0, "is negative", "Write 0 or more."))
    return [*rules, *_OWN_RULES.get(kind, ())]


def _check(rule: Rule) -> pa.Check:
    holds = rule.holds.fill_null(True).alias(rule.field)
    return pa.Check(
        lambda data: data.lazyframe.select(holds), name=rule.name, error=rule.name, ignore_na=False
    )


def _schema(kind: str) -> pa.DataFrameSchema:
    filled = {field.name for field in RECORD_KINDS[kind].fields if field.filled} | {"file_line"}
    columns = {
        name: pa.Column(
            dtype, [_check(rule) for rule in _RULES[kind] if rule.field == name], nullable=name not in filled
        )
        for name, dtype in frame_schema(kind).items()
    }
    return pa.DataFrameSchema(columns, name=kind, strict=True, ordered=True)


_RULES = {kind: _rules(kind) for kind in RECORD_KINDS}
SCHEMAS = {kind: _schema(kind) for kind in RECORD_KINDS}
# Files are read in several threads, and pandera does not promise that they can share a schema.
_ONE_AT_A_TIME = Lock()


def _all_rules(kind: str) -> list[Rule]:
    filled = [
        Rule(f"{f.name}_is_filled", f.name, pl.col(f.name).is_not_null(), "is empty", f"Give {f.meaning}.")
        for f in RECORD_KINDS[kind].fields
        if f.filled
    ]
    return filled + _RULES[kind]


def broken_rules(kind: str, rows: pl.DataFrame) -> list[tuple[Rule, pl.DataFrame]]:
    """Each rule that the schema finds broken, with the rows that break it."""
    try:
        # Stated here so that no PANDERA_* variable in the environment can switch validation off.
        always = config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA)
        with _ONE_AT_A_TIME, always:
            SCHEMAS[kind].validate(rows, lazy=True)
    except SchemaErrors:
        failing = [(rule, rows.filter(~rule.holds)) for rule in _all_rules(kind)]
        if broken := [(rule, found) for rule, found in failing if found.height]:
            return broken
        raise
    return []
