"""Ways to look at what came out."""

import shutil
import subprocess

import pytest


def not_passed(verification):
    return {name: check.state for name, check in verification.checks.items() if check.state != "passed"}


def faults(verification):
    return "\n".join(fault for check in verification.checks.values() for fault in check.faults)


def poppler(tool, *arguments, cwd=None):
    if not shutil.which(tool):
        pytest.skip(f"poppler's {tool} is not installed")
    return subprocess.run([tool, *arguments], capture_output=True, text=True, cwd=cwd, check=False).stdout


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def history(workspace):
    with workspace.open_ledger(write=False) as ledger:
        return ledger.history
