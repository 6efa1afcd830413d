"""What a source would count of a file."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from checks.across import MEASURES, METER_READINGS, usage_between_readings
from pipeline.intake.faults import FileRefused, Note
from pipeline.intake.reading import Reading

SAMPLES = 3
_DATED_BY = ("service_date", "occurred_at", "start", "to", "decided_at", "in_service_from")
_SPREAD = {"least": 0.0, "median": 0.5, "90 %": 0.9, "99 %": 0.99, "most": 1.0}


@dataclass(frozen=True)
class Trial:
    """With a `refusal`, the rest is empty."""

    refusal: FileRefused | None = None
    received: int = 0
    counted: int = 0
    duplicates: int = 0
    filtered: int = 0
    notes: tuple[Note, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    """In words, by label: the dates, journeys a day, the spread of delays, totals."""
    first_day: date | None = None
    last_day: date | None = None
    samples: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The first typed rows, with `file_line`."""
    digest: int = 0
    """Equal for two sources that make the same rows."""

    @property
    def summary(self) -> str:
        if self.refusal:
            return "refused: " + str(self.refusal).split("\n")[1].strip()
        counts = [f"{self.counted:,} of {self.received:,} rows counted"]
        counts += [f"{self.duplicates:,} duplicates"] if self.duplicates else []
        return "; ".join([*counts, *(f"{label} {words}" for label, words in self.facts.items())])


def trial_of(kind: str, reading: Reading, timezone: str) -> Trial:
    kept, samples, digest = [], pl.DataFrame(), 0
    for rows in reading.batches():
        samples = samples if samples.height else rows.head(SAMPLES)
        digest += int((rows.drop("file_line").hash_rows() // 2**32).sum())
        if kind == "journeys":
            delay = (pl.col("actual_arrival") - pl.col("planned_arrival")).dt.total_seconds()
            rows = rows.select("service_date", pl.col("status").cast(pl.Categorical), delay=delay)
        kept.append(rows.select("service_date") if kind == "timetable" else rows)
    facts, first, last = {}, None, None
    if kept:
        rows = pl.concat(kept)
        days = next(rows[name] for name in _DATED_BY if name in rows and rows[name].count())
        days = days if days.dtype == pl.Date else days.dt.convert_time_zone(timezone).dt.date()
        first, last = (
            pl.concat([days, rows.get_column("from", default=days)]).drop_nulls().sort().gather([0, -1])
        )
        if METER_READINGS in reading.understood:
            rows = usage_between_readings(rows)
        facts = {"dates": f"{first} to {last}", **_facts(kind, rows, days)}
    counts = reading.received, reading.counted, reading.duplicates, reading.filtered
    return Trial(None, *counts, reading.notes, reading.understood, facts, first, last, samples, digest)


def _facts(kind: str, rows: pl.DataFrame, days: pl.Series) -> dict[str, str]:
    facts = {}
    if kind in ("journeys", "timetable"):
        a_day = days.unique_counts().sort()
        facts["journeys a day"] = f"{a_day[0]:,} to {a_day[-1]:,}, usually {a_day[len(a_day) // 2]:,}"
    if kind == "journeys":
        ran = rows.filter(status="completed")["delay"]
        facts["delays in s"] = _spread(ran)
        facts["states"] = _commonest(rows["status"]) + (
            f"; no arrival {ran.null_count():,}" if ran.has_nulls() else ""
        )
    if kind == "failures":
        facts["items"] = _commonest(rows["item"].str.to_lowercase())
        facts["causes"] = _commonest(rows["cause_code"].fill_null("none"))
        facts["delays in s"] = _spread(rows["delay_seconds"])
    if kind == "downtime":
        facts["hours down"] = _spread((rows["end"] - rows["start"]).dt.total_seconds() / 3600)
        facts["kinds"] = _commonest(rows["kind"])
    if kind == "usage":
        facts["in all"] = ", ".join(
            f"{rows[name].sum():,.0f} {name}" for name in MEASURES if rows[name].count()
        )
    if "unit" in rows and rows["unit"].count():
        facts["units"] = f"{rows['unit'].drop_nulls().str.to_lowercase().n_unique():,}"
    return {label: words for label, words in facts.items() if words}


def _spread(amounts: pl.Series) -> str:
    found = {label: amounts.quantile(share) for label, share in _SPREAD.items()}
    return ", ".join(
        f"{label} {round(size, 2):,.10g}" for label, size in found.items() if isinstance(size, float)
    )


def _commonest(words: pl.Series) -> str:
    counts = (
        words.cast(pl.String).alias("word").value_counts().sort("count", "word", descending=[True, False])
    )
    return ", ".join(f"{word[:30]} {count:,}" for word, count in counts.head(4).rows()) + (
        ", …" if counts.height > 4 else ""
    )
