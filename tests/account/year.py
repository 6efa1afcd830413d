"""A synthetic monthly contract whose money can be worked out in the head.

Each month has ten journeys on its fifth day. One may fail, and each further failure costs 1,000 EUR.
"""

from pipeline.workspace.account.gather import compute_account
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import CAUSES, CONTRACT, Line, journey

MONTHLY = CONTRACT.partition("limit_percent")[0] + (
    'limit_percent = 90\ndamages_per_failure = 1000\n\n[calendar]\nperiod = "month"\n'
)


class Year(Line):
    def log(self, month, failed, name=""):
        day = f"2026-{month:02}-05"
        late = [journey(f"{number:02}", 400, "DOOR", day=day) for number in range(failed)]
        punctual = [journey(f"{number:02}", day=day) for number in range(failed, 10)]
        self.drop(f"journeys/{month:02}{name}.csv", *late, *punctual)

    def issue(self, name):
        """Record a revision in the ledger as `issue` does, without the seconds that its PDF takes."""
        with self.open_ledger() as ledger:
            take_in(self, ledger)
            now = take_snapshot(ledger)
            results = now.compute_results(now.calendar.parse_period(name))
            files = {
                "results.json": ledger.originals.keep(results.to_json().encode()),
                "report.pdf": "0" * 64,
            }
            number = len(ledger.history.list_revisions(name)) + 1
            ledger.append("issue", {"quarter": name, "revision": number, "upto": now.entry, "files": files})

    def sign(self, name, *parties, reservation=None):
        with self.open_ledger() as ledger:
            signed = {"quarter": name, "revision": len(ledger.history.list_revisions(name)), "pdf": "1" * 64}
            for party in parties:
                ledger.append(
                    "signature", signed | {"party": party, "signer": party, "reservation": reservation}
                )

    def account(self):
        with self.open_ledger() as ledger:
            take_in(self, ledger)
            return compute_account(take_snapshot(ledger))

    def statement(self):
        return self.account().build_document()


def make_year(folder, *clauses):
    year = Year(folder)
    year.write("contract.toml", "\n".join([MONTHLY, *clauses]))
    year.write("causes.csv", CAUSES)
    return year


def play_year(folder):
    """January is issued at 3,000, invoiced, and restated at 1,000. Of February's 2,000, 500 are waived."""
    year = make_year(folder, "[damages]\ncap_per_year = 8000\n")
    year.log(1, failed=4)
    year.issue("2026-01")
    year.sign("2026-01", "operator", "contractor")
    year.log(1, failed=2, name="-corrected")
    year.issue("2026-01")
    year.log(2, failed=3)
    year.issue("2026-02")
    year.sign("2026-02", "operator")
    year.sign("2026-02", "contractor", reservation="=Door 7 <b>was</b> vandalised")
    year.log(3, failed=5)
    year.drop(
        "settlements/books.csv",
        "R-1,2026-01,invoiced,3000.00,2026-02-10,",
        "R-2,2026-02,invoiced,1000.00,2026-03-10,",
        "=W-1,2026-02,waived,500.00,2026-03-12,{=1+1}",
    )
    return year
