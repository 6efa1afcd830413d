"""This module drafts a source for a file, tries each alternative, and makes questions of the choices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from pipeline.contract.toml_reader import InvalidToml
from pipeline.intake.collector import collecting_faults
from pipeline.intake.faults import FileRefused, UnreadableFile
from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.depot import propose_downtime, propose_failures
from pipeline.intake.proposal.draft import Alternative, Choice, ProposalContext, SourceDraft, SourceKeys
from pipeline.intake.proposal.file_patterns import choose_scope
from pipeline.intake.proposal.journeys import propose_journeys
from pipeline.intake.proposal.layout import Surveyor
from pipeline.intake.proposal.mending import offer_mends
from pipeline.intake.proposal.other_kinds import propose_by_name
from pipeline.intake.proposal.precedent import Precedent, follow_precedent
from pipeline.intake.proposal.revising import keep_what_is_not_asked
from pipeline.intake.proposal.source_text import list_source_keys, make_source, replace_scope, write_draft
from pipeline.intake.proposal.survey import Survey
from pipeline.intake.proposal.trial import Trial, summarise_reading
from pipeline.intake.proposal.usage import propose_usage
from pipeline.intake.reading import read_delivery
from pipeline.intake.sources.model import Source, parse_sources
from pipeline.messages import Message, join_messages, verbatim
from pipeline.refusal import Refusal
from pipeline.resources import locate_shipped

_PROPOSE_BY_KIND: dict[str, Callable[[SourceDraft, Survey], None]] = {
    "journeys": propose_journeys,
    "timetable": propose_journeys,
    "failures": propose_failures,
    "downtime": propose_downtime,
    "usage": propose_usage,
}


@dataclass(frozen=True)
class Option:
    """This is one possible answer to a question, with what the file would give if it were chosen."""

    name: str
    meaning: Message
    trial: Trial


@dataclass(frozen=True)
class Question:
    """A question is about what the file leaves in doubt. Its answer is an option's name or number."""

    name: str
    text: Message
    options: tuple[Option, ...]
    """If there is none, nothing in the file seems to fit, and the source must be finished by hand."""


@dataclass(frozen=True)
class Proposal:
    """A proposal is a `[[source]]` for a file, with the questions that are still open.

    `text` is TOML. While a question is open, the text has its options as comments and would refuse the file,
    and `trial` is that of each question's first option.
    """

    text: str
    questions: tuple[Question, ...]
    trial: Trial
    written: list[dict[str, str]]
    """These are the rows of `trial.samples` as the file has them, with their cells by header."""

    @property
    def is_complete(self) -> bool:
        return not self.questions and self.trial.refusal is None


