"""Demonstrations, by writing each period as a letter and searching for a run in the text."""

from datetime import date

_FUTURE_PERIODS = 60


def demonstration(records, clause, terms):
    """`terms` has each named term's steps, and its verdict in every period so far."""
    ends = records.contract.get("ends", date.max)
    by = min(clause.get("by", date.max), ends)
    letters, future = "", ""
    for index, period in enumerate(range(records.periods[0], records.period + _FUTURE_PERIODS)):
        first_day = max(records.calendar.first_day(period), records.starts)
        last_day = min(records.calendar.last_day(period), ends)
        if last_day > by or first_day > ends:
            break
        in_force = all(any(step.get("from", date.min) <= first_day for step in steps) for steps, _ in terms)
        if last_day > records.ends:
            future += "m" if in_force else "x"
        elif not in_force or any(verdicts[index] == "breach" for _, verdicts in terms):
            letters += "x"
        else:
            letters += "m" if all(verdicts[index].endswith("_met") for _, verdicts in terms) else "o"
        if last_day == by:
            break
    run, at_best = "m" * clause["periods"], letters.replace("o", "m")
    if run in letters:
        state = "passed"
    elif run in at_best:
        state = "undetermined"
    else:
        state = "running" if run in at_best + future else "failed"
    outcomes = {"m": "met", "o": "open", "x": "not_met"}
    return {
        "state": state,
        "run": len(letters) - len(letters.rstrip("m")),
        "history": [{"outcome": outcomes[letter]} for letter in letters],
    }
