"""Where the shipped `sql` and `templates` folders are."""

from pathlib import Path
from typing import Literal


def shipped(folder: Literal["sql", "templates"]) -> Path:
    """A wheel has the folder inside the package; a checkout has it one level up."""
    package = Path(__file__).resolve().parent
    inside = package / folder
    return inside if inside.is_dir() else package.parent / folder
