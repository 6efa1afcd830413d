"""The kind `[[maintainability]]`: how long repairs take, on average (MTTR) or at a percentile."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="maintainability",
    heading="maintainability",
    description="How long repairs take: the mean time to repair (MTTR), or a percentile.",
    keys=keys.MaintainabilityTerm,
    figures=keys.TimeToRepair,
    calculator=calculator.MaintainabilityCalculator,
    wording=wording.MaintainabilityWording(),
    reads=("downtime", "failures", "rulings", "nil_returns", "units", "usage"),
    build_row=tables.build_row,
    build_cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    build_shortfall_formula=lambda term: "{best_hours}/{limit}-1",
    name_unit=tables.name_unit,
    counted_as="counted",
    has_drivers=False,
)
