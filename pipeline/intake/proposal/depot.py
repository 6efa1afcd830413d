"""This module proposes how to read failures and downtime, as depots keep them in work orders."""

import re
from collections.abc import Iterator

from checks.fields import DOWNTIME_KINDS
from pipeline.intake.proposal.dates_and_times import choose_time, find_instants, offer_durations
from pipeline.intake.proposal.draft import (
    ANY_VALUE,
    EMPTY_COLUMN,
    MOST_OPTIONS,
    Alternative,
    SourceDraft,
    describe_translation,
    offer_translation,
)
from pipeline.intake.proposal.survey import ColumnSample, Survey
from pipeline.intake.proposal.vocabulary import find_cell_topics
from pipeline.intake.values.units import find_unit_in_header
from pipeline.messages import Message, join_messages

_ITEM, _KIND, _END = "columns.item", "columns.kind", "columns.end"
# A header with one of these topics describes a unit or an order, and does not name it.
_NOT_A_NAME = ("sort", "description", "status", "date", "duration", "distance", "reading")


def find_unit_columns(survey: Survey) -> list[ColumnSample]:
    return survey.find_columns("unit", but=_NOT_A_NAME) or survey.find_columns("equipment", but=_NOT_A_NAME)


def propose_failures(draft: SourceDraft, survey: Survey) -> None:
    instants = find_instants(survey)
    beginnings = [instant for instant in instants if not instant.is_about("end", "closed", "bookkeeping")]
    named = [instant for instant in beginnings if instant.is_about("occurred")]
    choose_time(draft, "occurred_at", named or beginnings or instants, is_sure=bool(beginnings))
    cause_columns = draft.find_cause_columns(survey)
    _choose_item(draft, survey, cause_columns)
    _choose_failure_id(draft, survey)
    draft.choose_text_column("unit", find_unit_columns(survey), survey)
    _choose_cause(draft, survey, cause_columns)
    _choose_delay(draft, survey)
    draft.ask_about_leaving_out(survey, ["preventive", "void"], Message.in_context("count as", "failures"))
    _ask_about_order_types(draft, survey)
    draft.choose_text_column("position", survey.find_columns("position"), survey)
    draft.choose_text_column("description", survey.find_columns("description"), survey)
    draft.choose_text_column("corrective_action", survey.find_columns("action"), survey)
    for field in ("relevant", "vehicle_replaced"):
        draft.choose_text_column(field, _find_named_exactly(survey, field), survey)
    if "severity" in draft.context.demanded_fields:
        draft.choose_text_column("severity", survey.find_columns("severity"), survey)
    if "cost" in draft.context.demanded_fields:
        draft.choose_text_column(
            "cost", [each for each in survey.find_columns("cost") if each.is_amount], survey
        )
    closed = [
        column
        for column in draft.filter_unused(survey.find_columns("closed"))
        if column.holds("date", "instant")
    ]
    if len(closed) == 1:
        draft.set("columns.closed_on", closed[0].to_source_value())


def propose_downtime(draft: SourceDraft, survey: Survey) -> None:
    if unit := draft.choose_text_column("unit", find_unit_columns(survey), survey):
        _ask_about_several_units(draft, unit)
    _choose_start_and_end(draft, survey)
    _choose_downtime_kind(draft, survey)
    draft.ask_about_leaving_out(survey, ["void"], Message.in_context("count as", "downtime"))
    draft.choose_text_column("failure_id", _find_named_exactly(survey, "failure_id"), survey)
    draft.choose_text_column("cause_code", draft.find_cause_columns(survey), survey)


def _find_named_exactly(survey: Survey, field: str) -> list[ColumnSample]:
    return [column for column in survey.columns if column.words == set(field.split("_"))]


def _find_named_by_time_unit(survey: Survey) -> list[ColumnSample]:
    """Return the columns such as "Minutes", whose headers say nothing but their unit."""
    return [
        column
        for column in survey.columns
        if len(column.words) == 1 and find_unit_in_header(column.header, "seconds")
    ]


def _choose_failure_id(draft: SourceDraft, survey: Survey) -> None:
    numbers = survey.find_columns("order", "number", but=(*_NOT_A_NAME, "unit", "equipment", "journey"))
    ids = [column for column in draft.filter_unused(numbers) if _may_be_failure_id(column)]
    ids = [column for column in ids if column.is_about("order")] or ids
    if ids:
        draft.set(
            "columns.failure_id",
            ids[0].name,
            Message("a later row with this id corrects the earlier"),
            ids[:1],
        )


def _may_be_failure_id(column: ColumnSample) -> bool:
    row_count = len(column.cells)
    # Rows that are merely numbered from 1 would correct those of the export before.
    is_row_number = column.numbers is not None and column.numbers.is_between(0, row_count).all()
    return len(column.distinct) == row_count and not column.time_notation and not is_row_number


