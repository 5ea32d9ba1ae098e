"""The Hessian tab. Runs keep no matrices, so one is repeated, and its pictures are held."""

import math
from functools import partial

from ...diagnostics.branching import check_repeatable, rebuilt_start
from ...diagnostics.hessian_history import HessianHistory, hessian_history
from ...driver.timing import duration
from ...errors import InputError
from ...execution.task import Task
from ...registry import Feature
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

    def follow_examined_run(self) -> None:
        """Called while the tab is open, so that nothing is computed unseen."""
        if self._convergence.examined is not self.run:
            self.examine(longest=_UNASKED_SECONDS)

    def examine(self, longest: float = math.inf) -> None:
        self.stop()
        self.job = None
        self.run = run = self._convergence.examined
        self.history = HessianHistory()
        self.refusal = ""
        try:
            if run and run.result:
                self._repeat(run, run.result, longest)
        except InputError as error:
            self.refusal = str(error)

    def model_at(self, iteration: int) -> str:
        """What B is at this iteration, in words."""
        assert self.run
        settings = self.run.settings_at(iteration)
        if Feature.MODELLED in settings.features():
            return f"B is {settings.choice('hessian').label}"
        method = settings.choice("procedure" if settings.why_unused("hessian") else "hessian")
        return f"{method.label} has no model matrix, so B is shown as H"

    def _repeat(self, run: Run, result: Result, longest: float) -> None:
        host = self._workspace.host
        history = self.history
        check_repeatable(result)
        run.check_start_known()
        result.settings.check()  # Its functional or its rule may be defined elsewhere.
        as_long = result.settings.replace(max_iterations=max(result.iterations, 1))
        try:
            counted, cost = host.admit(result.system, as_long.replace(spectrum="exact"))
        except InputError as error:
            raise InputError(f"The Hessian of this system is too large to show. {error}") from None
        seconds = cost.seconds + (result.iterations + 1) * cost.workload.picture_seconds
        if seconds > longest:
            raise InputError(
                f"Examining this run takes about {duration(seconds)}: press the button."
            )

        def work(task: Task) -> None:
            hamiltonian = host.integrals.hamiltonian(result.system, run.request.settings)
            hessian_history(
                hamiltonian,
                # The limit stays the run's own, since it decides how many hops the search takes.
                counted.replace(max_iterations=result.settings.max_iterations),
                partial(task.post, history.add),
                start=run.start or rebuilt_start(result, hamiltonian),
                changes=result.changes,
                repeats=result,
            )

        self.begin(self._workspace, work, 3 * cost.memory)
