import pytest

from pipeline.cli.demo_folder import lay_out_demo
from pipeline.refusal import Refusal
from tests.signoff.line import drop, write_line
from tests.signoff.outcome import contents


@pytest.mark.slow
def test_the_demo_ends_verified_and_replaces_only_itself(railattest, tmp_path):
    run = railattest("demo", cwd=tmp_path)
    folder = tmp_path / "railattest-demo"
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Verified." in run.stdout
    assert run.stdout.strip().endswith(str(folder / "reports/2026-Q3/r1/report.pdf"))

    contract = (folder / "contract.toml").read_text()
    for name in ("contract.toml", "inbox/journeys/mine.csv", "reports/2026-Q3/r1/notes.txt"):
        drop(folder, name, "my own work")
        with pytest.raises(Refusal, match="may hold your work"):
            lay_out_demo(folder)
        assert (folder / name).read_text() == "my own work"
        (folder / name).unlink()
        drop(folder, "contract.toml", contract)
    assert not lay_out_demo(folder).has_ledger


def test_another_workspace_is_never_replaced(tmp_path):
    before = contents(write_line(tmp_path).root)
    for path in (tmp_path, tmp_path / "contract.toml"):
        with pytest.raises(Refusal, match="is not a demo"):
            lay_out_demo(path)
    assert contents(tmp_path) == before
