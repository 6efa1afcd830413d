"""Wall time and peak memory of one command."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import median

# A process inherits its parent's peak memory, so a small one starts the command. Linux gives that peak in
# kibibytes, macOS in bytes.
_STOPWATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(f"\\n{time.perf_counter() - began} {peak / 1e9}", file=sys.stderr)
sys.exit(status)
"""


@dataclass(frozen=True)
class Run:
    # One for each round.
    seconds: tuple[float, ...]
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{median(self.seconds):.2f} s, {self.gigabytes:.2f} GB"

    def __truediv__(self, yardstick: "Run") -> float:
        """Round by round, since a shared machine's speed drifts from one to the next."""
        return median(own / other for own, other in zip(self.seconds, yardstick.seconds, strict=True))


def run(*command: object, statuses: tuple[int, ...] = (0,)) -> Run:
    # Importing polars has set this here. A user's shell lacks it, and it would overrule the command's own.
    environment = {name: value for name, value in os.environ.items() if name != "_RJEM_MALLOC_CONF"}
    stopwatch = [sys.executable, "-c", _STOPWATCH, *map(str, command)]
    done = subprocess.run(stopwatch, capture_output=True, text=True, env=environment)
    if done.returncode not in statuses:
        sys.exit(f"{command} ended with status {done.returncode}:\n{done.stderr}")
    seconds, gigabytes = map(float, done.stderr.split()[-2:])
    return Run((seconds,), gigabytes, done.stdout)


def in_turns(measures: Mapping[str, Callable[[], Run]], rounds: int) -> dict[str, Run]:
    """They take turns, so that a slow spell of the machine falls on a command and its yardstick alike."""
    runs: dict[str, list[Run]] = {name: [] for name in measures}
    for number in range(rounds):
        print(f"Round {number + 1} of {rounds}", file=sys.stderr)
        for name, measure in measures.items():
            runs[name].append(measure())
    return {
        name: Run(tuple(r.seconds[0] for r in each), max(r.gigabytes for r in each), each[0].output)
        for name, each in runs.items()
    }