def _choose_delay(draft: SourceDraft, survey: Survey) -> None:
    key = "columns.delay_seconds"
    delays = survey.find_columns("delay") or [
        column
        for column in _find_named_by_time_unit(survey)
        if find_unit_in_header(column.header, "seconds") != "hours"
    ]
    amounts = [column for column in draft.filter_unused(delays) if column.is_amount]
    alternatives = offer_durations(key, amounts, ("minutes", "seconds"))
    if len(alternatives) == 1:
        draft.set(key, alternatives[0].keys[key])
    elif alternatives:
        none = Alternative("none", Message("none is given"), {key: EMPTY_COLUMN})
        draft.ask(key, Message("What delay did a failure cause?"), [*alternatives, none])


def _choose_item(draft: SourceDraft, survey: Survey, cause_columns: list[ColumnSample]) -> None:
    """Choose what failed. A term counts no failure unless its item is spelt as the contract has it."""
    items = sorted({item.lower() for item in draft.context.items})
    named = survey.find_columns("item", but=("status",))
    unused = draft.filter_unused(survey.columns)
    with_items = [column for column in unused if column.measure_share_among(set(items))]
    if with_items or not items:
        if draft.choose_text_column("item", with_items or named, survey) and len(with_items) == 1:
            draft.reasons[_ITEM] = Message("it has items that the contract names")
        return

    translated = [
        alternative for column in cause_columns for alternative in _offer_items_by_cause(draft, column, items)
    ]
    untranslated = []
    texts = [
        column
        for column in unused
        if not column.empty_count and not column.time_notation and column.numbers is None
    ]
    for column in dict.fromkeys([*named, *cause_columns, *texts]):
        if values := {
            word: item for word in column.list_words(200) for item in items if item in word.lower()
        }:
            first_values = dict(list(values.items())[:5])
            meaning = join_messages(": ", [column.label, describe_translation(first_values)])
            translated.append(
                Alternative(
                    f"{column} translated", meaning, {_ITEM: {"column": column.name, "values": values}}
                )
            )
        meaning = Message(
            "{column} as it is ({examples}); add `values` to translate it",
            column=column.label,
            examples=column.examples,
        )
        untranslated.append(Alternative(str(column), meaning, {_ITEM: column.name}))
    question = Message(
        "No column has an item that the contract names ({items}). Which column says what failed?",
        items=", ".join(items),
    )
    draft.ask(_ITEM, question, [*translated, *untranslated][:MOST_OPTIONS])


def _offer_items_by_cause(
    draft: SourceDraft, column: ColumnSample, items: list[str]
) -> Iterator[Alternative]:
    """Offer to take the item from the cause code, where the code's label in the cause list names one."""
    codes = set(column.distinct.str.to_lowercase())
    causes = [cause for cause in draft.context.causes if cause.code.lower() in codes]
    strict = {
        cause.code: item
        for cause in causes
        for item in items
        if cause.category == "technical" and cause.label.lower().startswith(item)
    }
    loose = {
        cause.code: item
        for cause in causes
        for item in items
        if re.search(r"\b" + re.escape(item), cause.label.lower())
    }
    translations = {"technical": strict} if loose == strict else {"technical": strict, "any": loose}
    for name, values in translations.items():
        if values:
            meaning = Message(
                "{column}, by the cause list's labels: {translation}",
                column=column.label,
                translation=describe_translation(values),
            )
            yield Alternative(
                f"{column} {name}",
                meaning,
                {_ITEM: {"column": column.name, "values": values | {"*": "other"}}},
            )


def _choose_cause(draft: SourceDraft, survey: Survey, cause_columns: list[ColumnSample]) -> None:
    key = "columns.cause_code"
    if len(cause_columns) == 1:
        draft.set(key, cause_columns[0].name, Message("its values are in the cause list"), cause_columns)
        return
    if cause_columns or not draft.context.causes:
        draft.choose_text_column("cause_code", cause_columns or survey.find_columns("cause"), survey)
        return
    meaning = Message("none, so that each failure is unattributed until it is ruled on")
    alternatives = [Alternative("none", meaning, {key: EMPTY_COLUMN})]
    for column in draft.filter_unused(survey.find_columns("cause"))[:2]:
        meaning = Message("{column}, once the cause list has its codes", column=column.description)
        alternatives.append(Alternative(str(column), meaning, {key: column.name}))
    for cause in draft.context.causes:
        if cause.category == "technical":
            meaning = Message("{code} ({label}) for every row", code=cause.code, label=cause.label)
            alternatives.append(Alternative(cause.code, meaning, {key: {"value": cause.code}}))
    question = Message("No column has codes of the cause list. What is a failure's cause?")
    draft.ask(key, question, alternatives[:MOST_OPTIONS])


