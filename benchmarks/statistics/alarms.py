"""How often the tests for a shift and for a concentration speak: falsely, and when there is one to find."""

from collections.abc import Callable

import numpy as np

from benchmarks.statistics.trials import Trial
from pipeline import stats
from pipeline.mail.allowance import WARNING_LEVEL

Random = np.random.RandomState
_LEVEL, _DAYS, _UNITS = 0.05, 91, 12


def _recent(factor: float) -> Callable[[int, Random], bool]:
    def run(n: int, random: Random) -> bool:
        shift = stats.compare_rates(random.poisson(factor * n), 1, random.poisson(4 * n), 4).shift
        return shift in {1: ("worse", "better"), 2: ("worse",), 0.5: ("better",)}[factor]

    return run


def _daily_warning(factor: float) -> Callable[[int, Random], bool]:
    def run(n: int, random: Random) -> bool:
        earlier, days = random.poisson(4 * n), random.poisson(factor * n / _DAYS, _DAYS)
        so_far = days.cumsum()
        looks = (
            stats.compare_rates(so_far[day], day + 1, earlier, 4 * _DAYS) for day in np.flatnonzero(days)
        )
        return any(look.shift == "worse" and look.p_value <= WARNING_LEVEL for look in looks)

    return run


def _change(factor: float, after: float) -> Callable[[int, Random], bool]:
    def run(n: int, random: Random) -> bool:
        counts = random.poisson(n * after), random.poisson(factor * n * (8 - after))
        times = np.concatenate([random.uniform(0, after, counts[0]), random.uniform(after, 8, counts[1])])
        return stats.find_change_point(stats.Histories.single(times, 8)).p_value <= _LEVEL

    return run


def _unit(factor: float) -> Callable[[int, Random], bool]:
    """The busiest unit works four times as much as the least busy; a middling one has `factor`."""

    def run(n: int, random: Random) -> bool:
        work = np.linspace(1, 4, _UNITS)
        rates = work * np.where(np.arange(_UNITS) == _UNITS // 2, factor, 1)
        counts = random.multinomial(n, rates / rates.sum())
        return bool(stats.excess_p_values(counts, work / work.sum()).min() <= _LEVEL)

    return run


def _incident(draw: Callable[[int, Random], object]) -> Callable[[int, Random], bool]:
    return lambda n, random: stats.largest_p_value(np.asarray(draw(n, random))) <= _LEVEL


def _total_is_covered(n: int, random: Random) -> bool:
    times = random.uniform(0, 8, random.poisson(8 * n))
    incidents = stats.predict_failures(stats.fit_power_law(stats.Histories.single(times, 8)), 1)
    total = stats.predict_total(incidents, random.geometric(0.4, times.size))
    return bool(total.lower <= random.geometric(0.4, random.poisson(n)).sum() <= total.upper)


def _trial(name: str, run: Callable[[int, Random], bool]) -> Trial:
    return lambda n, random: {name: run(n, random)}


ALARMS = [
    _trial(name, run)
    for name, run in {
        "Recent: false alarm": _recent(1),
        "Recent: found, rate doubled": _recent(2),
        "Recent: found, rate halved": _recent(0.5),
        "Running period, looked at daily: false alarm": _daily_warning(1),
        "Running period, looked at daily: found, rate doubled": _daily_warning(2),
        "Change point: false alarm": _change(1, 4),
        "Change point: found, rate doubled half-way": _change(2, 4),
        "Change point: found, rate doubled in the last of 8 periods": _change(2, 7),
        "One of 12 units: false alarm": _unit(1),
        "One of 12 units: found, at five times the rate": _unit(5),
        "Largest incident: false alarm, exponential sizes": _incident(lambda n, r: r.exponential(size=n)),
        "Largest incident: false alarm, geometric sizes": _incident(lambda n, r: r.geometric(0.4, n)),
        "Largest incident: named, lognormal sizes with σ = 1": _incident(lambda n, r: r.lognormal(size=n)),
        "Total with knock-on delays: inside the 90 % prediction": _total_is_covered,
    }.items()
]
