"""This module holds a source in the making: its settled keys, and the choices that are left to the user."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from checks.fields import RECORD_KINDS
from pipeline.contract import Agreement, Cause
from pipeline.intake.formats.names import ColumnName
from pipeline.intake.proposal.survey import ColumnSample, Survey
from pipeline.intake.proposal.vocabulary import find_cell_topics
from pipeline.messages import Message, join_messages
from pipeline.method import Method, get_todays_method
from pipeline.refusal import Refusal

# These are a source's keys with their values. Those of its two tables are written as `columns.unit` and
# `where.Type`.
SourceKeys = dict[str, Any]
EMPTY_COLUMN = {"value": ""}
ANY_VALUE = {"pattern": ""}
MOST_OPTIONS = 6
# Each alternative is tried on the whole file, so further ones wait until these have been answered.
_MOST_OPEN_FOLLOW_UPS = 8
# No figure depends on these fields, so the first column that fits is taken without a question.
_DESCRIPTIVE_FIELDS = ("description", "corrective_action", "position")


@dataclass(frozen=True)
class ProposalContext:
    """This is what the agreement tells a proposal. With no contract at hand, the defaults apply."""

    timezone: str = "UTC"
    causes: tuple[Cause, ...] = ()
    items: tuple[str, ...] = ()
    """These are the items that the contract's terms name."""
    weights: tuple[str, ...] = ()
    """These are the fields by which terms are weighted."""
    demanded_fields: frozenset[str] = frozenset()
    """These fields are read only because a term uses them."""
    is_at_desk: bool = False
    """The desk puts the questions itself, so a proposal's text then names no command."""

    @classmethod
    def from_agreement(cls, agreement: Agreement) -> Self:
        contract = agreement.contract
        weights = {term.weighted_by for term in contract.terms if term.weighted_by}
        return cls(
            contract.timezone,
            agreement.causes,
            contract.item_names,
            tuple(sorted(weights)),
            contract.demanded_fields,
        )

    @property
    def method(self) -> Method:
        """Files are read by this method."""
        return replace(get_todays_method(), demanded_fields=self.demanded_fields)


class Alternative(NamedTuple):
    """This is one possible answer to a choice. `name` is what the user types, and `keys` is what it sets."""

    name: str
    meaning: Message
    keys: SourceKeys


class Choice(NamedTuple):
    """This is a question about one key. Each alternative sets that key, and may set others."""

    key: str
    question: Message
    alternatives: Sequence[Alternative]
    only_if_different: bool
    """If this is true, the question is not asked when all alternatives give the same rows."""
    follow_up: str = ""
    """This names a question that adds to a key, such as one word's meaning. A key may have several."""

    @property
    def name(self) -> str:
        return self.follow_up or self.key.removeprefix("columns.")

    @property
    def affected_keys(self) -> set[str]:
        return {key for alternative in self.alternatives for key in alternative.keys}

    def find_answer(self, answer: str) -> int:
        """Return the index of the alternative that an answer gives, by its name or its number from 1."""
        names = [alternative.name.lower() for alternative in self.alternatives]
        numbers = [str(number) for number in range(1, len(names) + 1)]
        for accepted in (names, numbers):
            if answer.lower() in accepted:
                return accepted.index(answer.lower())
        offered = ", ".join(f'"{alternative.name}"' for alternative in self.alternatives)
        raise Refusal(
            Message(
                '"{answer}" is not an answer to {question}. The choices are {offered}.',
                answer=answer,
                question=self.name,
                offered=offered or Message("nothing: write it in sources.toml"),
            )
        )


