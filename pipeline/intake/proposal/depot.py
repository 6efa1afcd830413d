"""Proposes how to read failures and downtime, as depots keep them in work orders."""

import re

from checks.fields import DOWNTIME_KINDS
from pipeline.intake.proposal import moments
from pipeline.intake.proposal.draft import ANYTHING, MOST_OPTIONS, NOTHING, Draft, Way
from pipeline.intake.proposal.survey import ColumnSample, Survey
from pipeline.intake.proposal.vocabulary import cell_says
from pipeline.intake.values.units import unit_in_header

_ITEM, _KIND, _END = "columns.item", "columns.kind", "columns.end"
_NO_NAME = ("sort", "description", "status", "date", "duration", "distance", "reading")


def unit_columns(survey: Survey) -> list[ColumnSample]:
    return survey.saying("unit", but=_NO_NAME) or survey.saying("equipment", but=_NO_NAME)


def propose_failures(draft: Draft, survey: Survey) -> None:
    found = moments.instants(survey)
    begun = [each for each in found if not each.says("end", "closed", "bookkeeping")]
    named = [each for each in begun if each.says("occurred")]
    moments.choose(draft, "occurred_at", named or begun or found, is_sure=bool(begun))
    coded = draft.coded(survey)
    _item(draft, survey, coded)
    ids = [
        c
        for c in draft.free(survey.saying("order", "number", but=(*_NO_NAME, "unit", "equipment", "journey")))
        if not c.timing
    ]
    ids = [column for column in ids if len(column.distinct) == len(column.cells)]
    # Rows numbered from 1 would correct those of the export before.
    ids = [c for c in ids if c.numbers is None or not c.numbers.is_between(0, len(c.cells)).all()]
    if ids := [column for column in ids if column.says("order")] or ids:
        draft.set("columns.failure_id", ids[0].name, "a later row with this id corrects the earlier", ids[0])
    draft.text("unit", unit_columns(survey), survey)
    _cause(draft, survey, coded)
    delays = survey.saying("delay") or [
        c for c in _bare_units(survey) if unit_in_header(c.header, "seconds") != "hours"
    ]
    key = "columns.delay_seconds"
    ways = moments.duration_ways(key, [c for c in draft.free(delays) if c.is_amount], ("minutes", "seconds"))
    if len(ways) == 1:
        draft.set(key, ways[0].keys[key])
    elif ways:
        draft.ask(
            key, "What delay did a failure cause?", [*ways, Way("none", "none is given", {key: NOTHING})]
        )
    draft.leave_out(survey, ["preventive", "void"], "failures")
    _order_types(draft, survey)
    for name, notion in (
        ("position", "position"),
        ("description", "description"),
        ("corrective_action", "action"),
    ):
        draft.text(name, survey.saying(notion), survey)
    for name in ("relevant", "vehicle_replaced"):
        draft.text(name, [c for c in survey.columns if c.words == set(name.split("_"))], survey)
    closed = [c for c in draft.free(survey.saying("closed")) if c.is_a("date", "instant")]
    if len(closed) == 1:
        draft.set("columns.closed_on", closed[0].written())


def propose_downtime(draft: Draft, survey: Survey) -> None:
    if unit := draft.text("unit", unit_columns(survey), survey):
        _several_units(draft, unit)
    found = [each for each in moments.instants(survey) if not each.says("bookkeeping")]
    # A work order has the times that were planned for it, too.
    found = [each for each in found if not each.says("planned", "forecast")] or found
    ends = [each for each in found if each.says("end", "closed")]
    starts = [each for each in found if each.name not in [end.name for end in ends]]
    named = [each for each in starts if each.says("start", "occurred", "reported")]
    start = moments.choose(draft, "start", named or starts, is_sure=bool(starts))
    lengths = [c for c in draft.free([*survey.saying("duration"), *_bare_units(survey)]) if c.is_amount]
    by_length = moments.duration_ways(
        _END, list(dict.fromkeys(lengths)), ("hours", "minutes", "days"), "start"
    )
    later = ends or ([] if by_length else [each for each in found if not start or each.name != start.name])
    ways = [
        Way(each.name, f"{each.name} ({each.columns[0].examples})", {_END: each.written}) for each in later
    ]
    if len(ways := ways + by_length) == 1 and (ends or by_length):
        draft.set(_END, ways[0].keys[_END])
    else:
        draft.ask(
            _END,
            "What says when the unit was up again?",
            ways[:MOST_OPTIONS],
            only_if_different=len(ways) > 1,
        )
    _kind(draft, survey)
    draft.leave_out(survey, ["void"], "downtime")
    draft.text("failure_id", [c for c in survey.columns if c.words == {"failure", "id"}], survey)
    draft.text("cause_code", draft.coded(survey), survey)


def _bare_units(survey: Survey) -> list[ColumnSample]:
    """Columns such as Minutes, which say nothing but their unit."""
    return [c for c in survey.columns if len(c.words) == 1 and unit_in_header(c.header, "seconds")]


