"""Long work reports its progress to whoever listens in the same thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pipeline.messages import Message

# A listener gets the step, the number of rows so far, and the share that is done if that is known.
Listener = Callable[[Message, int, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(step: Message, rows: int = 0, share_done: float | None = None) -> None:
    if listener := _listener.get():
        listener(step, rows, share_done)


@contextmanager
def listen_to_progress(listener: Listener | None) -> Iterator[None]:
    """Pass the progress of the work in the block to a listener."""
    before = _listener.get()
    _listener.set(listener)
    try:
        yield
    finally:
        _listener.set(before)
