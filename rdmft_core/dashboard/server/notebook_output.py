"""A page or a live run in a notebook: its outputs, and the thread that keeps them up to date."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ...plots.convergence import error_plot
from ...plots.images import run_plots
from ...runtime.display import LOCK, notebook_shell
from ...runtime.interruption import Interrupts
from ..state.lab import Lab
from .poller import rest_after

_OFFERS = (0.3, 1.5, 3.0, 6.0, 12.0, 24.0)  # Seconds before each.
_PICTURE_SECONDS = 4.0  # Between pictures of a run under way. Each takes a few tenths from it.


def _offer(connection: Any) -> None:
    """A kernel that is running a cell may not hear the browser ask for the view."""
    for number, seconds in enumerate(_OFFERS):
        time.sleep(seconds)
        if not (connection.is_drawn or connection.is_gone or connection.hears_while_busy):
            connection.offer(with_files=number in (0, 2) and not connection.has_drawn_any)


class NotebookOutput:
    """A kernel's own loop stands still while a cell runs, so a thread polls the `lab`."""

    def __init__(
        self,
        lab: Lab,
        report: Callable[[Exception], object] | None = None,
        stops_at_interrupts: bool = False,
    ) -> None:
        self._stops_at_interrupts = stops_at_interrupts
        self._lab = lab
        self._report = report
        self._thread: threading.Thread | None = None
        self._outputs: list[Any] = []
        self._interrupts = Interrupts()
        lab.param.watch(self._wake, "working")
        lab.convergence.param.watch(self._wake, "runs")

    def show(self, view: Any) -> None:
        if not notebook_shell():
            return
        from ...plots.jupyter.outputs import HINT, Output

        output = Output(view, self._picture, HINT)
        output.on_gone = self._stop_if_unseen
        self._outputs.append(output)
        if output.connection:
            output.connection.on_error = self._report or output.connection.on_error
            threading.Thread(target=_offer, args=(output.connection,), daemon=True).start()

    @property
    def _connections(self) -> list[Any]:
        return [output.connection for output in self._outputs if output.connection]

    @property
    def hears_while_busy(self) -> bool:
        return any(connection.hears_while_busy for connection in self._connections)

    @property
    def is_drawn(self) -> bool:
        """Also where no browser will draw it."""
        return all(each.is_drawn or each.is_gone for each in self._connections)

    @property
    def has_scripts(self) -> bool:
        return all(connection.has_drawn_any for connection in self._connections)

    @property
    def is_gone(self) -> bool:
        """Whether the last of its outputs has been deleted."""
        connections = self._connections
        return bool(connections) and all(connection.is_gone for connection in connections)

    def _stop_if_unseen(self) -> None:
        """Work whose last output is gone has lost its Stop button."""
        with LOCK:
            if self.is_gone:
                self._lab.stop()

    def stop_if_interrupted(self) -> None:
        if self._interrupts.take() and self._stops_at_interrupts:
            self._lab.stop()

    def _wake(self, *events: object) -> None:
        with LOCK:
            if self._thread is None:
                self._interrupts.take()  # Those that came while nothing ran.
                self._thread = threading.Thread(target=self._follow, name="rdmft-page", daemon=True)
                self._thread.start()

    def _follow(self) -> None:
        fresh = pictured = time.monotonic()
        was_busy = False
        while True:
            time.sleep(0.05)
            started = time.monotonic()
            with LOCK:
                try:
                    self.stop_if_interrupted()
                    self._lab.poll()
                except Exception as error:
                    (self._report or print)(error)
                is_busy = self._lab.convergence.busy
                if has_ended := not self._lab.working:
                    self._thread = None
            rest_until = time.monotonic() + rest_after(started, fresh)
            if not was_busy:
                fresh = started
            if has_ended or (was_busy and not is_busy) or started > pictured + _PICTURE_SECONDS:
                self.draw()
                pictured = time.monotonic()
            if has_ended:
                return
            was_busy = is_busy
            while time.monotonic() < rest_until and not self._lab.has_finished_work:
                time.sleep(0.05)

    def draw(self) -> None:
        for output in list(self._outputs):
            if not (output.connection and output.connection.is_gone):
                output.refresh()

    def _picture(self) -> Any:
        from ...plots.jupyter.outputs import Picture

        convergence = self._lab.convergence
        runs = zip(convergence.runs, convergence.traces(), strict=True)
        shown = {run: trace for run, trace in runs if not run.is_hidden}
        lines = [
            f"{trace.label}: {run.state[0]}"
            + (f", {run.best.energy:.8f} Eh at iteration {run.best.index}" if run.best else "")
            for run, trace in shown.items()
        ] or ["No run yet."]
        if diagnosed := convergence.diagnosed:
            lines.append(diagnosed.findings[0].message)
        counted = [sum(bool(it.negative_eigenvalues) for it in run.history) for run in shown]
        key = lines, convergence.axis, [len(run.history) for run in shown], counted
        return Picture(key, partial(_plots, [*shown.values()], convergence.axis), "\n".join(lines))


def _plots(traces: list[Any], axis: str) -> list[Any]:
    return run_plots(traces, axis, with_occupations=False) or [error_plot([], axis)]
