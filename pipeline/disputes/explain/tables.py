"""The tables of an explanation: records as text, each row with its file and line."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import polars as pl
import polars.selectors as cs

from checks.findings import JOURNEY_LABEL
from checks.row_places import locate_rows
from pipeline.contract import Contract
from pipeline.figures.judging.phrases import DOWNTIME_KIND_WORDS
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.messages import Message, join_messages
from pipeline.report.wording.labels import COUNTS_AS
from pipeline.report.wording.language import Language
from pipeline.workspace.snapshot import Snapshot

# The kinds of record as they are written inside a sentence.
RECORD_KIND_WORDS = {
    "journeys": Message.in_context("kind of record", "journeys"),
    "timetable": Message.in_context("kind of record", "timetable"),
    "diagnostics": Message.in_context("kind of record", "diagnostics"),
    "rulings": Message.in_context("kind of record", "rulings"),
    "failures": Message.in_context("kind of record", "failures"),
    "nil_returns": Message.in_context("kind of record", "nil_returns"),
    "usage": Message.in_context("kind of record", "usage"),
    "downtime": Message.in_context("kind of record", "downtime"),
    "units": Message.in_context("kind of record", "units"),
    "settlements": Message.in_context("kind of record", "settlements"),
}
_FAILURE_COLUMNS = (
    "failure_id",
    "occurred_at",
    "item",
    "unit",
    "relevant",
    "delay_seconds",
    "vehicle_replaced",
    "severity",
    "cost",
)
_STATUSES = {
    "completed": Message.in_context("status", "completed"),
    "partial": Message.in_context("status", "partial"),
    "cancelled": Message.in_context("status", "cancelled"),
}
BOOLEAN_WORDS = {"true": Message.in_context("cell", "yes"), "false": Message.in_context("cell", "no")}
# The columns that hold codes, with the message for each code.
CODE_MESSAGES = {
    "status": _STATUSES,
    "kind": DOWNTIME_KIND_WORDS,
    "counts_as": {
        **COUNTS_AS,
        "contractor": Message.in_context("cell", "contractor"),
        "open": Message.in_context("cell", "open"),
    },
    "relevant": BOOLEAN_WORDS,
    "revokes": BOOLEAN_WORDS,
    "vehicle_replaced": BOOLEAN_WORDS,
}
_SETTLED_BY = {
    "ruling": Message.in_context("settled by", "ruling"),
    "own_code": Message.in_context("settled by", "own code"),
    "diagnostic": Message.in_context("settled by", "diagnostic"),
    "supposed": Message.in_context("settled by", "supposed"),
}
# By the value of `rules.unattributed`.
_NO_CAUSE = {
    "open": Message.in_context("settled by", "unattributed"),
    "contractor": Message("unattributed, so the rules count it against the contractor"),
    "operator": Message("unattributed, so the rules count it against the operator"),
}
_ARRIVAL_INPUTS = ("in_log", "status", "no_arrival", "delay_seconds", "delay_is_ruled")


def format_table(snapshot: Snapshot, section: ExplanationSection) -> ExplanationSection:
    """Return the section with its table, if it has one, reduced to the columns that a reader needs."""
    rows, contract = section.table, snapshot.agreement.contract
    if rows is None:
        return section
    messages: dict[str, dict[str, Message]] = {}
    if section.record_kind == "journeys":
        arrivals, messages["arrival"] = _word_cells(rows.select(_ARRIVAL_INPUTS), _describe_arrival)
        leader = pl.when(pl.col("settled_by") == "link").then(
            pl.format("{}/{}", "caused_by_date", "caused_by")
        )
        settled_by, messages["settled_by"] = _word_settled_by(contract, rows, leader)
        exclusions = {index: describe_exclusion(contract, index) for index in range(len(contract.exclusion))}
        table = rows.select(
            JOURNEY_LABEL.alias("journey"),
            arrivals.alias("arrival"),
            pl.col("delay_class", "cause"),
            settled_by,
            pl.col("line", "km", "passengers"),
            pl.col("exclusion").replace_strict(exclusions, default=None, return_dtype=pl.String),
        )
    elif section.record_kind == "failures":
        settled_by, messages["settled_by"] = _word_settled_by(contract, rows, pl.lit(None, pl.String))
        table = rows.select(*_FAILURE_COLUMNS, "cause", settled_by)
    else:
        table = rows.select(pl.exclude("delivery", "file_line", "corrects", "party"))
        if section.record_kind:
            table = table.drop("counts_as", strict=False)
    if "delivery" in rows:
        table = table.hstack(rows.select(select_source(snapshot)))
    return attach_table(snapshot, replace(section, cell_messages=messages), table, rows)


def attach_table(
    snapshot: Snapshot, section: ExplanationSection, table: pl.DataFrame, rows: pl.DataFrame
) -> ExplanationSection:
    """Return the section with this table as text, and with the places of the `rows` that it shows."""
    places = None
    if "delivery" in rows:
        last_line = "last_line" if "last_line" in rows else "file_line"
        places = table.select("source").hstack(
            rows.select("delivery", first_line="file_line", last_line=last_line)
        )
    messages = {**CODE_MESSAGES, **section.cell_messages}
    text = _convert_to_text(snapshot, table)
    numbers = tuple(name for name in text.columns if table.schema[name].is_numeric())
    return replace(section, table=text, cell_messages=messages, places=places, number_columns=numbers)


def select_source(snapshot: Snapshot) -> pl.Expr:
    """Return a row's file and line. Files that had the same name are told apart by their hashes."""
    path_counts = Counter(delivery.path for delivery in snapshot.deliveries)
    names = {}
    for delivery in snapshot.deliveries:
        is_repeated = path_counts[delivery.path] > 1
        names[delivery.entry] = f"{delivery.path} ({delivery.sha256[:12]})" if is_repeated else delivery.path
    file = pl.col("delivery").replace_strict(names, default=None, return_dtype=pl.String)
    _, _, place = locate_rows({delivery.entry: delivery.places for delivery in snapshot.deliveries})
    return pl.format("{} {}", file, place).alias("source")


