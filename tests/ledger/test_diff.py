import pytest

from pipeline.disputes.diff import changed_records
from pipeline.refusal import Refusal
from tests.ledger.line import LOG, journey, ruling


class Diff(dict):
    def figure(self, name):
        """Before, after, and the keys of the records and terms behind it."""
        found = next((figure for figure in self["figures"] if figure["figure"] == name), None)
        if found is None:
            return None
        records = [self["records"][number - 1] for number in found["records"]]
        return found["before"], found["after"], [f"{r['kind']} {r['key']}" for r in records] + found["terms"]


def diff(line, later="draft"):
    line.take()
    found = Diff(line.json("diff", "2026-Q1", "r1", later))
    assert all(figure["records"] or figure["terms"] for figure in found["figures"])
    assert not any(figure["release"] for figure in found["figures"])
    return found


def test_rows_sent_again_and_later_quarters_change_nothing(frozen):
    frozen.drop("journeys/again.csv", *reversed(LOG), journey("01", 400, "DOOR", day="2026-04-02"))
    found = diff(frozen)
    assert (found["figures"], found["records"], len(found["entries"])) == ([], [], 1)
    assert "No figure changed." in frozen.run("diff", "2026-Q1", "r1").stdout


def test_each_figure_names_only_its_own_records(frozen):
    frozen.drop("rulings/board.csv", ruling("04", "DOOR"), ",,F2,CROWD,2026-04-10 09:00,Board,Misuse")
    frozen.drop("journeys/late.csv", journey("11"), journey("03", 10, "CROWD"), journey("06", 5))
    frozen.drop("usage/new.csv", "V2,2026-01-01,2026-06-29,180")
    frozen.freeze()
    found = diff(frozen, "r2")
    ruled = "rulings 2026-01-05/04/2026-04-10T09:00:00+02:00"
    assert found.figure("planned") == (10, 11, ["journeys 2026-01-05/11"])
    assert found.figure("availability.1.failed") == (5, 4, ["journeys 2026-01-05/03"])
    assert found.figure("availability.1.contractor_failed") == (2, 4, [ruled])
    assert found.figure("availability.1.verdict") == (
        "undetermined",
        "breach",
        ["journeys 2026-01-05/11", ruled],
    )
    assert found.figure("reliability.doors.open") == (1, 0, ["rulings F2/2026-04-10T09:00:00+02:00"])
    assert found.figure("reliability.doors.exposure") == (1000, 1090, ["usage V2/2026-01-01"])
    assert found.figure("reliability.doors.failures") is None
    knock_on = {"term": "availability.1", "subject": "2026-01-05/05", "before": "open", "after": "contractor"}
    assert knock_on in found["cases"]
    corrected = found["records"][0]
    assert (corrected["change"], corrected["before"]["line"], corrected["after"]["line"]) == (
        "corrected",
        4,
        3,
    )
    assert corrected["after"]["values"] == {"actual_arrival": "2026-01-05T12:03:10+01:00"}
    text = frozen.run("diff", "2026-Q1", "r1", "r2").stdout
    assert "journeys/log.csv line 4 → journeys/late.csv line 3" in text
    assert "availability.1.verdict undetermined limit missed" in " ".join(text.split())


def test_a_change_to_a_punctual_leader_is_found_through_the_chain(frozen):
    frozen.drop("journeys/m.csv", journey("04", 400, leader="06"), journey("06", leader="07"))
    frozen.freeze()
    frozen.drop("diagnostics/d.csv", "2026-01-05,07,12:30,DOOR", "2026-01-05,08,12:30,DOOR")
    frozen.take()
    found = Diff(frozen.json("diff", "2026-Q1", "r2", "draft"))
    behind = ["diagnostics 2026-01-05/07/2026-01-05T12:30:00+01:00/DOOR"]
    assert found.figure("availability.1.contractor_failed") == (2, 4, behind)


def test_a_withdrawal_removes_records(frozen):
    frozen.withdraw("depot.csv")
    found = diff(frozen)
    assert found.figure("reliability.doors.failures") == (1, 0, ["failures F1"])
    assert found.figure("reliability.doors.verdict")[:2] == ("limit_met", "no_data")
    assert [(record["change"], record["entry"]) for record in found["records"]] == [("removed", 6)] * 2


def test_terms_and_records_are_told_apart(frozen):
    frozen.amend("limit_percent = 70", "limit_percent = 90\ndamages_per_failure = 100")
    frozen.amend("limit = 2", "limit = 3")
    frozen.drop("rulings/board.csv", ruling("04", "CROWD"))
    found = diff(frozen)
    assert found.figure("availability.1.allowed") == (3, 1, ['availability "1": limit_percent'])
    assert found.figure("reliability.doors.allowed") == (2, 3, ['reliability "doors": limit'])
    assert found.figure("availability.1.open") == (2, 0, ["rulings 2026-01-05/04/2026-04-10T09:00:00+02:00"])
    *values, behind = found.figure("availability.1.damages")
    assert values == [None, "100.00"] and 'availability "1": damages_per_failure' in behind


