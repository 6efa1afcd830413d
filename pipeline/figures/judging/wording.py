"""The words that a kind of term supplies to the report, the desk and `explain`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple

import polars as pl

from pipeline.contract import Contract
from pipeline.contract.terms import AnyTerm
from pipeline.figures.judging.phrases import describe_price, round_for_display
from pipeline.figures.judging.selector_words import describe_failure_selectors
from pipeline.messages import Message, join_messages, list_in_words

if TYPE_CHECKING:
    from pipeline.figures.judging.judged_term import JudgedTerm
    from pipeline.figures.results.period import Results


class CountsAsWords(NamedTuple):
    """The words for one way in which a record can count: in a cell, and above a list of such records."""

    cell: Message
    heading: Message


class TermWording(ABC, Generic[AnyTerm]):
    """What the shared parts of the report and the desk say about the terms of one kind.

    Each kind has a subclass. The defaults speak of failures, so a kind that counts something else overrides
    them. The kind's own section of the report is its template in templates/report/terms.
    """

    # The headings of its section, of its rows in the verdict table, and of its rule of calculation.
    section_heading: Message
    group_heading: Message
    rule_heading: Message
    rule_text: Message
    # The verdicts that no other kind has.
    own_verdicts: tuple[str, ...] = ()
    # The headings of the columns that only its own template, workings and annex cells have.
    columns: ClassVar[Mapping[str, Message]] = {}
    # The codes in the column `counts_as` that only its own records have.
    counts_as: ClassVar[Mapping[str, CountsAsWords]] = {}
    # What the terminal prints for an infinite value.
    unbounded_value = Message("no failure")
    near_limit = Message("The limit is met, with four fifths or more of its allowance used.")
    near_limit_with_open_cases = Message(
        "The limit is met, though with the open cases four fifths or more of its allowance is used."
    )

    @abstractmethod
    def build_title(self, term: "JudgedTerm[AnyTerm]") -> Message:
        """Return the term's name with its kind, as the terminal prints it."""

    def build_label(self, name: str, contract: Contract) -> Message:
        """Return the term's name as the report prints it, under the heading of its kind."""
        return Message("{name}", name=name)

    @abstractmethod
    def describe_basis(self, term: "JudgedTerm[AnyTerm]") -> Message:
        """Return a few words on what the term's figure is, to stand under its name."""

    @abstractmethod
    def describe_agreed_values(self, step: AnyTerm, contract: Contract) -> list[Message]:
        """Return the sentences that state a step's limit and target, or its prices."""

    def describe_scope(self, step: AnyTerm, contract: Contract) -> list[Message]:
        """Return the sentences that say what a step is about."""
        return [Message("Item: {item}.", item=list_in_words(step.item_names))] if step.item_names else []

    def describe_selectors(self, step: AnyTerm) -> list[Message]:
        """Return the sentences on the selectors that all terms on failures share."""
        return list(describe_failure_selectors(step))

    def list_further_rules(self, steps: Sequence[AnyTerm]) -> list[Message]:
        """Return the rules of calculation that these steps need besides `rule_text`."""
        return []

    def has_section_without_terms(self, results: "Results") -> bool:
        """Return whether its section has figures to show although the contract has no such term."""
        return False

    def lists_own_records(self, step: AnyTerm) -> bool:
        """Return whether its own section lists the records that count against the contractor."""
        return False

    def name_agreed_unit(self, term: "JudgedTerm[AnyTerm]") -> Message | None:
        """Return the words that follow the term's figure, or None if it needs none."""
        return None

    def describe_failures(self, count: int) -> Message:
        """Return "3 failures", or the like for what the limit counts."""
        return Message.plural("{count} failure", "{count} failures", count=count)

    def describe_trend_events(self, count: int) -> Message:
        """Return "3 failures", or the like for what the trend counts."""
        return self.describe_failures(count)

    def describe_allowance(self, step: AnyTerm, count: int) -> Message:
        """Return the sentence on how much the step's limit will allow in the next period."""
        return Message.plural(
            "The limit will allow {count} failure.", "The limit will allow {count} failures.", count=count
        )

    def describe_amount(self, term: "JudgedTerm[AnyTerm]", value: float) -> Message:
        """Return an amount of the analysis of causes, with its unit unless it is a count."""
        return join_messages("", [round_for_display(value, 0 if value.is_integer() else 1)])

    def describe_total(self, term: "JudgedTerm[AnyTerm]", value: float) -> Message:
        """Return the clause that says how much counts against the contractor in the term's window."""
        total = self._describe_counted(term, self.describe_amount(term, value), round(value))
        if term.window_from < term.calculator.timeline.start:
            return Message("{total} since {day}", total=total, day=term.window_from)
        return total

    def _describe_counted(self, term: "JudgedTerm[AnyTerm]", amount: Message, count: int) -> Message:
        return Message.plural(
            "{amount} failure counts against the contractor",
            "{amount} failures count against the contractor",
            count=count,
            amount=amount,
        )

    def describe_damages_per_failure(self, step: AnyTerm, contract: Contract) -> Message:
        """Return the sentence that states the step's `damages_per_failure`."""
        assert step.damages_per_failure is not None
        return self._describe_price_of_failure(describe_price(step.damages_per_failure, contract))

    def _describe_price_of_failure(self, amount: Message) -> Message:
        return Message("Damages: {amount} for each failure beyond those allowed.", amount=amount)

    def describe_per_failure_working(self, term: "JudgedTerm[AnyTerm]") -> Message:
        """Return how the damages of a term with `damages_per_failure` come about."""
        working, contract = term.working, term.calculator.timeline.contract
        assert working is not None and working.rate is not None
        failures, allowed = working.failures or 0, working.allowed or 0
        if failures <= allowed:
            return self._describe_none_beyond(failures, allowed)
        rate, amount = describe_price(working.rate, contract), describe_price(working.before_cap, contract)
        return self._describe_some_beyond(failures).with_values(allowed=allowed, rate=rate, amount=amount)

    def _describe_none_beyond(self, failures: int, allowed: int) -> Message:
        return Message(
            "The {calendar.period}'s own failures ({failures}) do not exceed those allowed ({allowed}).",
            failures=failures,
            allowed=allowed,
        )

    def _describe_some_beyond(self, failures: int) -> Message:
        return Message.plural(
            "({count} failure − {allowed} allowed) × {rate} = {amount}.",
            "({count} failures − {allowed} allowed) × {rate} = {amount}.",
            count=failures,
        )

    def describe_own_working(self, term: "JudgedTerm[AnyTerm]") -> Message | None:
        """Return how the damages come about, for a kind that has its own way of pricing."""
        return None


