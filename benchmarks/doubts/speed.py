"""Prints the processor time that the checks' sifts and summaries take on one batch of synthetic journeys.

python -m benchmarks.doubts.speed
"""

from dataclasses import replace
from datetime import date
from functools import partial
from time import process_time
from timeit import repeat

import numpy as np
import polars as pl

from benchmarks.doubts import line
from benchmarks.doubts.ordinary import ordinary
from checks.doubts import list_checks
from checks.profile import profile_journeys
from pipeline.figures.journeys.classes import classify_journeys
from pipeline.figures.journeys.digest import digest_days


def main() -> None:
    space, random = ordinary(0), np.random.default_rng(0)
    network = replace(space.line, a_day=50_000, weekend=(1, 1), ids_recur=True, on_the_dot=0, late=0.06)
    plan = line.planned(network, date(2026, 2, 1), date(2026, 2, 20), space.zone, random)
    plan = plan.with_columns(unit=pl.format("T{}", pl.int_range(pl.len()).over("service_date") % 4999))
    log = line.as_run(network, plan, random).with_columns(delivery=1)
    inputs = space.having(journeys=log, timetable=space.rows["timetable"].clear()).start_computation().inputs
    (days,) = inputs.records.days
    journeys = classify_journeys(inputs.agreement.contract, days)
    sifts = {check.sift.__name__: check.sift for check in list_checks(inputs.agreement.method) if check.sift}
    steps = {name: partial(sift, journeys, inputs.records.files) for name, sift in sifts.items()}
    steps["profile_journeys"] = partial(profile_journeys, journeys)
    steps["the whole digest"] = partial(digest_days, inputs.agreement, inputs.records, days)
    print(f"| Step, on {journeys.height:,} journeys | Milliseconds |\n|---|---|")
    for name, step in steps.items():
        print(f"| {name} | {1000 * min(repeat(step, timer=process_time, repeat=3, number=1)):.0f} |")


if __name__ == "__main__":
    main()