def test_an_exclusion_and_a_cause_category(frozen):
    frozen.add_clause(
        '[[exclusion]]\nfrom = 2026-01-05T12:04:00\nto = 2026-01-05T12:06:00\nreason = "Police"\n'
    )
    frozen.amend("CROWD,operational", "CROWD,maintenance", "causes.csv")
    frozen.amend("UNK,unclear", "UNK,external", "causes.csv")
    found = diff(frozen)
    assert found.figure("excluded") == (0, 2, ["exclusion from 2026-01-05T12:04:00: to"])
    *values, behind = found.figure("availability.1.contractor_failed")
    assert values == [2, 3] and 'cause "CROWD": category' in behind and 'cause "UNK": category' not in behind


def test_a_timetable_makes_journeys_unplanned_and_unrecorded(frozen):
    frozen.drop("timetable/t.csv", "2026-01-05,01,12:01", "2026-01-05,99,13:00")
    found = diff(frozen)
    rows = ["timetable 2026-01-05/01", "timetable 2026-01-05/99"]
    assert found.figure("planned") == (10, 2, rows)
    assert found.figure("availability.1.contractor_failed") == (2, 1, rows)


def test_a_units_entry_into_service_moves_its_burn_in(line):
    line.amend("limit = 2", "limit = 2\nburn_in = { days = 5 }")
    line.drop("units/1.csv", "V1,2025-06-01", "V9,2025-06-01")
    line.freeze()
    line.drop("units/2.csv", "V1,2026-01-06", "V9,2025-07-01")
    found = diff(line)
    assert found.figure("reliability.doors.failures") == (1, 0, ["units V1"])
    assert found.figure("reliability.doors.exposure") == (1000, pytest.approx(1000 * 80 / 90), ["units V1"])


def test_a_term_for_one_line_ignores_the_others(line):
    line.add_clause('[[availability]]\nid = "a"\nfailure_class = "1"\nlines = ["A"]\nlimit_percent = 50\n')
    line.freeze()
    line.drop("journeys/m.csv", journey("11", line="B"), journey("06", line="B"))
    assert diff(line).figure("availability.a.planned") == (10, 9, ["journeys 2026-01-05/06"])


def test_a_rereading_and_a_list_too_long(frozen, monkeypatch):
    monkeypatch.setattr(changed_records, "LISTED_PER_KIND", 3)
    frozen.write(
        "sources.toml", '[[source]]\nkind = "journeys"\nwhere = { cause_code = ["DOOR", "CROWD"] }\n'
    )
    found = diff(frozen)
    assert [(r["key"][-2:], r["entry"]) for r in found["records"]] == [("02", 7), ("04", 7), ("05", 7)]
    assert found["records_not_listed"] == 5
    assert found["terms"] == [
        {"key": 'source "journeys/*": where.cause_code', "before": None, "after": "DOOR; CROWD"}
    ]


def test_revisions_that_do_not_exist(frozen):
    with pytest.raises(Refusal, match=r"has no revision r2\. Choose one of r1"):
        frozen.run("diff", "2026-Q1", "r1", "r2")
    assert frozen.run("diff", "2026-Q1", "draft", "r1").exit_code == 2


def test_a_length_or_a_weight_that_changed_is_behind_the_money(line):
    head = "service_date,journey_id,planned_arrival,actual_arrival,cause_code,km\n"
    row = "2026-01-06,{},12:00,12:{},DOOR,{}\n".format
    line.add_clause(
        '[[charge]]\nid = "c"\non = "journeys"\ncancelled_minutes = 60\nper_minute = 3\n'
        '[[availability]]\nid = "km"\nfailure_class = "1"\nweighted_by = "km"\nlimit_percent = 50\n'
    )
    line.write("inbox/journeys/m.csv", head + row("A", 10, 5) + row("B", 11, 5) + row("C", "00", 5))
    line.freeze()
    line.write(
        "inbox/journeys/n.csv", head + row("A", 20, 5) + row("B", 11, 7) + row("C", "00", 8) + row("D", 12, 1)
    )
    found, (a, b, c, d) = diff(line), (f"journeys 2026-01-06/{name}" for name in "ABCD")
    # Journeys 01 and 02 cost 20 each.
    assert found.figure("charges.c.damages") == ("103.00", "169.00", [a, d])
    assert found.figure("charges.c.events") == (4, 5, [d])
    assert found.figure("availability.km.contractor_weight") == (10, 13, [b, d])
    assert found.figure("availability.km.planned_weight") == (15, 21, [b, c, d])


def test_a_row_of_a_json_array_is_called_a_record(frozen):
    frozen.write(
        "inbox/usage/new.json", '[{"unit": "V2", "from": "2026-01-01", "to": "2026-01-31", "km": 5}]'
    )
    frozen.take()
    assert "usage/new.json record 1" in frozen.run("diff", "2026-Q1", "r1").stdout
