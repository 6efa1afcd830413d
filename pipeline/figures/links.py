"""This module finds each journey's leader, which is the journey that it names in `caused_by`.

Nearly every leader ran on the same day as its follower. So the links are followed while a batch of days is
digested, and the digest keeps the result. Only the links to days outside their batch are followed afterwards.
"""

import polars as pl

from checks.findings import JOURNEY_KEY
from pipeline.figures.records import Digest, Records

LINK_FRAMES = ("links", "leaders", "punctual_links", "far_links")
_COLUMNS = [*JOURNEY_KEY, "cause_code", "caused_by", "caused_by_date", "in_log"]
_NAMED_KEY = {"service_date": "caused_by_date", "journey_id": "caused_by"}


def digest_links(notable: pl.DataFrame, journeys: pl.DataFrame) -> Digest:
    """Follow the links of the `notable` journeys among all `journeys` of some whole days.

    links            a notable journey's row as `node`, and the row of its notable `leader`
    leaders          the leaders that are not notable themselves
    punctual_links   the same as `links`, where the `leader` is a row of `leaders`
    far_links        the `node` of each notable journey that names a journey of another day than these
    """
    links = _list_links(notable.with_row_index("node"))
    to_notable = _match_links(links, notable)
    others = links.join(to_notable, on="node", how="anti")
    leaders, far_links = journeys.select(_COLUMNS).clear(), others
    if others.height:
        leaders = _select_named(journeys.select(_COLUMNS), others).filter("in_log")
        far_links = others.filter(~pl.col("service_date").is_in(journeys["service_date"].unique().implode()))
    return {
        "leaders": leaders,
        "links": to_notable,
        "punctual_links": _match_links(others, leaders),
        "far_links": far_links.select("node"),
    }


def shift_links(digest: Digest, notable_before: int, leaders_before: int) -> Digest:
    """Return a digest's links, renumbered to follow the rows of the digests before it."""
    shifts = {
        "links": {"node": notable_before, "leader": notable_before},
        "punctual_links": {"node": notable_before, "leader": leaders_before},
        "far_links": {"node": notable_before},
    }
    return {
        name: pl.DataFrame([column + shift[column.name] for column in digest[name]])
        for name, shift in shifts.items()
    }


def follow_links(journeys: pl.DataFrame, records: Records, digested: Digest | None = None) -> pl.DataFrame:
    """Return the journeys and then their further leaders, each with the row of its own `leader` or null.

    `digested` holds the links that have been followed already, with the rows of `journeys` as their nodes.
    """
    nodes = journeys.select(_COLUMNS)
    if digested:
        nodes = pl.concat([nodes, digested["leaders"]], rechunk=True)
        found = [
            digested["links"],
            digested["punctual_links"].with_columns(pl.col("leader") + journeys.height),
        ]
        far = digested["far_links"]["node"]
        unfound = _list_links(nodes[far].with_columns(far))
    else:
        found, unfound = [], _list_links(nodes.with_row_index("node"))

    # A leader that is still missing is looked up by its key. If that one names a further journey, the chain
    # runs through days that were not read and may be of any length, so all leaders of the log are fetched.
    for read_by_key in (records.read_journeys, None):
        if unfound.height:
            found.append(_match_links(unfound, nodes))
            unfound = unfound.join(found[-1], on="node", how="anti")
        if unfound.is_empty():
            break
        fetched = read_by_key(unfound.select(JOURNEY_KEY)) if read_by_key else records.leaders()
        fetched = fetched.with_columns(in_log=True).select(_COLUMNS)
        further = fetched.join(_select_named(nodes, fetched), on=JOURNEY_KEY, how="anti")
        further_links = _list_links(further.with_row_index("node", offset=nodes.height))
        nodes = pl.concat([nodes, further])
        unfound = pl.concat([unfound.join(further, on=JOURNEY_KEY, how="semi"), further_links])
    found.append(_match_links(unfound, nodes))

    links = pl.concat(found)
    no_leaders = pl.repeat(None, nodes.height, dtype=pl.get_index_type(), eager=True)
    return nodes.with_columns(leader=no_leaders.scatter(links["node"], links["leader"]))


def _list_links(nodes: pl.DataFrame) -> pl.DataFrame:
    """Return the `node` of each journey that names another, with the key of the one that it names."""
    return nodes.select("node", **_NAMED_KEY).drop_nulls()


def _select_named(journeys: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    """Return the journeys that have these keys. Most are ruled out by their date, which is quicker."""
    on_those_dates = journeys.filter(pl.col("service_date").is_in(keys["service_date"].unique().implode()))
    return on_those_dates.join(keys, on=JOURNEY_KEY, how="semi", maintain_order="left")


def _match_links(links: pl.DataFrame, journeys: pl.DataFrame) -> pl.DataFrame:
    """Return the `node` of each link that names a logged one of these journeys, with its row as `leader`."""
    if links.is_empty():
        return links.select("node", leader="node")
    numbered = journeys.select(*JOURNEY_KEY, "in_log").with_row_index("leader")
    on_those_dates = pl.col("service_date").is_in(links["service_date"].unique().implode())
    return links.join(numbered.filter("in_log", on_those_dates), on=JOURNEY_KEY).select("node", "leader")
