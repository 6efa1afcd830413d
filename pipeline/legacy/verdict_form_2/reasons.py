"""Form 2's sentences under "Why", which write what drove each term that needs attention.

Their counts and causes are recomputed. Whether a unit, item, day or incident stands out depends on a p-value,
which another release or library may estimate otherwise. So that is taken from the report's own results.json.
`verify` compares that file with the recomputed figures too, and remarks on any difference.
"""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from pipeline.figures.judging.digits import round_beside_marks, to_fraction
from pipeline.figures.results.analyses import CausePart, Concentration, Drivers
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.page_one.sealed.facts import TermFacts
from pipeline.report.page_one.sealed.wording import SealedWording, shorten

_SIGNIFICANCE_LEVEL = 0.05
_ENOUGH_INCIDENTS = 5
_LEAST_AMOUNT = 1e-12


def state_reasons(
    contents: ReportContents,
    agreed: Sequence[TermFacts],
    issued_results: bytes | None,
    wording: SealedWording,
) -> list[str]:
    """Return one point for each term that has drivers, with the worst verdicts first."""
    try:
        issued_drivers = json.loads(issued_results or b"")["drivers"]
    except (ValueError, LookupError, TypeError, RecursionError):
        issued_drivers = None
    reasons = []
    for term in sorted(agreed, key=lambda term: WORST_FIRST.index(term.row.verdict)):
        if drivers := contents.results.drivers.get(term.table, {}).get(term.name):
            drivers = _with_issued_tests(drivers, term, issued_drivers)
            reasons.append(
                f"{shorten(term.label, 40)}: {_Form2Reason(term, drivers, contents, wording).write()}"
            )
    return reasons


def _with_issued_tests(drivers: Drivers, term: TermFacts, issued_drivers: Any) -> Drivers:
    try:
        issued = Drivers.model_validate(issued_drivers[term.table][term.name])
    except (ValueError, LookupError, TypeError):
        return drivers
    # An issuer must not be able to lengthen the sentence at will.
    aspects = [sorted(each.aspect for each in source.concentrations) for source in (drivers, issued)]
    amounts_are_possible = all(
        _LEAST_AMOUNT < each.amount <= drivers.amount for each in issued.concentrations
    )
    if aspects[0] != aspects[1] or not amounts_are_possible:
        return drivers
    # `without` supposes away the first that stands out. Where both agree on that, no estimate has moved it.
    leaders = [
        [(each.aspect, each.name, each.day) for each in _select_named(source)[:1]]
        for source in (drivers, issued)
    ]
    without = drivers.without if leaders[0] == leaders[1] else issued.without
    return drivers.model_copy(update={"concentrations": issued.concentrations, "without": without})


def _select_named(drivers: Drivers) -> list[Concentration]:
    """Return at most two that stand out. A single incident has one day, unit and item, and is enough."""
    standing_out = [each for each in drivers.concentrations if each.stands_out]
    return standing_out[:1] if standing_out and standing_out[0].aspect == "incident" else standing_out[:2]


