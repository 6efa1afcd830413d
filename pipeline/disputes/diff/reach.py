"""The changed terms behind a changed figure. Both results are from the same records."""

from collections.abc import Sequence

from checks.findings import KEY
from pipeline.contract.changes import NO_TERMS, TermChange
from pipeline.disputes.diff.rows import moved
from pipeline.figures.results.period import Results
from pipeline.figures.terms import TERM_KINDS

_COUNTS = ("period", "planned", "excluded", "unrecorded", "delay_classes", "exclusions")


def _tables(*counting: str) -> list[str]:
    kinds = (kind for kind in TERM_KINDS.values() if set(kind.reads) & set(counting))
    return [table for kind in kinds for table in (kind.table, kind.trend_table) if table]


_CAUSED = (*_tables("journeys"), "causes", "incidents", "money")
_ATTRIBUTED = (*_CAUSED, *_tables("failures"), "fracas")
# The parts of results.json that each table of the contract can move. One not named here can move any.
_REACH = {
    **{kind.heading: (kind.table, kind.trend_table, "money") for kind in TERM_KINDS.values()},
    "exclusion": (*_COUNTS, *_CAUSED, *TERM_KINDS, "trends"),
    "delay_classes": ("delay_classes", *_CAUSED),
    "failure_classes": _CAUSED,
    "cause": _ATTRIBUTED,
    "rules": ("unrecorded", "delay_classes", *_ATTRIBUTED),
    **dict.fromkeys((*NO_TERMS, "calendar"), ("contract",)),
    "damages": ("money",),
    "currency": ("money",),
    "safety": ("safety",),
}
_MONEY = ("damages", "bonus")
_VALUES = ("limit", "target", "judged_on", "consecutive_breaches", "confidence", "per", *_MONEY)
# These count records, so no agreed value or price moves them.
_TALLIES = (
    "planned",
    "failed",
    "contractor_failed",
    "open",
    "failures",
    "exposure",
    "technical_",
    "left_out",
)


def resettled_codes(before: Results, after: Results) -> set[str]:
    """The cause codes, in capitals, of the journeys and failures whose cause or party differs."""
    codes: set[str] = set()
    bases = before.basis, after.basis
    for frames, key in (
        ([b.journeys for b in bases], KEY),
        ([b.failures.all for b in bases], ["failure_id"]),
    ):
        keys = moved(frames[0].lazy(), frames[1].lazy(), key, "cause", "party")
        for frame in frames:
            codes.update(
                frame.join(keys, on=key, how="semi")["cause"].drop_nulls().unique().str.to_uppercase()
            )
    return codes


def terms_behind(
    place: tuple[str, ...], in_force: Sequence[TermChange], every: Sequence[TermChange], codes: set[str]
) -> list[TermChange]:
    """Those that judge the period, if any can reach the figure; else earlier steps, wording, or any."""
    judging = [*in_force, *(c for c in every if c.key.table == "cause" and c.key.key == "category")]
    for changes in (judging, every):
        found = [c for c in dict.fromkeys(changes) if _reaches(c, place)]
        if telling := [c for c in found if c.key.table != "cause" or c.key.name in codes]:
            return telling
    return found or list(every)


def _reaches(change: TermChange, place: tuple[str, ...]) -> bool:
    key, (table, name, figure) = change.key, (*place, "", "")[:3]
    if table not in _REACH.get(key.table, (table,)):
        return False
    if not key.name or key.table == "cause" or table == "money":
        return True
    if key.name != name:
        return False
    if key.key.startswith(_MONEY):
        return figure.startswith(_MONEY)
    return not (key.key.startswith(_VALUES) and figure.startswith(_TALLIES))