@dataclass
class SourceDraft:
    """A draft collects the keys of a `[[source]]` while a file's columns are looked through.

    Where the file leaves no doubt, a key is `set`. Otherwise the code calls `ask` with the alternatives. If
    the user has answered that question, the answer is taken. If not, the choice stays open and the draft goes
    on with the first alternative, so that it can always be tried on the file.
    """

    kind: str
    context: ProposalContext
    answers: Mapping[str, str]
    keys: SourceKeys = field(default_factory=dict)
    reasons: dict[str, Message] = field(default_factory=dict)
    """A key's reason is written beside it as a comment."""
    choices: list[Choice] = field(default_factory=list)
    """These are all questions, whether answered or open."""
    open_choices: list[Choice] = field(default_factory=list)
    used: list[ColumnSample] = field(default_factory=list)
    """These columns are taken, and are not offered for another field."""

    @property
    def asked(self) -> list[str]:
        """These are the names of all questions, whether answered or open."""
        return [choice.name for choice in self.choices]

    def set(
        self, key: str, value: Any, reason: Message | None = None, uses: Sequence[ColumnSample] = ()
    ) -> None:
        self.keys[key] = value
        self.used += uses
        if reason:
            self.reasons[key] = reason

    def ask(
        self,
        key: str,
        question: Message,
        alternatives: Sequence[Alternative],
        *,
        only_if_different: bool = False,
        follow_up: str = "",
    ) -> int:
        """Apply the alternative that the user has chosen, or else the first, and return its index."""
        choice = Choice(key, question, alternatives, only_if_different, follow_up)
        self.choices.append(choice)
        if choice.name in self.answers:
            index = choice.find_answer(self.answers[choice.name])
            if not follow_up:
                self.reasons[key] = Message("chosen: {meaning}", meaning=alternatives[index].meaning)
        else:
            index = 0
            if (
                not follow_up
                or sum(bool(each.follow_up) for each in self.open_choices) < _MOST_OPEN_FOLLOW_UPS
            ):
                self.open_choices.append(choice)
        if alternatives:
            self.keys |= alternatives[index].keys
        return index

    def ask_for_field(self, name: str, alternatives: Sequence[Alternative]) -> int:
        """Ask which column has a field, as `ask` does."""
        meaning = RECORD_KINDS[self.kind].get_field(name).meaning
        question = Message("Which column has {field}, {meaning}?", field=name, meaning=meaning)
        return self.ask(f"columns.{name}", question, alternatives)

    def filter_unused(self, columns: Sequence[ColumnSample]) -> list[ColumnSample]:
        return [column for column in columns if column not in self.used]

    def choose_text_column(
        self, name: str, likely: Sequence[ColumnSample], survey: Survey
    ) -> ColumnSample | None:
        """Choose the column of a text field among the likely ones, and return it.

        The user is asked if several fit, or if none does and the field is required.
        """
        key, is_required = f"columns.{name}", RECORD_KINDS[self.kind].get_field(name).required
        fitting = [column for column in self.filter_unused(likely) if not column.holds("date", "instant")]
        fitting = [column for column in fitting if len(column.distinct)] or fitting
        fitting = [column for column in fitting if column.words == set(name.split("_"))] or fitting
        if len(fitting) == 1 or (fitting and name in _DESCRIPTIVE_FIELDS):
            self.set(key, fitting[0].name, uses=fitting[:1])
            return fitting[0]
        if not fitting and not is_required:
            return None
        if not fitting:
            fitting = [
                column
                for column in self.filter_unused(survey.columns)
                if not column.empty_count and not column.holds("date", "instant")
            ]
            fitting.sort(key=lambda column: column.numbers is not None)
        offered = fitting[:MOST_OPTIONS]
        alternatives = [offer_column(column, {key: column.name}) for column in offered]
        if not is_required:
            alternatives.append(Alternative("none", Message("none of them"), {key: EMPTY_COLUMN}))
        return self.use_chosen(offered, self.ask_for_field(name, alternatives))

    def use_chosen(self, offered: Sequence[ColumnSample], index: int) -> ColumnSample | None:
        """Mark the chosen column as used and return it. An alternative after the columns has none."""
        if index >= len(offered):
            return None
        self.used.append(offered[index])
        return offered[index]

    def ask_about_leaving_out(self, survey: Survey, topics: Sequence[str], records: Message) -> None:
        """Ask whether rows count as `records` wherever a column marks some with a word of these topics."""
        for column in self.filter_unused(survey.columns):
            if column.is_about("stop", "description", "cause", "departure", "item") or column.time_notation:
                continue
            words = column.list_words()
            marks = [word for word in words if len(word) < 30 and find_cell_topics(word).intersection(topics)]
            if marks and (len(marks) < len(words) or column.empty_count):
                self.ask_if_rows_count(column, marks, records)

    def ask_if_rows_count(self, column: ColumnSample, marks: list[str], records: Message) -> None:
        key, listed = f"where.{column.name}", ", ".join(marks)
        alternatives = [
            Alternative("leave out", Message("leave out {words}", words=listed), {key: {"not": marks}}),
            Alternative("keep", Message("keep all rows"), {key: ANY_VALUE}),
        ]
        question = Message(
            "{column} has {words}. Do those rows count as {records}?",
            column=column.label,
            words=listed,
            records=records,
        )
        self.ask(key, question, alternatives)

    def offer_leaving_out(self, column: ColumnName, word: str) -> list[Alternative]:
        """Return the alternative that leaves out the rows with one word, if a source can say that."""
        key = f"where.{column}"
        condition = exclude_word(self.keys.get(key), word)
        meaning = Message("those rows are left out, and are not counted at all")
        return [Alternative("leave out", meaning, {key: condition})] if condition else []

    def find_cause_columns(self, survey: Survey) -> list[ColumnSample]:
        """Return the columns whose values are mostly in the agreed cause list."""
        codes = {cause.code.lower() for cause in self.context.causes}
        return [
            column
            for column in survey.columns
            if column.measure_share_among(codes) > 0.5
            and (column.is_about("cause") or not (column.topics or column in self.used))
        ]


def expand_column(value: Any) -> dict[str, Any]:
    """Return a field's value in a source as a table, even if it is only a column's name."""
    return value if isinstance(value, dict) else {"column": value}


def add_to_column(value: Any, table: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Return a field's value in a source with further entries under its `values` or its `when`."""
    column = expand_column(value)
    return column | {table: {**column.get(table, {}), **entries}}


def exclude_word(condition: Any, word: str) -> Any:
    """Return a condition that fails for one more word, or None if a source could not say that."""
    if condition is None or condition == ANY_VALUE:
        return {"not": [word]}
    if isinstance(condition, dict) and isinstance(condition.get("not"), list):
        return {"not": [*condition["not"], word]}
    if isinstance(condition, list):
        return [each for each in condition if each.lower() != word.lower()] or None
    return None


def offer_column(column: ColumnSample, keys: SourceKeys) -> Alternative:
    """Return an alternative that is named after a column and shows its first values."""
    return Alternative(str(column), column.description, keys)


def describe_translation(values: Mapping[str, str]) -> Message:
    """Return a source's `values` in words, such as "C is cancelled, P is partial"."""
    pairs = (
        Message("{word} is {meaning}", word=word or Message("empty"), meaning=meaning)
        for word, meaning in values.items()
    )
    return join_messages(", ", pairs)


def offer_translation(column: ColumnSample, shown: Mapping[str, str], keys: SourceKeys) -> Alternative:
    """Return an alternative that translates a column's words, and says how."""
    meaning = Message(
        "in {column}, {translation}", column=column.label, translation=describe_translation(shown)
    )
    return Alternative(str(column), meaning, keys)
