"""The kind `[[time_availability]]`: the share of the time for which a fleet was fit to run."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="time_availability",
    heading="time_availability",
    description="The share of the time for which the fleet was fit to run.",
    keys=keys.TimeAvailabilityTerm,
    figures=keys.TimeShare,
    calculator=calculator.TimeAvailabilityCalculator,
    wording=wording.TimeAvailabilityWording(),
    reads=("downtime", "units", "nil_returns", "failures", "rulings"),
    build_row=tables.build_row,
    build_cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    build_shortfall_formula=lambda term: "{limit}-{actual}",
    forecasts_risk=True,
)
