"""The wording of each notice, and what makes it the same notice again."""

from datetime import date

from pipeline.assets.allowance import Use
from pipeline.assets.outbox import post
from pipeline.assets.sites import Site
from pipeline.assets.verdicts import summary, verdict_rows
from pipeline.contract import Quarter
from pipeline.figures.results import Results


def draft_ready(site: Site, results: Results) -> None:
    """Again only if the verdict table has changed."""
    rows = verdict_rows(results)
    lines = [f"{row.term}: {row.verdict} (actual {row.actual}, limit {row.limit})" for row in rows]
    pdf = site.workspace.draft_dir(results.quarter) / "report.pdf"
    body = "\n".join([summary(results), "", *lines, "", f"The draft, not issued or signed: {pdf}"])
    post(site, ("draft", results.quarter, *map(tuple, rows)), f"Draft ready: {results.quarter}", body)


def file_refused(site: Site, name: str, faults: str) -> None:
    body = f"{faults}\n\nNo report is made until the file is mended or taken out."
    post(site, ("refused", name, faults), f"File refused: {name}", body)


def run_failed(site: Site, job: str, quarter: str | None, run_id: str, error: str, day: date) -> None:
    """Once a day, however often the same run is tried."""
    what = f"{job} for {quarter}" if quarter else job
    post(site, ("failed", what, error, str(day)), f"Run failed: {what}", f"{error}\n\nRun: {run_id}")


def allowance_used(site: Site, results: Results, use: Use) -> None:
    body = (
        f"{use.term}: {use.failures:,} failures of the contractor's up to {results.as_of}, and {use.open:,} "
        f"open cases. If service goes on as so far, the limit allows about {use.allowed:,} by the "
        "quarter's end. These figures are provisional."
    )
    subject = f"Most allowed failures used: {use.term}, {results.quarter}"
    post(site, ("allowance", results.quarter, use.term), subject, body)


def issued_figures_changed(site: Site, quarter: Quarter, revision: int) -> None:
    body = (
        f"Records or terms that came after {quarter} r{revision} was issued would change its figures. "
        f"The issued report stays as it is. `railattest diff {quarter} r{revision} draft` shows what differs."
    )
    post(site, ("changed", str(quarter), revision), f"Issued figures would change: {quarter}", body)
