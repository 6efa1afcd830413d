"""The kind `[[units_offered]]`: the units that are ready for service at agreed moments."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="units_offered",
    heading="units_offered",
    description="How many of the units required were ready for service at the agreed moments.",
    keys=keys.UnitsOfferedTerm,
    figures=keys.Offered,
    calculator=calculator.UnitsOfferedCalculator,
    wording=wording.UnitsOfferedWording(),
    reads=("downtime", "units", "failures", "rulings", "nil_returns"),
    build_row=tables.build_row,
    build_cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    build_shortfall_formula=lambda term: "{limit}-{actual}",
    forecasts_risk=True,
)
