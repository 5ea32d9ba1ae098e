"""The Hessian tab. Runs keep no matrices, so the last is repeated, and its pictures are held."""

import math
import threading

from ...diagnostics.branching import check_repeatable
from ...diagnostics.hessian_history import Comparison, HessianHistory, hessian_history
from ...driver.timing import duration
from ...errors import InputError
from ...execution.task import Task
from ...result import Result
from .convergence import ConvergenceTab
from .run import Run
from .work import Work
from .workspace import Workspace

_UNASKED_SECONDS = 15  # A longer repeat waits for a click.


class HessianTab(Work):
    def __init__(self, workspace: Workspace, convergence: ConvergenceTab) -> None:
        self._workspace = workspace
        self._convergence = convergence
        self.run: Run | None = None
        self.history = HessianHistory()
        self.refusal = ""

    def follow_last_run(self) -> None:
        """Called while the tab is open, so that nothing is computed unseen."""
        if self._convergence.last_finished not in (None, self.run) and not self._convergence.busy:
            self.examine(longest=_UNASKED_SECONDS)

    def examine(self, longest: float = math.inf) -> None:
        run = self._convergence.last_finished
        if not (run and run.result):
            return
        self.stop()
        self.job = None
        self.run = run
        self.history = HessianHistory()
        self.refusal = ""
        try:
            self._repeat(run, run.result, longest)
        except InputError as error:
            self.refusal = str(error)

    def _repeat(self, run: Run, result: Result, longest: float) -> None:
        host = self._workspace.host
        history = self.history
        settings = result.settings.replace(max_iterations=max(result.iterations, 1))
        check_repeatable(result)
        settings.check()  # Its functional or its rule may be defined elsewhere.
        try:
            counted, cost = host.admit(result.system, settings.replace(spectrum="exact"))
        except InputError as error:
            raise InputError(f"The Hessian of this system is too large to show. {error}") from None
        seconds = cost.seconds + (result.iterations + 1) * cost.workload.picture_seconds
        if seconds > longest:
            raise InputError(
                f"Examining this run takes about {duration(seconds)}: press the button."
            )

        def work(task: Task) -> None:
            hamiltonian = host.integrals.hamiltonian(result.system, run.request.settings)
            ended = threading.Event()

            def post(comparison: Comparison) -> None:
                task.post(history.add, comparison)
                if comparison.index >= result.iterations:
                    ended.set()

            # The limit stays the run's own, since it decides how many hops the search takes.
            same = counted.replace(max_iterations=result.settings.max_iterations)
            hessian_history(
                hamiltonian, same, post, cancel=ended, start=run.start, changes=result.changes
            )

        self.begin(self._workspace, work, 3 * cost.memory)
