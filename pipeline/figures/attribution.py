"""These functions settle the cause of each journey and failure record, and the party that answers for it."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.findings import JOURNEY_KEY
from pipeline.contract import Agreement
from pipeline.contract.selectors import find_exclusion_index, lowercase_column
from pipeline.contract.terms import Term
from pipeline.figures.records import Records
from pipeline.figures.rulings import find_decisions

# The columns that `attribute_journeys` adds.
ATTRIBUTION_COLUMNS = (
    "cause",
    "settled_by",
    "link",
    "initial_date",
    "initial_id",
    "node",
    "initial_node",
    "party",
)
Indexes = NDArray[np.int64]


def attribute_journeys(agreement: Agreement, journeys: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Return the journeys with their causes, in these further columns.

    cause          the settled code as the list spells it; null if unattributed
    party          contractor | operator | open, after rules.unattributed
    settled_by     ruling | link | own_code | diagnostic | none
    link           null | holds | broken | loop
    initial_date, initial_id   the journey at the head of its chain of links, or itself
    node, initial_node         the numbers of their rows, which join and group faster than their keys
    """
    needed = [*JOURNEY_KEY, "cause_code", "caused_by", "caused_by_date"]
    nodes = _number_and_link(journeys.select(*needed, "in_log"))
    # A leader that ran on time, or on a date that was not read, is rare and takes a search of the whole log.
    if nodes["leader"].count() < nodes["caused_by"].count():
        others = (
            records.leaders()
            .select(*needed, in_log=True)
            .join(journeys.select(JOURNEY_KEY), on=JOURNEY_KEY, how="anti")
        )
        if others.height:
            nodes = _number_and_link(pl.concat([nodes.drop("node", "leader"), others]))
    for found in (
        _find_ruled_causes(agreement, records, JOURNEY_KEY),
        _find_first_diagnostics(agreement, records),
    ):
        if found.height:
            nodes = nodes.join(found, on=JOURNEY_KEY, how="left", maintain_order="left")
        else:
            nodes = nodes.with_columns(
                pl.lit(None, kind).alias(name) for name, kind in found.drop(JOURNEY_KEY).schema.items()
            )
    nodes = nodes.with_columns(pl.col("ruled").fill_null(False), own=select_clear_code(agreement))

    itself = np.arange(nodes.height)
    linked = nodes["leader"].is_not_null().to_numpy()
    leader = nodes["leader"].fill_null(nodes["node"]).cast(pl.Int64).to_numpy()
    loop = find_loops(leader, linked)
    leader = np.where(loop, itself, leader)
    # A ruling ends the search for a cause, but the journey is still part of its incident.
    source = find_chain_ends(np.where(nodes["ruled"].to_numpy(), itself, leader))

    link_holds = pl.lit(pl.Series(linked & ~loop))
    own_cause = pl.when("ruled").then("ruling").otherwise(pl.coalesce("own", "diagnosed"))
    initial = pl.Series(find_chain_ends(leader))
    settled = nodes.select(
        cause=own_cause.gather(pl.Series(source)),
        settled_by=name_first_true(
            supposed=pl.col("journey_id").is_null(),
            ruling=pl.col("ruled"),
            link=link_holds,
            own_code=pl.col("own").is_not_null(),
            diagnostic=pl.col("diagnosed").is_not_null(),
            none=pl.lit(True),
        ),
        link=name_first_true(
            holds=link_holds, loop=pl.lit(pl.Series(loop)), broken=pl.col("caused_by").is_not_null()
        ),
        initial_date=pl.col("service_date").gather(initial),
        initial_id=pl.col("journey_id").gather(initial),
        node="node",
        initial_node=pl.col("node").gather(initial),
    )
    return journeys.hstack(settled.head(journeys.height)).with_columns(select_party(agreement))


def _number_and_link(journeys: pl.DataFrame) -> pl.DataFrame:
    """Add each row's number as `node`, and as `leader` the number of the logged journey that it names."""
    nodes = journeys.with_row_index("node")
    links = nodes.select("node", service_date="caused_by_date", journey_id="caused_by").drop_nulls()
    found = links.join(nodes.select(*JOURNEY_KEY, "in_log", leader="node"), on=JOURNEY_KEY).filter("in_log")
    no_leaders = pl.repeat(None, nodes.height, dtype=nodes["node"].dtype, eager=True)
    return nodes.with_columns(leader=no_leaders.scatter(found["node"], found["leader"]))


