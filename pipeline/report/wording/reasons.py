"""Why a term stands as it does, what is being done about it, and what the parties say of it."""

import re
from collections.abc import Iterator, Sequence

from pipeline.figures.analyses.fracas import list_actions_for
from pipeline.figures.analyses.trends import SIGNIFICANCE_LEVEL
from pipeline.figures.results.analyses import CausePart, Concentration, Drivers, OpenAction
from pipeline.messages import NOTHING, Message, join_messages, list_in_words
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine
from pipeline.report.wording.user_text import shorten

# With fewer incidents than this, the fact that nothing stands out does not show that they are spread.
_ENOUGH_INCIDENTS = 5
_DOWNTIME_KINDS = {
    "corrective": Message("repairs with no settled cause"),
    "preventive": Message("preventive maintenance"),
    "logistic": Message("logistic delay"),
    "administrative": Message("administrative delay"),
}
_ASPECTS = {
    "unit": Message("unit"),
    "item": Message("item"),
    "day": Message("day"),
    "incident": Message("incident"),
}
_ALL_IN_ONE = {
    "unit": Message("all arising on {name}"),
    "item": Message("all in the item “{name}”"),
    "day": Message("all beginning on {name}"),
    "incident": Message("in a single incident ({name})"),
}
_PART_IN_ONE = {
    "unit": Message("{part} of the {whole} arose on {name}, more than its share of the work explains"),
    "item": Message("{part} of the {whole} were in the item “{name}”"),
    "day": Message("{part} of the {whole} began on {name}"),
    "incident": Message("{part} of the {whole} came from a single incident ({name})"),
}
_LARGEST = {
    "unit": Message("Unit: {name}"),
    "item": Message("Item: {name}"),
    "day": Message("Day: {name}"),
    "incident": Message("Incident: {name}"),
}


def write_reasons(lines: Sequence[TermLine], language: Language) -> list[str]:
    """Return one point for each term that has drivers, with the worst verdicts first."""
    worst_first = sorted(lines, key=lambda line: WORST_FIRST.index(line.row.verdict))
    return [
        f"{shorten(line.label, 40)}: {DriverWording(line, language).write_summary()}"
        for line in worst_first
        if line.drivers
    ]


def group_open_actions(line: TermLine) -> list[list[OpenAction]]:
    """Return the term's open corrective actions, grouped by item and action, with the oldest first."""
    causes = [part.code for part in line.drivers.causes if part.code and part.amount] if line.drivers else []
    groups: dict[tuple[str, str], list[OpenAction]] = {}
    for action in list_actions_for(line.term, causes):
        groups.setdefault((action.item.lower(), action.corrective_action), []).append(action)
    return list(groups.values())


def list_commenting_parties(line: TermLine, contents: ReportContents) -> list[str]:
    """Return the parties that have a comment which names the term, its title or its clause."""
    name, clause = re.escape(line.term.name), line.term.step.clause
    # A bare number would be found in any sentence that has a figure in it.
    has_letter = re.search(r"[^\W\d]", line.term.name)
    names = [name if has_letter else rf"(?:class|\w*klasse)\s+{name}"]
    if line.term.display_name != line.term.name:
        names.append(re.escape(line.term.display_name))
    if clause:
        names.append(rf"(?:clause|klausel|§)\s*{re.escape(clause)}")
    mention = re.compile(rf"(?<!\w)(?:{'|'.join(names)})(?![.,]?\d|\w)", re.IGNORECASE)
    return sorted({comment.party for comment in contents.comments if mention.search(comment.text)})


