"""The kind `[[availability]]`: the technical availability of journeys in one failure class."""

from pipeline.figures.judging.term_kind import TermKind
from pipeline.figures.results.dependencies import JOURNEY_RECORDS

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="availability",
    heading="availability",
    description="The share of planned journeys with no failure caused by the contractor, by failure class.",
    keys=keys.AvailabilityTerm,
    figures=keys.Availability,
    calculator=calculator.AvailabilityCalculator,
    wording=wording.AvailabilityWording(),
    reads=JOURNEY_RECORDS,
    build_row=tables.build_row,
    build_cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    build_shortfall_formula=lambda term: "{limit}-{technical_best}",
    forecasts_risk=True,
    trend_table="class_trends",
    list_stand_in_terms=keys.list_stand_in_terms,
)
