"""The kind `[[charge]]`: a tariff that prices each of the contractor's events by its length or its cost."""

from pipeline.figures.judging.term_kind import TermKind
from pipeline.figures.results.dependencies import JOURNEY_RECORDS

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="charges",
    heading="charge",
    description="What the contractor's delays, failures and repairs cost under each tariff.",
    keys=keys.Tariff,
    figures=keys.Charge,
    calculator=calculator.ChargeCalculator,
    wording=wording.ChargeWording(),
    reads=(*JOURNEY_RECORDS, "failures", "nil_returns", "units", "usage", "downtime"),
    build_row=tables.build_row,
    build_cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    has_limit=False,
)