def attribute_failures(agreement: Agreement, records: Records) -> pl.DataFrame:
    """Return the failures in order of time, with `date`, `exclusion`, `cause`, `party` and `settled_by`.

    `relevant` and `delay_seconds` are as ruled. The record's own values are kept as `recorded_relevant` and
    `recorded_delay_seconds`.
    """
    rulings = _find_ruled_causes(agreement, records, ["failure_id"])
    decisions = find_decisions(agreement.contract, records.rulings, ["failure_id"]).drop("cause_code")
    own = select_clear_code(agreement)
    return (
        records.failures.join(rulings, on="failure_id", how="left")
        .join(decisions, on="failure_id", how="left", suffix="_ruled")
        .with_columns(
            recorded_relevant="relevant",
            recorded_delay_seconds="delay_seconds",
            relevant=pl.coalesce("relevant_ruled", "relevant"),
            delay_seconds=pl.coalesce("delay_seconds_ruled", "delay_seconds"),
            date=agreement.contract.zone.to_local(pl.col("occurred_at")).dt.date(),
            exclusion=find_exclusion_index(agreement.contract, "failures", records.failures, "occurred_at"),
            cause=pl.when("ruled").then("ruling").otherwise(own),
            settled_by=name_first_true(ruling=pl.col("ruled"), own_code=own.is_not_null(), none=pl.lit(True)),
        )
        .drop("ruled", "ruling", "relevant_ruled", "delay_seconds_ruled")
        .with_columns(select_party(agreement))
        .sort("occurred_at", "failure_id")
    )


def name_first_true(**conditions: pl.Expr) -> pl.Expr:
    """Return the name of the first condition that is true, or else null."""
    name = pl.lit(None, pl.String)
    for label, condition in reversed(conditions.items()):
        name = pl.when(condition).then(pl.lit(label)).otherwise(name)
    return name


def select_clear_code(agreement: Agreement) -> pl.Expr:
    """Return the row's code as the list spells it. It is null if the code is unclear or not in the list."""
    clear = {cause.code.lower(): cause.code for cause in agreement.causes if cause.category != "unclear"}
    if not clear:
        return pl.when(pl.lit(False)).then("cause_code")
    return lowercase_column("cause_code").replace_strict(clear, default=None, return_dtype=pl.String)


def select_party(agreement: Agreement, term: Term | None = None) -> pl.Expr:
    """Return the party that answers for the row's `cause`, by the term's own causes if it has any."""
    rules = agreement.contract.rules
    categories = term.contractor_causes if term and term.contractor_causes else rules.contractor_causes
    contractor_codes = [cause.code for cause in agreement.causes if cause.category in categories]
    settled = name_first_true(
        contractor=pl.col("cause").is_in(contractor_codes),
        operator=pl.col("cause").is_not_null(),
        open=pl.col("settled_by") == "supposed",
    )
    return settled.fill_null(rules.unattributed).alias("party")


def _find_ruled_causes(agreement: Agreement, records: Records, subject: list[str]) -> pl.DataFrame:
    rulings = find_decisions(agreement.contract, records.rulings, subject).drop_nulls("cause_code")
    return rulings.select(*subject, ruling=select_clear_code(agreement)).with_columns(ruled=True)


def _find_first_diagnostics(agreement: Agreement, records: Records) -> pl.DataFrame:
    clear = records.diagnostics.with_columns(diagnosed=select_clear_code(agreement)).drop_nulls("diagnosed")
    earliest = clear.sort("reported_at", pl.col("diagnosed").str.to_uppercase()).unique(
        JOURNEY_KEY, keep="first"
    )
    return earliest.select(*JOURNEY_KEY, "diagnosed")


def find_chain_ends(leader: Indexes) -> Indexes:
    """Return where each chain of links ends.

    `leader[i] == i` is an end, and a chain into a loop ends on the loop. Pointer doubling follows a chain of
    any length in n log n steps.
    """
    ends, moving = leader.copy(), np.flatnonzero(leader != np.arange(len(leader)))
    for _ in range(len(leader).bit_length()):
        reached = ends[moving]
        further = ends[reached]
        ends[moving] = further
        moving = moving[further != reached]
    return ends


def find_loops(leader: Indexes, linked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return for each journey whether it lies on a loop of links.

    After more steps than any chain is long, only the ends and the loops are still reached.
    """
    reached = np.zeros(len(leader), dtype=np.bool_)
    reached[find_chain_ends(leader)] = True
    return reached & linked
