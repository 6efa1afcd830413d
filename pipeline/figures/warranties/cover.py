"""This module finds the days on which a warranty covers each unit, and the failures that it covers.

The records may leave the last day open: an outage may have no settled cause, the usage may have a gap, or the
unit may be missing from `units`. A unit is then `sure` to be covered on some days, and `maybe` on more.
"""

import polars as pl

from pipeline.contract import Agreement
from pipeline.contract.selectors import lowercase_column, match_items, match_units
from pipeline.contract.timeline import Timeline
from pipeline.contract.warranties import Warranty
from pipeline.figures.attribution import select_clear_code, select_party
from pipeline.figures.records import Records

from .milestones import ALWAYS, NEVER, add_day_of_distance, find_last_day, list_time_limits

COVER_COLUMNS = ("sure_from", "sure_to", "maybe_from", "maybe_to")
_MICROSECONDS_A_DAY = 86_400_000_000
_FAILURE_COLUMNS = ("failure_id", "occurred_at", "date", "unit", "item", "position", "party")
_KEY = lowercase_column("unit").alias("key")


class WarrantyCover:
    """The cover that the contract's warranties give, as the records stand at the end of one period.

    `failures` holds every failure record with its cause and party, in order of time. The party goes by the
    contract's rules, since a warranty is the same for every term that refers to it.
    """

    def __init__(
        self, agreement: Agreement, records: Records, timeline: Timeline, failures: pl.DataFrame
    ) -> None:
        self._agreement = agreement
        self._records = records
        self._timeline = timeline
        self._failures = failures
        self._units: dict[Warranty, pl.DataFrame] = {}

    def get_units(self, warranty: Warranty) -> pl.DataFrame:
        """Return the listed units that have the warranty, with these columns besides `COVER_COLUMNS`.

        key, unit, in_service_from, in_service_to
        agreed_limit             the time limit before any extension, or `NEVER`
        extended_days            the extension by the contractor's outages
        time_limit               the time limit after that extension
        km_earliest, km_latest   the days between which the distance was reached, or `NEVER`
        """
        if warranty not in self._units:
            self._units[warranty] = self._compute_units(warranty)
        return self._units[warranty]

    def _compute_units(self, warranty: Warranty) -> pl.DataFrame:
        listed = self._records.units
        units = (
            listed.filter(match_units(listed, warranty.units))
            .select(_KEY, "unit", "in_service_from", "in_service_to")
            .with_columns(agreed_limit=pl.min_horizontal(pl.lit(NEVER), *list_time_limits(warranty)))
        )
        if warranty.km:
            units = add_day_of_distance(units, warranty.km, self._records.usage)
            # A unit that has left service runs no further, so the days after that are no gap in its usage.
            has_left = pl.col("km_earliest") > pl.col("in_service_to")
            units = units.with_columns(
                km_earliest=pl.when(has_left).then("km_latest").otherwise("km_earliest")
            )
        else:
            units = units.with_columns(km_earliest=pl.lit(NEVER), km_latest=pl.lit(NEVER))
        for column, with_open in (("extended_days", False), ("extended_days_at_most", True)):
            outages = self.list_extensions(warranty, units, with_open=with_open)
            totals = outages.group_by("key").agg(pl.sum("days").alias(column))
            units = units.join(totals, on="key", how="left").with_columns(pl.col(column).fill_null(0))
        most_days = pl.max_horizontal("extended_days", "extended_days_at_most")
        time_limit = _extend_limit(pl.col("extended_days"))
        return units.sort("key").with_columns(
            time_limit=time_limit,
            sure_from="in_service_from",
            sure_to=pl.min_horizontal(time_limit, "km_earliest"),
            maybe_from="in_service_from",
            maybe_to=pl.min_horizontal(_extend_limit(most_days), "km_latest"),
        )

    def list_extensions(self, warranty: Warranty, units: pl.DataFrame, *, with_open: bool) -> pl.DataFrame:
        """Return the outages that extend the warranty of these units: `key`, `start`, `end` and `days`.

        `with_open` takes the downtime whose cause or item is unknown to be the contractor's repair.
        """
        over_days = warranty.extended_by_outages_over_days
        if over_days is None:
            return self._records.downtime.clear().select(_KEY, "start", "end", days=pl.lit(0, pl.Int64))
        length = (pl.col("end") - pl.col("start")).dt.total_microseconds()
        first_day = self._timeline.contract.zone.to_local(pl.col("start")).dt.date()
        outages = (
            _merge_into_outages(self._select_repairs(warranty, with_open=with_open))
            .filter(length > min(int(over_days * _MICROSECONDS_A_DAY), 2**62))
            .with_columns(days=-(-length // _MICROSECONDS_A_DAY), first_day=first_day)
            .join(units.select("key", "in_service_from", "agreed_limit", "km_latest"), on="key")
            .filter(pl.col("first_day").is_between("in_service_from", "km_latest"))
            .sort("key", "start")
        )
        # An outage counts if it begins by the limit that the earlier ones left. After the first that does
        # not, the warranty has ended, and no later one counts.
        earlier_days = pl.col("days").cum_sum().over("key") - pl.col("days")
        outages = outages.with_columns(too_late=pl.col("first_day") > _extend_limit(earlier_days))
        return outages.filter(pl.col("too_late").cum_sum().over("key") == 0).select(
            "key", "start", "end", "days"
        )

    def _select_repairs(self, warranty: Warranty, *, with_open: bool) -> pl.DataFrame:
        """Return the contractor's corrective downtime on the warranty's items, up to the period's end."""
        now = self._timeline.get_end_of_day(self._timeline.end)
        failures = self._failures.select("failure_id", "item", "cause", "settled_by")
        rows = (
            self._records.downtime.filter(pl.col("kind") == "corrective", pl.col("start") < now)
            .join(failures, on="failure_id", how="left")
            .with_columns(cause=pl.coalesce(select_clear_code(self._agreement), "cause"))
        )
        parties = ["contractor", "open"] if with_open else ["contractor"]
        # A row that names no failure is no repair of a known item. One whose failure has not been delivered
        # yet may turn out to be.
        may_be_of_item = pl.col("failure_id").is_not_null() & with_open
        is_of_item = match_items(warranty.items or ()).fill_null(may_be_of_item)
        return rows.filter(select_party(self._agreement).is_in(parties), is_of_item).select(
            _KEY, "start", pl.col("end").fill_null(now).clip(None, now)
        )

    def add_unit_cover(self, rows: pl.DataFrame, warranty: Warranty) -> pl.DataFrame:
        """Add `COVER_COLUMNS` to rows that have a `unit`. An empty span begins `NEVER` and ends `ALWAYS`."""
        units = self.get_units(warranty).select("key", *COVER_COLUMNS)
        may_have_it = match_units(rows, warranty.units) | pl.col("unit").is_null()
        return (
            rows.with_columns(_KEY)
            .join(units, on="key", how="left", maintain_order="left")
            .with_columns(
                pl.col("sure_from").fill_null(NEVER),
                pl.col("sure_to").fill_null(ALWAYS),
                pl.col("maybe_from").fill_null(pl.when(may_have_it).then(ALWAYS).otherwise(NEVER)),
                pl.col("maybe_to").fill_null(
                    pl.when(may_have_it).then(self._find_latest_end(warranty)).otherwise(ALWAYS)
                ),
            )
            .drop("key")
        )

    @staticmethod
    def _find_latest_end(warranty: Warranty) -> pl.Expr:
        """Return the last day on which the warranty can cover a unit of which nothing is known."""
        can_move = warranty.extended_by_outages_over_days is not None
        return pl.lit(NEVER if can_move or warranty.until is None else warranty.until)

    def add_failure_cover(
        self, failures: pl.DataFrame, warranty: Warranty, *, repaired_parts: bool = True
    ) -> pl.DataFrame:
        """Add the column `covered` to some of the failures. It is null where the records leave that open."""
        rows = self.add_unit_cover(self._failures.select(_FAILURE_COLUMNS), warranty)
        day = pl.col("date")
        rows = rows.with_columns(
            sure=day.is_between("sure_from", "sure_to"), maybe=day.is_between("maybe_from", "maybe_to")
        )
        if repaired_parts and warranty.repair_months:
            months, party = warranty.repair_months, pl.col("party")
            sure, maybe = pl.col("sure"), pl.col("maybe")
            rows = rows.with_columns(
                sure=sure | _follows_repair(sure & (party == "contractor"), months),
                maybe=maybe | _follows_repair(maybe & (party != "operator"), months),
            )
        is_of_item = match_items(warranty.items or ())
        covered = pl.when(~is_of_item | ~pl.col("maybe")).then(False).when("sure").then(True)
        answers = rows.select("failure_id", "occurred_at", covered=covered).unique(
            ["failure_id", "occurred_at"]
        )
        return failures.join(answers, on=["failure_id", "occurred_at"], how="left", maintain_order="left")


def _extend_limit(days: pl.Expr) -> pl.Expr:
    return (pl.col("agreed_limit") + pl.duration(days=days)).clip(None, NEVER)


def _merge_into_outages(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the unbroken outages that the rows make up. Rows of one unit that overlap or touch are one."""
    down_until = pl.col("end").cum_max().shift().over("key")
    numbered = rows.sort("key", "start").with_columns(
        outage=(pl.col("start") > down_until).fill_null(True).cum_sum()
    )
    return numbered.group_by("outage").agg(pl.first("key"), pl.min("start"), pl.max("end")).drop("outage")


def _follows_repair(is_repair: pl.Expr, months: int) -> pl.Expr:
    """Return whether a failure comes within so many months after a repair of the same part."""
    part = [lowercase_column(column) for column in ("unit", "item", "position")]
    last_repair = pl.when(is_repair).then("date").forward_fill().over(part)
    return (pl.col("date") <= find_last_day(last_repair, months, "mo")).fill_null(False)
