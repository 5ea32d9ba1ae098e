"""The Results tab: orbitals, a script and the follow-ups of the run that is examined."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pyscf import gto

from ...errors import InputError
from ...execution.executors import in_another_process
from ...execution.job import Job
from ...plots.scene import Mesh, orbital_scene, spin_density_scene
from ...properties.follow_ups import FollowUp, follow_ups
from ...result import Result
from ...runtime.progress import phase
from ...storage.run_file import load, to_bytes
from ...storage.script import python_script
from ...system.hamiltonian import electrons
from .convergence import ConvergenceTab
from .run import Run
from .work import Computation, Work
from .workspace import Workspace

_LONGEST_SCRIPT = 30_000  # Characters. A longer one is only offered as a download.


class RunDetails:
    """What is worked out about one run."""

    def __init__(self, workspace: Workspace, run: Run) -> None:
        self._workspace = workspace
        self.run = run
        self.has_atoms = isinstance(self.result.system, gto.Mole)
        self.meshes: list[Mesh] = []  # They stay until the next are drawn.
        self.orbital = 0
        self.shows_spin = False
        self.follow_ups: dict[str, Computation[Any]] = {}
        self._drawing = Work()
        if self.result.spin_resolved:
            self.orbital = electrons(self.result.system)[0]
            self.show_spin()
        else:
            self.pick(electrons(self.result.system)[0])
        for follow_up in follow_ups():
            if not follow_up.on_request and not self.refusal(follow_up):
                self.compute(follow_up)
        self.script = Computation(workspace, partial(_short_script, self.result))

    @property
    def result(self) -> Result:
        """It gains eigenvalue counts for a while after the run."""
        assert self.run.result
        return self.run.result

    @property
    def values(self) -> dict[str, Any]:
        """Of the follow-ups that have ended, by name."""
        return {name: work.value for name, work in self.follow_ups.items() if work.succeeded}

    @property
    def _works(self) -> list[Work]:
        return [self._drawing, *self.follow_ups.values(), self.script]

    @property
    def job(self) -> Job | None:
        """The job most worth a word: one that failed, is under way or was stopped."""
        jobs = [work.job for work in self._works if work.job]
        return min(
            jobs, key=lambda job: (not job.task.failure, job.finished, job.succeeded), default=None
        )

    def pick(self, number: int) -> None:
        number = min(max(number, 1), len(self.result.occupations))
        if number != self.orbital or self.shows_spin:
            self.orbital = number
            self.shows_spin = False
            self._draw(partial(orbital_scene, self.result, number))

    def show_spin(self) -> None:
        self.shows_spin = True
        self._draw(partial(spin_density_scene, self.result))

    def _draw(self, scene: Callable[[], list[Mesh]]) -> None:
        if self.has_atoms:
            self._drawing.stop()
            self._drawing = Computation(
                self._workspace, scene, then=partial(setattr, self, "meshes")
            )

    def refusal(self, follow_up: FollowUp[Any]) -> str:
        """Why it does not suit this run, if it does not."""
        try:
            follow_up.check(self.result.system, self.result.settings)
        except InputError as error:
            return str(error)
        return ""

    def compute(self, follow_up: FollowUp[Any]) -> None:
        result = self.result
        request = self.run.request
        integrals = self._workspace.host.integrals

        def value() -> Any:
            if follow_up.is_stoppable(result):
                return follow_up.value(
                    result, integrals.hamiltonian(result.system, request.settings)
                )
            with phase("working in another process"):
                return in_another_process(_from_run_file, follow_up, to_bytes(result))

        self.follow_ups[follow_up.name] = Computation(self._workspace, value, request.plan.memory)

    def stop(self) -> None:
        for work in self._works:
            work.stop()


class ResultsTab:
    def __init__(self, workspace: Workspace, convergence: ConvergenceTab) -> None:
        self._workspace = workspace
        self._convergence = convergence
        self.details: RunDetails | None = None
        self._known: dict[Run, RunDetails] = {}  # So that picking another run loses no follow-up.

    def follow_examined_run(self) -> RunDetails | None:
        """Called while the tab is open, so that nothing is computed unseen."""
        run = self._convergence.examined
        for gone in self._known.keys() - {*self._convergence.runs, *self._convergence.own}:
            self._known.pop(gone).stop()
        if run and run not in self._known:
            self._known[run] = RunDetails(self._workspace, run)
        self.details = self._known[run] if run else None
        return self.details


def _from_run_file(follow_up: FollowUp[Any], file: bytes) -> Any:
    return follow_up.value(load(file))


def _short_script(result: Result) -> str:
    if np.count_nonzero(getattr(result.system, "two_electron", 0)) > _LONGEST_SCRIPT / 10:
        return ""  # Writing it out only to learn that would take seconds.
    script = python_script(result)
    return script if len(script) < _LONGEST_SCRIPT else ""
