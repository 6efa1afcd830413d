"""This module prints the document of `diff --json` as text for a person."""

from collections import Counter
from itertools import zip_longest
from typing import Any

from checks.row_places import describe_place
from pipeline.cli.plain_text import list_first_few, print_line, print_table
from pipeline.figures.judging.phrases import VERDICT_WORDS
from pipeline.figures.terms import TERM_KINDS

Document = dict[str, Any]

_ROWS_SHOWN = 100
_RECORDS_NAMED = 3
# These figures, those of the terms and each warranty's last day are listed in full. The others get a line for
# each part of the report.
_IN_FULL = ("planned", "excluded", "unrecorded", "delay_classes", "demonstrations", "money")
_DETAILS = ("history", "risk", "damages_working", "without_exclusions")


def print_diff(diff: Document) -> None:
    before, after = diff["before"], diff["after"]
    print_line(
        f"{diff['contract']}, {diff['quarter']}: {before['revision']} (ledger entry {before['entry']}) "
        f"to {after['revision']} (entry {after['entry']})"
    )
    if not diff["figures"]:
        print_line("No figure changed.")
    explaining = {number for figure in diff["figures"] for number in figure["records"]}
    records = sorted(diff["records"], key=lambda record: record["number"] not in explaining)
    _print_section("Figures", _list_figures(diff), None)
    _print_section("Entered since", [_write_cells(entry) for entry in diff["entries"]])
    _print_section("Terms", [_write_cells(term) for term in diff["terms"]])
    _print_section("Counted differently", [_write_cells(case, "-") for case in diff["cases"]])
    _print_section("Records", [_describe_record(record) for record in records])
    if diff["records_not_listed"]:
        print_line(f"{diff['records_not_listed']:,} more records changed, which are too many to list.")


def _print_section(heading: str, rows: list[dict[str, str]], shown: int | None = _ROWS_SHOWN) -> None:
    if rows:
        print_line()
        print_line(heading)
        print_table(rows[:shown])
        if shown and len(rows) > shown:
            print_line(f"  … and {len(rows) - shown:,} more, which --json lists.")


def _list_figures(diff: Document) -> list[dict[str, str]]:
    rows = []
    others: dict[str, list[Document]] = {}
    for figure in diff["figures"]:
        name = figure["figure"]
        table = name.split(".")[0]
        detail = next((detail for detail in _DETAILS if f".{detail}." in f"{name}."), None)
        is_last_day = table == "warranties" and name.endswith(".until")
        if is_last_day or ((table in _IN_FULL or table in TERM_KINDS) and detail is None):
            reasons = _describe_reasons(diff, [figure])
            rows += [
                {"figure": name, "before": before, "after": after, "because_of": reasons}
                for before, after in _write_sides(figure)
            ]
        else:
            others.setdefault(detail or table, []).append(figure)
    for part, figures in others.items():
        name = f"{part} ({len(figures)} changed)"
        rows.append(
            {"figure": name, "before": "", "after": "", "because_of": _describe_reasons(diff, figures)}
        )
    return rows


def _write_sides(figure: Document) -> list[tuple[str, str]]:
    """Return a figure's two values. A list of entries gets one pair for each entry that differs."""
    before, after = figure["before"], figure["after"]
    if figure["figure"].endswith(".verdict"):
        before, after = VERDICT_WORDS.get(before, before), VERDICT_WORDS.get(after, after)
    lists = [side if isinstance(side, list) else [] for side in (before, after)]
    if not any(isinstance(entry, dict) for side in lists for entry in side):
        return [(_write_value(before), _write_value(after))]
    gone = [_write_entry(entry) for entry in lists[0] if entry not in lists[1]]
    come = [_write_entry(entry) for entry in lists[1] if entry not in lists[0]]
    return list(zip_longest(gone, come, fillvalue="-"))


def _write_entry(entry: Document) -> str:
    """Return an entry's values. A flag is given by its name, if it is set."""
    values = (key if value is True else value for key, value in entry.items() if value is not False)
    return ", ".join(map(_write_value, values))


def _describe_reasons(diff: Document, figures: list[Document]) -> str:
    """Return which records, terms, confirmations and issues have changed these figures."""
    numbers = {number for figure in figures for number in figure["records"]}
    records = [diff["records"][number - 1] for number in sorted(numbers)]
    if len(records) <= _RECORDS_NAMED:
        reasons = [f"#{record['number']} {record['kind']} {record['key']}" for record in records]
    else:
        groups = Counter(
            (record["change"], (record["after"] or record["before"])["file"]) for record in records
        )
        reasons = [f"{count:,} {change} in {file}" for (change, file), count in groups.most_common()]
    reasons += dict.fromkeys(term for figure in figures for term in figure["terms"])
    confirming = {entry for figure in figures for entry in figure["confirmations"]}
    reasons += [
        f"the {event['kind']} in entry {event['entry']}"
        for event in diff["entries"]
        if event["entry"] in confirming
    ]
    reasons += dict.fromkeys(f"the issue of {issue}" for figure in figures for issue in figure["issues"])
    if any(figure["release"] for figure in figures):
        reasons.append("a later method or release computes it differently")
    return list_first_few(reasons, 2 * _RECORDS_NAMED)


def _describe_record(record: Document) -> dict[str, str]:
    before, after = record["before"], record["after"]
    values = (after or before)["values"]
    if before and after:
        changes = [
            f"{name}: {_write_value(before['values'][name])} → {_write_value(new)}"
            for name, new in values.items()
        ]
    else:
        changes = [f"{name}: {_write_value(value)}" for name, value in values.items()]
    return {
        "#": str(record["number"]),
        "record": f"{record['kind']} {record['key']}",
        "change": record["change"] + (f" by entry {record['entry']}" if record["entry"] else ""),
        "source": " → ".join(_describe_place(side) for side in (before, after) if side),
        "values": "; ".join(changes),
    }


def _write_cells(row: Document, absent: str = "") -> dict[str, str]:
    return {key: absent if value is None else str(value) for key, value in row.items()}


def _write_value(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "-"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "-" if value is None else str(value)


def _describe_place(side: dict[str, Any]) -> str:
    place = describe_place(side.get("member"), side["line"], by_record=side.get("by_record", False))
    return f"{side['file']} {place}"
