"""This module finds the `sql` and `templates` folders that ship with the product."""

from pathlib import Path
from typing import Literal


def locate_shipped(folder: Literal["sql", "templates"]) -> Path:
    """Return a shipped folder. A wheel has it inside the package, and a checkout has it one level up."""
    package = Path(__file__).resolve().parent
    inside = package / folder
    return inside if inside.is_dir() else package.parent / folder