class Proposer:
    """A proposer makes proposals for one file, over as many rounds of answers as it takes.

    It remembers its trials, so the file is read only once by each source. `name` is the name that the file
    has, or will have, in the inbox.

    With a `precedent`, the proposal is that source, with questions only on what is new in this file. With a
    source to `revise`, all questions are asked, and the source's other keys are kept.
    """

    def __init__(
        self,
        path: Path,
        kind: str,
        context: ProposalContext,
        name: str,
        existing: Source | None = None,
        *,
        precedent: Precedent | None = None,
        revise: Source | None = None,
    ) -> None:
        """The `existing` source, which reads the file, is the precedent if it does not know some values."""
        self._path, self._kind, self._context, self._name = path, kind, context, name
        self._surveyor = Surveyor(path, name)
        self._trials: dict[str, Trial] = {}
        self._precedent, self._revised = precedent, revise
        if existing and existing.columns and not existing.open_choices:
            refusal = self._try_source(existing).refusal
            if refusal and refusal.has_unknown_values:
                self._precedent = Precedent(existing)

    def propose(self, answers: Mapping[str, str]) -> Proposal:
        """Return the proposal that follows from the answers so far, which are given by the question's name.

        It raises `FileRefused` for a file that is not a table, and `Refusal` for an answer that is not
        offered.
        """
        with collecting_faults(self._name):
            return self._make_proposal(dict(answers))

    def _make_proposal(self, answers: dict[str, str]) -> Proposal:
        draft, survey = self._make_draft(answers)
        if not self._precedent and (text := _find_shipped_source(self._kind, survey)):
            [source] = parse_sources(text.encode()).source
            trial = self._try_source(source)
            text = replace_scope(text, choose_scope(list_source_keys(source), survey, self._name))
            return Proposal(text, (), trial, _list_rows_as_written(survey, trial))

        questions, summaries = [], {}
        for choice in draft.open_choices:
            options = tuple(
                Option(
                    alternative.name,
                    alternative.meaning,
                    self._try_answers(answers | {choice.name: alternative.name}),
                )
                for alternative in choice.alternatives
            )
            if choice.only_if_different and _give_same_rows(options):
                return self._make_proposal(answers | {choice.name: options[0].name})
            questions.append(Question(choice.name, choice.question, options))
            summaries[choice.name] = [option.trial.summary for option in options]
        if unasked := sorted(answers.keys() - set(draft.asked)):
            asked = ", ".join(draft.asked) or Message.in_context("questions", "none")
            raise Refusal(
                Message(
                    "{question} is not asked of this file. The questions are: {asked}.",
                    question=unasked[0],
                    asked=asked,
                )
            )
        draft.open_choices = [self._add_consequences(choice, draft, answers) for choice in draft.open_choices]
        trial = self._try_keys(draft.keys)
        scope = {} if self._precedent else choose_scope(draft.keys, survey, self._name)
        text = write_draft(draft, scope, summaries)
        return Proposal(text, tuple(questions), trial, _list_rows_as_written(survey, trial))

    def _make_draft(self, answers: Mapping[str, str]) -> tuple[SourceDraft, Survey]:
        """Return the draft, and the survey that it rests on."""
        draft = SourceDraft(self._kind, self._context, answers)
        propose = _PROPOSE_BY_KIND.get(self._kind, propose_by_name)
        if self._precedent:
            survey = follow_precedent(draft, self._precedent, self._surveyor, propose)
        else:
            survey = self._surveyor.settle_layout(draft)
            propose(draft, survey)
        self._choose_timezone(draft)
        offer_mends(draft, self._try_keys, is_saved=bool(self._precedent))
        if self._revised:
            keep_what_is_not_asked(draft, self._revised, survey)
        return draft, survey

    def _choose_timezone(self, draft: SourceDraft) -> None:
        says_utc = [column.is_about("utc") for column in draft.used if column.holds("clock", "instant")]
        if says_utc and all(says_utc):
            draft.set("timezone", "UTC", Message("as the headers say"))
        elif any(says_utc) or self._is_refused_without("timezone", draft):
            zones = dict.fromkeys(("UTC", self._context.timezone))
            alternatives = [Alternative(zone, verbatim(zone), {"timezone": zone}) for zone in zones]
            draft.ask("timezone", Message("In which zone are the times?"), alternatives)

    def _is_refused_without(self, key: str, draft: SourceDraft) -> bool:
        refusal = self._try_keys(draft.keys).refusal
        return refusal is not None and key in refusal.source_keys

    def _add_consequences(self, choice: Choice, draft: SourceDraft, answers: Mapping[str, str]) -> Choice:
        """Return the choice with each alternative also setting the keys that follow from it.

        A user may choose by editing the text. One who takes the second of two times as the planned arrival
        must then get the first as the actual one.
        """
        try:
            outcomes = [
                self._make_draft({**answers, choice.name: alternative.name})[0].keys
                for alternative in choice.alternatives
            ]
        except (Refusal, UnreadableFile):
            return choice
        keys_of_others = {
            key for other in draft.open_choices if other is not choice for key in other.affected_keys
        }
        alternatives = []
        for alternative, outcome in zip(choice.alternatives, outcomes, strict=True):
            consequences = {
                key: value
                for key, value in outcome.items()
                if key not in keys_of_others and any(other.get(key) != value for other in outcomes)
            }
            alternatives.append(alternative._replace(keys=alternative.keys | consequences))
        return choice._replace(alternatives=alternatives)

    def _try_answers(self, answers: Mapping[str, str]) -> Trial:
        try:
            draft, _ = self._make_draft(answers)
        except UnreadableFile as error:
            return self._make_refused_trial(error)
        except Refusal:
            return self._make_refused_trial(
                UnreadableFile(
                    Message("does not fit the other answers then"), Message("Answer this one first.")
                )
            )
        return self._try_keys(draft.keys)

    def _try_keys(self, keys: SourceKeys) -> Trial:
        try:
            source = make_source(self._kind, keys)
        except InvalidToml as invalid:
            # The user has not seen this text, so the line of its first mistake would mean nothing.
            (_, first_problem), *others = invalid.mistakes
            problems = join_messages("\n", [first_problem, *(join_messages(": ", other) for other in others)])
            return self._make_refused_trial(UnreadableFile(Message("has no complete source yet"), problems))
        return self._try_source(source)

    def _try_source(self, source: Source) -> Trial:
        fingerprint, timezone = source.make_fingerprint(), self._context.timezone
        if fingerprint not in self._trials:
            try:
                with read_delivery(
                    self._path,
                    name=self._name,
                    kind=self._kind,
                    source=source,
                    timezone=timezone,
                    method=self._context.method,
                ) as reading:
                    self._trials[fingerprint] = summarise_reading(self._kind, reading, timezone)
            except FileRefused as refusal:
                self._trials[fingerprint] = Trial(refusal)
        return self._trials[fingerprint]

    def _make_refused_trial(self, error: UnreadableFile) -> Trial:
        try:
            with collecting_faults(self._name):
                raise error
        except FileRefused as refusal:
            return Trial(refusal)
        raise AssertionError("`refusing` raises for every fault")


def _give_same_rows(options: tuple[Option, ...]) -> bool:
    return len({option.trial.digest for option in options}) == 1 and not options[0].trial.refusal


def _find_shipped_source(kind: str, survey: Survey) -> str | None:
    """Return the text of a source that comes with the product, if the file has all its columns."""
    headers = {normalize_column_name(column.header) for column in survey.columns}
    for path in sorted((locate_shipped("templates") / "sources").glob("*.toml")):
        source = parse_sources(path.read_bytes(), path.name).source[0]
        needed = [*source.where, *(name for column in source.columns.values() for name in column.headers)]
        if source.kind == kind and headers.issuperset(normalize_column_name(str(name)) for name in needed):
            return path.read_text(encoding="utf-8")
    return None


def _list_rows_as_written(survey: Survey, trial: Trial) -> list[dict[str, str]]:
    """Return the file's own cells for each of the trial's samples, without empty columns."""
    if trial.samples.is_empty():
        return []
    found = (survey.lines.index_of(line) for line in trial.samples["file_line"])
    indexes = [index for index in found if index is not None]
    columns = [column for column in survey.columns if any(column.cells[index] for index in indexes)]
    return [{str(column): column.cells[index] or "" for column in columns} for index in indexes]
