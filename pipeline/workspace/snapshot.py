"""The workspace as of one ledger entry. Every figure anywhere is computed through this."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cached_property

from pipeline.contract import Agreement, Contract, Quarter
from pipeline.figures.records import Days, Records
from pipeline.figures.results import Results
from pipeline.ledger.current import CurrentRecords
from pipeline.ledger.history import Delivery, History
from pipeline.ledger.store import Ledger
from pipeline.ledger.tables import BATCH_ROWS
from pipeline.progress import Progress
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion


class Snapshot:
    """Good for as long as its ledger is open. Entries added later do not change it."""

    def __init__(self, ledger: Ledger, history: History) -> None:
        self.ledger = ledger
        self.history = history
        self.records = CurrentRecords(ledger, history)
        self._results: dict[tuple[Quarter, date | None], Results] = {}

    @property
    def entry(self) -> int:
        return self.history.entry

    @property
    def head(self) -> str:
        return self.history.head

    @property
    def deliveries(self) -> list[Delivery]:
        return self.history.deliveries

    @cached_property
    def version(self) -> ContractVersion:
        return ContractVersion.latest(self.ledger, self.history)

    @property
    def agreement(self) -> Agreement:
        return self.version.agreement

    def results(
        self, quarter: Quarter, as_of: date | None = None, progress: Progress | None = None
    ) -> Results:
        if (quarter, as_of) not in self._results:
            self._results[quarter, as_of] = self.results_under(self.agreement, quarter, as_of, progress)
        return self._results[quarter, as_of]

    def results_under(
        self,
        agreement: Agreement,
        quarter: Quarter,
        as_of: date | None = None,
        progress: Progress | None = None,
    ) -> Results:
        """These records judged by any terms, which tells a change of terms from a change of records."""
        # Imported late, since `status` seldom needs it.
        from pipeline.figures.compute import compute

        return compute(agreement, self.records_with(self._days(agreement, quarter, progress)), quarter, as_of)

    def verdicts(
        self,
        quarter: Quarter,
        as_of: date | None,
        progress: Progress | None,
        *,
        journeys: bool,
        failures: bool,
    ) -> Results:
        """Enough to explain the terms on `journeys`, the other terms, or both. `money` is only theirs."""
        from pipeline.figures.compute import compute_terms

        contract = self.agreement.contract
        # A cap on the year is shared by all terms.
        journeys, failures = (wanted or contract.damages is not None for wanted in (journeys, failures))
        tables = () if journeys else ("availability",)
        others = () if failures else ("reliability", "time_availability", "fleet_defect")
        narrowed = contract.model_copy(update=dict.fromkeys([*tables, *others], ()))
        needs_log = journeys or any(term.exposure == "journeys" for term in narrowed.reliability)
        records = self.records_with(self._days(self.agreement, quarter, progress) if needs_log else ())
        return compute_terms(replace(self.agreement, contract=narrowed), records, quarter, as_of)

    def records_with(self, days: Iterable[Days]) -> Records:
        rows = self.records.rows
        return Records(
            days=days,
            leaders=self.records.leaders(),
            diagnostics=rows("diagnostics"),
            rulings=rows("rulings"),
            failures=rows("failures"),
            nil_returns=rows("nil_returns"),
            usage=rows("usage"),
            downtime=rows("downtime"),
            units=rows("units"),
        )

    def _days(self, agreement: Agreement, quarter: Quarter, progress: Progress | None) -> Iterator[Days]:
        total = sum(delivery.counted for delivery in self.history.counting("journeys"))
        first, done = agreement.contract.first_quarter.first_day, 0
        for journeys, timetable in self.records.days(first, quarter.last_day):
            if progress and total > BATCH_ROWS:
                progress(f"Computing {quarter}", done, done / total)
            done += journeys.height
            yield Days(journeys, timetable)


def snapshot(ledger: Ledger, upto: int | None = None) -> Snapshot:
    return Snapshot(ledger, ledger.history.upto(ledger.history.entry if upto is None else upto))


def provisional_date(contract: Contract, quarter: Quarter) -> date | None:
    """The last whole day of a running quarter, in the contract's zone; None once it has ended."""
    yesterday = datetime.now(contract.zone).date() - timedelta(days=1)
    if yesterday >= quarter.last_day:
        return None
    if yesterday < contract.first_day(quarter):
        raise Refusal(
            f"{quarter} has no whole day to report on yet: its first is {contract.first_day(quarter)}. "
            "Name an earlier quarter, or wait."
        )
    return yesterday
