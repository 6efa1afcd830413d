"""The kind `[[availability]]`: the technical availability of journeys in one failure class."""

from pipeline.figures.judging.term_kind import TermKind
from pipeline.figures.results.dependencies import JOURNEY_RECORDS

from . import calculator, explanation, keys, tables, wording

KIND = TermKind(
    table="availability",
    heading="availability",
    description="The share of planned journeys that the contractor did not make fail, by failure class.",
    keys=keys.AvailabilityTerm,
    figures=keys.Availability,
    gauge=calculator.AvailabilityCalculator,
    wording=wording.AvailabilityWording(),
    reads=JOURNEY_RECORDS,
    row=tables.build_row,
    cells=tables.build_cells,
    explain=explanation.explain,
    read_back=explanation.read_back,
    build_shortfall_formula=lambda term: "{limit}-{technical_best}",
    forecasts_risk=True,
    trend_table="class_trends",
    unagreed=keys.list_stand_in_terms,
)