class _Form2Reason:
    def __init__(
        self, term: TermFacts, drivers: Drivers, contents: ReportContents, wording: SealedWording
    ) -> None:
        self._term, self._drivers, self._wording = term, drivers, wording
        self._first_day = contents.results.period.first_day
        self._currency = contents.agreement.contract.currency or ""
        self._named = _select_named(drivers)

    def write(self) -> str:
        term, write = self._term, self._write_sentence
        clauses = self._list_clauses() if self._drivers.amount else [self._qualify(write("why.nothing"))]
        sentences = ["; ".join(clauses) + ".", *self._state_lack_of_pattern()]
        if term.has_new_step:
            sentences.append(write("why.new_limit" if term.has_new_limit else "why.new_step"))
        if term.verdict == "undetermined" and term.decided_by_the_cases and term.open_cases:
            sentences.append(write("why.open", count=term.open_cases))
        elif term.verdict == "undetermined":
            sentences.append(write("why.open_time" if term.decided_by_the_cases else "why.records"))
        elif term.verdict == "limit_met":
            sentences.append(write("why.near_with_open" if term.open_cases else "why.near"))
        return " ".join(sentences)

    def _write_sentence(self, key: str, /, **values: object) -> str:
        """Return a sentence in the version that this kind of term has, if it has its own."""
        own_key = f"{self._term.table}.{key}"
        return self._wording.write(own_key if self._wording.has(own_key) else key, **values)

    def _list_clauses(self) -> list[str]:
        drivers, named, write = self._drivers, self._named, self._write_sentence
        main = drivers.causes[0]
        main_leads = len(drivers.causes) == 1 or main.amount > drivers.causes[1].amount
        if main.amount == drivers.amount:
            key = "why.cause.only" if drivers.incidents == 1 else "why.cause.all"
        else:
            key = "why.cause.part" if main_leads else "why.cause.tie"
        part = self._format_amount(main.amount)
        clauses = [write(key, total=self._state_total(), part=part, cause=self._name_cause(main))]
        if len(named) == 1 and main_leads and named[0].amount == named[0].of_main_cause == main.amount:
            clauses[0] += ", " + write(f"why.all.{named[0].aspect}", name=self._name(named[0]))
        else:
            whole = self._format_amount(drivers.amount)
            for each in reversed(named):
                part = self._format_amount(each.amount)
                clauses.append(
                    write(f"why.part.{each.aspect}", part=part, whole=whole, name=self._name(each))
                )
        supposed_away = main.amount if main_leads else drivers.amount
        if named:
            supposed_away = named[0].amount
        if drivers.without not in (None, "breach", self._term.verdict) and supposed_away < drivers.amount:
            settles = drivers.without == "limit_met" and self._term.verdict == "undetermined"
            clauses.append(write("why.without.even_so" if settles else f"why.without.{drivers.without}"))
        return clauses

    def _state_total(self) -> str:
        drivers, entry = self._drivers, self._term.entry
        total = self._write_sentence(
            f"why.total.{drivers.amount_in}",
            count=round(drivers.amount),
            amount=self._format_amount(drivers.amount),
            item=shorten(entry.get("item") or "", 40),
        )
        # A fleet defect's window is not the period's, and its sentence gives no date.
        if self._term.table != "fleet_defects":
            window_from = date.fromisoformat(entry["window_from"])
            if window_from < self._first_day:
                total = self._write_sentence("why.since", total=total, day=window_from)
        return self._qualify(total)

    def _state_lack_of_pattern(self) -> Iterator[str]:
        drivers, write = self._drivers, self._write_sentence
        p_values = [each.p_value for each in drivers.concentrations if each.p_value is not None]
        if not p_values or self._named:
            return
        if drivers.incidents >= _ENOUGH_INCIDENTS:
            tested = (
                write(f"why.aspect.{each.aspect}")
                for each in drivers.concentrations
                if each.p_value is not None
            )
            key = "why.spread_thin" if min(p_values) <= _SIGNIFICANCE_LEVEL else "why.spread"
            yield write(key, aspects=self._wording.format_list(tested, either=True))
        elif drivers.incidents > 1:
            yield write(
                "why.few_failures" if drivers.amount_in == "failures" else "why.few", count=drivers.incidents
            )

    def _qualify(self, total: str) -> str:
        return self._write_sentence("why.as_recorded", total=total) if self._term.changed_by_doubts else total

    def _format_amount(self, value: float) -> str:
        wording = self._wording
        match self._drivers.amount_in:
            case "money":
                return wording.format_money(round_beside_marks(to_fraction(value), 2), self._currency)
            case "hours":
                return wording.write("duration.hours", value=wording.format_rounded(value, 1))
            case "km":
                return f"{wording.format_rounded(value, 1)}\u00a0km"
        return wording.format_rounded(value, 0 if value.is_integer() else 1)

    def _name_cause(self, part: CausePart) -> str:
        if part.code:
            return self._write_sentence("why.quoted", text=shorten(part.label or part.code, 60))
        return self._write_sentence(f"why.kind.{part.kind}" if part.kind else "why.no_cause")

    def _name(self, concentration: Concentration) -> str:
        if concentration.aspect == "day":
            return self._wording.format_value(concentration.day)
        name = shorten(concentration.name, 40)
        if concentration.aspect == "incident":
            return self._write_sentence("why.incident_of", name=name, day=concentration.day)
        return name
