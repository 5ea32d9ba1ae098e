"""Calls a function on the page's thread while there is background work, and not otherwise."""

import time
from collections.abc import Callable

import panel as pn

_PERIOD_MS = 50
# Seconds between frames, which come less often as work goes on: each takes time from the solver.
_SHORTEST_REST = 0.2
_LONGEST_REST = 0.9


class Poller:
    """Unless `urgent()`, it rests for longer than a call took, so that clicks get their turn."""

    def __init__(
        self,
        function: Callable[[], None],
        urgent: Callable[[], bool],
        report: Callable[[Exception], None],
    ) -> None:
        self._report = report
        self._function = function
        self._urgent = urgent
        self._rest_until = 0.0
        self._fresh = time.monotonic()
        self._callback = pn.io.PeriodicCallback(callback=self._tick, period=_PERIOD_MS, log=False)

    def set_running(self, running: bool) -> None:
        self._callback.running = running
        self.hurry()

    def hurry(self) -> None:
        """New work has started."""
        self._fresh = time.monotonic()
        self._rest_until = 0.0

    def _tick(self) -> None:
        started = time.monotonic()
        if started >= self._rest_until or self._urgent():
            with pn.io.hold():
                try:
                    self._function()
                except (
                    Exception
                ) as error:  # Panel's own handler does not see a periodic callback's.
                    self._report(error)
            self._rest_until = time.monotonic() + rest_after(started, self._fresh)


def rest_after(started: float, fresh: float) -> float:
    """Seconds, for a poll that began at `started`, of work that began at `fresh`."""
    now = time.monotonic()
    return max(3 * (now - started), min(max((now - fresh) / 5, _SHORTEST_REST), _LONGEST_REST))
