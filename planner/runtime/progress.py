"""Progress and cancellation, carried by the context so that no function has to pass them on."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from planner.errors import Cancelled

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_cancelled: ContextVar[Callable[[], bool] | None] = ContextVar("cancelled", default=None)


@contextmanager
def watching(
    listener: Listener | None, cancelled: Callable[[], bool] | None = None
) -> Iterator[None]:
    """Send progress to `listener`, and stop the work inside once `cancelled()` is true.

    Without `cancelled`, an enclosing block's test stays in force.
    """
    listening = _listener.set(listener)
    cancelling = _cancelled.set(cancelled or _cancelled.get())
    try:
        yield
    finally:
        _listener.reset(listening)
        _cancelled.reset(cancelling)


def also_stopping(cancelled: Callable[[], bool]) -> AbstractContextManager[None]:
    """One more reason to stop, beside those in force."""
    outer = _cancelled.get()
    return watching(_listener.get(), lambda: cancelled() or bool(outer and outer()))


def stop_if_cancelled() -> None:
    cancelled = _cancelled.get()
    if cancelled and cancelled():
        raise Cancelled


def report(stage: str, fraction: float | None = None) -> None:
    """Say what is being done and how far it has come. Also a point where work can stop."""
    stop_if_cancelled()
    announce(stage, fraction)


def announce(stage: str, fraction: float | None = None) -> None:
    """As `report`, for places where work must not be broken off."""
    if listener := _listener.get():
        listener(stage, fraction)