def _item(draft: Draft, survey: Survey, coded: list[ColumnSample]) -> None:
    """A term counts no failure unless its item is spelt as the contract has it."""
    items = {item.lower() for item in draft.setting.items}
    named = survey.saying("item", but=("status",))
    holding = [column for column in draft.free(survey.columns) if column.share_among(items)]
    if holding or not items:
        if draft.text("item", holding or named, survey) and len(holding) == 1:
            draft.reasons[_ITEM] = "it has items that the contract names"
        return
    ways: list[Way] = []
    for column in coded:
        used = set(column.distinct.str.to_lowercase())
        causes = [cause for cause in draft.setting.causes if cause.code.lower() in used]
        technical = [cause for cause in causes if cause.category == "technical"]
        for name, among, at in (("technical", technical, "^"), ("any", causes, r"\b")):
            values = {
                c.code: item
                for c in among
                for item in sorted(items)
                if re.search(at + re.escape(item), c.label.lower())
            }
            written = {_ITEM: {"column": column.name, "values": values | {"*": "other"}}}
            if values and written not in [way.keys for way in ways]:
                listed = ", ".join(f"{code} is {item}" for code, item in values.items())
                ways.append(
                    Way(f"{column} {name}", f"{column}, by the cause list's labels: {listed}", written)
                )
    texts = [c for c in draft.free(survey.columns) if not c.gaps and not c.timing and c.numbers is None]
    for column in dict.fromkeys([*named, *coded, *texts]):
        values = {word: item for word in column.states(200) for item in sorted(items) if item in word.lower()}
        if values:
            listed = ", ".join(f"{word} is {item}" for word, item in list(values.items())[:5])
            ways.append(
                Way(
                    f"{column} translated",
                    f"{column}: {listed}",
                    {_ITEM: {"column": column.name, "values": values}},
                )
            )
        meaning = f"{column} as it is ({column.examples}); add `values` to translate it"
        ways.append(Way(str(column), meaning, {_ITEM: column.name}))
    question = (
        f"No column has an item that the contract names ({', '.join(sorted(items))}). Which says what failed?"
    )
    ways.sort(key=lambda way: not isinstance(way.keys[_ITEM], dict))
    draft.ask(_ITEM, question, ways[:MOST_OPTIONS])


def _cause(draft: Draft, survey: Survey, coded: list[ColumnSample]) -> None:
    key = "columns.cause_code"
    if len(coded) == 1:
        draft.set(key, coded[0].name, "its values are in the cause list", coded[0])
    elif coded or not draft.setting.causes:
        draft.text("cause_code", coded or survey.saying("cause"), survey)
    else:
        ways = [
            Way("none", "none, so that each failure is unattributed until it is ruled on", {key: NOTHING})
        ]
        for column in draft.free(survey.saying("cause"))[:2]:
            ways.append(
                Way(
                    str(column),
                    f"{column} ({column.examples}), once the cause list has its codes",
                    {key: column.name},
                )
            )
        for cause in (cause for cause in draft.setting.causes if cause.category == "technical"):
            ways.append(
                Way(cause.code, f"{cause.code} ({cause.label}) for every row", {key: {"value": cause.code}})
            )
        draft.ask(
            key, "No column has codes of the cause list. What is a failure's cause?", ways[:MOST_OPTIONS]
        )


def _order_types(draft: Draft, survey: Survey) -> None:
    """Each site has its own meaning for SAP's PM01 and PM02, so they are not in the vocabulary."""
    for column in draft.free(survey.saying("sort")):
        key, states = f"where.{column.name}", column.states(MOST_OPTIONS - 1)
        if column.says("order") and len(states) > 1 and key not in draft.keys:
            ways = [Way(word, f"only {word}", {key: [word]}) for word in states]
            draft.ask(
                key, f"Which orders are failures, by {column}?", [Way("all", "all", {key: ANYTHING}), *ways]
            )


def _several_units(draft: Draft, unit: ColumnSample) -> None:
    key = "columns.unit"
    for mark in ",;+/|":
        if (
            "unit" not in draft.asked
            and (several := unit.distinct.filter(unit.distinct.str.contains(mark, literal=True))).len()
        ):
            ways = [
                Way("several", "several units, each down", {key: {"column": unit.name, "split": mark}}),
                Way("one", "the name of one unit", {key: unit.name}),
            ]
            draft.ask(key, f'{unit} has cells such as "{several[0]}". What are they?', ways)


def _kind(draft: Draft, survey: Survey) -> None:
    def said(word: str) -> str | None:
        # SAP's PM01 is no preventive order for being PM.
        known = set() if re.fullmatch(r"[A-Z]+\d+", word) else cell_says(word)
        return next(
            (kind for kind in ("logistic", "administrative", "corrective", "preventive") if kind in known),
            None,
        )

    ways, is_sure = [], True
    for column in draft.free(survey.columns):
        states = [] if column.timing else column.states(12)
        if (
            states
            and not column.says("status", "description")
            and (column.says("sort") or all(map(said, states)))
        ):
            values = {word: said(word) or "corrective" for word in states} | (
                {"": "corrective"} if column.gaps else {}
            )
            is_sure &= all(map(said, states)) and not column.gaps
            meaning = ", ".join(f"{word or 'empty'} is {kind}" for word, kind in values.items())
            ways.append(
                Way(
                    str(column), f"in {column}, {meaning}", {_KIND: {"column": column.name, "values": values}}
                )
            )
    if len(ways) == 1 and is_sure:
        draft.set(_KIND, ways[0].keys[_KIND])
        return
    constants = [Way(kind, f"all is {kind}", {_KIND: {"value": kind}}) for kind in DOWNTIME_KINDS[:2]]
    draft.ask(_KIND, "What kind of downtime is it?", [*ways[: MOST_OPTIONS - 2], *constants])
