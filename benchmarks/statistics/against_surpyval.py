"""Times three estimators against surpyval on 100,000 events, and compares their results.

Needs the `bench` extra. Each time is the best of nine, from plain arrays to the result.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import surpyval
from surpyval.recurrent import CrowAMSAA, NonParametricCounting

from pipeline import stats

EVENTS, UNITS = 100_000, 1_000


def best_time(work: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(9):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def main() -> None:
    random = np.random.RandomState(0)
    starts, ends = random.uniform(0, 200, UNITS), random.uniform(500, 1500, UNITS)
    masses = ends**0.8 - starts**0.8
    units = random.choice(UNITS, EVENTS, p=masses / masses.sum())
    times = random.uniform(starts[units] ** 0.8, ends[units] ** 0.8) ** (1 / 0.8)
    owners = np.append(units, np.arange(UNITS))
    fleet = {
        "x": np.append(times, ends),
        "i": owners,
        "c": np.arange(owners.size) >= EVENTS,
        "tl": starts[owners],
    }
    fleet["c"] = fleet["c"].astype(int)
    life, stop = 1000 * random.weibull(1.7, EVENTS), random.uniform(0, 2500, EVENTS)
    lives, failed = np.minimum(life, stop), life <= stop

    def our_fit() -> Any:
        fit = stats.fit_power_law(stats.Histories.fleet(times, units, ends, starts=starts))
        return fit.eta, fit.beta

    def our_curve() -> Any:
        curve = stats.mean_cumulative_function(stats.Histories.fleet(times, units, ends, starts=starts))
        return curve.mcf, curve.se

    def their_curve() -> Any:
        model = NonParametricCounting.check_against_contract(**fleet)
        at_failures = np.isin(model.x, times)
        return model.mcf_hat[at_failures], np.sqrt(model.var[at_failures])

    def our_weibull() -> Any:
        found = stats.fit_life(stats.Lives.of(lives, failed), "weibull").parameters
        return found["eta"], found["beta"]

    cases = {
        "Fleet fit, staggered windows": (our_fit, lambda: CrowAMSAA.check_against_contract(**fleet).params),
        "Mean cumulative function and its errors": (our_curve, their_curve),
        "Censored Weibull fit": (
            our_weibull,
            lambda: surpyval.Weibull.check_against_contract(lives, c=1 - failed).params,
        ),
    }
    print(f"| Estimator | railattest, ms | surpyval {surpyval.__version__}, ms | Ratio | Difference |")
    print("|---|--:|--:|--:|--:|")
    agree = True
    for name, (ours, theirs) in cases.items():
        (our_time, our_result), (their_time, their_result) = best_time(ours), best_time(theirs)
        difference = np.abs(np.array(our_result) / np.array(their_result) - 1).max()
        agree &= bool(difference < 1e-3)
        cells = f"{1000 * our_time:,.1f} | {1000 * their_time:,.0f} | {their_time / our_time:.1f}"
        print(f"| {name} | {cells} | {difference:.0e} |", flush=True)
    sys.exit(0 if agree else "The results differ.")


if __name__ == "__main__":
    main()
