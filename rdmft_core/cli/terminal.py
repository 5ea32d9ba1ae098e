"""Long work in a terminal: Ctrl-C stops it, and it says what it is doing."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..runtime.progress import Watch, watching

_SECONDS = 1.0  # A phase that lasts this long is reported, and then again every twice that.


@contextmanager
def cancel_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C asks for a tidy stop, and the second ends the program."""
    cancel = threading.Event()

    def interrupted(*_: object) -> None:
        if cancel.is_set():
            raise KeyboardInterrupt
        cancel.set()

    previous = signal.signal(signal.SIGINT, interrupted)
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def narrated(quiet: bool = False) -> Iterator[None]:
    """Report the slow phases of the work inside on standard error."""
    watch, done = Watch(), threading.Event()

    def narrate() -> None:
        while not (quiet or done.wait(_SECONDS / 5)):
            if activity := watch.activity(longer_than=_SECONDS):
                print(f"      … {activity}", file=sys.stderr, flush=True)
                done.wait(2 * _SECONDS)

    narrator = threading.Thread(target=narrate, daemon=True)
    narrator.start()
    try:
        with watching(watch):
            yield
    finally:
        done.set()
        narrator.join()


def complaint(about: str) -> Callable[[str], None]:
    return lambda reason: print(f"rdmft: {about}: {reason}", file=sys.stderr)


def aligned(table: list[list[str]]) -> str:
    width = max(26, *(len(name) for name, *_ in table))
    return "\n".join(
        f"{name:<{width}}" + "".join(f"{cell:>21}" for cell in cells) for name, *cells in table
    )