def _convert_to_text(snapshot: Snapshot, table: pl.DataFrame) -> pl.DataFrame:
    """Write times in the contract's zone and decimals as typed, and drop the columns that are empty."""
    zone = snapshot.agreement.contract.zone
    text = table.with_columns(
        zone.write_local(cs.datetime(), "%Y-%m-%d %H:%M:%S%.f"),
        (cs.decimal() | cs.float()).cast(pl.String).str.replace(r"(\.[0-9]*[1-9])0+$|\.0+$", "${1}"),
    ).cast(pl.String)
    return text.select(column for column in text if column.null_count() < text.height or text.is_empty())


def _word_cells(
    inputs: pl.DataFrame, describe: Callable[..., Message | None]
) -> tuple[pl.Series, dict[str, Message]]:
    """Return the English text that `describe` gives for each row, and the message behind each text."""
    distinct = inputs.unique()
    messages = [describe(*row) for row in distinct.iter_rows()]
    texts = pl.Series("text", [None if message is None else str(message) for message in messages], pl.String)
    worded = inputs.join(
        distinct.with_columns(texts), on=inputs.columns, how="left", nulls_equal=True, maintain_order="left"
    )
    return worded["text"], {str(message): message for message in messages if message is not None}


def select_arrival(language: Language) -> pl.Expr:
    """Return how a journey arrived, such as "cancelled" or "240 s late"."""

    def word(inputs: pl.Series) -> pl.Series:
        texts, messages = _word_cells(inputs.struct.unnest(), _describe_arrival)
        return texts.replace({english: language.say(message) for english, message in messages.items()})

    return pl.struct(_ARRIVAL_INPUTS).map_batches(word, return_dtype=pl.String)


def _describe_arrival(
    in_log: bool, status: str | None, no_arrival: bool, delay_seconds: int | None, is_ruled: bool | None
) -> Message | None:
    if is_ruled:
        return Message("{seconds:f} s late, by a ruling", seconds=_show_seconds(delay_seconds))
    if not in_log:
        return Message("missing from the log")
    if status is not None and status != "completed":
        return _STATUSES[status]
    if no_arrival:
        return Message.in_context("arrival", "not recorded")
    if delay_seconds is None:
        return None
    return Message("{seconds:f} s late", seconds=_show_seconds(delay_seconds))


def _show_seconds(seconds: float | None) -> Decimal:
    return Decimal(str(seconds or 0)).normalize()


def _word_settled_by(
    contract: Contract, rows: pl.DataFrame, leader: pl.Expr
) -> tuple[pl.Series, dict[str, Message]]:
    """Return the column that says what settled each row's cause, and its messages."""

    def describe(settled_by: str, leader: str | None, has_cause: bool) -> Message:
        parts = []
        if leader is not None:
            parts.append(Message("link to {journey}", journey=leader))
        elif settled_by in _SETTLED_BY:
            parts.append(_SETTLED_BY[settled_by])
        if not has_cause:
            parts.append(_NO_CAUSE[contract.rules.unattributed])
        return join_messages(": ", parts)

    inputs = rows.select("settled_by", leader=leader, has_cause=pl.col("cause").is_not_null())
    texts, messages = _word_cells(inputs, describe)
    return texts.alias("settled_by"), messages


def describe_exclusion(contract: Contract, index: int) -> str:
    exclusion = contract.exclusion[index]
    return f"{exclusion.reason} ({exclusion.clause})" if exclusion.clause else exclusion.reason
