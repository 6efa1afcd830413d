"""The figures that differ from those of the revision that a report supersedes."""

import json
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import zip_longest

from pipeline.figures.judging.rows import Document
from pipeline.figures.results.changes import find_changed_figures
from pipeline.figures.results.period import Results
from pipeline.figures.terms import list_verdict_rows, list_warnings
from pipeline.messages import NOTHING, Message, list_in_words
from pipeline.report.contents import ChangedValue, LedgerEvent, ReportContents
from pipeline.report.wording.doubt_titles import name_doubt
from pipeline.report.wording.labels import COLUMNS, LEDGER_EVENTS, VERDICTS
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import format_actual, format_agreed, write_term_label

_COUNTS = ("planned", "failed", "contractor_failed", "failures", "open", "allowed")


def list_changes_since_issue(contents: ReportContents, language: Language) -> list[ChangedValue]:
    """Return the figures that differ from those of the superseded revision, if there is one."""
    if contents.superseded is None:
        return []
    return list_changed_figures(json.loads(contents.superseded.results_json), contents.results, language)


def list_changed_figures(before: Document, results: Results, language: Language) -> list[ChangedValue]:
    """Return the changed figures. Verdicts and money come first, in case the list is cut short."""
    contract, after = results.inputs.agreement.contract, results.build_document()
    outcomes: list[ChangedValue] = []
    others: list[ChangedValue] = []
    for change in find_changed_figures(_format_figures(before, language), _format_figures(after, language)):
        table, name, figure = map(str, change.place)
        subject = f"{write_term_label(table, name, contract, language)}: " if name else ""
        difference = ChangedValue(subject + language.say(COLUMNS[figure]), change.before, change.after)
        if figure in ("net_due", "verdict"):
            outcomes.append(difference)
        else:
            others.append(difference)
    return [*outcomes, *_list_changed_warnings(before, after, language), *others]


_AGREED_FILES = {
    "contract.toml": Message.in_context("a new version of", "the contract"),
    "sources.toml": Message.in_context("a new version of", "the settings for reading files"),
}


def describe_event(event: LedgerEvent) -> Message:
    """Return a ledger entry as the desk lists it: a doubt by its title, and a file without its folder."""
    subject = event.subject
    if event.kind in ("confirmation", "revocation"):
        subject = Message("“{title}”", title=name_doubt(subject))
    elif event.kind in ("delivery", "rereading", "withdrawal"):
        subject = subject.partition("/")[2]
    elif event.kind == "contract":
        subject = list_in_words(_AGREED_FILES.get(name, name) for name in subject.split(", "))
    return LEDGER_EVENTS[event.kind].with_values(entry=str(event.entry), subject=subject)


def _list_changed_warnings(before: Document, after: Document, language: Language) -> Iterator[ChangedValue]:
    """Yield each warning, such as that of a new fleet defect, which only one of the two revisions has."""
    earlier, later = (dict.fromkeys(map(language.say, list_warnings(side))) for side in (before, after))
    gone, come = (
        (text for text in earlier if text not in later),
        (text for text in later if text not in earlier),
    )
    for old, new in zip_longest(gone, come):
        yield ChangedValue(language.say(COLUMNS["remark"]), old, new)


def _format_figures(document: Document, language: Language) -> dict[str, dict[str, dict[str, str]]]:
    """Return the figures of a results.json as text, by table, name and figure."""
    currency = document["money"]["currency"] if document["money"] else ""
    totals = {
        figure: language.format_number(document[figure]) for figure in ("planned", "excluded", "unrecorded")
    }
    if currency:
        totals["net_due"] = language.format_money(Decimal(document["money"]["net_due"]), currency)
    classes = {
        name: {"journeys": language.format_number(count)} for name, count in document["delay_classes"].items()
    }
    printed = {"": {"": totals}, "delay_classes": classes}
    for table, name, row in list_verdict_rows(document):
        term = document[table][name]
        texts = {
            "verdict": language.say(VERDICTS[row.verdict]),
            "actual": format_actual(row, language),
            "limit": format_agreed(row, row.limit, language),
            "target": format_agreed(row, row.target, language),
            "exposure": language.format_rounded(term.get("exposure")),
            **{figure: language.format_value(term[figure]) for figure in _COUNTS if figure in term},
            **{
                key: language.format_money(Decimal(term[key]), currency)
                for key in ("damages", "bonus")
                if key in term
            },
        }
        printed.setdefault(table, {})[name] = {key: text for key, text in texts.items() if text != NOTHING}
    printed["demonstrations"] = {
        name: {"verdict": language.say(VERDICTS[entry["state"]])}
        for name, entry in document.get("demonstrations", {}).items()
    }
    printed["warranties"] = {
        f"{unit}, {name}": {"warranty_until": language.format_value(date.fromisoformat(entry["until"]))}
        for name, units in document.get("warranties", {}).items()
        for unit, entry in units.items()
        if entry["until"]
    }
    return printed
