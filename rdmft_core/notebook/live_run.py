"""One run, started from a cell and followed there."""

import time
from typing import Any

from ..dashboard.server.host import shared_host
from ..dashboard.server.notebook_output import NotebookOutput
from ..dashboard.state.lab import Lab
from ..dashboard.state.run import Run
from ..driver.call_arguments import checked, named_system
from ..driver.recorder import unstarted
from ..driver.steering import Steering
from ..errors import InputError
from ..result import Result
from ..runtime.arguments import checks_arguments
from ..runtime.display import LOCK, notebook_shell
from ..runtime.interruption import Interrupts, kept_if_interrupted
from ..runtime.progress_bar import progress_bar
from ..settings import Settings, warn_of_idle_choices
from ..system.checks import check_system
from ..system.hamiltonian import System
from ..system.identity import state_name
from ..system.presets import preset_name
from . import cells
from .view import LiveView

# How long a run waits for its plots to appear. A short one would else end before it is seen.
_LOADING_SECONDS = 4.0
_LAST_COUNTS_SECONDS = 3.0  # How long `wait` gives the eigenvalue counts, which trail the run.


class LiveRun:
    """What `live` returns."""

    def __init__(
        self, run: Run, view: LiveView, output: NotebookOutput, progress: bool = False
    ) -> None:
        self._progress = progress
        self._run = run
        self._view = view
        self._output = output
        self._cell = _cell_number()

    @property
    def result(self) -> Result | None:
        """None until the run has ended."""
        return self._run.result

    @property
    def steering(self) -> Steering:
        return self._run.steering

    def stop(self) -> None:
        """Returns at once. `wait` then gives the best point."""
        with LOCK:
            self._view.lab.convergence.drop(self._run)

    def wait(self) -> Result:
        """The result, once the run has ended. A paused run is resumed.

        Interrupting this stops the run, and leaves its best point in `result`.
        """
        lab = self._view.lab
        with kept_if_interrupted(lambda: self.result, "the best point so far, as does .result"):
            try:
                self._until_it_ends()
                deadline = time.monotonic() + _LAST_COUNTS_SECONDS
                while lab.working and not lab.convergence.busy and time.monotonic() < deadline:
                    time.sleep(0.02)
            except KeyboardInterrupt:
                Interrupts.note()  # First, as a second one may cut the rest short.
                self.stop()
                self._until_it_ends()
                raise
            finally:
                with LOCK:
                    self._view.set_waiting(False)
                self._output.draw()
        run = self._run
        if run.job and run.job.task.failure:
            raise InputError(run.job.task.failure)
        return run.result or unstarted(
            run.request.system, run.request.settings, time.perf_counter()
        )

    def _until_it_ends(self) -> None:
        convergence = self._view.lab.convergence
        with progress_bar(self._progress, "iterations") as advance:
            while True:
                with LOCK:
                    if best := self._run.best:
                        advance(self._run.history[-1].index, f"E {best.energy:.8f}")
                    if not convergence.is_pending(self._run):
                        return
                    self._view.set_waiting(True, self._output.hears_while_busy)
                    if convergence.active and convergence.active.steering.paused:
                        convergence.pause_or_resume()
                time.sleep(0.02)

    def __repr__(self) -> str:
        return f"<LiveRun: {self.result!r}>" if self.result else "<LiveRun: no result yet>"

    def _ipython_display_(self) -> None:
        if not notebook_shell():
            print(repr(self))
        elif self._cell != _cell_number():  # Its own cell has shown it already.
            self._output.show(self._view.layout)


def _cell_number() -> int | None:
    shell = notebook_shell()
    return int(shell.execution_count) if shell else None


@checks_arguments
def live(
    system: System | str,
    settings: Settings | None = None,
    *,
    beside: LiveRun | None = None,
    start: Result | None = None,
    progress: bool = False,
    **values: Any,
) -> LiveRun:
    """Start a run in the background, and stream its plots into this cell.

    The system and the keywords are as for `solve`. `beside` draws on the plots of an earlier
    run, once that has ended. With `progress`, `wait` also draws a bar.

    The run stops at any interrupt, if its cell is run again, and if its output is deleted.
    """
    preset = preset_name(system) if isinstance(system, str) else None
    system, values = named_system(system, values)
    check_system(system)
    settings = checked(settings, **values)
    warn_of_idle_choices([settings])
    is_counted_as_usual = settings.spectrum == "off" and "spectrum" not in values
    spectrum = "auto" if is_counted_as_usual else settings.spectrum
    request = shared_host().request(preset or state_name(system), system, settings, spectrum)
    run = Run(request, start=start)
    if beside:
        view, output = beside._view, beside._output
        if output.is_gone:
            output.show(view.layout)
    else:
        view = LiveView(Lab(shared_host()))
        output = NotebookOutput(view.lab, stops_at_interrupts=True)
        output.show(view.layout)
        latest = time.monotonic() + (1.0 if output.has_scripts else _LOADING_SECONDS)
        view.lab.convergence.may_start = lambda: output.is_drawn or time.monotonic() > latest
    handle = LiveRun(run, view, output, progress)
    cells.stop_with_this_cell(handle.stop)
    with LOCK:
        output.stop_if_interrupted()  # An interrupt that came before is not for this run.
        view.lab.convergence.queue([run])
    return handle
