"""What the UI shows of each step of the method. Dagster plots every number over the periods."""

from typing import Any

from pipeline.assets.display import table, verdict_table
from pipeline.figures.results import Results
from pipeline.report.verdict_rows import Row, availability_rows, reliability_rows, time_availability_rows

_CAUSES_SHOWN = 20


def delay_classes(results: Results) -> dict[str, Any]:
    return {
        "Planned journeys": results.planned,
        "Days with journeys": f"{results.period.days_with_journeys} of {results.period.days}",
        **{f"Journeys in class {name}": count for name, count in results.delay_classes.items()},
        "Unrecorded journeys": results.unrecorded,
        "Excluded journeys": results.excluded,
    }


def causes(results: Results) -> dict[str, Any]:
    journeys = dict.fromkeys(("contractor", "operator", "open"), 0)
    for cause in results.causes:
        journeys[cause.party] += cause.initial + cause.knock_on
    rows = [[c.code, c.label, c.party, c.initial, c.knock_on] for c in results.causes[:_CAUSES_SHOWN]]
    return {f"Failed journeys, {party}": count for party, count in journeys.items()} | _table_of(
        "Main causes", ["Code", "Cause", "Party", "Initial delays", "Knock-on delays"], rows
    )


def plotted_availability(results: Results) -> dict[str, Any]:
    return _known(
        {
            f"Technical availability {name}, %": _percent(term.technical_best)
            for name, term in results.availability.items()
        }
    )


def availability(results: Results) -> dict[str, Any]:
    numbers = {}
    for name, term in results.availability.items():
        numbers[f"Technical availability {name} with open cases, %"] = _percent(term.technical_worst)
        numbers[f"Availability {name} of all causes, %"] = _percent(term.availability)
    terms = _terms(availability_rows(results))
    return terms | plotted_availability(results) | _known(numbers)


def reliability(results: Results) -> dict[str, Any]:
    rates = {
        f"Failures of {name} per {term.per:,f} {term.exposure_unit}": term.rate
        for name, term in results.reliability.items()
    }
    return _terms(reliability_rows(results)) | _known(rates)


def time_availability(results: Results) -> dict[str, Any]:
    shares = {
        f"Time-based availability {name}, %": _percent(term.availability)
        for name, term in results.time_availability.items()
    }
    return _terms(time_availability_rows(results)) | _known(shares)


def trends(results: Results) -> dict[str, Any]:
    fits = {f"reliability {name}": trend for name, trend in results.trends.items()}
    fits |= {f"failure class {name}": trend for name, trend in results.class_trends.items()}
    rows = [[name, trend.events, trend.direction.replace("_", " ")] for name, trend in fits.items()]
    betas = {f"Beta of {name}": trend.beta for name, trend in fits.items()}
    return _table_of("Trends", ["Term", "Failures", "Direction"], rows) | _known(betas)


def findings(results: Results) -> dict[str, Any]:
    rows = [[f.code.replace("_", " "), f.term, f.count, ", ".join(f.examples)] for f in results.findings]
    return _table_of("Findings", ["Finding", "Term", "Count", "For example"], rows)


def _terms(rows: list[Row]) -> dict[str, Any]:
    return {"Terms": verdict_table(rows) if rows else "none agreed"}


def _table_of(label: str, heads: list[str], rows: list[Any]) -> dict[str, Any]:
    return {label: table(heads, rows) if rows else "none"}


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _known(numbers: dict[str, float | None]) -> dict[str, Any]:
    """A figure that cannot be computed leaves a gap in the plot, not a 0."""
    return {label: number for label, number in numbers.items() if number is not None}
