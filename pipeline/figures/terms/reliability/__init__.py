"""The kind `[[reliability]]`: the contractor's failures per distance, time, cycles or journeys."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="reliability",
    heading="reliability",
    description="The contractor's failures per distance, hours or cycles, for each reliability term.",
    keys=keys.ReliabilityTerm,
    figures=keys.AgreedRate,
    calculator=calculator.ReliabilityCalculator,
    wording=wording.ReliabilityWording(),
    reads=("failures", "rulings", "nil_returns", "usage", "units", "downtime"),
    build_row=tables.build_row,
    build_cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    build_shortfall_formula=tables.build_shortfall_formula,
    name_unit=tables.name_unit,
    forecasts_risk=True,
    trend_table="trends",
)
