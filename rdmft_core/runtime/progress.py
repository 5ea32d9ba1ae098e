"""How long work says what it is doing, and learns that it should stop.

The work names its `phase` and passes a `checkpoint` every fraction of a second. Whoever runs it is
`watching`. Both are kept for each thread, so no function has to hand them down.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from ..errors import Cancelled

Item = TypeVar("Item")


@dataclass
class _Phase:
    name: str
    started: float = field(default_factory=time.monotonic)
    extent: str = ""  # How far it is.

    def __str__(self) -> str:
        return f"{self.name} ({self.extent or f'{time.monotonic() - self.started:.0f} s'})"


class Watch:
    """The phases under way in one piece of work. Any thread may read it."""

    def __init__(self, stopped: Callable[[], bool] = lambda: False) -> None:
        self.stopped = stopped
        self.phases: tuple[_Phase, ...] = ()

    def activity(self, longer_than: float = 0.0) -> str:
        """What has been going on for this many seconds, and how far it is."""
        since = time.monotonic() - longer_than
        lasting = [phase for phase in self.phases if phase.started <= since]
        # Of those within the outermost, the innermost that can say how far it is.
        shown = (
            lasting[:1]
            + [phase for phase in lasting[1:] if phase.extent and phase.name != lasting[0].name][
                -1:
            ]
        )
        text = ": ".join(map(str, shown))
        return text[:1].upper() + text[1:]


_watches: ContextVar[tuple[Watch, ...]] = ContextVar("watches", default=())


@contextmanager
def watching(watch: Watch) -> Iterator[Watch]:
    """Work inside reports to `watch`, as well as to those that were watching already."""
    token = _watches.set((*_watches.get(), watch))
    try:
        yield watch
    finally:
        _watches.reset(token)


def checkpoint() -> None:
    """Raises `Cancelled` if the work should stop."""
    for watch in _watches.get():
        if watch.stopped():
            raise Cancelled


@contextmanager
def phase(name: str, extent: str = "") -> Iterator[Callable[[float | str], None]]:
    """Gives a checkpoint that takes how far the phase is: a fraction, or words."""
    entered, watches = _Phase(name, extent=extent), _watches.get()

    def reached(extent: float | str) -> None:
        entered.extent = extent if isinstance(extent, str) else f"{100 * extent:.0f} %"
        checkpoint()

    for watch in watches:
        watch.phases += (entered,)
    try:
        yield reached
    finally:
        for watch in watches:
            watch.phases = tuple(other for other in watch.phases if other is not entered)


def tracked(
    name: str, items: Sequence[Item], cost: Callable[[Item], float] = lambda item: 1.0
) -> Iterator[Item]:
    """The items, as a phase with a checkpoint before each."""
    total, done = sum(map(cost, items)), 0.0
    with phase(name) as reached:
        for item in items:
            reached(done / total)
            yield item
            done += cost(item)
