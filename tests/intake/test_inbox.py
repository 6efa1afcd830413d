from pipeline.intake.inbox import list_inbox
from tests.intake.samples import LOG


def test_every_file_is_listed_or_named_unless_it_is_hidden_or_a_lock(tmp_path):
    files = {
        **dict.fromkeys(["usage/a.csv", "journeys/b.CSV", "journeys/10.csv.gz", "journeys/2.xlsx"], ""),
        **dict.fromkeys(
            ["journeys/~$2.xlsx", "journeys/.~lock.2.xlsx#", "journeys/Thumbs.db", ".gitkeep"], ""
        ),
        **dict.fromkeys(
            ["journeys/c.csv.part", "journeys/scan.pdf", "journeys/old/a.csv", "trips/a.csv", "a.csv"], ""
        ),
        "journeys/readme.txt": "Hello, here are the logs, as agreed.\nRegards, and thanks, the depot\n",
        "journeys/saved.txt": LOG.replace(",", "\t"),
        "journeys/export": "Zug;Soll;Ist\n1;08:00;08:01\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-16")
    inbox = list_inbox(tmp_path)
    assert [f"{file.kind}/{file.name}" for file in inbox.files] == [
        *("journeys/10.csv.gz", "journeys/2.xlsx", "journeys/b.CSV", "journeys/export", "journeys/saved.txt"),
        "usage/a.csv",
    ]
    assert [name for name, _ in inbox.passed_over] == [
        *("a.csv", "journeys/c.csv.part", "journeys/old", "journeys/readme.txt", "journeys/scan.pdf"),
        "trips/a.csv",
    ]


def test_no_inbox(tmp_path):
    assert list_inbox(tmp_path / "inbox") == ((), ())
