"""Prints how often each check fires on ordinary synthetic records, and which faults it catches, as Markdown.

python -m benchmarks.doubts [--ordinary N] [--spoilt N] [--further N] [--first-seed N] [CODE ...]
"""

import argparse
from collections import Counter
from functools import cache
from itertools import islice

from benchmarks.doubts.faults import FAULTS
from benchmarks.doubts.further_faults import FURTHER_FAULTS
from benchmarks.doubts.ordinary import ordinary
from benchmarks.doubts.trials import alarms, catches, find_catching_checks
from checks.doubts import CHECKS

_CLOSED = "missing_days, on a holiday with no service"


def false_alarms(seeds: range) -> None:
    fired, changed, reports = Counter[str](), Counter[str](), 0
    for seed in seeds:
        space = ordinary(seed)
        names = {"missing_days": _CLOSED} if space.closed_unannounced else {}
        found, changing = ({names.get(code, code) for code in codes} for codes in alarms(space))
        fired.update(found)
        changed.update(changing)
        reports += bool(changing - {_CLOSED})
    print(f"| Check, in {len(seeds)} reports | Fires | Changes an outcome |\n|---|---|---|")
    for code in (*CHECKS, _CLOSED):
        print(f"| {code} | {fired[code]} | {changed[code]} |")
    print(f"\nReports with a false change of outcome, those holidays aside: {reports}\n", flush=True)


def caught(seeds: range, wanted: int, codes: list[str]) -> None:
    space_of = cache(ordinary)
    print(f"| Check | Fault | Caught of {wanted}, by strength |\n|---|---|---|")
    for fault in (fault for fault in FAULTS if fault.code in codes):
        cells = []
        for strength in fault.strengths:
            outcomes = []
            for seed in seeds:
                if (
                    len(outcomes) < wanted
                    and (outcome := catches(fault, strength, space_of(seed))) is not None
                ):
                    outcomes.append(outcome)
            cells.append(f"{strength}: {sum(outcomes)}" + f" of {len(outcomes)}" * (len(outcomes) < wanted))
        print(f"| {fault.code} | {fault.form.format('n')} | {'; '.join(cells)} |", flush=True)


def measure_further_faults(seeds: range, wanted: int) -> None:
    """Print how often each further fault is caught. It counts as caught if that is in most workspaces."""
    space_of, mostly_caught = cache(ordinary), Counter[str]()
    print("\n| Question | Further fault | Caught | By |\n|---|---|---|---|")
    for question, faults in FURTHER_FAULTS.items():
        for form, spoil in faults.items():
            trials = (find_catching_checks(spoil, space_of(seed)) for seed in seeds)
            outcomes = list(islice((codes for codes in trials if codes is not None), wanted))
            times_caught, codes = sum(map(bool, outcomes)), ", ".join(sorted(set().union(*outcomes)))
            mostly_caught[question] += times_caught > len(outcomes) / 2
            print(f"| {question} | {form} | {times_caught} of {len(outcomes)} | {codes} |", flush=True)
    print(f"\nCaught in most workspaces: {mostly_caught.total()} of 50, by question {dict(mostly_caught)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ordinary", type=int, default=400, help="workspaces with nothing wrong")
    parser.add_argument("--spoilt", type=int, default=20, help="workspaces for each fault and strength")
    parser.add_argument("--further", type=int, default=20, help="workspaces for each further fault")
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("codes", nargs="*", default=list(CHECKS), help="the checks whose faults are put in")
    given = parser.parse_args()
    if given.ordinary:
        false_alarms(range(given.first_seed, given.first_seed + given.ordinary))
    if given.spoilt:
        caught(range(given.first_seed, given.first_seed + 10 * given.spoilt), given.spoilt, given.codes)
    if given.further:
        measure_further_faults(range(given.first_seed, given.first_seed + 10 * given.further), given.further)