class DriverWording:
    """The words for one term's drivers: its main causes, and the unit, item, day or incident that leads.

    A summary reads like this: "25 journeys count against the contractor, the largest part (10) from
    “Doors”; without that part the limit would be met."
    """

    def __init__(self, line: TermLine, language: Language) -> None:
        assert line.drivers
        self._term, self._language = line.term, language
        self._drivers: Drivers = line.drivers
        standing_out = [each for each in self._drivers.concentrations if each.stands_out]
        # At most two are named. A single incident has one day, unit and item, so it is enough by itself.
        is_one_incident = bool(standing_out) and standing_out[0].aspect == "incident"
        self._named = standing_out[:1] if is_one_incident else standing_out[:2]

    def write_summary(self) -> str:
        """Return one sentence on what drove the term, and after it what else bears on the verdict."""
        say = self._language.say
        clauses = (
            self._list_clauses()
            if self._drivers.amount
            else [self._qualify(Message("no settled case counts against the contractor under this term"))]
        )
        further = [*self._describe_lack_of_pattern(), *self._describe_new_step(), *self._describe_verdict()]
        return " ".join(["; ".join(map(say, clauses)) + ".", *map(say, further)])

    def list_largest_contributors(self) -> list[Concentration]:
        """Leave out one that has only a single record, because naming it would single it out for nothing."""
        least = 1 if self._drivers.amount_in in ("journeys", "failures", "outages") else 0
        return [each for each in self._drivers.concentrations if each.stands_out or each.amount > least]

    def format_amount(self, value: float | None) -> str:
        """Return an amount with its unit, unless it is a count."""
        if value is None:
            return NOTHING
        return self._language.say(self._term.kind.wording.describe_amount(self._term, value))

    def format_change(self, part: CausePart) -> str:
        """Return how far a cause's amount lies above what its earlier rate would give."""
        if part.earlier is None:
            return NOTHING
        change = round(part.amount - part.earlier, 6)
        if change < 0:
            return self.format_amount(change)
        return ("+" if change else "±") + self.format_amount(change)

    def name_cause(self, part: CausePart) -> Message:
        if part.code:
            return Message("“{text}”", text=shorten(part.label or part.code, 60))
        return _DOWNTIME_KINDS[part.kind] if part.kind else (Message("unsettled causes"))

    def name_contributor(self, concentration: Concentration) -> Message:
        return _LARGEST[concentration.aspect].with_values(name=self._name(concentration))

    def _name(self, concentration: Concentration) -> str:
        if concentration.aspect == "day":
            return self._language.format_value(concentration.day)
        name = shorten(concentration.name, 40)
        if concentration.aspect == "incident":
            return Message("{name} on {day}", name=name, day=concentration.day)
        return name

    def _list_clauses(self) -> list[Message]:
        drivers, named, main = self._drivers, self._named, self._drivers.causes[0]
        main_leads = len(drivers.causes) == 1 or main.amount > drivers.causes[1].amount
        clauses = [self._describe_main_cause(main, main_leads)]
        if len(named) == 1 and main_leads and named[0].amount == named[0].of_main_cause == main.amount:
            all_in_one = _ALL_IN_ONE[named[0].aspect].with_values(name=self._name(named[0]))
            clauses = [join_messages(", ", [clauses[0], all_in_one])]
        else:
            whole = self.format_amount(drivers.amount)
            # The largest comes last, next to the clause on the verdict without it.
            for each in reversed(named):
                part = self.format_amount(each.amount)
                clauses.append(
                    _PART_IN_ONE[each.aspect].with_values(part=part, whole=whole, name=self._name(each))
                )
        if named:
            is_only_a_part = named[0].amount < drivers.amount
        else:
            is_only_a_part = main_leads and main.amount < drivers.amount
        if is_only_a_part and drivers.without not in (None, "breach", self._term.verdict):
            clauses.append(self._describe_verdict_without_largest())
        return clauses

    def _describe_main_cause(self, main: CausePart, main_leads: bool) -> Message:
        drivers = self._drivers
        if main.amount == drivers.amount and drivers.incidents == 1:
            clause = Message("{total}, from {cause}")
        elif main.amount == drivers.amount:
            clause = Message("{total}, all from {cause}")
        elif main_leads:
            clause = Message("{total}, the largest part ({part}) from {cause}")
        else:
            clause = Message("{total}, with no single main cause (the largest have {part} each)")
        total = self._qualify(self._term.kind.wording.describe_total(self._term, drivers.amount))
        return clause.with_values(
            total=total, part=self.format_amount(main.amount), cause=self.name_cause(main)
        )

    def _describe_verdict_without_largest(self) -> Message:
        if self._drivers.without == "undetermined":
            return Message("without that part the open cases would decide")
        if self._term.verdict == "undetermined":
            return Message("without that part the limit would be met in any case")
        return Message("without that part the limit would be met")

    def _describe_lack_of_pattern(self) -> Iterator[Message]:
        drivers = self._drivers
        p_values = {each.aspect: each.p_value for each in drivers.concentrations if each.p_value is not None}
        if not p_values or self._named or drivers.incidents <= 1:
            return
        aspects = list_in_words((_ASPECTS[aspect] for aspect in p_values), either=True)
        if drivers.incidents < _ENOUGH_INCIDENTS and drivers.amount_in == "failures":
            yield (Message("They are too few to show a pattern."))
        elif drivers.incidents < _ENOUGH_INCIDENTS:
            yield (
                Message(
                    "With {count} incidents, there are too few to show a pattern.", count=drivers.incidents
                )
            )
        elif min(p_values.values()) <= SIGNIFICANCE_LEVEL:
            yield (
                Message(
                    "No single {aspects} stands out with as much as a tenth of the total.",
                    aspects=aspects,
                )
            )
        else:
            yield (Message("No single {aspects} stands out.", aspects=aspects))

    def _describe_new_step(self) -> Iterator[Message]:
        term = self._term
        if len(term.steps) < 2 or len(term.history) < 2:
            return
        before = term.history[-2]
        if not before.agreed or before.step.from_ == term.step.from_:
            return
        if before.measure.limit == term.measure.limit:
            yield (Message("New agreed values apply from this {calendar.period}."))
        else:
            yield (Message("A new limit applies from this {calendar.period}."))

    def _describe_verdict(self) -> Iterator[Message]:
        term, wording = self._term, self._term.kind.wording
        if term.verdict == "limit_met":
            yield wording.near_limit_with_open_cases if term.measure.open else wording.near_limit
        elif term.verdict == "undetermined" and not term.is_decided_by_cases:
            yield (Message("The records do not yet allow a verdict."))
        elif term.verdict == "undetermined" and term.measure.open:
            yield (
                Message.plural(
                    "The verdict depends on {count} open case.",
                    "The verdict depends on {count} open cases.",
                    count=term.measure.open,
                )
            )
        elif term.verdict == "undetermined":
            yield (Message("The verdict depends on the open cases."))

    def _qualify(self, total: Message) -> Message:
        return (Message("as recorded, {total}", total=total)) if self._term.as_recorded else total
