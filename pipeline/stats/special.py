"""`scipy.special`, imported on first use. That takes an eighth of the time of explaining a failure class."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    globals()[name] = function = getattr(import_module("scipy.special"), name)
    return function
