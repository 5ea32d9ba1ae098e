"""Ctrl-C ends the work, but does not lose it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_inside: ContextVar[bool] = ContextVar("is_inside", default=False)
_last: Any = None


class Interrupts:
    """Tells background work of Ctrl-C. A signal handler may take no lock, so it only counts."""

    _count = 0

    def __init__(self) -> None:
        self._taken = Interrupts._count

    @staticmethod
    def note(*arguments: object) -> None:
        Interrupts._count += 1

    def take(self) -> bool:
        """Whether there has been one since the last call."""
        before, self._taken = self._taken, Interrupts._count
        return before < self._taken


def last_interrupted() -> Any:
    """What the last Ctrl-C left, or None.

    That is a run's best point, or the finished part of a sweep, search, scan or relaxation.
    """
    return _last


@contextmanager
def kept_if_interrupted(so_far: Callable[[], object], noun: str = "") -> Iterator[None]:
    """`so_far` gives the work, or None if there is none. The runs within a scan keep nothing."""
    global _last
    is_outermost = not _is_inside.get()
    token = _is_inside.set(True)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if is_outermost:
            _last = so_far()
            if _last is not None:
                interrupt.args = (f"rdmft_core.last_interrupted() gives {noun}.",)
        raise
    finally:
        _is_inside.reset(token)
