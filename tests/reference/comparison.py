"""Runs the product on a workspace and lists where it differs from the reference."""

from contextlib import contextmanager
from fractions import Fraction
from math import isclose

from pipeline.contract import Calendar
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receive import take_in
from pipeline.workspace.snapshot import snapshot
from pipeline.workspace.withdraw import withdraw
from tests.reference.times import first_day


@contextmanager
def computed(folder, quarter, as_of, withdrawn):
    workspace = Workspace(folder)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        for path in withdrawn:
            withdraw(ledger, path, "Sent by mistake")
        take_in(workspace, ledger)
        state = snapshot(ledger)
        yield state, state.results(Calendar().containing(first_day(quarter)), as_of)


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
