"""The explanation of a demonstration: what it demands, where it stands, and each period's verdicts."""

import polars as pl

from pipeline.contract import Contract
from pipeline.figures.judging.demonstrations import JudgedDemonstration
from pipeline.figures.judging.phrases import VERDICT_WORDS
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.messages import Message
from pipeline.report.wording.demonstrations import PERIOD_OUTCOMES, describe_agreed_run, describe_state


def explain_demonstration(judged: JudgedDemonstration, contract: Contract) -> ExplanationSection:
    rows = []
    for index, past in enumerate(judged.figures.history):
        pairs = zip(judged.terms, judged.list_verdicts(index), strict=True)
        verdicts = "; ".join(f"{term.display_name}: {VERDICT_WORDS[verdict]}" for term, verdict in pairs)
        rows.append((past.period, str(PERIOD_OUTCOMES[past.outcome]), str(past.run), verdicts))
    return ExplanationSection(
        Message("Demonstration “{name}”", name=judged.clause.id),
        (*describe_agreed_run(judged.clause, contract), *describe_state(judged.figures)),
        pl.DataFrame(rows, dict.fromkeys(("period", "outcome", "run", "verdicts"), pl.String), orient="row"),
    )
