import io
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest
from babel import Locale
from PIL import Image

from pipeline import stats
from pipeline.demo import LAST_PERIOD, write_demo
from pipeline.report.contents import (
    Amendment,
    Attachment,
    ChangedValue,
    EvidenceSummary,
    LedgerEvent,
    SupersededRevision,
)
from tests.report.workspaces import Report, contents_in, contract, failures, journeys, with_settings

CLAUSES = """
[[availability]]
failure_class = "1"
limit_percent = 99.5
target_percent = 99.8
bonus = 500.00
clause = "7.1"

[[availability]]
failure_class = "2"
limit_percent = 99.0
damages_per_failure = 750.00
damages_cap = 2000.00
consecutive_breaches = 1
clause = "7.2"

[[reliability]]
id = "doors"
item = "door"
exposure = "km"
per = 100_000
limit = 5.0
target = 2.0
clause = "8.1"

[[reliability]]
id = "distance"
exposure = "km"
limit_mtbf = 40_000
damages_bands = [{ shortfall_over = 0, amount = 100.00 }, { shortfall_over = 30, amount = 1000.00 }]
warranty = { until = 2030-01-01 }
not_relevant = "left_out"
clause = "8.2"

[[reliability]]
id = "proven"
exposure = "km"
per = 100_000
limit = 8.0
judged_on = "upper_bound"

[[exclusion]]
from = 2026-01-01T08:00:00
to = 2026-01-01T08:02:00
reason = "Line closed by the police"
clause = "2.4"

[damages]
cap_per_year = 2500.00
clause = "9"
"""
# Two excluded, then of 898: one standstill and twelve late for the contractor, three late for the operator,
# two late with no cause.
LATE = [(700, "T1")] * 3 + [(130, "T1")] * 12 + [(130, "O1")] * 3 + [(130, "")] * 2
HOSTILE = '<img src="photo.png"> {{ 7*7 }} {count} $x^2$ &amp; Łódź'
# A whole form, as if the title could stand in for the table.
DECOY = "¦1¦ ¦LINE-1¦ ¦2026-Q1¦ ¦r1¦ ¦✓ Limit met¦ 2026\u2010Q1"


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder)
    causes = {"causes.csv": (folder / "causes.csv").read_bytes()}
    return Report(contents_in(folder, causes, str(LAST_PERIOD)))


@pytest.fixture(scope="session")
def german(demo):
    return Report(with_settings(demo.contents, language="de", paper="Letter"))


@pytest.fixture
def other_locale_data(monkeypatch):
    """Babel's data as a later CLDR might have it: a serial comma, and other month names and separators."""
    months = dict.fromkeys(("abbreviated", "wide"), dict.fromkeys(range(1, 13), "Brumaire"))
    symbols = {**Locale("en").number_symbols["latn"], "group": "’", "decimal": "·"}
    joints = {"2": "{0}, and {1}", "start": "{0}; {1}", "middle": "{0}; {1}", "end": "{0}, and {1}"}
    monkeypatch.setattr(Locale, "months", dict.fromkeys(("format", "stand-alone"), months))
    monkeypatch.setattr(Locale, "number_symbols", {"latn": symbols})
    monkeypatch.setattr(Locale, "list_patterns", dict.fromkeys(("standard", "or"), joints))


@pytest.fixture
def other_p_values(monkeypatch):
    """Whatever stood out no longer does, and the reverse."""
    largest, excess = stats.largest_p_value, stats.excess_p_values
    monkeypatch.setattr(stats, "largest_p_value", lambda *given: float(largest(*given) < 0.01))
    monkeypatch.setattr(
        stats, "excess_p_values", lambda *given, **more: (excess(*given, **more) < 0.01) * 1.0
    )


def clauses_contents(folder):
    return contents_in(
        folder,
        {
            "contract.toml": contract(CLAUSES),
            "inbox/journeys/log.csv": journeys(LATE),
            "inbox/failures/depot.csv": failures(["T1"] * 4 + ["O1", ""]),
            "inbox/usage/meters.csv": "unit,from,to,km\nV1,2026-01-01,2026-03-31,100000\n",
            "inbox/notes.pdf": "%PDF",
        },
    )


def second_revision(contents):
    before = contents.results.to_json().replace('"contractor_failed": 13', '"contractor_failed": 8')
    picture = io.BytesIO()
    Image.new("RGB", (300, 90), "teal").save(picture, "PNG")
    drawing = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 3"><path d="M0 0H9V3z"/></svg>'
    when = datetime(2026, 4, 9, 10, tzinfo=UTC)
    return replace(
        contents,
        revision=2,
        reason="The board ruled on five cases",
        superseded=SupersededRevision(1, when, before.encode(), (LedgerEvent(7, "delivery", "board.csv"),)),
        amendments=(Amendment(6, when, (ChangedValue("limit_percent", "98.0", "99.0"),), ("2025-Q4",)),),
        evidence=EvidenceSummary(
            files=9, size_bytes=61_000_000, zip_name="evidence.zip", zip_sha256="ab" * 32
        ),
        logos={"operator": picture.getvalue(), "contractor": drawing},
    )


@pytest.fixture(scope="session")
def issued(tmp_path_factory):
    """A second revision with every kind of clause, small enough to work out by hand."""
    contents = second_revision(clauses_contents(tmp_path_factory.mktemp("clauses")))
    return Report(contents, [Attachment("SHA256SUMS", b"sums\n", "The manifest")])


def forty_contents(folder):
    names = [HOSTILE, DECOY, "=SUM(A1)", "דלתות 2 אבג", "Θύρες", "Cafe\u0301", "W" * 300]
    names += [
        f"Subsystem {number} of the passenger information and public address equipment"
        for number in range(31)
    ]
    terms = "".join(
        f"[[reliability]]\nid = '''{name}'''\nexposure = \"days\"\nper = 30\nlimit = {1 + index / 8}\n"
        f'clause = "Schedule 12, part B, paragraph {index}, as amended by the side letter"\n'
        for index, name in enumerate(names)
    )
    terms += "".join(f'[[availability]]\nfailure_class = "{name}"\nlimit_percent = 99\n' for name in "12")
    long = "Metropolitan Regional Passenger Transport and Infrastructure Authority " * 3
    label = HOSTILE.replace('"', '""')
    causes = f'code,category,label,responsible\n$T$,technical,"{label}",{long}\n=1+1,external,@A1,\n'
    return contents_in(
        folder,
        {
            "contract.toml": contract(
                terms, id="LINE-1/" + "2026-0001-" * 6, title=DECOY + HOSTILE + long, operator=long
            ),
            "causes.csv": causes,
            "inbox/journeys/log.csv": journeys([(130, "$T$")] * 8 + [(900, "=1+1")] * 4),
            f"inbox/failures/{'depot' * 30}.csv": failures(["$T$"] * 8 + [""], item="=door"),
            "inbox/nil_returns/rest.csv": "from,to,declared_by\n2026-01-21,2026-03-31,Depot\n",
        },
    )


@pytest.fixture(scope="session")
def forty(tmp_path_factory):
    """Forty terms, very long names, and text that tries to be markup, a formula or the verdict form."""
    return Report(forty_contents(tmp_path_factory.mktemp("forty")))


def empty_contents(folder):
    return contents_in(folder, {"contract.toml": contract(CLAUSES)}, as_of=date(2026, 2, 10))


@pytest.fixture(scope="session")
def empty(tmp_path_factory):
    """A provisional quarter with no record at all."""
    return Report(empty_contents(tmp_path_factory.mktemp("empty")))
