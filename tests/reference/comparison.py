"""Runs the product on a workspace and lists where it differs from the reference."""

from contextlib import contextmanager
from fractions import Fraction
from math import isclose
from unittest.mock import patch

from pipeline.method import Method
from pipeline.workspace.actions.withdraw import withdraw
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot


def without_doubts():
    """The reference is about the terms. Its records are so awkward that most verdicts would be in doubt."""
    has = Method.has
    return patch.object(Method, "has", lambda method, name: name != "doubts" and has(method, name))


@contextmanager
def computed(folder, day, as_of, withdrawn):
    workspace = Workspace(folder)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        for path in withdrawn:
            withdraw(ledger, path, "Sent by mistake")
        take_in(workspace, ledger)
        with without_doubts():
            state = take_snapshot(ledger)
            yield state, state.compute_results(state.calendar.find_period(day), as_of)


def agrees(expected, found):
    if isinstance(expected, Fraction):
        return isinstance(found, str) and Fraction(found) == expected
    if isinstance(expected, float):
        return isinstance(found, int | float) and isclose(expected, found, rel_tol=1e-6, abs_tol=1e-8)
    return expected == found


def differences(expected, found, path=""):
    if isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        expected, found = dict(enumerate(expected)), dict(enumerate(found))
    if isinstance(expected, dict) and isinstance(found, dict):
        for key, value in expected.items():
            yield from differences(value, found.get(key, "nothing"), f"{path}/{key}")
    elif not agrees(expected, found):
        yield f"{path}: expected {expected}, found {found}"
