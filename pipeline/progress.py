"""How long work says where it is, to whoever listens. Other threads stay silent."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# It gets the step, the rows so far, and the share that is done if that is known.
Listener = Callable[[str, int, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(step: str, rows: int = 0, share_done: float | None = None) -> None:
    if listener := _listener.get():
        listener(step, rows, share_done)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    before = _listener.get()
    _listener.set(listener)
    try:
        yield
    finally:
        _listener.set(before)
