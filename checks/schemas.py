"""This module holds the pandera schema of each kind of record: its types, required cells and row rules."""

from dataclasses import dataclass
from threading import Lock

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from checks.fields import RECORD_KINDS, RULING_MATTERS
from checks.frames import build_frame_schema
from pipeline.messages import Message


@dataclass(frozen=True, eq=False)
class Rule:
    """A named condition on one row, with what to tell the user about a row that breaks it.

    `holds` is true for a good row. Where it is null, as on an empty optional cell, the row passes. A rule
    that only explains one of pandera's own checks has no expression.
    """

    name: str
    field: str
    holds: pl.Expr | None
    problem: Message
    remedy: Message


def _make_order_rule(first: str, last: str) -> Rule:
    holds = pl.col(last) >= pl.col(first)
    problem = Message("is before `{field}`", field=first)
    return Rule(f"{last}_not_before_{first}", last, holds, problem, Message("Correct one of the two."))


_NAMES_JOURNEY, _NAMES_FAILURE = pl.col("journey_id").is_not_null(), pl.col("failure_id").is_not_null()
_RULES_OF_KIND = {
    "rulings": (
        Rule(
            "one_subject",
            "journey_id",
            _NAMES_JOURNEY != _NAMES_FAILURE,
            Message("does not name exactly one subject"),
            Message("Give either service_date and journey_id, or failure_id."),
        ),
        Rule(
            "journey_has_date",
            "service_date",
            ~_NAMES_JOURNEY | pl.col("service_date").is_not_null(),
            Message("is empty, though the ruling is on a journey"),
            Message("Give that journey's service date."),
        ),
        Rule(
            "decides_something",
            "cause_code",
            pl.any_horizontal(pl.col(*RULING_MATTERS, "revokes").is_not_null()),
            Message("is empty, and the ruling decides nothing else"),
            Message("Fill in at least one of cause_code, relevant, delay_seconds and revokes."),
        ),
        Rule(
            "relevance_is_of_a_failure",
            "relevant",
            _NAMES_FAILURE | pl.col("relevant").is_null(),
            Message("is filled in, though the ruling is not on a failure"),
            Message("Leave it empty. For a journey, rule on its cause_code or its delay_seconds."),
        ),
        Rule(
            "delay_is_possible",
            "delay_seconds",
            pl.col("delay_seconds") <= 366 * 86400,
            Message("is over a year"),
            Message("Write the delay in seconds."),
        ),
    ),
    "nil_returns": (_make_order_rule("from", "to"),),
    "usage": (
        _make_order_rule("from", "to"),
        Rule(
            "has_a_measure",
            "km",
            pl.any_horizontal(pl.col("km", "hours", "cycles").is_not_null()),
            Message("has none of km, hours and cycles"),
            Message("Give at least one; write 0 for a unit that did not run."),
        ),
    ),
    "downtime": (_make_order_rule("start", "end"),),
    "units": (_make_order_rule("in_service_from", "in_service_to"),),
    "settlements": (
        Rule(
            "whole_cents",
            "amount",
            pl.col("amount") == pl.col("amount").round(2),
            Message("has more than two decimals"),
            Message("Write the amount to the cent, as in 1234.50."),
        ),
        Rule(
            "waiver_has_reason",
            "reason",
            (pl.col("kind") != "waived") | pl.col("reason").is_not_null(),
            Message("is empty, though the amount is waived"),
            Message("Say why it is waived."),
        ),
    ),
}


def _list_rules(kind: str) -> list[Rule]:
    """Return a kind's rules in the order in which the faults of one row are reported."""
    fields = RECORD_KINDS[kind].fields
    rules = []
    for field in fields:
        if field.filled:
            remedy = Message("Give {meaning}.", meaning=field.meaning)
            rules.append(Rule(f"{field.name}_is_filled", field.name, None, Message("is empty"), remedy))
    for field in fields:
        name, cell = field.name, pl.col(field.name)
        if field.choices:
            remedy = Message("Write one of {choices}.", choices=", ".join(field.choices))
            rules.append(
                Rule(f"{name}_is_known", name, cell.is_in(field.choices), Message("is not known"), remedy)
            )
        if field.type in ("number", "decimal") and not field.signed:
            rules.append(
                Rule(
                    f"{name}_not_negative",
                    name,
                    cell >= 0,
                    Message("is negative"),
                    Message("Write 0 or more."),
                )
            )
    return [*rules, *_RULES_OF_KIND.get(kind, ())]


def _make_check(name: str, field: str, holds: pl.Expr) -> pa.Check:
    passes = holds.fill_null(True).alias(field)
    return pa.Check(lambda data: data.lazyframe.select(passes), name=name, error=name, ignore_na=False)


def _schema(kind: str) -> pa.DataFrameSchema:
    filled = {field.name for field in RECORD_KINDS[kind].fields if field.filled} | {"file_line"}
    columns = {}
    for field, dtype in build_frame_schema(kind).items():
        checks = [
            _make_check(rule.name, field, rule.holds)
            for rule in _RULES[kind]
            if rule.field == field and rule.holds is not None
        ]
        columns[field] = pa.Column(dtype, checks, nullable=field not in filled)
    return pa.DataFrameSchema(columns, name=kind, strict=True, ordered=True)


_RULES = {kind: _list_rules(kind) for kind in RECORD_KINDS}
SCHEMAS = {kind: _schema(kind) for kind in RECORD_KINDS}
# Files are read in several threads, and pandera does not promise that they can share a schema.
_ONE_AT_A_TIME = Lock()


def find_broken_rules(kind: str, rows: pl.DataFrame) -> list[tuple[Rule, pl.DataFrame]]:
    """Validate typed rows, and return each broken rule with the rows that pandera reports for it."""
    try:
        # This is stated here so that no PANDERA_* variable in the environment can switch validation off.
        always = config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA)
        with _ONE_AT_A_TIME, always:
            SCHEMAS[kind].validate(rows, lazy=True)
    except SchemaErrors as errors:
        is_empty = pl.col("check") == "not_nullable"
        rule_name = pl.when(is_empty).then(pl.col("column") + "_is_filled").otherwise("check")
        cases = errors.failure_cases.select("index", rule=rule_name)
        if not set(cases["rule"]) <= {rule.name for rule in _RULES[kind]}:
            # A wrong column or type is a mistake in the readers, and no fault of the file.
            raise
        indexes = {rule: cases.filter(rule=rule.name)["index"] for rule in _RULES[kind]}
        return [(rule, rows[index]) for rule, index in indexes.items() if len(index)]
    return []
