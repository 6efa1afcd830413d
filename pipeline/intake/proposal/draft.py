"""A source in the making: the keys that are settled, and the choices that only the user can make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from checks.fields import RECORD_KINDS
from pipeline.contract import Cause
from pipeline.intake.proposal.survey import ColumnSample, Survey
from pipeline.intake.proposal.vocabulary import cell_says
from pipeline.refusal import Refusal

Keys = dict[str, Any]
"""Of a source. Those of its two tables are written `columns.unit` and `where.Type`."""
NOTHING = {"value": ""}
ANYTHING = {"pattern": ""}
MOST_OPTIONS = 6


@dataclass(frozen=True)
class Setting:
    """What the workspace knows."""

    timezone: str = "UTC"
    causes: tuple[Cause, ...] = ()
    items: tuple[str, ...] = ()
    """Those that the contract's terms name."""
    weights: tuple[str, ...] = ()
    """What they are weighted by."""


class Way(NamedTuple):
    """One reading. Every way of a choice sets the choice's own key."""

    name: str
    meaning: str
    keys: Keys


class Choice(NamedTuple):
    key: str
    question: str
    ways: Sequence[Way]
    only_if_different: bool
    """It is not put to the user if all ways give the same rows."""

    @property
    def name(self) -> str:
        return self.key.removeprefix("columns.")


@dataclass
class Draft:
    kind: str
    setting: Setting
    answers: Mapping[str, str]
    keys: Keys = field(default_factory=dict)
    """With the first way of each open choice, so that it can be tried."""
    reasons: dict[str, str] = field(default_factory=dict)
    open: list[Choice] = field(default_factory=list)
    asked: list[str] = field(default_factory=list)
    used: list[ColumnSample] = field(default_factory=list)

    def set(self, key: str, value: Any, reason: str = "", *columns: ColumnSample) -> None:
        self.keys[key] = value
        self.used += columns
        if reason:
            self.reasons[key] = reason

    def ask(self, key: str, question: str, ways: Sequence[Way], *, only_if_different: bool = False) -> int:
        """The place of the way that was answered, or else 0 to go on with the first."""
        choice = Choice(key, question, ways, only_if_different)
        self.asked.append(choice.name)
        answer, place = self.answers.get(choice.name), 0
        if answer is None:
            self.open.append(choice)
        else:
            names = [way.name.lower() for way in ways]
            numbers = [str(number) for number in range(1, len(ways) + 1)]
            known = names if answer.lower() in names else numbers
            if answer.lower() not in known:
                offered = ", ".join(f'"{way.name}"' for way in ways) or "nothing: write it in sources.toml"
                raise Refusal(f'"{answer}" is no answer to {choice.name}. The choice is among {offered}.')
            place = known.index(answer.lower())
            self.reasons[key] = f"chosen: {ways[place].meaning}"
        self.keys |= ways[place].keys if ways else {}
        return place

    def free(self, columns: Sequence[ColumnSample]) -> list[ColumnSample]:
        return [column for column in columns if column not in self.used]

    def text(self, name: str, named: Sequence[ColumnSample], survey: Survey) -> ColumnSample | None:
        """A field of text. Of several columns that are named like it, or of any if it is needed, it asks."""
        field, key = RECORD_KINDS[self.kind].field(name), f"columns.{name}"
        fitting = [column for column in self.free(named) if not column.is_a("date", "instant")]
        fitting = [column for column in fitting if len(column.distinct)] or fitting
        fitting = [column for column in fitting if column.words == set(name.split("_"))] or fitting
        if len(fitting) == 1 or (fitting and name in ("description", "corrective_action", "position")):
            self.set(key, fitting[0].name, "", fitting[0])
            return fitting[0]
        if not fitting and not field.required:
            return None
        others = [c for c in self.free(survey.columns) if not c.gaps and not c.is_a("date", "instant")]
        fitting = (fitting or sorted(others, key=lambda column: column.numbers is not None))[:MOST_OPTIONS]
        ways = [Way(str(column), f"{column} ({column.examples})", {key: column.name}) for column in fitting]
        ways += [] if field.required else [Way("none", "none of them", {key: NOTHING})]
        chosen = fitting[self.ask(key, f"Which column has {name}, {field.meaning}?", ways) :][:1]
        self.used += chosen
        return chosen[0] if chosen else None

    def leave_out(self, survey: Survey, notions: Sequence[str], what: str) -> None:
        """Asks about each column of states in which some words are of those notions."""
        for column in self.free(survey.columns):
            if column.says("stop", "description", "cause", "departure", "item") or column.timing:
                continue
            states = column.states()
            odd = [word for word in states if len(word) < 30 and not cell_says(word).isdisjoint(notions)]
            if odd and (len(odd) < len(states) or column.gaps):
                key, listed = f"where.{column.name}", ", ".join(odd)
                ways = [
                    Way("leave out", f"leave out {listed}", {key: {"not": odd}}),
                    Way("keep", "keep all rows", {key: ANYTHING}),
                ]
                self.ask(key, f"{column} has {listed}. Do those rows count as {what}?", ways)

    def coded(self, survey: Survey) -> list[ColumnSample]:
        """The columns whose values are mostly in the agreed cause list."""
        codes = {cause.code.lower() for cause in self.setting.causes}
        return [
            column
            for column in survey.columns
            if column.share_among(codes) > 0.5
            and (column.says("cause") or not (column.notions or column in self.used))
        ]
