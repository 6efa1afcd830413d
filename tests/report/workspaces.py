"""Small synthetic workspaces, taken through the real intake, ledger and figures."""

import io
import json
from dataclasses import replace
from datetime import date, datetime, timedelta

from pypdf import PdfReader

from pipeline.contract import Calendar
from pipeline.report.pdf.render import render_pdf
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot

CAUSES = "code,category,label,responsible\nT1,technical,Doors,Workshop\nO1,operational,Staff late,Control\n"
CLASSES = """
[delay_classes]
"no delay" = 0
"late" = 120
"standstill" = 600
[failure_classes]
1 = "standstill"
2 = "late"
"""


def contract(terms, *, id="LINE-1", title="Synthetic line", operator="Example Transit"):
    text = {"id": id, "title": title, "operator": operator}
    id, title, operator = (json.dumps(value, ensure_ascii=False) for value in text.values())
    return (
        f'format = 1\nid = {id}\ntitle = {title}\ntimezone = "Europe/Berlin"\nstarts = 2025-10-01\n'
        f'currency = "EUR"\n[parties]\noperator = {operator}\ncontractor = "Example Systems"\n'
        f"{CLASSES}{terms}"
    )


def journeys(late, *, first=date(2026, 1, 1), days=90, per_day=10):
    """On time, except that the first journeys take the (delay in seconds, cause code) pairs of `late`."""
    rows, late = ["service_date,journey_id,planned_arrival,actual_arrival,cause_code,line"], iter(late)
    for day in (first + timedelta(days=offset) for offset in range(days)):
        for number in range(per_day):
            planned = datetime(day.year, day.month, day.day, 8) + timedelta(minutes=number)
            delay, code = next(late, (1, ""))
            actual = "" if delay is None else (planned + timedelta(seconds=delay)).isoformat()
            rows.append(f"{day},J{number},{planned.isoformat()},{actual},{code},L{number % 2}")
    return "\n".join(rows) + "\n"


def failures(codes, item="door"):
    rows = [
        f"F{number},{datetime(2026, 1, 2, 9) + timedelta(hours=53 * number)},{item},V1,{code}"
        for number, code in enumerate(codes)
    ]
    return "\n".join(["failure_id,occurred_at,item,unit,cause_code", *rows]) + "\n"


def contents_in(folder, files, quarter="2026-Q1", as_of=None):
    for name, content in ({"causes.csv": CAUSES} | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    workspace = Workspace(folder)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        taken = take_snapshot(ledger)
        return gather_contents(taken, taken.compute_results(Calendar().parse_period(quarter), as_of))


def with_settings(contents, **settings):
    terms = contents.agreement.contract
    terms = terms.model_copy(update={"report": terms.report.model_copy(update=settings)})
    return replace(contents, agreement=replace(contents.agreement, contract=terms))


class Report:
    def __init__(self, contents, attachments=()):
        self.contents, self.contract = contents, contents.agreement.contract
        self.rendered = render_pdf(contents, attachments)
        self.reader = PdfReader(io.BytesIO(self.rendered.pdf))
        self.raw_pages = [page.extract_text() for page in self.reader.pages]
        self.pages = [" ".join(text.replace("¦", " ").split()) for text in self.raw_pages]
        self.text = " ".join(self.pages)
        self.document = json.loads(contents.results.to_json())
