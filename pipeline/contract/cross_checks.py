"""This module finds the mistakes in a contract that only show across its tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeline.contract.demonstrations import check_demonstrations
from pipeline.contract.terms import Term
from pipeline.contract.toml_reader import Mistake
from pipeline.messages import Message, list_in_words

if TYPE_CHECKING:
    from pipeline.contract.model import Contract


def check_across_tables(contract: "Contract") -> None:
    """Raise the first mistake in a contract whose tables are each in order."""
    _check_failure_classes(contract)
    _check_warranty_names(contract)
    _check_terms(contract)
    _check_money(contract)
    _check_exclusions(contract)
    _check_titles(contract)
    check_demonstrations(contract)
    _check_start(contract)


def _check_failure_classes(contract: "Contract") -> None:
    for name, delay_class in contract.failure_classes.items():
        if not contract.delay_classes.get(delay_class):
            late = [f'"{known}"' for known, seconds in contract.delay_classes.items() if seconds]
            remedy = Message("Add the [delay_classes] table.")
            if late:
                remedy = Message("Write one of {choices}.", choices=", ".join(late))
            message = Message("is not a delay class of late journeys. {remedy}", remedy=remedy)
            raise Mistake(message, "failure_classes", name)


def _check_warranty_names(contract: "Contract") -> None:
    for index, warranty in enumerate(contract.warranty):
        if any(warranty.id.lower() == other.id.lower() for other in contract.warranty[:index]):
            raise Mistake(Message("is used twice. Give each clause its own id."), "warranty", index, "id")


def _check_terms(contract: "Contract") -> None:
    if not contract.terms and not contract.warranty:
        raise Mistake(
            Message("has no terms. Add one, such as [[{table}]].", table=next(iter(contract.term_tables)))
        )
    for table in contract.term_tables:
        terms = contract.get_terms(table)
        for index, term in enumerate(terms):
            try:
                if term.window_quarters and contract.calendar.period != "quarter":
                    raise Mistake(
                        Message(
                            "counts quarters, but this calendar has no quarters. Write "
                            "`window_periods` instead."
                        ),
                        "window_quarters",
                    )
                term.check_warranty(contract)
                term.check_against_contract(contract)
                _check_against_earlier_steps(term, terms[:index])
            except Mistake as mistake:
                if mistake.place[0] in term.known_keys():
                    mistake.place = (table, index, *mistake.place)
                raise


def _check_money(contract: "Contract") -> None:
    if contract.currency is None and contract.agrees_money:
        message = Message(
            'is missing. Damages and bonuses need a currency at the top of the file, such as "EUR".'
        )
        raise Mistake(message, "currency")
    if contract.damages and not any(term.has_damages for term in contract.terms):
        key = "cap_per_year" if contract.has_year_cap else "cap_per_period"
        raise Mistake(
            Message("has no effect, because no term has damages. Add damages to a term, or remove the cap."),
            "damages",
            key,
        )


def _check_exclusions(contract: "Contract") -> None:
    terms = contract.terms
    for index, exclusion in enumerate(contract.exclusion):
        if contract.convert_to_utc(exclusion.to) <= contract.convert_to_utc(exclusion.from_):
            message = Message("is not after `from`. Give the first moment at which records count again.")
            raise Mistake(message, "exclusion", index, "to")
        if not set(exclusion.applies_to) & {"journeys", *(term.counted_records for term in terms)}:
            counted = sorted({f'"{term.counted_records}"' for term in terms})
            message = Message(
                "names only records that no term counts. Write {records}, or remove the exclusion.",
                records=list_in_words(counted, either=True),
            )
            raise Mistake(message, "exclusion", index, "applies_to")


def _check_titles(contract: "Contract") -> None:
    """Check that a term has one title, and that a reader cannot take it for another term."""
    steps = [(table, step) for table in contract.term_tables for step in contract.get_terms(table)]
    for table in contract.term_tables:
        for index, step in enumerate(contract.get_terms(table)):
            if step.title is None:
                continue
            if step.title != contract.find_term_title(table, step.id):
                message = Message('differs from that of another step of "{id}". Give it once.', id=step.id)
                raise Mistake(message, table, index, "title")
            title = step.title.lower()
            for other_table, other in steps:
                has_same_title = (other.title or "").lower() == title
                is_other_term = (other_table, other.id) != (table, step.id)
                if (is_other_term and has_same_title) or (other.id != step.id and other.id.lower() == title):
                    message = Message('also names the term "{id}". Give each term its own name.', id=other.id)
                    raise Mistake(message, table, index, "title")


def _check_start(contract: "Contract") -> None:
    if not contract.first_period.listed:
        raise Mistake(
            Message("lies in none of the listed periods. List the first period under [calendar]."), "starts"
        )


def _check_against_earlier_steps(term: Term, earlier_entries: Sequence[Term]) -> None:
    """Check that the entries with this term's id have dates of their own and are about the same thing."""
    for number, other in enumerate(earlier_entries, start=1):
        if other.id != term.id:
            continue
        if "from" not in term.takes:
            raise Mistake(Message("is used twice. Give each clause its own id."), "id")
        other_step = Message('entry {number:d}, another step of "{id}"', number=number, id=term.id)
        if other.from_ == term.from_:
            message = Message(
                "falls on {date}, like {other_step}. Give each step its own date.",
                date=term.from_,
                other_step=other_step,
            )
            raise Mistake(message, "from")
        for key, value in term.subject_values.items():
            if value != other.subject_values[key]:
                message = Message(
                    "differs from {other_step}. Repeat its `{key}`, or choose another `id`.",
                    other_step=other_step,
                    key=key,
                )
                raise Mistake(message, key)
