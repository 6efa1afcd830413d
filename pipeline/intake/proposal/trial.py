"""This module reads a file by one source without storing it, and sums up what would be counted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from checks.profile import RecordProfile, profile_records
from checks.row_places import RowPlaces
from checks.understood import holds_meter_readings
from checks.usage_rules import MEASURES, derive_usage_from_readings
from pipeline.intake.faults import FileRefused, Note
from pipeline.intake.proposal.dates_and_times import name_unit
from pipeline.intake.reading import FileReading
from pipeline.messages import Message, join_messages
from pipeline.time_zones import ZoneRules

_SAMPLE_ROWS = 3
_COMMONEST_SHOWN = 4
# A row is dated by the first of these fields that its kind has.
_DATED_BY = ("service_date", "occurred_at", "start", "to", "decided_at", "in_service_from", "dated")
_QUANTILES = {"least": 0.0, "median": 0.5, "p90": 0.9, "p99": 0.99, "most": 1.0}
CHOICE_NAMES = {
    "completed": Message.in_context("rows of a file", "completed"),
    "partial": Message.in_context("rows of a file", "partial"),
    "cancelled": Message.in_context("rows of a file", "cancelled"),
    "corrective": Message.in_context("rows of a file", "corrective"),
    "preventive": Message.in_context("rows of a file", "preventive"),
    "logistic": Message.in_context("rows of a file", "logistic"),
    "administrative": Message.in_context("rows of a file", "administrative"),
}


@dataclass(frozen=True)
class Trial:
    """A trial is the outcome of reading a file without storing it.

    It lets a person see at a glance whether the file was understood: a wrong column or unit shows up as
    absurd dates or delays. If the file was refused, only `refusal` is set.
    """

    refusal: FileRefused | None = None
    received: int = 0
    counted: int = 0
    duplicates: int = 0
    filtered: int = 0
    notes: tuple[Note, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    facts: dict[Message, Message] = field(default_factory=dict)
    """These are labelled facts about the rows, such as their dates and the spread of their delays."""
    samples: pl.DataFrame = field(default_factory=pl.DataFrame)
    """These are the first rows as they were understood, with `file_line`."""
    profile: RecordProfile = field(default_factory=RecordProfile)
    """The desk draws the rows by day, by hour and by delay or length from this."""
    digest: int = 0
    """This is equal for two sources that make the same rows."""

    @property
    def places(self) -> RowPlaces:
        return RowPlaces.from_understood(self.understood)

    @property
    def summary(self) -> Message:
        """This says in one line what would be counted, or why the file is refused."""
        if self.refusal:
            return Message("refused: {fault}", fault=self.refusal.first_fault)
        parts = [
            Message("{counted} of {received} rows counted", counted=self.counted, received=self.received)
        ]
        if self.duplicates:
            parts.append(Message("{rows} duplicates", rows=self.duplicates))
        for label, fact in self.facts.items():
            parts.append(Message.in_context("rows of a file", "{label} {fact}", label=label, fact=fact))
        return join_messages("; ", parts)


def count_reading(reading: FileReading) -> Trial:
    """Return a trial that has only the counts and notes. It needs no further pass over the rows."""
    return Trial(
        received=reading.received,
        counted=reading.counted,
        duplicates=reading.duplicates,
        filtered=reading.filtered,
        notes=reading.notes,
        understood=reading.understood,
    )


def summarise_reading(kind: str, reading: FileReading, timezone: str) -> Trial:
    """Return a trial with its facts, samples and digest."""
    batches, samples, digest = [], pl.DataFrame(), 0
    profile, zone = RecordProfile(), ZoneRules().get_zone(timezone)
    for batch in reading.read_batches():
        if samples.is_empty():
            samples = batch.head(_SAMPLE_ROWS)
        profile += profile_records(kind, batch, zone)
        digest += int((batch.drop("file_line").hash_rows() // 2**32).sum())
        batches.append(_keep_needed_columns(kind, batch))
    facts = {}
    if batches:
        rows = pl.concat(batches)
        days = _get_days(rows, timezone)
        facts[Message.in_context("rows of a file", "dates")] = _describe_dates(rows, days)
        if holds_meter_readings(reading.understood):
            rows = derive_usage_from_readings(rows)
        facts |= _describe_rows(kind, rows, days)
    return replace(count_reading(reading), facts=facts, samples=samples, profile=profile, digest=digest)


def _keep_needed_columns(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Drop what the facts do not need from the two kinds of file that can have millions of rows."""
    if kind == "journeys":
        delay = (pl.col("actual_arrival") - pl.col("planned_arrival")).dt.total_seconds()
        return rows.select("service_date", pl.col("status").cast(pl.Categorical), delay=delay)
    return rows.select("service_date") if kind == "timetable" else rows


