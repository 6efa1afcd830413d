import pytest
from typer.testing import CliRunner

from pipeline.cli.main import app
from pipeline.figures.terms import parse_contract
from pipeline.refusal import Refusal


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ((), "MY-CONTRACT"),
        (("--example", "maglev"), "MAG-01"),
        (("--example", "regional"), "REG-07"),
        (("--example", "fleet"), "FLT-30"),
    ],
)
def test_a_new_workspace_passes_its_check(tmp_path, options, name):
    assert run("init", tmp_path / "new", *options).exit_code == 0
    assert parse_contract((tmp_path / "new" / "contract.toml").read_bytes()).id == name
    assert (tmp_path / "new" / "inbox" / "journeys").is_dir()
    assert run("check", "-w", tmp_path / "new").exit_code == 0


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "causes.csv").write_text("mine")
    run("init", tmp_path)
    (tmp_path / "contract.toml").write_text("mine too")
    assert isinstance(run("init", tmp_path).exception, Refusal)
    assert [(tmp_path / name).read_text() for name in ("causes.csv", "contract.toml")] == ["mine", "mine too"]


def test_a_command_that_needs_no_workspace_takes_the_option_all_the_same(tmp_path):
    done = run("analyse", "sensitivity", "--journeys-per-day", 230, "-w", tmp_path)
    assert done.exit_code == 0 and "4,197.5" in done.output
