"""Simulates the 95 % points of Crow's Cramér-von Mises statistic, for pipeline/stats/trend_tests.py.

Under a power law, ln(end / t) is exponential, and the statistic does not depend on the shape.
"""

import numpy as np

RUNS, BATCH = 400_000, 5_000


def statistics(count: int, random: np.random.RandomState) -> np.ndarray:
    logs = random.standard_exponential((BATCH, count))
    shares = np.sort(np.exp(-logs * (count - 1) / logs.sum(axis=1, keepdims=True)))
    return np.asarray(1 / (12 * count) + ((shares - (np.arange(count) + 0.5) / count) ** 2).sum(axis=1))


def main() -> None:
    random = np.random.RandomState(1974)
    for count in (3, 4, 5, 7, 10, 20, 50, 1000):
        values = np.concatenate([statistics(count, random) for _ in range(RUNS // BATCH)])
        print(f"{count}: {np.quantile(values, 0.95):.3f}")


if __name__ == "__main__":
    main()
