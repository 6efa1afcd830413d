"""Why a term stands as it does, in a sentence. Page one prints it, so it rests on counts and no estimate."""

from collections.abc import Iterator, Sequence
from functools import partial

from pipeline.figures.analyses.fracas import actions_for
from pipeline.figures.analyses.trends import LEVEL
from pipeline.figures.judging.digits import exact, rounded
from pipeline.figures.results.analyses import CausePart, Concentration, Drivers, OpenAction
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine
from pipeline.report.wording.user_text import shortened

# With fewer incidents than this, that nothing stands out does not show that they are spread.
_ENOUGH_INCIDENTS = 5


def reason_sentences(lines: Sequence[TermLine], language: Language) -> list[str]:
    """The gravest first."""
    explained = sorted((x for x in lines if x.drivers), key=lambda line: WORST_FIRST.index(line.row.verdict))
    return [f"{shortened(line.label, 40)}: {Reason(line, language).text}" for line in explained]


def actions_of(line: TermLine) -> list[list[OpenAction]]:
    """One list for each action on each item, the oldest first."""
    causes = [part.code for part in line.drivers.causes if part.code and part.amount] if line.drivers else []
    alike: dict[tuple[str, str], list[OpenAction]] = {}
    for action in actions_for(line.term, causes):
        alike.setdefault((action.item.lower(), action.corrective_action), []).append(action)
    return list(alike.values())


class Reason:
    def __init__(self, line: TermLine, language: Language) -> None:
        assert line.drivers
        self._term, self._language = line.term, language
        self._say = partial(language.say_for, line.term.kind.table)
        self.drivers: Drivers = line.drivers

    @property
    def text(self) -> str:
        """One sentence on what drove it, and after that what else bears on the verdict."""
        term, drivers, say = self._term, self.drivers, self._say
        clauses = list(self._clauses()) if drivers.amount else [self._as_recorded(say("why.nothing"))]
        sentences = ["; ".join(clauses) + ".", *self._no_pattern()]
        before = term.history[-2:-1] if len(term.steps) > 1 else []
        if before and before[0].agreed and before[0].step is not term.step:
            sentences.append(
                say("why.new_step" if before[0].measure.limit == term.measure.limit else "why.new_limit")
            )
        if term.verdict == "undetermined" and term.by_the_cases and term.measure.open:
            sentences.append(say("why.open", count=term.measure.open))
        elif term.verdict == "undetermined":
            sentences.append(say("why.open_time" if term.by_the_cases else "why.records"))
        elif term.verdict == "limit_met":
            sentences.append(say("why.near_with_open" if term.measure.open else "why.near"))
        return " ".join(sentences)

    @property
    def foremost(self) -> list[Concentration]:
        """Where none has more than one record, to name the first would single it out for nothing."""
        counted = self.drivers.amount_in in ("journeys", "failures", "outages")
        return [each for each in self.drivers.concentrations if each.stands_out or each.amount > counted]

    def amount(self, value: float | None) -> str:
        """With its unit, unless it is a count."""
        language, kind = self._language, self.drivers.amount_in
        if value is None:
            return language.text(None)
        if kind == "money":
            return language.money(rounded(exact(value), 2), self._term.gauge.timeline.contract.currency or "")
        if kind == "hours":
            return self._say("duration.hours", value=language.fixed(value, 1))
        if kind == "km":
            return f"{language.fixed(value, 1)}\u00a0{self._say('unit.km')}"
        return language.fixed(value, 0 if value.is_integer() else 1)

    def change(self, part: CausePart) -> str:
        if part.earlier is None:
            return self._language.text(None)
        more = round(part.amount - part.earlier, 6)
        return ("+" if more > 0 else "" if more else "±") + self.amount(more)

    def cause(self, part: CausePart) -> str:
        if part.code:
            return self._say("why.quoted", text=shortened(part.label or part.code, 60))
        return self._say(f"why.kind.{part.kind}") if part.kind else self._say("why.no_cause")

    def name(self, of: Concentration) -> str:
        if of.aspect == "day":
            return self._language.text(of.day)
        name = shortened(of.name, 40)
        return self._say("why.incident_of", name=name, day=of.day) if of.aspect == "incident" else name

    def _clauses(self) -> Iterator[str]:
        drivers, say, main = self.drivers, self._say, self.drivers.causes[0]
        whole, named = self.amount(drivers.amount), self._named()
        item = shortened(self._term.document.get("item") or "", 40)
        total = say(f"why.total.{drivers.amount_in}", count=round(drivers.amount), amount=whole, item=item)
        if self._term.window_from < self._term.gauge.timeline.start:
            total = say("why.since", total=total, day=self._term.window_from)
        total = self._as_recorded(total)
        leads = len(drivers.causes) == 1 or main.amount > drivers.causes[1].amount
        share = "all" if main.amount == drivers.amount else "part" if leads else "tie"
        if share == "all" and drivers.incidents == 1:
            share = "only"
        first = say(f"why.cause.{share}", total=total, part=self.amount(main.amount), cause=self.cause(main))
        if len(named) == 1 and leads and named[0].amount == named[0].of_main_cause == main.amount:
            yield f"{first}, {say(f'why.all.{named[0].aspect}', name=self.name(named[0]))}"
        else:
            yield first
            # The largest comes last, next to what is said of it.
            for each in reversed(named):
                part = self.amount(each.amount)
                yield say(f"why.part.{each.aspect}", part=part, whole=whole, name=self.name(each))
        gone = named[0].amount if named else main.amount if leads else drivers.amount
        if drivers.without not in (None, "breach", self._term.verdict) and gone < drivers.amount:
            settles = drivers.without == "limit_met" and self._term.verdict == "undetermined"
            yield say(f"why.without.{'even_so' if settles else drivers.without}")

    def _no_pattern(self) -> Iterator[str]:
        drivers, say, named = self.drivers, self._say, self._named()
        tested = [say(f"why.aspect.{c.aspect}") for c in drivers.concentrations if c.p_value is not None]
        if tested and not named and drivers.incidents >= _ENOUGH_INCIDENTS:
            thin = any(each.p_value is not None and each.p_value <= LEVEL for each in drivers.concentrations)
            yield say(
                "why.spread_thin" if thin else "why.spread",
                aspects=self._language.series(tested, either=True),
            )
        elif tested and not named and drivers.incidents > 1:
            yield say(
                "why.few_failures" if drivers.amount_in == "failures" else "why.few", count=drivers.incidents
            )

    def _as_recorded(self, total: str) -> str:
        return self._say("why.as_recorded", total=total) if self._term.as_recorded else total

    def _named(self) -> list[Concentration]:
        """At most two. A single incident has one day, unit and item, and needs no more said."""
        standing_out = [each for each in self.drivers.concentrations if each.stands_out]
        return standing_out[: 1 if standing_out and standing_out[0].aspect == "incident" else 2]
