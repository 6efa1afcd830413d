"""Drafts a source, tries each reading that fits, and makes questions of the choices."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.contract import Agreement
from pipeline.intake.faults import FileRefused, Unreadable, refusing
from pipeline.intake.formats.containers import unwrap
from pipeline.intake.formats.encodings import SET_ENCODING
from pipeline.intake.formats.grid import Options
from pipeline.intake.formats.names import folded
from pipeline.intake.proposal.by_name import propose_by_name
from pipeline.intake.proposal.depot import propose_downtime, propose_failures
from pipeline.intake.proposal.draft import MOST_OPTIONS, Choice, Draft, Keys, Setting, Way
from pipeline.intake.proposal.journeys import propose_journeys
from pipeline.intake.proposal.siblings import files_for, files_like
from pipeline.intake.proposal.survey import Survey, survey
from pipeline.intake.proposal.trial import Trial, trial_of
from pipeline.intake.proposal.usage import propose_usage
from pipeline.intake.proposal.writing import draft_text, source_of, with_files
from pipeline.intake.reading import read_delivery
from pipeline.intake.sources.model import Source, parse_sources
from pipeline.intake.values.cells import MISSING
from pipeline.method import todays_method
from pipeline.refusal import Refusal
from pipeline.resources import shipped

_PROPOSERS: dict[str, Callable[[Draft, Survey], None]] = {
    "journeys": propose_journeys,
    "timetable": propose_journeys,
    "failures": propose_failures,
    "downtime": propose_downtime,
    "usage": propose_usage,
}
_CODE_PAGES = {"cp1252": "Western", "cp1250": "Central European", "cp1257": "Baltic", "cp1251": "Cyrillic"}
_CODE_PAGES |= {"cp850": "DOS", "gb18030": "Chinese", "cp932": "Japanese", "cp949": "Korean"}
# What only a reading of the whole file shows to be in doubt, by the words of its refusal.
_CONVENTIONS = {
    "date_order": (
        "more than one date",
        "Which comes first in a date?",
        {"dmy": "the day", "mdy": "the month", "ymd": "the year"},
    ),
    "decimal": ("with or without decimals", "What is the decimal mark?", {",": "a comma", ".": "a point"}),
}


@dataclass(frozen=True)
class Option:
    name: str
    meaning: str
    trial: Trial


@dataclass(frozen=True)
class Question:
    name: str
    text: str
    options: tuple[Option, ...]
    """With none, nothing in the file seems to fit, and the source must be finished by hand."""


@dataclass(frozen=True)
class Proposal:
    text: str
    questions: tuple[Question, ...]
    trial: Trial
    written: list[dict[str, str]]
    """The file's own cells, by header, of each row of `trial.samples`."""

    @property
    def is_complete(self) -> bool:
        return not self.questions and self.trial.refusal is None


def setting_of(agreement: Agreement) -> Setting:
    terms = agreement.contract.terms
    items = (
        item
        for term in terms
        for item in (getattr(term, "item", None), *(getattr(term, "items", None) or ()))
    )
    weights = {term.weighted_by for term in agreement.contract.terms if term.weighted_by}
    named = tuple(dict.fromkeys(filter(None, items)))
    return Setting(agreement.contract.timezone, tuple(agreement.causes), named, tuple(sorted(weights)))


def propose(
    path: Path,
    kind: str,
    setting: Setting,
    *,
    name: str | None = None,
    answers: Mapping[str, str] | None = None,
) -> Proposal:
    """`name` is the file's in the inbox. An answer is an option's name, or its number from 1."""
    return Proposer(path, kind, setting, name or path.name).proposal(answers or {})