def _get_days(rows: pl.DataFrame, timezone: str) -> pl.Series:
    days = next(rows[name] for name in _DATED_BY if name in rows and rows[name].count())
    if days.dtype == pl.Date:
        return days
    zone = ZoneRules().get_zone(timezone)
    return days.to_frame().select(zone.to_local(pl.first()).dt.date()).to_series()


def _describe_dates(rows: pl.DataFrame, days: pl.Series) -> Message:
    all_days = pl.concat([days, rows.get_column("from", default=days)]).drop_nulls().sort()
    return Message("{first} to {last}", first=all_days[0], last=all_days[-1])


def _describe_rows(kind: str, rows: pl.DataFrame, days: pl.Series) -> dict[Message, Message]:
    facts: dict[Message, Message | None] = {}
    if kind in ("journeys", "timetable"):
        per_day = days.unique_counts().sort()
        facts[Message("journeys a day")] = Message(
            "{least} to {most}, usually {median}",
            least=per_day[0],
            most=per_day[-1],
            median=per_day[len(per_day) // 2],
        )
    if kind == "journeys":
        delays = rows.filter(status="completed")["delay"]
        states = [_describe_commonest(rows["status"], CHOICE_NAMES)]
        if delays.has_nulls():
            states.append(Message("no arrival {rows}", rows=delays.null_count()))
        facts[Message("delays in s")] = _describe_spread(delays)
        facts[Message.in_context("rows of a file", "states")] = join_messages("; ", states)
    if kind == "failures":
        no_cause = {"none": Message.in_context("rows of a file", "none")}
        facts[Message.in_context("rows of a file", "items")] = _describe_commonest(
            rows["item"].str.to_lowercase(), {}
        )
        facts[Message.in_context("rows of a file", "causes")] = _describe_commonest(
            rows["cause_code"].fill_null("none"), no_cause
        )
        facts[Message("delays in s")] = _describe_spread(rows["delay_seconds"])
    if kind == "downtime":
        facts[Message("hours down")] = _describe_spread(
            (rows["end"] - rows["start"]).dt.total_seconds() / 3600
        )
        facts[Message.in_context("rows of a file", "kinds")] = _describe_commonest(rows["kind"], CHOICE_NAMES)
    if kind == "usage":
        totals = [
            Message("{total:,.0f} {unit}", total=rows[name].sum(), unit=name_unit(name))
            for name in MEASURES
            if rows[name].count()
        ]
        facts[Message("in all")] = join_messages(", ", totals)
    if "unit" in rows and rows["unit"].count():
        unit_count = rows["unit"].drop_nulls().str.to_lowercase().n_unique()
        facts[Message.in_context("rows of a file", "units")] = join_messages("", [unit_count])
    return {label: fact for label, fact in facts.items() if fact}


def _describe_spread(amounts: pl.Series) -> Message | None:
    quantiles = {}
    for name, share in _QUANTILES.items():
        quantile = amounts.quantile(share)
        if not isinstance(quantile, float):
            return None
        quantiles[name] = round(quantile, 2)
    return Message(
        "least {least:,.10g}, median {median:,.10g}, 90 % {p90:,.10g}, 99 % {p99:,.10g}, most {most:,.10g}",
        **quantiles,
    )


def _describe_commonest(values: pl.Series, names: Mapping[str, Message]) -> Message:
    """Return the commonest values with their counts. `names` translates those that are not the user's."""
    counts = (
        values.cast(pl.String).alias("value").value_counts().sort("count", "value", descending=[True, False])
    )
    parts: list[str] = [
        join_messages(" ", [names.get(value, value[:30]), count])
        for value, count in counts.head(_COMMONEST_SHOWN).rows()
    ]
    if counts.height > _COMMONEST_SHOWN:
        parts.append("…")
    return join_messages(", ", parts)
