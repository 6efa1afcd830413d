import json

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
        (("--example", "monthly"), "REG-12"),
        (("--example", "four-weekly"), "FLT-22"),
        (("--example", "metro"), "MET-03"),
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


def test_each_file_points_at_a_schema_of_what_may_be_typed(tmp_path):
    run("init", tmp_path)
    pointers = ((tmp_path / f"{name}.toml").read_text().split()[:2] for name in ("contract", "sources"))
    contract, sources = (
        json.loads((tmp_path / path).read_text())["$defs"] for mark, path in pointers if mark == "#:schema"
    )
    tariff = contract["Tariff"]
    assert (tariff["required"], tariff["additionalProperties"]) == (["id", "on"], False)
    assert {"from", "days"} <= set(tariff["properties"])
    assert not {"from_", "bonus"} & set(tariff["properties"])
    assert [form["type"] for form in tariff["properties"]["per_event"]["anyOf"]] == ["number", "string"]
    assert [form["type"] for form in tariff["properties"]["days"]["anyOf"]] == ["string", "array"]
    assert "journeys" in sources["Source"]["properties"]["kind"]["enum"]


def test_the_schemas_are_written_again_on_demand(tmp_path):
    run("init", tmp_path)
    first = (path := tmp_path / "schemas" / "contract.json").read_text()
    path.write_text("{}")
    assert run("schemas", "-w", tmp_path).exit_code == 0
    assert path.read_text() == first
