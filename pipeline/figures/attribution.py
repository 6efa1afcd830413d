"""These functions settle the cause of each journey and failure record, and the party that answers for it."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from checks.findings import JOURNEY_KEY
from pipeline.contract import Agreement
from pipeline.contract.selectors import find_exclusion_index, lowercase_column
from pipeline.contract.terms import Term
from pipeline.figures.links import follow_links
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


def attribute_journeys(
    agreement: Agreement, journeys: pl.DataFrame, records: Records, linked: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Return the journeys with their causes, in these further columns.

    cause          the settled code as the list spells it; null if unattributed
    party          contractor | operator | open, after rules.unattributed
    settled_by     ruling | link | own_code | diagnostic | none
    link           null | holds | broken | loop
    initial_date, initial_id   the journey at the head of its chain of links, or itself
    node, initial_node         the numbers of their rows, which join and group faster than their keys

    `linked` is what `follow_links` gives for these journeys, if that is at hand.
    """
    nodes = follow_links(journeys, records) if linked is None else linked
    rulings = _look_up(nodes, _find_ruled_causes(agreement, records, JOURNEY_KEY))
    diagnosed = _look_up(nodes, _find_first_diagnostics(agreement, records))["diagnosed"]
    own = _find_clear_codes(agreement, nodes["cause_code"])
    is_ruled = rulings["ruled"].is_not_null()

    itself = np.arange(nodes.height)
    has_leader = nodes["leader"].is_not_null().to_numpy()
    leader = np.where(has_leader, nodes["leader"].fill_null(0).to_numpy(), itself)
    loop = find_loops(leader, has_leader)
    leader = np.where(loop, itself, leader)
    initial = source = find_chain_ends(leader)
    own_cause = own.fill_null(diagnosed) if diagnosed.count() else own
    if is_ruled.any():
        own_cause = rulings["ruling"].zip_with(is_ruled, own_cause)
        # A ruling ends the search for a cause, but the journey is still part of its incident.
        source = find_chain_ends(np.where(is_ruled.to_numpy(), itself, leader))

    link_holds = has_leader & ~loop
    initial_node = pl.Series(initial[: journeys.height], dtype=pl.get_index_type())
    return journeys.with_columns(
        cause=own_cause.gather(source[: journeys.height]),
        settled_by=_name_first_flag(
            journeys.height,
            supposed=nodes["journey_id"].is_null().to_numpy(),
            ruling=is_ruled.to_numpy(),
            link=link_holds,
            own_code=own.is_not_null().to_numpy(),
            diagnostic=diagnosed.is_not_null().to_numpy(),
            none=np.ones_like(loop),
        ),
        link=_name_first_flag(
            journeys.height, holds=link_holds, loop=loop, broken=nodes["caused_by"].is_not_null().to_numpy()
        ),
        initial_date=nodes["service_date"].gather(initial_node),
        initial_id=nodes["journey_id"].gather(initial_node),
        node=pl.int_range(journeys.height, dtype=pl.get_index_type()),
        initial_node=initial_node,
    ).with_columns(select_party(agreement))


def _look_up(nodes: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """Return for each of the journeys what was `found` on it, or nulls."""
    if found.is_empty():
        return found.drop(JOURNEY_KEY).clear(nodes.height)
    # Few journeys have a ruling or a diagnostic report, and their ids alone rule out most of the others.
    has_such_id = pl.col("journey_id").is_in(found["journey_id"].unique().implode())
    candidates = nodes.select(JOURNEY_KEY).with_row_index("node").filter(has_such_id)
    pairs = candidates.join(found.select(JOURNEY_KEY).with_row_index("row"), on=JOURNEY_KEY)
    no_rows = pl.repeat(None, nodes.height, dtype=pl.get_index_type(), eager=True)
    return found.drop(JOURNEY_KEY).select(pl.all().gather(no_rows.scatter(pairs["node"], pairs["row"])))


def _find_clear_codes(agreement: Agreement, codes: pl.Series) -> pl.Series:
    """Return what `select_clear_code` gives for each code. Each spelling is looked up only once."""
    spellings = codes.drop_nulls().unique()
    clear = spellings.to_frame().select(select_clear_code(agreement)).to_series()
    # Most logs spell every code as the list does, so that nothing need be replaced.
    if clear.equals(spellings):
        return codes
    return codes.replace_strict(spellings, clear, default=None, return_dtype=pl.String)


def _name_first_flag(rows: int, **flags: NDArray[np.bool_]) -> pl.Series:
    """Return for the first so many rows what `name_first_true` would. Numbers are quicker to choose among."""
    first_true = np.select([flag[:rows] for flag in flags.values()], list(range(len(flags))), len(flags))
    return pl.Series([*flags, None]).gather(first_true)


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
