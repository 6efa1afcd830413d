"""This module turns fields of text into typed rows, and fills in each kind's defaults."""

import polars as pl

from checks.fields import RECORD_KINDS, RecordField
from checks.frames import DTYPES, build_frame_schema, select_comparable
from pipeline.intake.collector import FaultCollector
from pipeline.intake.sources.mapping import AS_WRITTEN, SET_ASIDE
from pipeline.intake.values.cells import normalize_id
from pipeline.intake.values.time_reader import TimeReader
from pipeline.time_zones import TimeZone

_SUBJECT_OF_A_RULING = ("service_date", "journey_id", "failure_id")
_ON_THE_SERVICE_DATE = ("planned_arrival", "reported_at")


def build_typed_rows(
    kind: str,
    texts: pl.DataFrame,
    time_reader: TimeReader,
    contract_zone: TimeZone,
    planned: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Return the rows with the columns of `build_frame_schema`, from a batch of `ColumnMap.extract_texts`.

    `planned` stands in for the written parts of the planned arrival, if the caller has read them already.
    """
    remarks = time_reader.fields.remarks
    if kind == "rulings":
        decision = [name for name in RECORD_KINDS[kind].names if name not in _SUBJECT_OF_A_RULING]
        undecided = pl.all_horizontal(pl.col(name).is_null() for name in decision if name in texts)
        remarks.add_note("undecided", texts.filter(undecided)["file_line"])
        # The rulings sheet puts an apostrophe before an id that a spreadsheet would take for a formula.
        ids = pl.col(name for name in ("journey_id", "failure_id") if name in texts)
        texts = texts.filter(~undecided).with_columns(ids.str.replace(r"^'('*[=+@-])", "${1}"))
    columns: dict[str, pl.Series] = {}
    following = {
        name: column.after for name, column in time_reader.fields.column_map.columns.items() if column.after
    }
    for field in RECORD_KINDS[kind].fields:
        name = field.name
        if name not in texts or name in following:
            columns[name] = pl.repeat(None, texts.height, dtype=DTYPES[field.type], eager=True)
        elif name in _ON_THE_SERVICE_DATE or (name == "actual_arrival" and "planned_arrival" in following):
            parts = time_reader.read_parts(texts, name) if planned is None else planned
            if time_reader.calendar_dates and "service_date" in texts:
                columns["service_date"] = _derive_service_dates(
                    texts, columns["service_date"], parts, time_reader
                )
            columns[name] = time_reader.read_instant(texts, name, parts, columns["service_date"])
        else:
            columns[name] = _read_column(field, texts, time_reader, columns)
    for name, earlier in following.items():
        columns[name] = columns[earlier] + time_reader.fields.read_duration(texts, name)
    rows = pl.DataFrame({**columns, "file_line": texts["file_line"]})
    if SET_ASIDE in texts and planned is None:
        remarks.add_note("not_recorded", texts.filter(SET_ASIDE)["file_line"])
    if kind == "journeys":
        return _complete_journeys(rows, time_reader, contract_zone)
    if AS_WRITTEN in texts:
        return rows.with_columns(texts[AS_WRITTEN])
    if kind == "rulings":
        return rows.with_columns(pl.when(pl.col("journey_id").is_not_null()).then("service_date"))
    return rows


def _complete_journeys(rows: pl.DataFrame, time_reader: TimeReader, contract_zone: TimeZone) -> pl.DataFrame:
    """Fill in the defaults of `service_date`, `status` and `caused_by_date`."""
    due = contract_zone.to_local(pl.col("planned_arrival")).dt.date()
    if time_reader.calendar_dates:
        local = time_reader.zone.to_local(pl.col("planned_arrival"))
        due = local.dt.date() - pl.duration(days=(local.dt.time() < time_reader.day_starts_at).cast(pl.Int32))
    if rows["service_date"].has_nulls():
        rows = rows.with_columns(pl.col("service_date").fill_null(due))
    linked = pl.col("caused_by").is_not_null()
    return rows.with_columns(
        pl.col("status").fill_null("completed"),
        caused_by_date=pl.when(linked).then(pl.coalesce("caused_by_date", "service_date")),
    )


def add_failure_ids(failures: pl.DataFrame, remarks: FaultCollector) -> pl.DataFrame:
    """Make the missing ids from time, item and unit. Identical rows get the same id, and so count once."""
    if not failures["failure_id"].has_nulls():
        return failures.drop(AS_WRITTEN, strict=False)
    alike = select_comparable("failures", RECORD_KINDS["failures"].names)
    if AS_WRITTEN in failures:
        alike.append(pl.col(AS_WRITTEN))
    derived = pl.col("failure_id").is_null()
    time_text = pl.col("occurred_at").dt.to_string("%Y%m%dT%H%M%S%.fZ")
    stem = pl.concat_str(
        time_text, *select_comparable("failures", ("item", "unit")), separator="-", ignore_nulls=True
    )
    first_like_it = pl.col("file_line").min().over(alike)
    rows = failures.with_columns(stem=pl.when(derived).then(stem), first=first_like_it)
    rows = rows.with_columns(number=pl.when(derived).then(pl.col("first").rank("dense").over("stem")))
    number = pl.col("number")
    remarks.add_note("numbered_failures", rows.filter(number > 1, first=pl.col("file_line"))["file_line"])
    suffix = pl.when(number > 1).then(pl.format("#{}", number)).otherwise(pl.lit(""))
    rows = rows.with_columns(pl.coalesce("failure_id", pl.col("stem") + suffix))
    return rows.select(build_frame_schema("failures").names())


def _derive_service_dates(
    texts: pl.DataFrame, days: pl.Series, parts: pl.DataFrame, time_reader: TimeReader
) -> pl.Series:
    """Return the service dates of rows that give their calendar days.

    A stop with no planned arrival, such as the first, takes the date of its journey's next stop.
    """
    day, journey = pl.col("day"), normalize_id(pl.col("journey_id"))
    own = day - pl.duration(days=pl.col("early").cast(pl.Int32))
    rows = texts.select("journey_id", day=days, early=time_reader.is_before_the_day(parts))
    rows = rows.with_columns(own=own)
    following = pl.col("own").backward_fill().over(journey)
    near = pl.when((day - following).dt.total_days().is_between(0, 1)).then(following)
    return rows.select(service_date=pl.coalesce("own", near, day)).to_series()


def _read_column(
    field: RecordField, texts: pl.DataFrame, time_reader: TimeReader, before: dict[str, pl.Series]
) -> pl.Series:
    """Read one field as its type. `before` holds the fields that have been read so far."""
    field_reader, name = time_reader.fields, field.name
    match field.type:
        case "text":
            return field_reader.read_text(texts, name)
        case "choice":
            return field_reader.read_choice(texts, name, field.choices)
        case "boolean":
            return field_reader.read_boolean(texts, name)
        case "decimal" if field.since > 1 and not field.on_demand and field_reader.by_standard_names:
            return field_reader.read_weight(texts, name)
        case "number" | "decimal":
            return field_reader.read_number(texts, name, DTYPES[field.type])
        case "date":
            return time_reader.read_date(texts, name)
        case "instant" if name == "actual_arrival":
            return time_reader.read_arrival(texts, name, before["planned_arrival"])
        case "instant":
            return time_reader.read_instant(texts, name, time_reader.read_parts(texts, name))