def _ask_about_order_types(draft: SourceDraft, survey: Survey) -> None:
    """Ask which types of work order are failures. Each site has its own meaning for SAP's PM01 and PM02."""
    for column in draft.filter_unused(survey.find_columns("sort")):
        key, order_types = f"where.{column.name}", column.list_words(MOST_OPTIONS - 1)
        if column.is_about("order") and len(order_types) > 1 and key not in draft.keys:
            alternatives = [Alternative("all", Message.in_context("orders", "all"), {key: ANY_VALUE})]
            alternatives += [
                Alternative(word, Message("only {word}", word=word), {key: [word]}) for word in order_types
            ]
            draft.ask(
                key,
                Message("Which values of {column} mark a work order as a failure?", column=column.label),
                alternatives,
            )


def _ask_about_several_units(draft: SourceDraft, unit: ColumnSample) -> None:
    """Ask whether a cell such as "V1, V2" names several units."""
    if "unit" in draft.asked:
        return
    key = "columns.unit"
    for separator in ",;+/|":
        examples = unit.distinct.filter(unit.distinct.str.contains(separator, literal=True))
        if len(examples):
            alternatives = [
                Alternative(
                    "several",
                    Message("several units, each down"),
                    {key: {"column": unit.name, "split": separator}},
                ),
                Alternative("one", Message("the name of one unit"), {key: unit.name}),
            ]
            question = Message(
                '{column} has cells such as "{example}". What are they?',
                column=unit.label,
                example=examples[0],
            )
            draft.ask(key, question, alternatives)
            return


def _choose_start_and_end(draft: SourceDraft, survey: Survey) -> None:
    instants = [instant for instant in find_instants(survey) if not instant.is_about("bookkeeping")]
    # A work order has the times that were planned for it, too.
    instants = [instant for instant in instants if not instant.is_about("planned", "forecast")] or instants
    ends = [instant for instant in instants if instant.is_about("end", "closed")]
    starts = [instant for instant in instants if not instant.is_about("end", "closed")]
    named = [instant for instant in starts if instant.is_about("start", "occurred", "reported")]
    start = choose_time(draft, "start", named or starts, is_sure=bool(starts))

    durations = draft.filter_unused([*survey.find_columns("duration"), *_find_named_by_time_unit(survey)])
    amounts = [column for column in dict.fromkeys(durations) if column.is_amount]
    by_duration = offer_durations(_END, amounts, ("hours", "minutes", "days"), after="start")
    is_named = bool(ends or by_duration)
    if not is_named:
        ends = [instant for instant in instants if not start or instant.name != start.name]
    alternatives = [end.offer(_END) for end in ends] + by_duration
    if len(alternatives) == 1 and is_named:
        draft.set(_END, alternatives[0].keys[_END])
    else:
        question = Message("Which column says when the unit was available again?")
        draft.ask(_END, question, alternatives[:MOST_OPTIONS], only_if_different=len(alternatives) > 1)


def _choose_downtime_kind(draft: SourceDraft, survey: Survey) -> None:
    alternatives, is_sure = [], True
    for column in draft.filter_unused(survey.columns):
        if column.time_notation or column.is_about("status", "description"):
            continue
        kinds = {word: _recognise_downtime_kind(word) for word in column.list_words(12)}
        knows_all_words = all(kinds.values())
        if kinds and (knows_all_words or column.is_about("sort")):
            values = {word: kind or "corrective" for word, kind in kinds.items()}
            if column.empty_count:
                values[""] = "corrective"
            is_sure = is_sure and knows_all_words and not column.empty_count
            alternatives.append(
                offer_translation(column, values, {_KIND: {"column": column.name, "values": values}})
            )
    if len(alternatives) == 1 and is_sure:
        draft.set(_KIND, alternatives[0].keys[_KIND])
        return
    constants = [
        Alternative(kind, Message("all of it is {kind}", kind=kind), {_KIND: {"value": kind}})
        for kind in DOWNTIME_KINDS[:2]
    ]
    draft.ask(_KIND, Message("What kind of downtime is it?"), [*alternatives[: MOST_OPTIONS - 2], *constants])


def _recognise_downtime_kind(word: str) -> str | None:
    # A code such as SAP's PM01 is not preventive just because it begins with PM.
    if re.fullmatch(r"[A-Z]+\d+", word):
        return None
    topics = find_cell_topics(word)
    return next(
        (kind for kind in ("logistic", "administrative", "corrective", "preventive") if kind in topics), None
    )
