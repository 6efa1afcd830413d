"""One item failing for one cause on an agreed share of the fleet."""

from pipeline.figures.judging.gauge import Kind

from . import gauge, keys, read_back, wording

KIND = Kind(
    table="fleet_defects",
    heading="fleet_defect",
    description="Whether one item has failed for one cause on an agreed share of the fleet.",
    keys=keys.DefectTerm,
    gauge=gauge.DefectGauge,
    reads=("failures", "rulings", "nil_returns", "units"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
