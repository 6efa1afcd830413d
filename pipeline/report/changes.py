"""The figures that differ from those of the revision that a report supersedes."""

import json
from collections.abc import Iterator
from decimal import Decimal

from pipeline.contract import Contract
from pipeline.report.contents import Difference, ReportContents
from pipeline.report.language import Language
from pipeline.report.lines import actual_text, agreed_text, label_of
from pipeline.report.verdict_form import verdict_rows
from pipeline.report.verdict_form.rows import Document

_COUNTS = ("planned", "failed", "contractor_failed", "failures", "open", "allowed")
# Rank, table, term and figure: verdicts and money come first, in case the list is cut short.
Key = tuple[int, str, str, str]


def changed_figures(contents: ReportContents, language: Language) -> list[Difference]:
    if contents.superseded is None:
        return []
    contract = contents.agreement.contract
    before, after = (
        dict(_figures(json.loads(document), language))
        for document in (contents.superseded.results_json, contents.results.to_json())
    )
    changed = [key for key in after | before if before.get(key) != after.get(key)]
    return [
        Difference(_name(key, contract, language), before.get(key), after.get(key))
        for key in sorted(changed, key=lambda key: key[0])
    ]


def _name(key: Key, contract: Contract, language: Language) -> str:
    _, table, name, figure = key
    subject = f"{label_of(table, name, contract, language)}: " if name else ""
    return subject + language.say(f"column.{figure}")


def _figures(document: Document, language: Language) -> Iterator[tuple[Key, str]]:
    currency = document["money"]["currency"] if document["money"] else ""
    if currency:
        yield (0, "", "", "net_due"), language.money(Decimal(document["money"]["net_due"]), currency)
    for figure in ("planned", "excluded", "unrecorded"):
        yield (1, "", "", figure), language.number(document[figure])
    for name, journeys in document["delay_classes"].items():
        yield (1, "delay_classes", name, "journeys"), language.number(journeys)
    for row in verdict_rows(document):
        term = document[row.table][row.name]
        yield (0, row.table, row.name, "verdict"), language.say(f"verdict.{row.verdict}")
        texts = {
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
        for figure, text in texts.items():
            if text != language.text(None):
                yield (1, row.table, row.name, figure), text