@dataclass(frozen=True)
class ExplanationSection:
    """One part of what `explain` prints and the desk shows: a heading, with sentences or a table or both."""

    heading: Message
    lines: tuple[Message, ...] = ()
    table: pl.DataFrame | None = None
    # The kind of record, where the table's rows are whole records.
    record_kind: str | None = None
    # Where the heading ends in a count, this is the heading without it.
    label: Message | None = None
    # Where the table holds the records that count in one way for a term, this is the code of that way.
    counts_as: str | None = None
    # For each column whose cells are our own words: the message behind each of its English texts.
    cell_messages: Mapping[str, Mapping[str, Message]] = field(default_factory=dict)
    # For each cell of the table's column `source`: its `delivery`, `first_line` and `last_line`.
    places: pl.DataFrame | None = None
    # The columns whose texts are numbers, which the desk writes in its reader's language.
    number_columns: tuple[str, ...] = ()

    @classmethod
    def with_count(
        cls, label: Message, count: int, table: pl.DataFrame, record_kind: str | None = None
    ) -> "ExplanationSection":
        """Return a section of a table under the heading "label: count"."""
        return cls(join_messages(": ", [label, count]), table=table, record_kind=record_kind, label=label)

    def translate_table(self, say: Callable[[Message], str]) -> pl.DataFrame:
        """Return the table with our own words translated by `say`. Users' text stays as it is."""
        assert self.table is not None
        return self.table.with_columns(
            pl.col(column).replace({text: say(message) for text, message in messages.items()})
            for column, messages in self.cell_messages.items()
            if column in self.table
        )
