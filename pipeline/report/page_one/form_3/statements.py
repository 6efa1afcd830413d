"""Form 3's binding statements, other than its table and its tiles."""

from collections.abc import Iterator
from pathlib import Path

from pipeline.report.contents import ReportContents
from pipeline.report.notices import NewRulings, Outcome
from pipeline.report.page_one.form import NEEDING_ATTENTION, shorten_name
from pipeline.report.page_one.form_3.money import state_money
from pipeline.report.page_one.form_3.reservations import state_reservations
from pipeline.report.page_one.form_3.warranties import state_expiring_warranties, state_fleet_defects
from pipeline.report.page_one.sealed import statements as shared
from pipeline.report.page_one.sealed.facts import (
    count_late_outside_timetable,
    gather_term_facts,
    list_labels,
    select_printed,
)
from pipeline.report.page_one.sealed.wording import SealedWording

SENTENCES = Path(__file__).with_name("sentences.toml")


class BindingStatements:
    """What page one states about a period, in one language. Each method gives one part of the page."""

    def __init__(self, contents: ReportContents, language: str) -> None:
        self._contents, self._results = contents, contents.results
        self.wording = SealedWording(SENTENCES, language, contents.agreement.contract.calendar.period)
        self._all_terms = gather_term_facts(contents, self.wording)
        self.terms = select_printed(self._all_terms)
        self._agreed = [term for term in self.terms if term.agreed]
        self._limits = [term for term in self._agreed if term.has_limit]

    def state_headline(self) -> tuple[str, str]:
        """Return the outcome, which chooses the headline's colour, and the headline."""
        outcome, count = self._find_outcome()
        # A term that is judged by the year has not been met or missed before the year's end.
        may_change = self._results.provisional or any(term.interim for term in self._agreed)
        key = f"headline.{'so_far' if may_change else 'final'}.{outcome}"
        if not self._limits and outcome == "undetermined":
            key = "headline.charges_undetermined"
        elif len(self._limits) == 1 and self.wording.has(f"{key}_only_limit"):
            key += "_only_limit"
        return outcome, self.wording.write(key, count=count, total=len(self._limits))

    def _find_outcome(self) -> tuple[str, int]:
        """Return the worst that can be said of the limits, or else of the charges, and of how many limits."""
        verdicts = {term.row.verdict for term in self._agreed}
        if missed := sum(term.verdict == "breach" for term in self._limits):
            return "breach", missed
        if verdicts == {"no_data"}:
            return "no_data", 0
        if undetermined := sum(term.verdict in ("undetermined", "no_data") for term in self._limits):
            return "undetermined", undetermined
        if self._limits:
            return "met", len(self._limits)
        if "charged" in verdicts:
            return "charged", 0
        if verdicts & {"undetermined", "no_data"}:
            return "undetermined", 0
        return "nothing_due" if verdicts else "not_agreed", 0

    def state_details(self) -> Iterator[str]:
        """Yield the sentences below the headline."""
        write, period = self.wording.write, self._results.period
        for verdict in NEEDING_ATTENTION:
            with_verdict = [term for term in self._agreed if term.row.verdict == verdict]
            yield from shared.state_of_terms(f"detail.{verdict}", with_verdict, self.wording)
        met = sum(term.verdict in ("target_met", "limit_met") for term in self._limits)
        targets = sum(term.verdict == "target_met" for term in self._limits)
        if 0 < met < len(self._limits):
            yield write("detail.limits_met", count=met)
        elif targets:
            yield write("detail.targets_met", count=targets)
        if 0 < period.days_with_journeys < period.days:
            in_doubt = "missing_days" in shared.count_findings(self._results)
            key = "detail.days_in_doubt" if in_doubt else "detail.days_idle"
            yield write(key, count=period.days - period.days_with_journeys)

    def state_reservations(self) -> Iterator[str]:
        return state_reservations(self._contents.reservations, self.wording)

    def state_alerts(self) -> Iterator[str]:
        """Yield what a reader must know before believing the headline."""
        yield from self.state_reservations()
        yield from shared.state_notices(self._contents, self.wording)
        yield from shared.state_doubts(self._results, self._all_terms, self.wording)

    def state_new_rulings(self) -> Iterator[str]:
        if self._contents.new_rulings:
            yield " ".join(self._state_new_rulings(self._contents.new_rulings))

    def state_circumstances(self) -> Iterator[str]:
        """Yield how the report stands to earlier ones, what has changed the money, and the demonstrations."""
        yield from shared.state_circumstances(self._contents, self.wording)
        if on_money := " ".join(state_money(self._contents, self.wording)):
            yield on_money
        for name in self._results.demonstrations:
            yield " ".join(self._state_demonstration(name))

    def _state_new_rulings(self, rulings: NewRulings) -> Iterator[str]:
        wording, count = self.wording, sum(rulings.counts.values())
        yield wording.write("new_rulings.delivered", count=count, by=list_labels(rulings.counts, wording))
        if shared.is_as_reported(rulings.without, self._results):
            yield wording.write("new_rulings.moved_nothing", count=count)
        else:
            outcome = shared.describe_outcome(rulings.without, self._contents, wording)
            yield wording.write("new_rulings.without", count=count, outcome=outcome)

    def _state_demonstration(self, name: str) -> Iterator[str]:
        wording, write, figures = self.wording, self.wording.write, self._results.demonstrations[name]
        yield write(
            f"demonstration.{figures.state}",
            name=shorten_name(name),
            run=figures.run,
            count=figures.periods,
            passed_in=figures.passed_in,
            day=figures.by,
        )
        if figures.state == "passed" and figures.releases is not None:
            amount = wording.format_money(figures.releases, self._contents.agreement.contract.currency or "")
            yield write("demonstration.releases", amount=amount)
        undecided = [period for period in figures.waits_on if period not in figures.without_records]
        for key, periods in (("without_records", figures.without_records), ("undecided", undecided)):
            if periods:
                yield write(f"demonstration.{key}", names=wording.format_list(periods, most=6))

    def state_open_points(self) -> Iterator[str]:
        """Yield what needs a decision or an action of the parties."""
        write, results = self.wording.write, self._results
        if results.contested and results.if_upheld:
            upheld = Outcome.from_terms(results.if_upheld.terms, results.if_upheld.money)
            outcome = shared.describe_outcome(upheld, self._contents, self.wording)
            yield write("open.contested", count=results.contested.cases, outcome=outcome)
        yield from state_fleet_defects(self._agreed, self.wording)
        yield from state_expiring_warranties(results, self.wording)
        yield from shared.state_points_on_verdicts(self._agreed, self.wording)
        yield from shared.state_points_of_the_parties(self._contents, self.wording)

    def state_gaps(self) -> Iterator[str]:
        """Yield what the figures leave out, or may leave out."""
        write, results = self.wording.write, self._results
        found = shared.count_findings(results)
        if days := found["days_without_timetable"]:
            yield write(
                "open.log_alone_on_days" if results.period.days_with_timetable else "open.log_alone",
                count=days,
            )
        if found["not_in_timetable"]:
            yield write("open.not_in_timetable", count=found["not_in_timetable"])
            if late := count_late_outside_timetable(results):
                yield write("open.late_outside_timetable", count=late)
        if found["all_delays_zero"]:
            yield write("open.all_delays_zero")
        yield from shared.state_unmatched_names(results, self._agreed, self.wording)
        if results.excluded:
            yield write("open.excluded", count=results.excluded)
        if self._contents.passed_over:
            yield write("open.passed_over", count=len(self._contents.passed_over))
