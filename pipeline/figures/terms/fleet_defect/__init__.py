"""The kind `[[fleet_defect]]`: one item that fails for one cause on an agreed share of the fleet."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="fleet_defects",
    heading="fleet_defect",
    description="Whether one item has failed for one cause on an agreed share of the fleet.",
    keys=keys.FleetDefectTerm,
    figures=keys.Defect,
    calculator=calculator.FleetDefectCalculator,
    wording=wording.FleetDefectWording(),
    reads=("failures", "rulings", "nil_returns", "units", "usage", "downtime"),
    build_row=tables.build_row,
    build_cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    list_warnings=wording.describe_new_defects,
)