class Proposer:
    """As `propose`, for several rounds of answers on one file, which is read once for each reading."""

    def __init__(self, path: Path, kind: str, setting: Setting, name: str) -> None:
        self._path, self._kind, self._setting, self._name = path, kind, setting, name
        self._surveys: dict[Options, Survey | Unreadable] = {}
        self._trials: dict[str, Trial] = {}

    def proposal(self, answers: Mapping[str, str]) -> Proposal:
        with refusing(self._name):
            return self._proposal(dict(answers))

    def _proposal(self, answers: dict[str, str]) -> Proposal:
        draft, found = self._draft(answers)
        if text := self._ready_made(found):
            trial = self._read(parse_sources(text.encode()).source[0])
            return Proposal(with_files(text, self._files(draft)), (), trial, _cells(found, trial))
        questions = []
        for choice in draft.open:
            trials = [self._attempt(answers | {choice.name: way.name}) for way in choice.ways]
            if choice.only_if_different and len({t.digest for t in trials}) == 1 and not trials[0].refusal:
                return self._proposal(answers | {choice.name: choice.ways[0].name})
            options = (
                Option(way.name, way.meaning, trial) for way, trial in zip(choice.ways, trials, strict=True)
            )
            questions.append(Question(choice.name, choice.question, tuple(options)))
        if unasked := sorted(answers.keys() - set(draft.asked)):
            asked = ", ".join(draft.asked) or "none"
            raise Refusal(f"{unasked[0]} is not asked of this file. The questions are: {asked}.")
        draft.open = [self._with_consequences(choice, draft, answers) for choice in draft.open]
        summaries = {
            c.key: [o.trial.summary for o in q.options] for c, q in zip(draft.open, questions, strict=True)
        }
        trial = self._try(draft.keys)
        return Proposal(
            draft_text(draft, self._files(draft), summaries), tuple(questions), trial, _cells(found, trial)
        )

    def _files(self, draft: Draft) -> str:
        if (self._path.parent.name, self._path.name) != (self._kind, self._name):
            return files_like(self._name)
        told = (draft.keys.get(key) for key in ("sheet", "encoding", "rows"))
        return files_for(self._path, Options(todays_method(), self._setting.timezone, True, *told))

    def _with_consequences(self, choice: Choice, draft: Draft, answers: Mapping[str, str]) -> Choice:
        """Whoever chooses in the text must also get the keys that follow, such as the other of two times."""
        try:
            each = [self._draft({**answers, choice.name: way.name})[0].keys for way in choice.ways]
        except (Refusal, Unreadable):
            return choice
        others = {
            key for other in draft.open if other is not choice for way in other.ways for key in way.keys
        }
        varying = {
            key for keys in each for key in keys if any(keys[key] != k.get(key) for k in each)
        } - others
        ways = [
            way._replace(keys=way.keys | {key: keys[key] for key in keys if key in varying})
            for way, keys in zip(choice.ways, each, strict=True)
        ]
        return choice._replace(ways=ways)

    def _attempt(self, answers: Mapping[str, str]) -> Trial:
        try:
            with refusing(self._name):
                try:
                    return self._try(self._draft(answers)[0].keys)
                except Refusal:
                    raise Unreadable(
                        "does not fit the other answers then", "Answer this one first."
                    ) from None
        except FileRefused as refusal:
            return Trial(refusal)

    def _draft(self, answers: Mapping[str, str]) -> tuple[Draft, Survey]:
        draft = Draft(self._kind, self._setting, answers)
        found = self._layout(draft)
        _PROPOSERS.get(self._kind, propose_by_name)(draft, found)
        times = [column for column in draft.used if column.is_a("clock", "instant")]
        if times and all(column.says("utc") for column in times):
            draft.set("timezone", "UTC", "as the headers say")
        elif "holds INT96" in str(self._try(draft.keys).refusal) or any(
            column.says("utc") for column in times
        ):
            zones = dict.fromkeys(("UTC", self._setting.timezone))
            draft.ask("timezone", "In which zone are the times?", [Way(z, z, {"timezone": z}) for z in zones])
        for key, (words, question, meanings) in _CONVENTIONS.items():
            if words in str(self._try(draft.keys).refusal):
                draft.ask(
                    key, question, [Way(value, meaning, {key: value}) for value, meaning in meanings.items()]
                )
        return draft, found

    def _layout(self, draft: Draft) -> Survey:
        """Settles what must be known before there are columns to look at."""
        options = Options(todays_method(), self._setting.timezone, zone_is_stated=True)
        found = self._survey(options)
        if isinstance(found, Unreadable) and SET_ENCODING in found.remedy:
            ways = []
            for page, script in _CODE_PAGES.items():
                if isinstance(each := self._survey(replace(options, encoding=page)), Survey):
                    texts = (
                        t for c in each.columns for t in (c.header, *c.distinct.head(1000)) if not t.isascii()
                    )
                    ways.append(
                        Way(page, f"{script}, as in {next(texts, 'no cell')[:40]}", {"encoding": page})
                    )
            if ways:
                options = replace(
                    options, encoding=ways[draft.ask("encoding", "Which code page is it in?", ways)].name
                )
        elif isinstance(found, Unreadable) and "several sheets" in found.problem:
            from pipeline.intake.formats.workbooks import filled_sheets

            with tempfile.TemporaryDirectory(prefix="railattest-") as scratch:
                sheets = filled_sheets(unwrap(self._path, Path(scratch)))
            ways = [Way(sheet, sheet, {"sheet": sheet}) for sheet in sheets]
            options = replace(options, sheet=sheets[draft.ask("sheet", "Which sheet has the records?", ways)])
        found = self._survey(options)
        if isinstance(found, Survey) and (lists := self._lists(found)):
            ways = [Way(name, f"each element of {name}", {"rows": name}) for name in lists[:MOST_OPTIONS]]
            if len(ways) == 1:
                draft.set("rows", lists[0], "the list that has the dates and times")
            options = replace(
                options, rows=lists[len(ways) > 1 and draft.ask("rows", "What is a row?", ways)]
            )
            found = self._survey(options)
        if isinstance(found, Unreadable):
            raise found
        if not found.has_header:
            draft.set("header", False, "the first row is a record")
        if found.placeholders:
            draft.set("missing", [*found.placeholders, *MISSING], "these stand for empty cells")
        return found

    def _lists(self, found: Survey) -> list[str]:
        """The lists whose own elements have dates or times, the deepest first."""

        def owner(header: str) -> str:
            return max((name for name in found.lists if header.startswith(f"{name}.")), key=len, default="")

        owners = {owner(column.header) for column in found.columns if column.is_a("date", "instant", "clock")}
        return sorted(owners - {""}, key=lambda name: (-name.count("."), name))

    def _survey(self, options: Options) -> Survey | Unreadable:
        if options not in self._surveys:
            try:
                self._surveys[options] = survey(self._path, options)
            except Unreadable as error:
                self._surveys[options] = error
        return self._surveys[options]

    def _ready_made(self, found: Survey) -> str | None:
        present = {folded(column.header) for column in found.columns}
        for path in sorted((shipped("templates") / "sources").glob("*.toml")):
            source = parse_sources(path.read_bytes(), path.name).source[0]
            named = [*source.where, *(name for column in source.columns.values() for name in column.headers)]
            if source.kind == self._kind and present.issuperset(folded(str(name)) for name in named):
                return path.read_text(encoding="utf-8")
        return None

    def _try(self, keys: Keys) -> Trial:
        try:
            with refusing(self._name):
                try:
                    source = source_of(self._kind, keys)
                except Refusal as refusal:
                    raise Unreadable("has no whole source yet", str(refusal).partition(": ")[2]) from None
        except FileRefused as refusal:
            return Trial(refusal)
        return self._read(source)

    def _read(self, source: Source) -> Trial:
        key, zone = source.fingerprint(), self._setting.timezone
        if key not in self._trials:
            try:
                with read_delivery(
                    self._path,
                    name=self._name,
                    kind=self._kind,
                    source=source,
                    timezone=zone,
                    method=todays_method(),
                ) as reading:
                    self._trials[key] = trial_of(self._kind, reading, zone)
            except FileRefused as refusal:
                self._trials[key] = Trial(refusal)
        return self._trials[key]


def _cells(found: Survey, trial: Trial) -> list[dict[str, str]]:
    places = [
        found.lines.index_of(line) for line in (trial.samples["file_line"] if trial.samples.height else ())
    ]
    columns = [
        column
        for column in found.columns
        if any(place is not None and column.cells[place] for place in places)
    ]
    return [
        {str(column): column.cells[place] or "" for column in columns}
        for place in places
        if place is not None
    ]
