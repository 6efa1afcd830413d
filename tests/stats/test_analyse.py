import json
import math
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from pipeline import stats
from pipeline.cli import analyse
from pipeline.refusal import Refusal, WrongUsage
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from tests.ledger.line import CAUSES, CONTRACT
from tests.manual.pages import ROOT, read_commands
from tests.stats.published import answers, printed

FILES = {
    "fleet.csv": "unit,time,event\n"
    + "".join(f"A,{t},1\n" for t in (5, 40, 43, 175, 389, 712))
    + "a,900,0\nB,500,0",
    "lives.csv": "time,event,count\n410,1,1\n620,1,2\n880,1,1\n990,1,1\n1000,0,6",
    "brake.csv": "element,r_now,r_max,feasibility\nvalve,0.9,0.99,0.5\npipe $x$,0.9,0.99,0.5",
    "incidents.csv": "size\n1\n1\n3\n5\n2",
    "periods.csv": "period,up_hours,down_hours,failures\nQ1,2150,10,4\nQ2,2100,84,12\nQ3,2208,0,0",
    "months.csv": "downtime\n31\n28\n35\n24\n22",
    "delays.csv": "delay_seconds,count\n-5,900\n25,40\n45,30\n90,15\n120,9\n400,4\n900,2",
    "subsystems.csv": "subsystem,weight\nvehicles,2\n[bold]guideway,1",
}
BUDGET = "--journeys-per-day 200 --limit-delays 219 --at 120 --threshold 20"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text + "\n")


def run(command, text=None):
    if text is not None:
        Path("in.csv").write_text(text + "\n")
    return CliRunner().invoke(analyse.app, ["analyse", *shlex.split(command)], catch_exceptions=False)


def document(command, text=None):
    result = run(f"{command} --json", text)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_every_verb_has_an_example_in_the_manual_that_prints_and_plots():
    verbs = {words[1]: shlex.join(words[1:]) for words in read_commands("analyse.md")}
    assert verbs.keys() == typer.main.get_command(analyse.app).commands["analyse"].commands.keys()
    for example in verbs.values():
        assert "─" in run(f"{example} --plot plot.svg").stdout
        assert "<svg" in Path("plot.svg").read_text(encoding="utf-8")
        assert "mathdefault" not in Path("plot.svg").read_text(encoding="utf-8")
        Path("plot.svg").unlink()
        assert document(example)["format"] == 1


