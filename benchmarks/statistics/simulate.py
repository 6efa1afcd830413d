"""Prints the real coverage of each interval, size of each test and calibration of the risk, as Markdown.

python -m benchmarks.statistics.simulate [--runs N] [intervals] [tests] [risk] [alarms]
"""

import argparse
from collections import defaultdict
from contextlib import suppress

import numpy as np

from benchmarks.statistics.alarms import ALARMS
from benchmarks.statistics.trials import INTERVALS, TESTS, Trial
from pipeline import stats

SIZES = (5, 20, 200)
RISK_BANDS = (0, 0.05, 0.2, 0.5, 0.8, 1.0001)


def shares(trials: list[Trial], runs: int, title: str) -> None:
    """Each share is of the runs with an answer. Brackets say how many had one, if under 95 %."""
    outcomes: dict[str, dict[int, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for number, trial in enumerate(trials):
        for n in SIZES:
            random = np.random.RandomState([number, n])
            for _ in range(runs):
                with suppress(stats.NoEstimate):
                    for name, outcome in trial(n, random).items():
                        outcomes[name][n].append(outcome)

    def cell(found: list[bool]) -> str:
        if len(found) < runs / 10:
            return "no answer"
        return f"{100 * np.mean(found):.1f}" + (
            f" ({len(found) / runs:.0%})" if len(found) < 0.95 * runs else ""
        )

    table(title, {name: [cell(by_size[n]) for n in SIZES] for name, by_size in sorted(outcomes.items())})


def forecast(n: int, clustered: bool, random: np.random.RandomState) -> tuple[float, bool]:
    """The risk for a fifth quarter from four with n incidents, and whether that quarter missed its limit.

    The true rate is unknown to the forecaster: it is drawn widely, and kept when it gave n incidents. The
    mean size of an incident is drawn too. The allowance lies around the count that the past suggests.
    """
    rates = np.exp(random.normal(np.log(n), 1.5, 2000))
    past = random.poisson(rates)
    index = np.abs(past - n).argmin()
    single = random.uniform(0.3, 0.9) if clustered else 1.0
    sizes = random.geometric(single, past[index])
    coming = random.geometric(single, random.poisson(rates[index] / 4)).sum()
    spread = np.sqrt((sizes**2).sum() / 4 * 1.25)
    allowed = max(0, int(sizes.sum() / 4 + spread * random.uniform(-2, 3)))
    if clustered:
        return stats.clustered_exceedance_risk(sizes, 4, 1, allowed).probability, coming > allowed
    return stats.exceedance_risk(sizes.size, 4, 1, allowed).probability, coming > allowed


def calibration(runs: int) -> None:
    rows = defaultdict(list)
    for clustered in (False, True):
        for n in SIZES:
            random = np.random.RandomState([clustered, n])
            stated, missed = np.array([forecast(n, clustered, random) for _ in range(runs)]).T
            band = np.digitize(stated, RISK_BANDS) - 1
            for index in range(len(RISK_BANDS) - 1):
                kind = "In clusters" if clustered else "Singly"
                name = (
                    f"{kind}, stated as {100 * RISK_BANDS[index]:.0f} to {100 * RISK_BANDS[index + 1]:.0f} %"
                )
                among = band == index
                cell = (
                    f"{100 * stated[among].mean():.1f} / {100 * missed[among].mean():.1f}"
                    if among.sum() > runs / 50
                    else "rare"
                )
                rows[name].append(cell)
    table("Risk stated / limit missed, %", rows)


def table(title: str, rows: dict[str, list[str]]) -> None:
    print(f"\n| {title} | {' | '.join(f'n = {n}' for n in SIZES)} |\n|---|{'--:|' * len(SIZES)}")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["intervals", "tests", "risk", "alarms"])
    parser.add_argument("--runs", type=int, default=4000)
    arguments = parser.parse_args()
    if "intervals" in arguments.parts:
        shares(INTERVALS, arguments.runs, "Coverage of the 90 % interval, %")
    if "tests" in arguments.parts:
        shares(TESTS, arguments.runs, "Size of the 5 % test, %")
    if "risk" in arguments.parts:
        calibration(5 * arguments.runs)
    if "alarms" in arguments.parts:
        shares(ALARMS, arguments.runs // 4, "Shifts and concentrations, %")


if __name__ == "__main__":
    main()
