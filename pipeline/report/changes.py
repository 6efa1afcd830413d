"""The figures that differ from those of the revision that a report supersedes."""

import json
from decimal import Decimal

from pipeline.figures.judging.rows import Document
from pipeline.figures.results.changes import changed_figures
from pipeline.figures.terms import verdict_rows
from pipeline.messages import NOTHING
from pipeline.report.contents import Difference, ReportContents
from pipeline.report.wording.labels import COLUMNS, VERDICTS
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import actual_text, agreed_text, label_of

_COUNTS = ("planned", "failed", "contractor_failed", "failures", "open", "allowed")


def changes_since_issue(contents: ReportContents, language: Language) -> list[Difference]:
    """Return the changed figures. Verdicts and money come first, in case the list is cut short."""
    if contents.superseded is None:
        return []
    contract = contents.agreement.contract
    before, after = json.loads(contents.superseded.results_json), contents.results.document()
    outcomes: list[Difference] = []
    others: list[Difference] = []
    for change in changed_figures(_format_figures(before, language), _format_figures(after, language)):
        table, name, figure = map(str, change.place)
        subject = f"{label_of(table, name, contract, language)}: " if name else ""
        difference = Difference(subject + language.say(COLUMNS[figure]), change.before, change.after)
        if figure in ("net_due", "verdict"):
            outcomes.append(difference)
        else:
            others.append(difference)
    return outcomes + others


def _format_figures(document: Document, language: Language) -> dict[str, dict[str, dict[str, str]]]:
    """Return the figures of a results.json as text, by table, name and figure."""
    currency = document["money"]["currency"] if document["money"] else ""
    totals = {figure: language.number(document[figure]) for figure in ("planned", "excluded", "unrecorded")}
    if currency:
        totals["net_due"] = language.money(Decimal(document["money"]["net_due"]), currency)
    classes = {
        name: {"journeys": language.number(count)} for name, count in document["delay_classes"].items()
    }
    printed = {"": {"": totals}, "delay_classes": classes}
    for table, name, row in verdict_rows(document):
        term = document[table][name]
        texts = {
            "verdict": language.say(VERDICTS[row.verdict]),
            "actual": actual_text(row, language),
            "limit": agreed_text(row, row.limit, language),
            "target": agreed_text(row, row.target, language),
            "exposure": language.fixed(term.get("exposure")),
            **{figure: language.text(term[figure]) for figure in _COUNTS if figure in term},
            **{
                key: language.money(Decimal(term[key]), currency)
                for key in ("damages", "bonus")
                if key in term
            },
        }
        printed.setdefault(table, {})[name] = {key: text for key, text in texts.items() if text != NOTHING}
    return printed
