"""How long work says where it is."""

from collections.abc import Callable

# The step, the rows so far, and the share that is done if that is known.
Progress = Callable[[str, int, float | None], None]