def test_scipy_is_loaded_only_as_far_as_it_is_used():
    script = """
import sys
from pipeline.cli import analyse
assert "numpy" not in sys.modules
from pipeline import stats
assert "scipy.special" not in sys.modules
stats.fit_power_law(stats.Histories.single([1, 2, 5], 9))
assert "scipy.special" in sys.modules and "scipy.optimize" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize("flag", ["--period", "--quarter"])
@pytest.mark.parametrize("command", ["allocate --target 0.9 --mission 7", f"targets {BUDGET}"])
def test_the_period_has_two_flags(command, flag, tmp_path):
    (tmp_path / "contract.toml").write_text(CONTRACT)
    (tmp_path / "causes.csv").write_text(CAUSES)
    with Workspace(tmp_path).open_ledger() as ledger:
        take_in(Workspace(tmp_path), ledger)
    with pytest.raises(WrongUsage, match="'someday' is not a quarter"):
        run(f"{command} -w . {flag} someday")


def test_trend_on_crows_systems(shared):
    _, expected = answers(shared, "crow1974")
    found = document(f"trend {shared}/data/statistics/crow1974_3systems.csv")
    assert (found["events"], found["direction"], found["mcf"][-1]["mcf"]) == (
        36,
        "improving",
        pytest.approx(12),
    )
    assert (found["beta"], found["lambda"]) == (expected["beta"], expected["lam"])
    assert (found["laplace"], found["mil_hdbk_189"]) == (printed("-3.012036"), printed("117.0092"))


def test_no_forecast_from_a_model_that_does_not_fit(shared):
    found = document(f"trend {shared}/data/statistics/halfbeak.csv --ahead 1")
    assert (found["direction"], found["model_fits"], found["prediction"]) == ("worsening", False, None)
    assert "does not fit" in found["reasons"]["prediction"]


def test_a_unit_with_no_end_row_ends_at_its_last_failure_in_a_german_export():
    found = document("trend in.csv", "Unit;Time;Event\nV1;8,0;1\nv1;0,5;1\nV1;2,0;1")
    assert (found["units"], found["beta"]) == (1, pytest.approx(3 / math.log(64)))
    assert found["beta_unbiased"] == pytest.approx(1 / math.log(64))


def test_a_start_on_one_row_holds_for_its_unit():
    found = document("trend in.csv", "unit,time,event,start\nA,2,1,\nA,9,0,\nB,7,1,\nB,9,0,5")
    assert [(point["time"], point["mcf"]) for point in found["mcf"]] == [(2, 1), (7, 1.5)]
    assert found["bounds"] == "profile_likelihood"


@pytest.mark.parametrize(
    "rows", ["A,9,0", "A,9,1", "A,0,1\nA,3,1\nA,4,1\nA,9,0", "A,9,1\nA,9,1\nA,9,1\nA,9,0", "A,0,0"]
)
def test_a_trend_with_no_fit_says_why_and_still_plots(rows):
    found = document("trend in.csv --plot plot.svg", f"unit,time,event\n{rows}")
    assert found["beta"] is None and found["reasons"]["beta"]
    assert "No beta" in run("trend in.csv").stdout


@pytest.mark.parametrize("rows", ["5,0\n7,0", "5,0\n6,0\n7,1", "0,1\n0,1\n7,0", "0.001,1\n1,1\n1e9,1\n1e9,0"])
def test_lives_with_few_fits_say_why_and_still_plot(rows):
    found = document("life in.csv --plot plot.svg", f"time,event\n{rows}")
    assert found["fits"].keys() == set(stats.DISTRIBUTIONS)
    assert all(fit or found["reasons"][name] for name, fit in found["fits"].items())
    assert run("life in.csv").exit_code == 0


def test_life_on_the_shock_absorbers(shared):
    _, expected = answers(shared, "shock_absorbers")
    found = document(f"life {shared}/data/statistics/shock_absorbers.csv")
    assert found["best"] == "weibull"
    assert [found["fits"]["weibull"][key] for key in ("beta", "eta", "loglik")] == [
        expected[key] for key in ("beta", "eta", "loglik")
    ]


def test_two_equal_elements_share_a_target_equally():
    found = document("allocate brake.csv --target 0.9025")
    assert (found["system_now"], found["cost"]) == pytest.approx((0.81, 2 * math.exp(0.5 * 0.05 / 0.04)))
    assert found["elements"]["valve"]["r"] == pytest.approx(0.95)
    assert found["elements"]["valve"]["parallel_units"] == pytest.approx(math.log(0.05) / math.log(0.1))


def test_allocation_from_weibull_parameters_and_severity():
    text = "element,weibull_beta,weibull_eta,severity\nvalve,2,1000,3\npipe,1,1e9,5"
    found = document("allocate in.csv --target 0.995 --mission 100 --r-max 0.999", text)["elements"]
    assert (found["valve"]["r_now"], found["valve"]["feasibility"]) == pytest.approx((math.exp(-0.01), 0.7))
    assert (found["pipe"]["r"], found["pipe"]["cost"]) == (pytest.approx(math.exp(-1e-7), abs=1e-15), None)


def test_targets_by_hand():
    # A third of 219 delays in 73,000 journeys is 0.1 %. Of 100 delays from 20 s, 15 reach 120 s.
    observed = document(f"targets delays.csv --no-fit {BUDGET}")["classes"]
    assert [entry["limit"] for entry in observed] == pytest.approx([1 - 0.001 / 0.15, 0.999])
    given = document(f"targets --mean-delay 100 {BUDGET} --target-delays 21.9")["classes"]
    assert [entry["target"] for entry in given] == pytest.approx([1 - 0.0001 * math.e, 0.9999])


def test_availability_is_pooled():
    found = document("availability periods.csv")
    assert (found["availability"], found["mdt"]) == pytest.approx((6458 / 6552, 94 / 16))
    assert (found["periods"][2]["availability"], found["periods"][2]["lower"]) == (1, None)


def test_names_print_as_typed():
    assert "[bold]guideway" in run("apportion subsystems.csv --availability 0.99").stdout


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_plot_is_the_same_every_time(suffix, start):
    for name in "ab":
        run(f"downtime months.csv --plot {name}.{suffix}")
    assert Path(f"a.{suffix}").read_bytes() == Path(f"b.{suffix}").read_bytes()
    assert Path(f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("trend", "unit,time,event", "has no rows"),
        ("trend", "unit,time,event\nA,1,2", "line 2, column event: 2 is not an event"),
        ("trend", "unit,time,event\nA,-1,1", "line 2, column time: -1 is below zero"),
        ("trend", "unit,time,event\nA,5,0\na,6,1", "line 3, column time: 6 is after this unit's end"),
        ("trend", "unit,time,event\nA,5,0\nA,6,0", "line 3, column time: 6 is this unit's second end"),
        ("trend", "unit,time,event,start\nA,5,1,6\nA,9,0,6", "line 2, column time: 5 is before"),
        ("trend", "unit,time,event,start\nA,5,1,1\nA,9,0,2", "line 3, column start: 2 is this unit's second"),
        ("life", "time,event,count\n5,1,1.5", "line 2, column count: 1.5 is not a count"),
        ("life", "time,event\nsoon,1", "soon"),
        ("allocate --target 0.9", "element,r_now,r_max,feasibility\na,95,99,0.5", "line 2: r_now must be"),
        ("allocate --target 0.9", "element,r_now,r_max,feasibility\na,0.9,0.8,0.5", "line 2: r_max must be"),
        ("allocate --target 0.9", "element,r_now,r_max\na,0.8,0.99", "line 2: It has no feasibility"),
        (
            "allocate --target 0.9",
            "element,r_now\na,0.8\nA,0.8",
            'line 3, column element: "A" already appears in an earlier',
        ),
        ("allocate --target 0.99", "element,r_now,r_max,feasibility\na,0.8,0.98,0.5", "system has 0.98,"),
        ("downtime", "downtime\n3\n\n5\n4", "line 4, column downtime: 5 follows an empty row"),
        ("availability", "up_hours,down_hours,failures\n90,10,0", "line 2, column failures"),
        ("apportion --availability 0.9", "subsystem,weight\na,0", "every weight is 0"),
        (f"targets {BUDGET}", "delay_seconds\n5", "No delay in the records reaches 20"),
    ],
)
def test_a_fault_in_a_file_is_refused_with_its_place(command, text, message):
    with pytest.raises(Refusal, match=message):
        run(f"{command} in.csv", text)


@pytest.mark.parametrize(
    "command",
    [
        "trend fleet.csv --confidence 90",
        "trend fleet.csv --plot fleet.csv",
        "life lives.csv --location -1",
        "rate --failures 1 --exposure nan",
        "allocate --target 0.9",
        "allocate brake.csv --target 1",
        "risk --exposure 1 --ahead 1 --allowed 1",
        "vehicle --distance 2",
        "sensitivity --journeys-per-day 230 --availability 99.9",
        "demonstrate --limit 2 --design 2",
        f"targets {BUDGET}",
    ],
)
def test_wrong_options_are_wrong_usage(command):
    assert run(command).exit_code == 2
